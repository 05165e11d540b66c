"""The growth factor Σₖ ‖φₖ‖‖ψₖ‖‖ϑₖ‖ of Dai and Lim, which bounds a triple's rounding error."""

import math
from fractions import Fraction

import numpy as np

from compilers.algebra.arithmetic import Floating
from compilers.algebra.arithmetic.base import Multiplier
from compilers.algebra.maps import LinearMap
from compilers.algebra.scalars import Scalar
from compilers.algebra.triple import Triple

_WRITTEN_OUT_ENTRIES = 2**22


def is_measurable(triple: Triple) -> bool:
    """Whether the maps are small enough to write out, as `measured_growth` does."""
    return all(each.stored_entries() <= _WRITTEN_OUT_ENTRIES for each in triple)


def measured_growth(triple: Triple) -> float:
    """The growth factor, from the three matrices."""
    with np.errstate(all="ignore"):
        return _sum_of_products([(abs(each.tocsr()) ** 2).sum(axis=1) for each in _forms(triple)])


def estimated_growth(triple: Triple) -> float:
    """The growth factor in linear time, supposing that the terms of each sum are uncorrelated."""
    with np.errstate(all="ignore"):
        return _sum_of_products(
            [each.times(np.ones(each.shape[1]), Variances()) for each in _forms(triple)]
        )


def amplification(triple: Triple, entries: int) -> float:
    """About how many times a direct product's rounding error the triple makes.

    Dividing the growth factor by √(rank · entries) gives 1 for the direct product, at any size,
    and about 1 for Fourier triples.
    """
    return estimated_growth(triple) / math.sqrt(triple.rank * entries) if triple.rank else 0.0


def _forms(triple: Triple) -> tuple[LinearMap, ...]:
    """The three maps with one row to a product."""
    return triple.phi, triple.psi, triple.theta.T


def _sum_of_products(squared_norms: list[np.ndarray]) -> float:
    a, b, c = map(np.sqrt, squared_norms)
    growth = float(np.sum(a * b * c))
    return math.inf if math.isnan(growth) else growth


class Variances(Floating):
    """Carries variances in place of values: each coefficient acts as its squared modulus."""

    def constants(self, values: np.ndarray) -> np.ndarray:
        return np.abs(super().constants(values)) ** 2

    def roots(self, turn: Fraction, count: int) -> np.ndarray:
        return np.ones(1)

    def powers(self, base: Scalar, exponent: Fraction, count: int) -> np.ndarray:
        return self.constant(base) ** (np.arange(count) * float(exponent))

    def transform(self, x: np.ndarray, sign: int) -> np.ndarray:
        return np.broadcast_to(x.sum(axis=1, keepdims=True), x.shape)

    def real_part(self, inner: Multiplier, x: np.ndarray) -> np.ndarray:
        return inner(x) / 2
