"""The fields that a triple's coefficients may lie in."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import count
from typing import Any

from compilers.algebra.integers import divisors, factorization, prime_parts
from compilers.algebra.scalars import is_real

# A transform over GF(p) is a dense matrix at each prime factor of its size.
_LARGEST_RADIX = 512


@dataclass(frozen=True)
class Field:
    """The complex, real or rational numbers, or GF(`modulus`)."""

    name: str
    modulus: int = 0

    def __str__(self) -> str:
        return self.name

    @property
    def is_exact(self) -> bool:
        """Whether integer data stay exact in this field."""
        return self not in (COMPLEX, REAL)

    def contains(self, value: Any) -> bool:
        """Whether a scalar is an element, a fraction counting as its residue in GF(p)."""
        if not self.is_exact:
            return self == COMPLEX or is_real(value)
        if not isinstance(value, int | Fraction):
            return False
        return not self.modulus or value.denominator % self.modulus != 0

    def residue(self, value: Any) -> int:
        """The element of GF(p) that an integer or a fraction stands for."""
        return value.numerator * pow(value.denominator, -1, self.modulus) % self.modulus

    def has_points(self, number: int) -> bool:
        """Whether there are this many interpolation points, counting ∞."""
        return not self.modulus or number <= self.modulus + 1

    def has_roots(self, order: int) -> bool:
        """Whether there is a Fourier transform on the roots of unity of this order."""
        if not self.modulus:
            return self == COMPLEX
        return (self.modulus - 1) % order == 0 and max(factorization(order), default=1) <= (
            _LARGEST_RADIX
        )

    def root_orders(self, least: int, most: int) -> list[int]:
        """The orders in this range for which an exact field `has_roots`."""
        if not self.modulus:
            return []
        orders = divisors(factorization(self.modulus - 1, _LARGEST_RADIX), most)
        return [order for order in orders if order >= least]

    def root_of_unity(self, turn: Fraction) -> int:
        """The element of GF(p) that plays e^(2πi·turn). Plan files rely on this choice.

        For each prime q, the least c that is no q-th power gives c^((p−1)·t) for a turn t whose
        denominator is a power of q. Other turns are sums of those, so turns add as roots multiply.
        """
        p, root = self.modulus, 1
        for prime, part in prime_parts(turn):
            base = next(c for c in count(2) if pow(c, (p - 1) // prime, p) != 1)
            root = root * pow(base, int((p - 1) * part), p) % p
        return root


COMPLEX = Field("complex")
REAL = Field("real")
RATIONAL = Field("rational")


def prime_field(p: int) -> Field:
    """GF(p); ValueError unless p is prime."""
    from flint import fmpz

    if p < 2 or not fmpz(p).is_probable_prime():
        raise ValueError(
            f"GF({p}) needs a prime, and {p} is not one. For arithmetic modulo another number, "
            'compile over "rational" and reduce the exact result.'
        )
    return Field(f"GF({p})", p)
