"""Products with no transform: pointwise, or one for each entry of a matrix."""

import numpy as np
import scipy.linalg
import scipy.sparse

from bilinear.runtime.ring import Channels
from compilers.algebra.arithmetic import Arithmetic, Floating
from compilers.algebra.arithmetic.base import Multiplier, scatter

# A matrix with fewer rows stays in cache, where reading only half of it gains nothing.
_LEAST_SYMMETRIC = 256


class PointwiseEngine:
    """Each channel times its own number."""

    backend = "numpy"

    def __init__(self, filters: np.ndarray, arithmetic: Arithmetic) -> None:
        self._filters, self._arithmetic = filters, arithmetic

    def apply(self, x: np.ndarray, out: np.ndarray) -> None:
        out[...] = self._arithmetic.reduce(np.multiply(x, self._filters, out=out))


class MatrixEngine:
    """The terms gathered into one matrix. A NaN never meets a zero that is not a term."""

    backend = "numpy"

    def __init__(self, channels: Channels, filters: np.ndarray, arithmetic: Arithmetic) -> None:
        shape, values = (channels.outputs, channels.inputs), filters[channels.filters]
        places = channels.targets, channels.sources
        self.multiply: Multiplier
        if not isinstance(arithmetic, Floating):
            self.multiply = arithmetic.multiplier(shape, *places, values)
        elif len(values) < shape[0] * shape[1]:
            self.multiply = scipy.sparse.csr_array((values, places), shape=shape).__matmul__
        else:
            self.multiply = _dense_multiplier(scatter(shape, *places, values))

    def apply(self, x: np.ndarray, out: np.ndarray) -> None:
        out[...] = self.multiply(x.reshape(-1, x.shape[-1]).T).T.reshape(out.shape)


def _dense_multiplier(matrix: np.ndarray) -> Multiplier:
    """One vector's product is limited by memory, so it reads only half of a symmetric matrix."""
    rows, columns = matrix.shape
    is_candidate = matrix.dtype.kind == "f" and rows == columns >= _LEAST_SYMMETRIC
    if not (is_candidate and scipy.linalg.issymmetric(matrix)):
        return matrix.__matmul__
    symv = scipy.linalg.get_blas_funcs("symv", (matrix,))

    def multiply(x: np.ndarray) -> np.ndarray:
        if x.size != rows:
            return matrix @ x
        return symv(1.0, matrix.T, x.ravel(), lower=True).reshape(x.shape)

    return multiply
