import warnings
from fractions import Fraction

import numpy as np
import pytest
import sympy

import bilinear as bl

PUBLISHED_ERRORS = {2: 8.3e-8, 4: 3.3e-7, 6: 8.2e-7, 8: 7.5e-6}


@pytest.mark.parametrize("m", PUBLISHED_ERRORS)
def test_chosen_points_are_as_accurate_as_the_published_best(m):
    random, trials = np.random.default_rng(0), 5000
    a = random.uniform(-1, 1, (3, 3, trials)).astype(np.float32)
    v = random.uniform(-1, 1, (m + 2, m + 2, trials)).astype(np.float32)
    expected = sum(a[i, j].astype(float) * v[i : i + m, j : j + m] for i, j in np.ndindex(3, 3))
    got = bl.compile(f"winograd({m}, 3) * winograd({m}, 3)", "rational").apply(a, v)
    assert got.dtype == np.float32
    assert np.abs(got - expected).mean() <= 1.1 * PUBLISHED_ERRORS[m]


@pytest.mark.parametrize(
    "spec", ["winograd(6, 3)", "convolution(5, 3)", "toeplitz(5)", "circulant(12)", "hankel(3, 6)"]
)
def test_fractions_go_into_phi(spec):
    plan = bl.compile(spec, "rational")
    assert all(entry.is_integer for entry in [*plan.psi.to_sympy(), *plan.theta.to_sympy()])


def test_the_users_points_are_used_in_order_with_infinity_last():
    plan = bl.compile("winograd(4, 3)", "rational", points=(0, 1, -1, Fraction(1, 2), -2.0))
    assert (
        sympy.Matrix(
            [[1, 0, 0, 0], [1, 1, 1, 1], [1, -1, 1, -1], [8, 4, 2, 1], [1, -2, 4, -8], [0, 0, 0, 1]]
        )
        == plan.theta.to_sympy().T
    )


@pytest.mark.parametrize(
    ("field", "points"), [("complex", (0, 1, -1, 1j, -1j)), ("GF(7)", (0, 1, -1, "1/2", 2))]
)
def test_points_in_other_fields(field, points):
    plan = bl.compile("winograd(4, 3)", field, points=points)
    expected = np.correlate([1, 0, 0, 2, 1, 0], [1, 2, 1])
    np.testing.assert_allclose(plan.apply([1, 2, 1], [1, 0, 0, 2, 1, 0]), expected, atol=1e-14)


@pytest.mark.parametrize(
    ("spec", "field", "points", "message"),
    [
        ("winograd(3, 3)", "rational", (0, 1, -1), "takes 4 distinct points"),
        ("winograd(3, 3)", "rational", (0, 1, -1, 1), "takes 4 distinct points"),
        ("winograd(3, 3)", "GF(5)", (0, 1, -1, 6), "takes 4 distinct points"),
        ("winograd(2, 3)", "real", (0, 1, 1j), "does not lie in the field real"),
        ("winograd(2, 3)", "real", (0, 1, np.inf), "∞ is implied"),
        ("symmetric(3)", "real", (0, 1), "takes no points"),
    ],
)
def test_wrong_points_are_explained(spec, field, points, message):
    with pytest.raises(ValueError, match=message):
        bl.compile(spec, field, points=points)


def test_floats_get_a_warning_only_where_digits_are_lost():
    plan = bl.compile("toeplitz(24)", "rational")
    with pytest.warns(RuntimeWarning, match='growth factor.*goal="speed"') as caught:
        plan.apply(np.ones(47), np.ones(24))
    assert caught[0].filename == __file__
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert plan.apply([1] * 47, [1] * 24).tolist() == [24] * 24
        bl.compile("toeplitz(2**16)").bind(np.ones(2**17 - 1, np.float32))
