"""Exact arithmetic on the constants of a program, and what multiplying by each one costs."""

import functools
from fractions import Fraction
from typing import Any

from compilers.algebra import scalars
from compilers.algebra.fields import Field
from compilers.algebra.scalars import IMAGINARY_UNIT, Algebraic

_FREE = (1, -1, IMAGINARY_UNIT, -IMAGINARY_UNIT)


class Constants:
    """The scalars of one field. An element of GF(p) is its integer of least absolute value."""

    def __init__(self, field: Field) -> None:
        self.field = field
        self._product = functools.cache(lambda a, b: self.normal(a * b))
        self.root = functools.cache(field.root_of_unity if field.modulus else scalars.root_of_unity)

    def normal(self, value: Any) -> Any:
        """The form in which 0 and ±1 are plain to see."""
        if not (p := self.field.modulus):
            return scalars.shortest(value)
        residue = value % p if isinstance(value, int) else self.field.residue(value)
        return residue - p if residue > p // 2 else residue

    def times(self, a: Any, b: Any) -> Any:
        """a·b."""
        return b if a == 1 else a if b == 1 else self._product(a, b)

    def ratio(self, a: Any, b: Any) -> Any:
        """a/b, or None if that is not known exactly."""
        if b == 1:
            return a
        if a == b:
            return 1
        if not is_invertible(b):
            return -1 if a == -b else None
        if self.field.modulus:
            return self.normal(a * pow(b, -1, self.field.modulus))
        if isinstance(b, Algebraic):
            return self.times(a, _reciprocal(b))
        return self.normal(a * (1 / Fraction(b)))

    def fuses(self, value: Any) -> bool:
        """Whether a product with this constant is best left to a fused multiply-add."""
        return not self.field.modulus and isinstance(value, int | Fraction | float)


def is_free(value: Any) -> bool:
    """Whether multiplying by it only changes signs and swaps parts: ±1 and ±i."""
    return value in _FREE


def is_invertible(value: Any) -> bool:
    """Whether it is a rational times a root of unity, by which division is exact and cheap."""
    if isinstance(value, Algebraic):
        return len(value.terms) == 1 and not next(iter(value.terms)).radicals
    return isinstance(value, int | Fraction)


def sign(value: Any) -> int:
    """1 or −1, and the other for −value."""
    if isinstance(value, Algebraic):
        value = min(value.terms.items(), key=lambda term: term[0].turn)[1]
    elif isinstance(value, complex):
        value = value.real or value.imag
    return -1 if value < 0 else 1


def unsigned(value: Any) -> Any:
    """The value or its negative, whichever has sign 1."""
    return value if sign(value) == 1 else -value


def parts(value: Any) -> tuple[Any, Any]:
    """The real and imaginary parts, exactly."""
    if not isinstance(value, Algebraic):
        return value.real, value.imag
    real, imaginary = (scalars.real_part(x) for x in (value, value * -IMAGINARY_UNIT))
    return scalars.shortest(real), scalars.shortest(imaginary)


@functools.lru_cache(maxsize=4096)
def _reciprocal(value: Algebraic) -> Any:
    return scalars.reciprocal(value)
