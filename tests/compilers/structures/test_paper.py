"""The eleven algorithms of Ye and Lim, with their counts and their two examples."""

import numpy as np
import pytest
import reference
import sympy

import bilinear as bl

COUNTS = {
    bl.Circulant: lambda n: n,
    bl.Toeplitz: lambda n: 2 * n - 1,
    bl.Hankel: lambda n: 2 * n - 1,
    bl.Symmetric: lambda n: n * (n + 1) // 2,
    bl.ToeplitzPlusHankel: lambda n: 4 * n - 3,
    bl.Triangular: lambda n: n * (n + 1) // 2,
}


def assert_computes(plan):
    random = np.random.default_rng(0)
    a, v = random.standard_normal(plan.structure.param_shape), random.standard_normal(plan.shape[1])
    expected = reference.dense(plan.structure, a) @ v
    phi, psi, theta = (each.toarray() for each in (plan.phi, plan.psi, plan.theta))
    assert reference.relative_error(theta @ ((phi @ a.ravel()) * (psi @ v)), expected) < 1e-13
    assert reference.relative_error(plan.apply(a, v), expected) < 1e-13
    assert plan.verify().exact
    assert plan.verify().ok


@pytest.mark.parametrize("kind", COUNTS)
@pytest.mark.parametrize("n", [1, 2, 3, 6, 7])
def test_one_level(kind, n):
    plan = bl.compile(kind(n), method="ye-lim")
    assert plan.rank == COUNTS[kind](n)
    assert_computes(plan)


@pytest.mark.parametrize("kind", COUNTS)
def test_several_levels(kind):
    plan = bl.compile(bl.Kron(kind(3), bl.Toeplitz(2)), method="ye-lim")
    assert plan.rank == COUNTS[kind](3) * 3
    assert_computes(plan)


@pytest.mark.parametrize("kind", [bl.Circulant, bl.Toeplitz, bl.Hankel, bl.ToeplitzPlusHankel])
@pytest.mark.parametrize("method", [None, "ye-lim"])
def test_the_papers_order_of_parameters(kind, method):
    assert_computes(bl.compile(kind(4, order="ye-lim"), method=method))


def test_the_four_products_of_the_bccb_example():
    a, b, c, d, x, y, z, w = sympy.symbols("a b c d x y z w")
    plan = bl.compile("bccb(2, 2)", method="ye-lim")
    left = plan.phi.to_sympy() * sympy.Matrix([a * c, a * d, b * c, b * d])
    right = plan.psi.to_sympy() * sympy.Matrix([x, y, z, w])
    assert (
        left.multiply_elementwise(right).expand()
        == sympy.Matrix(
            [
                (a + b) * (c + d) * ((x + y) + (z + w)),
                (a + b) * (c - d) * ((x - y) + (z - w)),
                (a - b) * (c + d) * ((x + y) - (z + w)),
                (a - b) * (c - d) * ((x - y) - (z - w)),
            ]
        ).expand()
    )


@pytest.mark.parametrize(("method", "rank"), [("ye-lim", 2 * 3 * 13), (None, 2 * 3 * 12)])
def test_bccb_with_toeplitz_plus_hankel_blocks(method, rank):
    plan = bl.compile("bccb(2, 3) * toeplitz_plus_hankel(4)", method=method)
    assert (plan.rank, plan.optimal) == (rank, method is None)
    assert_computes(plan)


@pytest.mark.parametrize(
    ("spec", "field"), [("skew_symmetric(3)", "complex"), ("toeplitz(3)", "real")]
)
def test_the_paper_is_not_credited_with_what_it_lacks(spec, field):
    with pytest.raises(ValueError, match="give no algorithm"):
        bl.compile(spec, field, method="ye-lim")
