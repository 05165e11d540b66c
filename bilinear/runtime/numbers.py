"""Users' arrays at the boundary: which numbers a field accepts, and what type a result has."""

import numbers
from fractions import Fraction
from typing import Any

import numpy as np

from compilers.algebra.arithmetic import Arithmetic, Floating, exact_arithmetic
from compilers.algebra.fields import Field
from compilers.algebra.scalars import simplest
from compilers.structures.terms import as_array


def as_data(x: Any, name: str, field: Field) -> np.ndarray:
    """An array of machine numbers or, in an exact field, possibly of ints and Fractions."""
    array = as_array(x, name)
    if array.dtype == object:
        array = _from_objects(array, name, field)
    if array.dtype.kind in "fc":
        if field.modulus:
            raise TypeError(
                f"{field} takes integers, but {name} holds {array.dtype}. "
                "If the values are whole, convert them with .astype(int)."
            )
        if np.finfo(array.dtype).nmant > np.finfo(np.float64).nmant:
            raise TypeError(
                f"{name} holds {array.dtype}, and plans compute in double precision at most. "
                'Convert it, or pass Fractions to a plan over "rational".'
            )
    return array


def result_dtype(field: Field, *dtypes: np.dtype) -> np.dtype:
    """NumPy's result type for floats; for integers, the field's own."""
    if field.modulus:
        return np.dtype(np.int64 if field.modulus < 2**63 else object)
    if not any(dtype.kind in "fc" for dtype in dtypes):
        return np.dtype(object if field.is_exact else np.float64)
    floats = (np.float64 if dtype.kind == "O" else dtype for dtype in dtypes)
    return np.result_type(*floats).newbyteorder("=")


def arithmetic_for(field: Field, dtype: np.dtype) -> Arithmetic:
    """The arithmetic for results of this type. Half precision is computed in single."""
    if dtype.kind in "fc":
        return Floating(np.result_type(dtype, np.float32))
    return exact_arithmetic(field)


def entering(x: np.ndarray, arithmetic: Arithmetic) -> np.ndarray:
    """Data as numbers of an arithmetic, aligned and in native byte order. May be x itself."""
    if isinstance(arithmetic, Floating):
        dtype = np.result_type(
            arithmetic.dtype, np.complex64 if x.dtype.kind == "c" else np.float32
        )
        try:
            return np.require(x, dtype, "A")
        except OverflowError:
            raise ValueError('an integer is too large for a float. Use field="rational".') from None
    return arithmetic.constants(x.astype(np.int8) if x.dtype == bool else x)


def leaving(y: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """A computed array in its result type, without the rounding noise in an imaginary part."""
    return (y.real if dtype.kind == "f" else y).astype(dtype, copy=False)


def _from_objects(array: np.ndarray, name: str, field: Field) -> np.ndarray:
    kinds = set(map(type, array.flat))
    for kind in kinds:
        if not issubclass(kind, numbers.Complex | np.bool_):
            raise TypeError(f"{name} must hold numbers, got an entry of type {kind.__name__}.")
    if not all(issubclass(kind, numbers.Rational | np.bool_) for kind in kinds):
        is_real = all(issubclass(kind, numbers.Real | np.bool_) for kind in kinds)
        return array.astype(np.float64 if is_real else np.complex128)
    if not kinds <= {int, Fraction}:
        array = np.frompyfunc(_as_rational, 1, 1)(array.ravel()).reshape(array.shape)
    if field.modulus and kinds != {int} and not all(map(field.contains, array.flat)):
        raise ValueError(f"{name} holds a fraction whose denominator is zero in {field}.")
    return array


def _as_rational(value: Any) -> int | Fraction:
    if isinstance(value, numbers.Integral | np.bool_):
        return int(value)
    return simplest(Fraction(int(value.numerator), int(value.denominator)))
