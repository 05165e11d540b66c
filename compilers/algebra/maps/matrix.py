"""An exact matrix, sparse or dense, given entry by entry."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from compilers.algebra.arithmetic import Arithmetic, Floating
from compilers.algebra.arithmetic.base import Multiplier, along_axis, scatter
from compilers.algebra.maps.base import LinearMap
from compilers.algebra.scalars import shortest


@dataclass(frozen=True, eq=False)
class Matrix(LinearMap):
    """`values[t]` at (`rows[t]`, `columns[t]`), no two in one place.

    The values are an array of signed integers, or of scalars as objects.
    """

    shape: tuple[int, int]
    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray

    @staticmethod
    def from_entries(shape: tuple[int, int], *groups: tuple[Any, Any, Any]) -> Matrix:
        """Join groups of (rows, columns, values), each broadcast, in the smallest types."""
        index = np.int32 if max(shape) < 2**31 else np.int64
        typed = [
            np.broadcast_arrays(np.asarray(i, index), np.asarray(j, index), _compact(values))
            for i, j, values in groups
        ]
        rows, columns, values = (
            np.concatenate([array.ravel() for array in arrays])
            for arrays in zip(*typed, strict=True)
        )
        return Matrix(shape, rows, columns, values)

    @staticmethod
    def from_dense(array: np.ndarray) -> Matrix:
        """The nonzero entries of an array of integers or scalars."""
        if array.dtype == object:
            array = np.frompyfunc(shortest, 1, 1)(array)
        places = np.nonzero(array)
        return Matrix.from_entries(array.shape, (places[0], places[1], array[places]))

    @staticmethod
    def diagonal(values: np.ndarray) -> Matrix:
        """The diagonal matrix with these entries."""
        steps = np.arange(len(values))
        return Matrix.from_entries((len(values), len(values)), (steps, steps, values))

    @staticmethod
    def selection(indices: np.ndarray, columns: int) -> Matrix:
        """y[i] = x[indices[i]]."""
        return Matrix.from_entries((len(indices), columns), (np.arange(len(indices)), indices, 1))

    @property
    def T(self) -> Matrix:
        return Matrix((self.shape[1], self.shape[0]), self.columns, self.rows, self.values)

    def multiplier(self, arithmetic: Arithmetic) -> Multiplier:
        """x ↦ M x on matrices x."""
        values = arithmetic.constants(self.values)
        return arithmetic.multiplier(self.shape, self.rows, self.columns, values)

    def apply(self, x: np.ndarray, arithmetic: Arithmetic) -> np.ndarray:
        return along_axis(arithmetic.prepared(self, lambda: self.multiplier(arithmetic)), x)

    def explicit(self, arithmetic: Arithmetic) -> np.ndarray:
        return scatter(self.shape, self.rows, self.columns, arithmetic.constants(self.values))

    @property
    def is_selection(self) -> bool:
        if len(self.values) > self.shape[0] or not np.all(self.values == 1):
            return False
        return np.bincount(self.rows).max(initial=0) <= 1

    def selected(self) -> np.ndarray:
        indices = np.full(self.shape[0], -1, self.columns.dtype)
        indices[self.rows] = self.columns
        return indices

    def coefficients(self) -> np.ndarray:
        return self.values

    def tocsr(self) -> Any:
        values = Floating().constants(self.values)
        return scipy.sparse.csr_array((values, (self.rows, self.columns)), shape=self.shape)

    def stored_entries(self) -> int:
        return len(self.values)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Matrix)
            and self.shape == other.shape
            and np.array_equal(self.rows, other.rows)
            and np.array_equal(self.columns, other.columns)
            and np.array_equal(self.values, other.values)
        )

    def __hash__(self) -> int:
        return hash((self.shape, len(self.values)))

    def __str__(self) -> str:
        return f"matrix({self.shape[0]}×{self.shape[1]}, {len(self.values)} nonzeros)"


def _compact(values: Any) -> np.ndarray:
    """Scalars as int8 or int64 where they all fit, else as objects."""
    if not isinstance(values, np.ndarray):
        values = np.array(values, dtype=object)
    if values.dtype == object and not set(map(type, values.flat)) <= {int}:
        return values
    largest = max(int(values.max(initial=0)), -int(values.min(initial=0)))
    return values.astype(np.int8 if largest < 2**7 else np.int64 if largest < 2**63 else object)
