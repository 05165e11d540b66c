import pickle
from fractions import Fraction

import numpy as np
import pytest
import reference
import scipy.linalg
import scipy.sparse
import sympy

import bilinear as bl

pytestmark = pytest.mark.kernel

random = np.random.default_rng(0)


@pytest.mark.parametrize("goal", ["rank", "speed"])
@pytest.mark.parametrize(
    ("spec", "a", "v", "expected", "dtype"),
    [
        ("toeplitz(2)", np.float32([3, 1, 2]), np.float32([1, 1]), [4, 3], np.float32),
        ("circulant(3)", np.float32([1, 2, 3]), np.ones(3), [6, 6, 6], np.float64),
        ("circulant(2)", [1, 2], [0.5, 0.25], [1, 1.25], np.float64),
        ("circulant(2)", [True, True], [True, True], [2, 2], np.float64),
        ("circulant(2)", [Fraction(1, 2), 2**70], [1, 0], [0.5, 2.0**70], np.float64),
        ("circulant(2)", np.float16([1, 2]), np.float16([1, 1]), [3, 3], np.float16),
        ("circulant(2)", np.float32([1, 2]), np.complex64([1j, 1]), [2 + 1j, 1 + 2j], np.complex64),
        ("circulant(2, 1i)", [1.0, 2.0], [1.0, 1.0], [1 + 2j, 3], np.complex128),
        ("symmetric_toeplitz(2)", [1, 2 + 1j], [0, 1], [2 + 1j, 1], np.complex128),
        ("toeplitz(2, 3)", [4, 3, 1, 2], [1, 2, 3], [19, 13], np.float64),
        ("dense(1, 2) * dense(2, 1)", [[3, 4], [6, 8]], [1, 1], [9, 12], np.float64),
        ("bttb(2, 2)", [[1, 2, 3], [4, 5, 6], [7, 8, 10]], [1, 2, 3, 4], [23, 33, 53, 64], float),
        ("convolution(4, 3, valid)", [1, 2, 3], [1, 0, 0, 2], [3, 2], np.float64),
        ("correlation(4, 3, valid)", [1, 2, 3], [1, 0, 0, 2], [1, 6], np.float64),
        ("toeplitz(1) * symmetric(1) * toeplitz_plus_hankel(1)", [2, 3], [7], [35], np.float64),
        ("sparse([[0, 0], [0, 0]])", [], [1, 2], [0, 0], np.float64),
    ],
)
def test_small_cases(goal, spec, a, v, expected, dtype):
    y = bl.compile(spec, goal=goal).apply(a, v)
    assert y.dtype == dtype
    assert reference.relative_error(y, np.array(expected)) <= 8 * np.finfo(dtype).eps


def test_exact_fields_never_overflow_or_round():
    rational = bl.compile("circulant(3)", "rational")
    assert bl.compile("dense(1)", "rational").apply([2], [2**62]).tolist() == [2**63]
    assert rational.apply([10**18, 1, 0], [1, 0, 0]).tolist() == [10**18, 1, 0]
    assert rational.apply([2**63 + 1, -1, 0], [1, 0, 0]).tolist() == [2**63 + 1, -1, 0]
    third = Fraction(1, 3)
    assert rational.apply([third, 0, sympy.Rational(1, 3)], [1, 1, 2]).tolist() == [2 * third, 1, 1]
    p = 2**64 - 2**32 + 1
    big = np.array([p - 1, 2**64 - 1], np.uint64)
    expected = reference.dense(bl.Circulant(2), big) @ big.astype(object) % p
    assert bl.compile("circulant(2)", f"GF({p})").apply(big, big).tolist() == expected.tolist()
    assert bl.compile("circulant(2)", "GF(7)").apply([-1, third], [1, 0]).tolist() == [6, 5]


@pytest.mark.parametrize("goal", ["rank", "speed"])
@pytest.mark.parametrize("columns", [(), (0,), (1,), (3,)])
@pytest.mark.parametrize(("given", "result"), [((60,), (28,)), ((3, 20), (4, 7))])
def test_vectors_columns_and_grids(goal, columns, given, result):
    plan = bl.compile("hankel(4, 3) * toeplitz(7, 20)", goal=goal)
    a, v = random.standard_normal((6, 26)), random.standard_normal(given + columns)
    expected = reference.dense(plan.structure, a) @ v.reshape(60, *columns)
    for y in plan.apply(a, v), plan.apply(a.ravel(), v), plan.bind(a) @ v:
        assert y.shape == result + columns
        np.testing.assert_allclose(y.reshape(expected.shape), expected, atol=1e-12)


def test_columns_win_over_a_grid():
    plan = bl.compile("dense(2) * dense(3, 1)")
    assert plan.apply(np.ones((4, 3)), np.ones((2, 1))).shape == (6, 1)


@pytest.mark.parametrize("field", ["complex", "rational", "GF(3329)"])
def test_a_last_axis_of_the_parameters_pairs_with_columns(field):
    plan = bl.compile("circulant(3) * toeplitz(2)", field)
    a, v = random.integers(0, 9, (3, 3, 4)), random.integers(0, 9, (6, 4))
    expected = np.stack([reference.dense(plan.structure, a[..., k]) @ v[:, k] for k in range(4)], 1)
    np.testing.assert_allclose(plan.apply(a, v).astype(float), expected.astype(float), atol=1e-12)
    with pytest.raises(ValueError, match="needs 4 columns, got 3"):
        plan.apply(a, v[:, :3])


def _unaligned(x):
    return np.frombuffer(b"\0" + x.tobytes(), x.dtype, offset=1).reshape(x.shape)


FORMS = {
    "strided": lambda x: np.repeat(x, 3, axis=0)[::3],
    "reversed": lambda x: x[::-1].copy()[::-1],
    "read-only": lambda x: np.frombuffer(x.tobytes(), x.dtype).reshape(x.shape),
    "unaligned": _unaligned,
    "big-endian": lambda x: x.astype(x.dtype.newbyteorder(">")),
    "fortran": np.asfortranarray,
    "list": np.ndarray.tolist,
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("field", "dtype"), [("complex", float), ("GF(998244353)", np.int64)])
@pytest.mark.parametrize("shape", [(128,), (128, 2)])
def test_any_layout_in_memory(form, field, dtype, shape):
    a, v = random.integers(0, 9, 255).astype(dtype), random.integers(0, 9, shape).astype(dtype)
    expected = scipy.linalg.toeplitz(a[127:], a[127::-1]) @ v
    plan = bl.compile("toeplitz(128)", field, goal="speed")
    a, v = FORMS[form](a), FORMS[form](v)
    for y in plan.apply(a, v), plan.bind(a) @ v:
        assert y.dtype == dtype
        np.testing.assert_allclose(y, expected, rtol=1e-13)


@pytest.mark.parametrize(
    ("field", "v", "error", "message"),
    [
        ("complex", np.ones(5), ValueError, r"shape \(4,\) or \(4, k\), got \(5,\)"),
        ("complex", np.ones((4, 1, 1)), ValueError, "got"),
        ("complex", np.ma.ones(4), TypeError, "masked"),
        ("complex", ["1", "2", "3", "4"], TypeError, "must hold numbers"),
        ("complex", [1, None, 3, 4], TypeError, "NoneType"),
        ("complex", [[1], [2, 3], [4], [5]], ValueError, "rectangular"),
        ("complex", [10**400, 0, 0, 0], ValueError, "too large for a float"),
        ("complex", scipy.sparse.eye_array(4), TypeError, "toarray"),
        ("GF(7)", np.ones(4), TypeError, "takes integers"),
        ("GF(7)", [Fraction(1, 7), 0, 0, 0], ValueError, "denominator"),
    ],
)
def test_bad_data_are_explained(field, v, error, message):
    plan = bl.compile("toeplitz(4)", field)
    with pytest.raises(error, match=message):
        plan.apply([1] * 7, v)
    with pytest.raises(error, match=message):
        plan.bind([1] * 7) @ v


def test_how_far_a_nan_spreads():
    v = np.zeros(64)
    v[0] = np.nan

    def spread(spec, **options):
        plan = bl.compile(spec, **options)
        return np.flatnonzero(np.isnan(plan.apply(np.ones(plan.structure.param_shape), v))).tolist()

    assert spread("banded(64, 1, 1)") == [0, 1]
    assert spread("triangular(64)") == [0]
    assert spread("correlation(64, 3, valid)", method="direct") == [0]
    assert spread("correlation(64, 3, valid)", field="real", tile=4) == [0, 1, 2, 3]
    assert spread("correlation(64, 3, valid)") == list(range(62))
    columns = np.stack([v, np.ones(64)], axis=1)
    y = bl.compile("toeplitz(64)", goal="speed").apply(np.ones(127), columns)
    np.testing.assert_allclose(y[:, 1], 64)


@pytest.mark.parametrize("field", ["complex", "real", "rational", "GF(3329)"])
@pytest.mark.parametrize(
    "spec", ["circulant(4, -1) * toeplitz(3)", "symmetric(3) * banded(2, 1, 0)"]
)
def test_a_map_is_one_matrix_in_every_form(field, spec):
    plan = bl.compile(spec, field)
    for each in plan.phi, plan.psi, plan.theta, plan.psi.T:
        exact = each.to_sympy()
        assert not exact.atoms(sympy.Float)
        matrix = np.array(exact.evalf(), complex)
        identity = np.eye(each.shape[1], dtype=int)
        for form in each.toarray(), each.tosparse().toarray(), each @ identity:
            np.testing.assert_allclose(form.astype(complex), matrix, atol=1e-14)


def test_roots_of_unity_are_exact():
    root = sympy.exp(-2 * sympy.pi * sympy.I / 7)
    assert sympy.simplify(bl.compile("circulant(7)").psi.to_sympy()[1, 1] - root) == 0


@pytest.mark.parametrize("spec", ["toeplitz_plus_hankel(5) * circulant(3)", "toeplitz(1100)"])
def test_growth_is_dai_and_lims(spec):
    plan = bl.compile(spec)
    phi, psi, theta = plan.phi.toarray(), plan.psi.toarray(), plan.theta.toarray().T
    expected = np.prod([np.linalg.norm(each, axis=1) for each in (phi, psi, theta)], axis=0).sum()
    is_estimate = "about" in str(plan)
    assert is_estimate == (plan.rank > 2048)
    assert plan.growth == pytest.approx(expected, rel=0.05 if is_estimate else 1e-12)


def test_kron_of_plans_with_different_options():
    plan = bl.kron(bl.compile("toeplitz(2)", method="direct"), bl.compile("bccb(2, 3)"))
    a, v = random.standard_normal((3, 2, 3)), random.standard_normal(12)
    assert plan.rank == 4 * 6
    np.testing.assert_allclose(plan.apply(a, v), reference.dense(plan.structure, a) @ v, atol=1e-13)
    with pytest.raises(ValueError, match="one field"):
        bl.kron(plan, bl.compile("toeplitz(2)", "real"))
    with pytest.raises(TypeError, match=r"bl\.Kron"):
        bl.kron(bl.Toeplitz(2))


def test_a_plan_is_immutable_and_pickles_small():
    plan = bl.compile("toeplitz(10**6)")
    with pytest.raises(AttributeError):
        plan.rank = 1
    data = pickle.dumps(plan)
    assert len(data) < 10_000
    assert pickle.loads(data).rank == 2 * 10**6 - 1


def test_a_map_does_not_hand_out_its_own_arrays():
    plan = bl.compile("dense(1, 2)")
    x = np.ones(2)
    (plan.phi @ x)[:] = 0
    plan.phi.toarray()[:] = 0
    plan.psi.tosparse().data[:] = 0
    assert plan.apply(x, x) == 2
