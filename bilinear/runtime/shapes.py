"""The shapes that users may give parameters and vectors."""

import math
from typing import Any, NamedTuple

import numpy as np

from compilers.structures import Structure

# The rows and columns of each level, the outermost first.
Grid = tuple[tuple[int, int], ...]


def product_shapes(
    grid: Grid, shape: tuple[int, ...], subject: object
) -> tuple[int, tuple[int, ...]]:
    """How many columns a v of this shape has, and the shape of the result.

    v is (N,) or (N, k), or for several levels the grid (n₁, …, nₚ) or (n₁, …, nₚ, k).
    """
    outputs, inputs = zip(*grid, strict=True)
    length = math.prod(inputs)
    for given, result in (((length,), (math.prod(outputs),)), (inputs, outputs)):
        columns = shape[len(given) :]
        if shape[: len(given)] == given and len(columns) <= 1:
            return math.prod(columns), result + columns
    also = f", or the grid {inputs} with or without a last axis k" if len(inputs) > 1 else ""
    raise ValueError(f"{subject} takes v of shape ({length},) or ({length}, k){also}, got {shape}.")


def is_by_columns(matrix: np.ndarray) -> bool:
    """Whether a matrix lies in memory as a Fortran array does."""
    return abs(matrix.strides[0]) < abs(matrix.strides[1])


class Call(NamedTuple):
    """The shapes of a and v as matrices of columns, and that of the result."""

    a: tuple[int, int]
    v: tuple[int, int]
    result: tuple[int, ...]

    @property
    def spreads(self) -> bool:
        """Whether a single v serves several matrices."""
        return self.a[1] not in (1, self.v[1])

    def columns(self, a: Any, v: Any, xp: Any) -> tuple[Any, Any]:
        """The arguments in any library, where a has one column or as many as v."""
        a, v = a.reshape(self.a), v.reshape(self.v)
        return a, xp.broadcast_to(v.T, (self.a[1], self.v[0])).T if self.spreads else v


def call_of(structure: Structure, a: tuple[int, ...], v: tuple[int, ...]) -> Call:
    """A last axis of a holds one matrix for each column, or several for a single v."""
    matrices, columns, shape = _counts(structure, a, v)
    return Call((math.prod(structure.param_shape), matrices), (structure.shape[1], columns), shape)


def _counts(
    structure: Structure, a: tuple[int, ...], v: tuple[int, ...]
) -> tuple[int, int, tuple[int, ...]]:
    """The matrices in a, the columns of v, and the result's shape."""
    grid = tuple(level.shape for level in structure.levels)
    columns, shape = product_shapes(grid, v, structure)
    usual, natural = structure.parameter_shapes[:2], structure.parameter_shapes[2:]
    for single in usual, natural:
        if a in single:
            return 1, columns, shape
        if a[:-1] in single and a[-1] == columns:
            return columns, columns, shape
    if a[:-1] not in structure.parameter_shapes:
        structure.check_parameters(a)
    if columns != 1:
        raise ValueError(
            f"a of shape {a} holds {a[-1]} matrices of {structure}, so v needs "
            f"{a[-1]} columns, got {columns}. A single v would serve them all."
        )
    has_axis = v not in ((structure.shape[1],), tuple(n for _, n in grid))
    return a[-1], 1, (*(shape[:-1] if has_axis else shape), a[-1])
