"""What a kind of number must offer for every lazy map to be applied to it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from fractions import Fraction
from typing import Any, ClassVar, TypeVar

import numpy as np

from compilers.algebra.scalars import Scalar

Value = TypeVar("Value")
Multiplier = Callable[[np.ndarray], np.ndarray]


class Arithmetic(ABC):
    """Operations on arrays of one kind of number. Maps act along axis 1 of three.

    An instance remembers the constants of each map that it has met, for as long as it lives.
    """

    dtype: Any
    # The arrays' namespace and, for floats, its module of Fourier transforms, with the options
    # that let one overwrite its input.
    xp: Any = np
    fft: Any = None
    in_place: ClassVar[dict[str, bool]] = {}

    def __init__(self) -> None:
        self._prepared: dict[int, tuple[object, Any]] = {}

    def prepared(self, node: object, build: Callable[[], Value]) -> Value:
        """`build()`, computed once for each node."""
        if id(node) not in self._prepared:
            self._prepared[id(node)] = node, build()
        return self._prepared[id(node)][1]

    @abstractmethod
    def constants(self, values: np.ndarray) -> np.ndarray:
        """An array of integers or scalars as numbers of this kind."""

    def entering(self, x: np.ndarray) -> np.ndarray:
        """A user's data as numbers of this kind, aligned and in native byte order. May be x."""
        return self.constants(x.astype(np.int8) if x.dtype == bool else x)

    def leaving(self, y: np.ndarray, dtype: np.dtype) -> np.ndarray:
        """Numbers of this kind as a result of this type. May be y."""
        return y.astype(dtype, copy=False)

    def constant(self, value: Scalar) -> np.ndarray:
        """One scalar, as an array of length 1."""
        return self.constants(np.array([value], dtype=object))

    @abstractmethod
    def powers(self, base: Scalar, exponent: Fraction, count: int) -> np.ndarray:
        """base^(exponent·k) for k < count."""

    def roots(self, turn: Fraction, count: int) -> np.ndarray:
        """e^(2πi·turn·k) for k < count."""
        return self.powers(-1, 2 * turn, count)

    @abstractmethod
    def multiplier(
        self, shape: tuple[int, int], rows: np.ndarray, columns: np.ndarray, values: np.ndarray
    ) -> Multiplier:
        """x ↦ M x on matrices x, where M has these entries, already numbers of this kind."""

    @abstractmethod
    def transform(self, x: np.ndarray, sign: int) -> np.ndarray:
        """Σₖ e^(sign·2πi·jk/n) x[:, k, :]."""

    def real_part(self, inner: Multiplier, x: np.ndarray) -> np.ndarray:
        """Re(M) x, where `inner` applies M."""
        raise ValueError("a real part has no meaning in this field.")

    def reduce(self, x: np.ndarray) -> np.ndarray:
        """Bring sums, or products of two numbers, back to their usual form."""
        return x

    def convolve(self, a: np.ndarray, v: np.ndarray) -> np.ndarray:
        """The whole polynomial products of matching columns, with no triple involved."""
        full = np.zeros((len(a) + len(v) - 1, v.shape[1]), np.result_type(a, v))
        for k, row in enumerate(a):
            full[k : k + len(v)] = self.reduce(full[k : k + len(v)] + self.reduce(row * v))
        return full

    def reverse(self, x: np.ndarray) -> np.ndarray:
        """x[:, ::-1, :]."""
        return x[:, ::-1]

    def assemble(self, shape: tuple[int, ...], pieces: list[tuple[int, np.ndarray]]) -> np.ndarray:
        """The sum of arrays that each start at an offset along axis 1 and are zero elsewhere."""
        dtype = np.result_type(self.dtype, *{piece.dtype for _, piece in pieces})
        total = np.zeros(shape, dtype)
        filled = 0
        for start, piece in pieces:
            place = total[:, start : start + piece.shape[1]]
            place[...] = piece if start >= filled else self.reduce(place + piece)
            filled = max(filled, start + piece.shape[1])
        return total


class Unrounded(Arithmetic):
    """An arithmetic that never rounds, in which the compiler can work with explicit matrices."""

    @abstractmethod
    def dot(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """The product of two matrices."""

    @abstractmethod
    def inverse(self, matrix: np.ndarray) -> np.ndarray:
        """The inverse of a matrix; ZeroDivisionError if it has none."""

    def signed(self, x: np.ndarray) -> np.ndarray:
        """Numbers as the scalars of least absolute value that stand for them."""
        return x


def along_axis(multiply: Multiplier, x: np.ndarray) -> np.ndarray:
    """Apply a function of matrices along axis 1 of three."""
    outer, length, inner = x.shape
    y = multiply(x.swapaxes(0, 1).reshape(length, outer * inner))
    return y.reshape(y.shape[0], outer, inner).swapaxes(0, 1)


def scatter(
    shape: tuple[int, int], rows: np.ndarray, columns: np.ndarray, values: np.ndarray
) -> np.ndarray:
    """The dense matrix with these entries, no two in one place."""
    matrix = np.zeros(shape, values.dtype)
    matrix[rows, columns] = values
    return matrix


def is_dense(shape: tuple[int, int], entries: int) -> bool:
    """Whether a matrix with this many entries multiplies faster as a dense array."""
    return 3 * entries > shape[0] * shape[1]
