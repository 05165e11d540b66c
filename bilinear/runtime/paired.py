"""A different matrix for each column: the triple's formula as it stands."""

import numpy as np

from bilinear.runtime.binding import Executable
from bilinear.runtime.numbers import arithmetic_for, entering, leaving
from compilers.algebra.arithmetic import Exact
from compilers.algebra.arithmetic.exact import divided


def apply_paired(executable: Executable, a: np.ndarray, v: np.ndarray) -> np.ndarray:
    """Column k of the result is A(a[:, k]) v[:, k]."""
    dtype = executable.result_dtype(a.dtype, v.dtype)
    executable.check_size(v.shape[1])
    executable.check_accuracy(dtype)
    arithmetic = arithmetic_for(executable.compiled.field, dtype)
    a, v = entering(a, arithmetic), entering(v, arithmetic)
    y = executable.compiled.triple.evaluate(a, v, arithmetic)
    return np.ascontiguousarray(
        divided(y, 1) if isinstance(arithmetic, Exact) else leaving(y, dtype)
    )
