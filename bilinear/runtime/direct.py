"""Products with no transform: pointwise, or one for each entry of a matrix."""

import numpy as np
import scipy.sparse

from bilinear.runtime.ring import Channels
from compilers.algebra.arithmetic import Arithmetic, Floating


class PointwiseEngine:
    """Each channel times its own number."""

    backend = "numpy"

    def __init__(self, filters: np.ndarray, arithmetic: Arithmetic) -> None:
        self._filters, self._arithmetic = filters, arithmetic

    def apply(self, x: np.ndarray, out: np.ndarray) -> None:
        out[...] = self._arithmetic.reduce(x * self._filters)


class MatrixEngine:
    """The terms gathered into one matrix. A NaN never meets a zero that is not a term."""

    backend = "numpy"

    def __init__(self, channels: Channels, filters: np.ndarray, arithmetic: Arithmetic) -> None:
        shape, values = (channels.outputs, channels.inputs), filters[channels.filters]
        places = channels.targets, channels.sources
        if isinstance(arithmetic, Floating) and len(values) < shape[0] * shape[1]:
            self._multiply = scipy.sparse.csr_array((values, places), shape=shape).__matmul__
        else:
            self._multiply = arithmetic.multiplier(shape, *places, values)

    def apply(self, x: np.ndarray, out: np.ndarray) -> None:
        out[...] = self._multiply(x.reshape(-1, x.shape[-1]).T).T.reshape(out.shape)
