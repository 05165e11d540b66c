"""The check in floats is as lenient as a triple is unstable, which a file could exploit."""

import numpy as np

from compilers.algebra.arithmetic import Floating
from compilers.algebra.coefficients import is_approximate, is_rational
from compilers.algebra.growth import amplification
from compilers.algebra.scalars import Algebraic, exact
from compilers.compiled import Compiled, Part
from compilers.verification.proof import prove
from compilers.verification.sampling import by_definition

# The relative errors allowed. Saving is stricter, so that chance cannot fail a later load.
WHEN_LOADING = 1e-6
WHEN_SAVING = 1e-8
# Up to this amplification, the randomised check itself allows no more than WHEN_LOADING.
_LARGEST_AMPLIFICATION = 1e6
_LARGEST_PROVED_NODE = 64


def check_rounding(compiled: Compiled, tolerance: float) -> None:
    """Raise ValueError unless each unstable triple is accurate after all, or can be proved."""
    for part in () if compiled.field.is_exact else compiled.parts:
        if _is_checked_closely(part) or _is_accurate(part, tolerance):
            continue
        is_small = all(max(node.shape) <= _LARGEST_PROVED_NODE for node in part.triple.nodes())
        if not (is_small and prove(*part, compiled.field)):
            raise ValueError(
                f"the maps for {part.structure} magnify rounding errors too much to be checked, "
                'and no exact proof of them was found. Use goal="speed" or field="rational".'
            )


def _is_checked_closely(part: Part) -> bool:
    structure, triple = part
    is_complex = any(isinstance(exact(number), Algebraic) for number in structure._constants)
    if is_approximate(triple) or (is_rational(triple) and not is_complex):
        return True
    return amplification(triple, structure._entries or 1) <= _LARGEST_AMPLIFICATION


def _is_accurate(part: Part, tolerance: float) -> bool:
    (structure, triple), random = part, np.random.default_rng()
    a, v = (random.standard_normal((each.shape[1], 2)) for each in (triple.phi, triple.psi))
    expected = by_definition(structure, a, v, Floating())
    error = np.abs(triple.evaluate(a, v, Floating()) - expected).max()
    return bool(error <= tolerance * np.abs(expected).max() < np.inf)
