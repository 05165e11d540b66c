"""Emitted Python multiplies by the dense matrix, on every kind of number."""

from fractions import Fraction

import numpy as np
import pytest
import sympy
from reference import dense, relative_error

import bilinear as bl


class Share:
    """Only +, − and × with its own kind, and a constant factor on the right."""

    def __init__(self, secret):
        self.secret = secret

    def __add__(self, other):
        return Share(self.secret + other.secret)

    def __sub__(self, other):
        return Share(self.secret - other.secret)

    def __mul__(self, other):
        return Share(self.secret * getattr(other, "secret", other))


@pytest.fixture(scope="module")
def winograd():
    return bl.compile("winograd(6, 3)", "rational")


def test_against_the_definition(plan, data, modulus, load):
    (a, v), (prepare, apply) = data, load(plan)
    prepared = prepare(a)
    y = apply(prepared, v)
    shares = apply(prepare([Share(x) for x in a]), [Share(x) for x in v])
    opened = [share.secret % modulus if modulus else share.secret for share in shares]
    assert (type(prepared), len(prepared), type(y)) == (list, plan.rank, list)
    if plan.field in ("real", "complex"):
        expected = dense(plan.structure, np.array(a, np.result_type(*a, float))) @ v
        assert max(relative_error(np.array(each), expected) for each in (y, opened)) < 1e-12
        assert plan.field == "complex" or np.isrealobj(y)
    else:
        expected = dense(plan.structure, np.array(a, object)) @ np.array(v, object)
        assert y == opened == (expected % modulus if modulus else expected).tolist()
        assert {type(x) for x in y} <= {int, Fraction}


def test_symbols_give_the_definition_itself(winograd, load):
    (prepare, apply), a, v = load(winograd), sympy.symbols("a:3"), sympy.symbols("v:8")
    y = [sympy.expand(x) for x in apply(prepare(a), v)]
    assert y == [sum(a[k] * v[i + k] for k in range(3)) for i in range(6)]


def test_fractions_and_huge_integers_stay_exact(winograd, load):
    prepare, apply = load(winograd)
    a, v = [Fraction(1, 3), 2**200, -1], [Fraction(k, 7) + 3**90 for k in range(8)]
    assert apply(prepare(a), v) == [sum(a[k] * v[i + k] for k in range(3)) for i in range(6)]


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex64])
@pytest.mark.parametrize("taps", [[1, 2, 3], [1.0, 2.0, 3.0], [Fraction(1), 2, 3]])
def test_arrays_keep_their_type_and_are_not_changed(winograd, load, dtype, taps):
    prepare, apply = load(winograd)
    v = np.random.default_rng(0).normal(size=(8, 5)).astype(dtype)
    v.flags.writeable = False
    y = np.array(apply(prepare(taps), v))
    assert y.dtype == dtype
    assert relative_error(y, dense(winograd.structure, [1.0, 2, 3]) @ v) < 1e-5


def test_rows_of_zeros_have_the_shape_of_the_others(load):
    prepare, apply = load(bl.compile("sparse([[0, 0], [0, 1]])", "real"))
    assert np.array(apply(prepare([2.0]), np.ones((2, 3)))).tolist() == [[0] * 3, [2] * 3]


@pytest.mark.parametrize("p", [2**61 - 1, 2**127 - 1])
def test_integer_arrays_do_not_overflow_in_a_prime_field(p, load):
    plan = bl.compile("toeplitz(3)", f"GF({p})")
    prepare, apply = load(plan)
    a, v = (np.random.default_rng(0).integers(-(2**62), 2**62, shape) for shape in (5, (3, 2)))
    expected = dense(plan.structure, a) @ v.astype(object) % p
    assert np.array(apply(prepare(a), v)).tolist() == expected.tolist()


def test_wrong_lengths_are_refused(winograd, load):
    prepare, apply = load(winograd)
    with pytest.raises(ValueError, match="a must have length 3, got 4"):
        prepare([1, 2, 3, 4])
    with pytest.raises(ValueError, match="v must have length 8, got 9"):
        apply(prepare([1, 2, 3]), [1] * 9)


@pytest.mark.parametrize("field", ["complex", "real", "GF(7681)"])
@pytest.mark.parametrize("f", [1, -1])
def test_butterflies_of_every_small_size(field, f, load):
    for n in [*range(1, 13), 15, 25, 30]:
        plan = bl.compile(bl.Circulant(n, f), field)
        (prepare, apply), (a, v) = load(plan), np.random.default_rng(n).integers(99, size=(2, n))
        expected = (dense(plan.structure, a) @ v).astype(int)
        expected = expected % 7681 if field.startswith("GF") else expected
        assert np.abs(np.array(apply(prepare(a), v)) - expected).max() < 1e-8, n
