"""One map after another."""

from __future__ import annotations

import functools
import operator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from compilers.algebra.arithmetic import Arithmetic
from compilers.algebra.maps.base import LinearMap
from compilers.algebra.maps.powers import Powers
from compilers.algebra.maps.window import Window, identity


@dataclass(frozen=True)
class Composition(LinearMap):
    """The matrix product of two or more factors; the last acts first."""

    factors: tuple[LinearMap, ...]

    @property
    def shape(self) -> tuple[int, int]:
        return self.factors[0].shape[0], self.factors[-1].shape[1]

    @property
    def T(self) -> Composition:
        return Composition(tuple(factor.T for factor in reversed(self.factors)))

    def apply(self, x: np.ndarray, arithmetic: Arithmetic) -> np.ndarray:
        for factor in reversed(self.factors):
            x = factor.apply(x, arithmetic)
        return x

    @property
    def children(self) -> tuple[LinearMap, ...]:
        return self.factors

    @property
    def is_selection(self) -> bool:
        return all(factor.is_selection for factor in self.factors)

    def tocsr(self) -> Any:
        return functools.reduce(operator.matmul, (factor.tocsr() for factor in self.factors))

    def stored_entries(self) -> int:
        return max(factor.stored_entries() for factor in self.factors)

    def __str__(self) -> str:
        return " · ".join(map(str, self.factors))


def factors_of(linear_map: LinearMap) -> tuple[LinearMap, ...]:
    """The factors of a composition; any other map is its own."""
    return linear_map.factors if isinstance(linear_map, Composition) else (linear_map,)


def compose(*maps: LinearMap) -> LinearMap:
    """The product, flattened: identities go, and neighbouring windows or scalings merge."""
    factors: list[LinearMap] = []
    for factor in (factor for each in maps for factor in factors_of(each)):
        last = factors[-1] if factors else None
        if isinstance(last, Window) and isinstance(factor, Window):
            factor = last.after(factor)
            factors.pop()
        elif isinstance(last, Powers) and isinstance(factor, Powers) and last.base == 1:
            factor = replace(factor, scale=last.scale * factor.scale)
            factors.pop()
        if not factor.is_identity:
            factors.append(factor)
    if len(factors) > 1:
        return Composition(tuple(factors))
    return factors[0] if factors else identity(maps[0].shape[0])
