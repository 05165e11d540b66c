import itertools
from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg

from compilers.algebra import maps
from compilers.algebra.arithmetic import Exact, Floating, Modular

A = np.array([[1, 0, -2], [0, 3, 4]])
MATRIX = maps.Matrix.from_dense(A)
FRAMES = np.eye(7)[[0, 1, 2, 2, 3, 4, 4, 5, 6]]
NEGACYCLIC = np.exp(-2j * np.pi * np.outer(np.arange(6) + 0.5, np.arange(6)) / 6)

INTEGER = {
    "matrix": (MATRIX, A),
    "window": (maps.window(4, 5, -1), np.eye(4, 5, -1)),
    "reversal": (maps.reversal(4), np.eye(4)[::-1]),
    "frames": (maps.Strided((3, 3), (2, 1)), FRAMES),
    "ones": (maps.ones(3), np.ones((3, 1))),
    "powers": (maps.Powers(4, 3, -2), np.diag([3, -6, 12, -24])),
    "composition": (maps.compose(MATRIX, maps.reversal(3)), A[:, ::-1]),
    "vstack": (maps.vstack(MATRIX, maps.identity(3)), np.vstack([A, np.eye(3)])),
    "diagonal": (maps.block_diagonal(MATRIX, MATRIX.T), scipy.linalg.block_diag(A, A.T)),
    "sum": (maps.summed(MATRIX, maps.window(2, 3)), A + np.eye(2, 3)),
    "kronecker": (
        maps.kronecker(MATRIX, maps.ones(2), MATRIX.T),
        np.kron(np.kron(A, [[1], [1]]), A.T),
    ),
}
IRRATIONAL = {
    "fourier": (maps.Fourier(5), scipy.linalg.dft(5)),
    "negacyclic": (maps.Fourier(6, -1), NEGACYCLIC),
    "adjoint": (maps.Fourier(6, -1).adjoint, NEGACYCLIC.conj().T),
    "real part": (maps.RealPart(maps.Fourier(6, -1)), NEGACYCLIC.real),
    "radicals": (maps.Powers(3, 1, 2, Fraction(1, 3)), np.diag(2 ** (np.arange(3) / 3))),
}
ALL = INTEGER | IRRATIONAL


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize("transposed", [False, True])
def test_a_node_is_its_matrix(name, transposed):
    node, matrix = ALL[name]
    node, matrix = (node.T, matrix.T) if transposed else (node, matrix)
    x = np.random.default_rng(0).standard_normal((2, matrix.shape[1], 6)).view(complex)
    assert node.shape == matrix.shape
    np.testing.assert_allclose(node.apply(x, Floating()), matrix @ x, atol=1e-13)
    np.testing.assert_allclose(node.tocsr().toarray(), matrix, atol=1e-13)
    np.testing.assert_allclose(node.explicit(Exact()).astype(complex), matrix, atol=1e-13)


@pytest.mark.parametrize("name", INTEGER)
@pytest.mark.parametrize("p", [2, 2**31 - 1, 2**61 - 1])
def test_residues_never_overflow(name, p):
    node, matrix = INTEGER[name]
    x = np.full(matrix.shape[1], p - 1, Modular(p).dtype)
    expected = matrix.astype(int).astype(object) @ x.astype(object) % p
    assert node.times(x, Modular(p)).tolist() == expected.tolist()


@pytest.mark.parametrize(("p", "size"), [(3329, 208), (998244353, 476), (2**64 - 2**32 + 1, 120)])
def test_the_modular_transform_is_a_vandermonde_matrix_of_distinct_roots(p, size):
    matrix = maps.Fourier(size).explicit(Modular(p)).tolist()
    roots = [row[1] for row in matrix]
    assert len(set(roots)) == size
    assert all(pow(root, size, p) == 1 for root in roots)
    assert matrix == [[pow(root, k, p) for k in range(size)] for root in roots]


def test_any_two_windows_merge_into_their_product():
    windows = [
        maps.Window((4, 4), row, column, count, flip)
        for count, flip in itertools.product(range(5), (False, True))
        for row, column in itertools.product(range(5 - count), repeat=2)
    ]
    matrices = [each.tocsr().toarray() for each in windows]
    for (second, b), (first, a) in itertools.product(zip(windows, matrices, strict=True), repeat=2):
        assert np.array_equal(second.after(first).explicit(Floating()), b @ a)
