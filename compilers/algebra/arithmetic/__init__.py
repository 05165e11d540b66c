"""The kinds of number that a lazy map can be applied to."""

from compilers.algebra.arithmetic.base import Arithmetic
from compilers.algebra.arithmetic.exact import Exact
from compilers.algebra.arithmetic.floating import Floating
from compilers.algebra.arithmetic.modular import Modular
from compilers.algebra.fields import Field

__all__ = ["Arithmetic", "Exact", "Floating", "Modular", "exact_arithmetic"]


def exact_arithmetic(field: Field) -> Exact | Modular:
    """The arithmetic that never rounds in this field."""
    return Modular(field.modulus) if field.modulus else Exact()
