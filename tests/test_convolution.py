import itertools
from fractions import Fraction

import dask.array as da
import numpy as np
import pytest
import scipy.signal

import bilinear as bl

pytestmark = pytest.mark.kernel

MODES = ["full", "same", "valid"]


def cases(count, seed):
    """Shapes and axes of every kind: longer filters, axes of length 1, batches on either side."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        ndim = rng.integers(1, 4)
        axes = [
            k - ndim * rng.integers(2) for k in rng.permutation(ndim)[: rng.integers(1, ndim + 1)]
        ]
        sizes = [1, 2, 3, 8, 13, 70] if ndim == 1 else [1, 2, 3, 7, 12]
        first, second = rng.choice(sizes, (2, ndim))
        for k in set(range(ndim)) - {k % ndim for k in axes}:
            second[k] = second[k] if 1 in (first[k], second[k]) else first[k]
        yield rng.integers(-9, 9, first), rng.integers(-9, 9, second), axes


def scipys(v, a, mode, axes):
    try:
        return scipy.signal.fftconvolve(v, a, mode, axes)
    except ValueError:
        with pytest.raises(ValueError, match="at least as large"):
            bl.convolve(v, a, mode, axes)
        return None


@pytest.mark.parametrize("mode", MODES)
def test_it_is_fftconvolve(mode):
    for v, a, axes in cases(120, 0):
        v, a = v / 3, a * 1j + 1
        if (expected := scipys(v, a, mode, axes)) is not None:
            np.testing.assert_allclose(
                bl.convolve(v, a, mode, axes), expected, atol=1e-9, strict=True
            )


@pytest.mark.parametrize("mode", MODES)
def test_dask_arrays_stay_lazy_and_in_chunks(mode):
    for k, (v, a, axes) in enumerate(cases(30, 1)):
        if (expected := scipys(v / 2, a, mode, axes)) is not None:
            lazy = da.from_array(v / 2, 3), da.from_array(a, 2)
            y = bl.convolve(*[(lazy[0], a), (v / 2, lazy[1]), lazy][k % 3], mode, axes)
            assert (type(y), y.shape) == (da.Array, expected.shape)
            np.testing.assert_allclose(y.compute(), expected, atol=1e-9, strict=True)
    y = bl.correlate(da.ones(10**12, chunks=10**9), [1.0, 2, 3], mode)
    assert max(y.chunks[0]) < 2 * 10**9


@pytest.mark.parametrize(
    ("mode", "shape"), list(itertools.product(MODES, [(4, 3), (5, 4), (11, 9)]))
)
def test_correlate_conjugates(mode, shape):
    rng = np.random.default_rng(0)
    v, a = (rng.standard_normal((*each, 2)) @ [1, 1j] for each in [(9, 8), shape])
    expected = scipy.signal.correlate(v, a, mode, method="fft")
    np.testing.assert_allclose(bl.correlate(v, a, mode), expected, atol=1e-12)
    np.testing.assert_allclose(bl.correlate([1j, 2], [1j]), [1, -2j])


@pytest.mark.parametrize(
    "kinds", [("f4", "f4"), ("f4", "i1"), ("f2", "f2"), ("c8", "f4"), ("?", "f8"), ("g", "g")]
)
def test_floats_have_scipys_types(kinds):
    v, a = np.ones(9, kinds[0]), np.ones(4, kinds[1])
    np.testing.assert_allclose(bl.convolve(v, a), scipy.signal.fftconvolve(v, a), 1e-6, strict=True)


@pytest.mark.parametrize("dtype", [bool, np.uint8, np.int16, np.int64, np.uint64])
def test_integers_are_exact(dtype):
    largest = 1 if dtype is bool else np.iinfo(dtype).max
    v, a = np.split(np.random.default_rng(0).integers(0, largest, 300, dtype, True), [200])
    expected = np.convolve(v.astype(object) * 1, a.astype(object) * 1)
    y = bl.convolve(v, a)
    assert (y.dtype, y.tolist()) == (np.int64 if largest < 2**32 else object, expected.tolist())
    lazy = bl.convolve(da.from_array(v, 120), a)
    if largest < 2**32:
        assert lazy.compute().tolist() == expected.tolist()
    else:
        with pytest.raises(OverflowError, match="dtype object"):
            lazy.compute()


@pytest.mark.parametrize("mode", ["full", "same", "valid"])
@pytest.mark.parametrize("order", [(2, 1, 0), (1, 2, 0)])
def test_the_order_in_memory_does_not_matter(mode, order):
    rng = np.random.default_rng(0)
    x, taps = rng.standard_normal((9, 30, 20)).transpose(order), rng.standard_normal((2, 3, 4))
    for first, second in (x, taps), (taps, x):
        expected = scipy.signal.fftconvolve(first, second, mode)
        np.testing.assert_allclose(bl.convolve(first, second, mode), expected, atol=1e-12)


def test_other_rings():
    assert bl.convolve([3, 4], [5, 6], field="GF(7)").tolist() == [1, 3, 3]
    assert bl.convolve([Fraction(1, 3), 1], [3, 1]).tolist() == [1, Fraction(10, 3), 1]


def test_scalars_and_empty_arrays():
    assert bl.convolve(2.0, 3) == 6
    assert bl.convolve([], [1.0, 2]).shape == (0,)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1.0], [[1.0]]), "as many dimensions"),
        (([1.0], [1.0], "middle"), "mode"),
        (([1.0], [1.0], "full", []), "axes"),
        (([1.0], [1.0], "full", 1), "axes"),
        (([1.0], [1.0], "full", [0, -1]), "distinct"),
        ((np.ones((2, 3)), np.ones((3, 3)), "full", 1), "broadcast"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ValueError, match=message):
        bl.convolve(*arguments)
