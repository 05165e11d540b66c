"""The plans in format1/, which every release must load. Run this to add one; never replace any."""

import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import sympy

import bilinear as bl

FOLDER = Path(__file__).parent / "format1"


def karatsuba(scale, field="complex", inverse=None):
    """A 2 × 2 Toeplitz product whose first product is scaled, and scaled back."""
    back = 1 / scale if inverse is None else inverse
    phi = [[0, scale, 0], [1, -1, 0], [0, -1, 1]]
    psi, theta = [[1, 1], [0, 1], [1, 0]], [[back, 1, 0], [back, 0, 1]]
    return bl.Plan.from_matrices("toeplitz(2)", phi, psi, theta, field)


def shared_triple():
    plan = bl.compile("toeplitz(2) * circulant(2)", "rational")
    maps = (each.to_sympy() for each in (plan.phi, plan.psi, plan.theta))
    return bl.Plan.from_matrices(plan.structure, *maps, "rational")


PLANS = {
    "complex_two_levels": lambda: bl.compile("circulant(4) * toeplitz(3)"),
    "complex_ye_lim": lambda: bl.compile("symmetric(4)", method="ye-lim"),
    "complex_radicals": lambda: bl.compile("circulant(3, f=1+2i)"),
    "complex_negacyclic": lambda: bl.compile("circulant(4, f=-1)"),
    "complex_sparse": lambda: bl.compile(bl.Kron(bl.Sparse(np.tri(7, 6) - np.eye(7, 6)))),
    "complex_floats": lambda: karatsuba(np.pi + 1j * np.e),
    "real_floats": lambda: karatsuba(np.pi, "real"),
    "real_radicals": lambda: karatsuba(sympy.cbrt(2), "real"),
    "real_parts": lambda: bl.compile("toeplitz_plus_hankel(4) * circulant(5, f=2)", "real"),
    "rational_tiles": lambda: bl.compile(
        "correlation(11, 3, valid)", "rational", points=[0, 1, -1, 2, Fraction(-1, 2)], tile=4
    ),
    "rational_long_numbers": lambda: karatsuba(Fraction(3**50, 2**70), "rational"),
    "rational_symmetric": lambda: bl.compile("symmetric(3) * dense(2, 3)", "rational"),
    "rational_shared_triple": lambda: bl.kron(shared_triple(), bl.compile("hankel(2)", "rational")),
    "rational_rank_zero": lambda: bl.compile("sparse([[0, 0]]) * toeplitz(2)", "rational"),
    "gf2": lambda: bl.compile("toeplitz(5)", "GF(2)"),
    "gf17_blocks": lambda: bl.compile("circulant(16, f=-1)", "GF(17)"),
    "gf3329_transform": lambda: bl.compile("circulant(8, f=-1) * circulant(4, f=16)", "GF(3329)"),
    "goldilocks": lambda: bl.compile("circulant(6) * toeplitz(4)", "GF(2**64 - 2**32 + 1)"),
    "mersenne127": lambda: bl.compile("hankel(3, 4)", "GF(2**127 - 1)"),
}

if __name__ == "__main__":
    for name in sys.argv[1:] or PLANS:
        if not (FOLDER / f"{name}.npz").exists():
            PLANS[name]().save(FOLDER / f"{name}.npz")
