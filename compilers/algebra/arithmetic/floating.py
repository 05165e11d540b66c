"""Floating-point numbers of one precision. Real data stay real until a complex constant comes."""

import cmath
from fractions import Fraction
from typing import Any, ClassVar

import numpy as np
import scipy.fft
import scipy.sparse

from compilers.algebra.arithmetic.base import Arithmetic, Multiplier, is_dense, scatter
from compilers.algebra.scalars import Scalar, approximate


class Floating(Arithmetic):
    """Real and complex floats at the precision of `dtype`."""

    fft = scipy.fft
    in_place: ClassVar[dict[str, bool]] = {"overwrite_x": True}

    def __init__(self, dtype: Any = np.float64) -> None:
        super().__init__()
        self.dtype = np.finfo(dtype).dtype

    def constants(self, values: np.ndarray) -> np.ndarray:
        if values.dtype == object:
            values = np.array([approximate(v) for v in values.flat]).reshape(values.shape)
        complex_dtype = np.result_type(self.dtype, np.complex64)
        with np.errstate(over="ignore"):
            return values.astype(complex_dtype if values.dtype.kind == "c" else self.dtype)

    def entering(self, x: np.ndarray) -> np.ndarray:
        dtype = np.result_type(self.dtype, np.complex64 if x.dtype.kind == "c" else np.float32)
        try:
            return np.require(x, dtype, "A")
        except OverflowError:
            raise ValueError('an integer is too large for a float. Use field="rational".') from None

    def leaving(self, y: np.ndarray, dtype: np.dtype) -> np.ndarray:
        """A real result loses the rounding noise in its imaginary part."""
        return (y.real if dtype.kind == "f" else y).astype(dtype, copy=False)

    def powers(self, base: Scalar, exponent: Fraction, count: int) -> np.ndarray:
        number = approximate(base)
        steps = np.arange(count) * float(exponent)
        if isinstance(number, float) and (number > 0 or exponent.denominator == 1):
            return self.constants(number**steps)
        return self.constants(np.exp(steps * cmath.log(number)))

    def multiplier(
        self, shape: tuple[int, int], rows: np.ndarray, columns: np.ndarray, values: np.ndarray
    ) -> Multiplier:
        if is_dense(shape, len(values)):
            return scatter(shape, rows, columns, values).__matmul__
        return scipy.sparse.csr_array((values, (rows, columns)), shape=shape).__matmul__

    def transform(self, x: np.ndarray, sign: int) -> np.ndarray:
        if sign < 0:
            return scipy.fft.fft(x, axis=1)
        return scipy.fft.ifft(x, axis=1, norm="forward")

    def convolve(self, a: np.ndarray, v: np.ndarray) -> np.ndarray:
        length = len(a) + len(v) - 1
        size = scipy.fft.next_fast_len(length)
        spectrum = scipy.fft.fft(a.T, size) * scipy.fft.fft(v.T, size)
        return scipy.fft.ifft(spectrum, overwrite_x=True).T[:length]

    def real_part(self, inner: Multiplier, x: np.ndarray) -> np.ndarray:
        if x.dtype.kind == "c":
            return inner(x.real).real + 1j * inner(x.imag).real
        return inner(x).real
