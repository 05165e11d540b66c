"""The program as a Python module that asks of its numbers only +, − and ×."""

import math
import textwrap
from fractions import Fraction
from typing import Any

from bilinear.emit.constants import is_free
from bilinear.emit.expressions import infix_sum, rounded
from bilinear.emit.header import Request, header
from bilinear.emit.program import build_program
from bilinear.emit.statements import Stage
from compilers.algebra.fields import Field

_CONVENTIONS = (
    "Both take flat sequences and return lists. An entry may be anything that has +, - and *, "
    "such as a float, a Fraction, a symbol, an array or a secret share."
)
_QUOTIENT = '''\
from fractions import Fraction
from operator import truediv


def _{name}_quotient(*entries):
    """Division for constants: exact, unless there are floats, which are to stay floats."""
    kinds = {{getattr(x.dtype, "kind", "f") for x in entries if hasattr(x, "dtype")}}
    floats = kinds & {{"f", "c"}} or any(isinstance(x, (float, complex)) for x in entries)
    return truediv if floats else Fraction
'''
_RESIDUES = '''\
def _{name}_residues(entries):
    """Integers and their arrays, reduced and safe from overflow. Other entries pass unchanged."""
    wide = [x.astype(object) if hasattr(x, "astype") else x for x in entries]
    return [x % {p} if isinstance(x, int) or hasattr(x, "astype") else x for x in wide]
'''


def python_source(request: Request) -> str:
    """NAME_prepare(a) and NAME_apply(prepared, v), after their header and helpers."""
    compiled, name = request.compiled, request.name
    phi, psi, theta = program = build_program(compiled)
    p, structure = compiled.field.modulus, compiled.structure

    def scaled(constant: Any, entry: str) -> str:
        return f"{entry} * {_constant(constant, compiled.field)}"

    def assignments(stage: Stage) -> list[str]:
        return [f"{t} = {infix_sum(terms, scaled, '{} * -1')}" for t, terms in stage.statements]

    def function(suffix: str, lengths: dict[str, int], body: list[str], *stages: Stage) -> str:
        lines = []
        for argument, length in lengths.items():
            message = f"{argument} must have {length} entries, got {{len({argument})}}."
            lines += [f"if len({argument}) != {length}:", f'    raise ValueError(f"{message}")']
            lines += [f"{argument} = _{name}_residues({argument})"] * bool(p)
        if _has_fractions(*stages):
            lines.append(f"q = _{name}_quotient({', '.join(f'*{each}' for each in lengths)})")
        zero = f"{list(lengths)[-1]}[0] * 0" if list(lengths.values())[-1] else "0"
        result = _list([output or zero for output in stages[-1].outputs])
        lines += [*body, f"return _{name}_residues({result})" if p else f"return {result}"]
        code = textwrap.indent("\n".join(lines), "    ")
        return f"def {name}_{suffix}({', '.join(lengths)}):\n{code}\n"

    products = [f"m{k} = prepared[{k}] * {output or 0}" for k, output in enumerate(psi.outputs)]
    functions = [
        function("prepare", {"a": math.prod(structure.param_shape)}, assignments(phi), phi),
        function(
            "apply",
            {"prepared": len(products), "v": structure.shape[1]},
            [*assignments(psi), *products, *assignments(theta)],
            psi,
            theta,
        ),
    ]
    helpers = [_RESIDUES] * bool(p) + [_QUOTIENT] * _has_fractions(*program)
    docstring = '"""' + "\n".join(header(request, program, _CONVENTIONS)) + '\n"""\n'
    code = "\n\n".join([*(helper.format(name=name, p=p) for helper in helpers), *functions])
    return f"{docstring}\n{code}"


def _constant(constant: Any, field: Field) -> str:
    if isinstance(constant, int):
        return str(constant)
    if isinstance(constant, Fraction):
        return f"q({constant.numerator}, {constant.denominator})"
    if is_free(constant):
        return "1j"
    real, imaginary = rounded(constant, field, "double")
    return repr(complex(real, imaginary) if imaginary else real)


def _has_fractions(*stages: Stage) -> bool:
    return any(isinstance(c, Fraction) for stage in stages for c in stage.constants())


def _list(entries: list[str]) -> str:
    lines = textwrap.wrap(", ".join(entries), 80)
    return f"[{''.join(lines)}]" if len(lines) < 2 else "[\n    " + "\n    ".join(lines) + ",\n]"
