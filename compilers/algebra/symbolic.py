"""Exact scalars to and from SymPy, which is imported on first use."""

import math
from fractions import Fraction
from typing import Any

from compilers.algebra import scalars
from compilers.algebra.scalars import Algebraic, Monomial


def to_sympy(value: Any) -> Any:
    """The SymPy number equal to a scalar; a real one is written with cosines."""
    import sympy

    if not isinstance(value, Algebraic):
        return sympy.sympify(value)
    real = scalars.is_real(value)

    def term(monomial: Monomial) -> Any:
        angle = 2 * sympy.pi * to_sympy(monomial.turn)
        radicals = (to_sympy(base) ** to_sympy(e) for base, e in monomial.radicals)
        return sympy.Mul(sympy.cos(angle) if real else sympy.exp(sympy.I * angle), *radicals)

    return sympy.Add(*(to_sympy(c) * term(monomial) for monomial, c in value.terms.items()))


def from_sympy(number: Any) -> Any:
    """The scalar equal to a SymPy number, or the nearest complex if no scalar is."""
    if not number.is_number or not number.is_finite:
        raise ValueError(f"a coefficient must be a finite number, got {number}.")
    try:
        return _exactly(number)
    except ValueError:
        return scalars.approximate(complex(number))


def _exactly(number: Any) -> Any:
    import sympy

    if number.is_Rational:
        return scalars.simplest(Fraction(number.p, number.q))
    if number is sympy.I:
        return scalars.IMAGINARY_UNIT
    if number.is_Add or number.is_Mul:
        return (sum if number.is_Add else math.prod)(map(_exactly, number.args))
    if isinstance(number, sympy.cos | sympy.sin):
        return _exactly(number.rewrite(sympy.exp))
    if isinstance(number, sympy.exp):
        turn = number.exp / (2 * sympy.pi * sympy.I)
        if turn.is_Rational:
            return scalars.root_of_unity(Fraction(turn.p, turn.q))
    elif number.is_Pow and number.exp.is_Rational and abs(number.exp) < 1000:
        base, exponent = _exactly(number.base), _exactly(number.exp)
        if number.exp.q == 2 and isinstance(base, int) and 0 < base < 100:
            return scalars.power(_square_root(base), number.exp.p)
        if number.exp.q == 1 or all(part.is_Rational for part in number.base.as_real_imag()):
            return scalars.power(base, exponent)
    raise ValueError(f"{number} is no sum of roots of unity and radicals")


def _square_root(n: int) -> Any:
    """√n in roots of unity, by Gauss: the sum of e^(2πi·k²/4n) over k < 4n is 2(1 + i)√n."""
    total = scalars.from_terms((Monomial(Fraction(k * k, 4 * n)), 1) for k in range(4 * n))
    return scalars.shortest(total * (1 - scalars.IMAGINARY_UNIT) * Fraction(1, 4))
