"""The Kronecker product, applied one axis at a time."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from compilers.algebra.arithmetic import Arithmetic
from compilers.algebra.maps.base import LinearMap


@dataclass(frozen=True)
class Kronecker(LinearMap):
    """Two or more factors in `numpy.kron` order.

    Factors are never merged, so those of a triple's three maps correspond one to one.
    """

    factors: tuple[LinearMap, ...]

    @property
    def shape(self) -> tuple[int, int]:
        rows, columns = zip(*(factor.shape for factor in self.factors), strict=True)
        return math.prod(rows), math.prod(columns)

    @property
    def T(self) -> Kronecker:
        return Kronecker(tuple(factor.T for factor in self.factors))

    def order(self) -> list[int]:
        """The axes, those that shrink the data most coming first."""
        shapes = [factor.shape for factor in self.factors]
        return sorted(range(len(shapes)), key=lambda k: shapes[k][0] / max(shapes[k][1], 1))

    def apply(self, x: np.ndarray, arithmetic: Arithmetic) -> np.ndarray:
        outer, _, inner = x.shape
        lengths = [factor.shape[1] for factor in self.factors]
        for axis in self.order():
            factor = self.factors[axis]
            if not factor.is_identity:
                before, after = math.prod(lengths[:axis]), math.prod(lengths[axis + 1 :])
                x = x.reshape(outer * before, lengths[axis], after * inner)
                x = factor.apply(x, arithmetic)
                lengths[axis] = factor.shape[0]
        return x.reshape(outer, self.shape[0], inner)

    def explicit(self, arithmetic: Arithmetic) -> np.ndarray:
        matrices = (factor.explicit(arithmetic) for factor in self.factors)
        return functools.reduce(lambda a, b: arithmetic.reduce(np.kron(a, b)), matrices)

    @property
    def children(self) -> tuple[LinearMap, ...]:
        return self.factors

    @property
    def is_identity(self) -> bool:
        return all(factor.is_identity for factor in self.factors)

    @property
    def is_selection(self) -> bool:
        return all(factor.is_selection for factor in self.factors)

    def tocsr(self) -> Any:
        product = functools.partial(scipy.sparse.kron, format="csr")
        return functools.reduce(product, (factor.tocsr() for factor in self.factors))

    def stored_entries(self) -> int:
        return math.prod(factor.stored_entries() for factor in self.factors)

    def __str__(self) -> str:
        texts = (f"({text})" if " · " in text else text for text in map(str, self.factors))
        return f"({' ⊗ '.join(texts)})"


def kronecker(*maps: LinearMap) -> LinearMap:
    """The Kronecker product of one or more maps."""
    return Kronecker(maps) if len(maps) > 1 else maps[0]
