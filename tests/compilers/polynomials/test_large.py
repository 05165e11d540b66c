"""Sizes at which only lazy maps will do."""

import flint
import numpy as np
import pytest
import reference
import scipy.signal

import bilinear as bl

pytestmark = pytest.mark.kernel

GOLDILOCKS = 2**64 - 2**32 + 1


def product_modulo(a, v, p):
    full = (flint.nmod_poly(a.tolist(), p) * flint.nmod_poly(v.tolist(), p)).coeffs()
    return [int(c) for c in full] + [0] * (len(a) + len(v) - 1 - len(full))


@pytest.mark.parametrize(
    ("p", "n"),
    [(998244353, 2**14), (998244353, 5000), (65537, 20000), (3329, 1500), (GOLDILOCKS, 700)],
)
def test_minimal_plans_from_roots_of_unity(p, n):
    random = np.random.default_rng(0)
    a, v = random.integers(0, min(p, 2**62), 2 * n - 1), random.integers(0, min(p, 2**62), n)
    toeplitz = bl.compile(bl.Toeplitz(n), f"GF({p})")
    convolution = bl.compile(bl.Convolution(n, n), f"GF({p})")
    assert toeplitz.rank == convolution.rank == 2 * n - 1
    assert toeplitz.apply(a, v).tolist() == product_modulo(a, v, p)[n - 1 : 2 * n - 1]
    assert convolution.apply(a[:n], v).tolist() == product_modulo(a[:n], v, p)


@pytest.mark.parametrize("p", [2, 3, 3329, 8380417, 10**9 + 7, 2**61 - 1, 2**64 - 59, GOLDILOCKS])
def test_every_prime_gets_a_fast_plan(p):
    n = 1500
    a, v = np.random.default_rng(0).integers(0, min(p, 2**62), (2, n))
    plan = bl.compile(bl.Convolution(n, n), f"GF({p})", goal="speed")
    assert plan.apply(a, v).tolist() == product_modulo(a, v, p)
    assert bl.compile(bl.Toeplitz(2**14), f"GF({p})", goal="speed").rank < 2**28 / 100


def test_rational_speed_plans_are_exact_at_any_size_of_number():
    a, v = np.random.default_rng(0).integers(-99, 99, (2, 200)).astype(object) * 10**30
    plan = bl.compile("convolution(200, 200)", "rational", goal="speed")
    assert plan.rank < 200**2 / 10
    assert np.array_equal(plan.apply(a, v), np.convolve(a, v))


@pytest.mark.parametrize("goal", ["rank", "speed"])
@pytest.mark.parametrize("n", [10007, 2**16])
def test_long_products_keep_twelve_digits(goal, n):
    t, h, v = np.split(np.random.default_rng(0).standard_normal(5 * n - 2), [2 * n - 1, 4 * n - 2])
    toeplitz = scipy.signal.fftconvolve(t, v, "valid")
    hankel = scipy.signal.fftconvolve(h, v[::-1], "valid")
    circulant = np.fft.irfft(np.fft.rfft(t[:n]) * np.fft.rfft(v), n)
    for structure, a, expected in [
        (bl.Toeplitz(n), t, toeplitz),
        (bl.Hankel(n), h, hankel),
        (bl.ToeplitzPlusHankel(n), np.append(t, h), toeplitz + hankel),
        (bl.Circulant(n), t[:n], circulant),
    ]:
        got = bl.compile(structure, goal=goal).apply(a, v)
        assert reference.relative_error(got, expected) < 1e-12


@pytest.mark.parametrize("field", ["complex", "real"])
@pytest.mark.parametrize("mode", ["full", "same", "valid"])
def test_a_long_signal_is_filtered_in_tiles(field, mode):
    a, v = np.split(np.random.default_rng(0).standard_normal(50_030), [30])
    op = bl.compile(bl.Correlation(50_000, 30, mode), field, goal="speed").bind(a)
    y = op @ v
    assert reference.relative_error(y, scipy.signal.correlate(v, a, mode)) < 1e-12
    assert (op.T @ y) @ v == pytest.approx(y @ y)
