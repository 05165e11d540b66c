"""What a plan costs from nothing at two sizes a factor of ten apart, and how soon a refusal comes.

python -m benchmarks.scaling
"""

import multiprocessing
import resource
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse

import bilinear as bl

# A structure of size n, and its field.
WORK: dict[str, tuple[Callable[[int], Any], str]] = {
    "Toeplitz": (bl.Toeplitz, "complex"),
    "Toeplitz-plus-Hankel": (bl.ToeplitzPlusHankel, "complex"),
    "BTTB": (lambda n: f"bttb({round(n**0.5)}, {round(n**0.5)})", "complex"),
    "Circulant of prime size": (lambda n: bl.Circulant(n + 3), "complex"),
    "Symmetric, 2n parameters": (lambda n: bl.Symmetric(round(2 * n**0.5)), "complex"),
    "Sparse, n entries": (
        lambda n: bl.Sparse(scipy.sparse.random_array((n // 10,) * 2, density=100 / n, rng=0)),
        "complex",
    ),
    "Toeplitz over GF(998244353)": (bl.Toeplitz, "GF(998244353)"),
}
REQUESTS: dict[str, Callable[[], object]] = {
    "toeplitz(10**12)": lambda: bl.compile("toeplitz(10**12)"),
    "10,000 levels": lambda: bl.compile(" * ".join(["circulant(2)"] * 10_000)),
    "a million rows, toarray()": lambda: bl.compile("toeplitz(10**6)").phi.toarray(),
    "rational toeplitz(10**5)": lambda: bl.compile("toeplitz(10**5)", "rational"),
    "rational toeplitz(32)": lambda: bl.compile("toeplitz(32)", "rational"),
    "rational toeplitz(128)": lambda: bl.compile("toeplitz(128)", "rational"),
}


def compile_and_apply(name: str, n: int) -> tuple[float, float]:
    """Seconds, and the process's peak gigabytes."""
    make, field = WORK[name]
    structure = make(n)
    start = time.perf_counter()
    plan = bl.compile(structure, field)
    plan.apply(np.ones(plan.structure.param_shape, int), np.ones(plan.shape[1], int))
    return time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def answer(name: str) -> str:
    """How a request ends, and after how long."""
    start = time.perf_counter()
    try:
        REQUESTS[name]()
        outcome = "done"
    except ValueError:
        outcome = "refused"
    return f"{name}: {outcome} in {time.perf_counter() - start:.3f} s"


if __name__ == "__main__":
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as fresh:
        for name in WORK:
            (small, _), (large, peak) = (
                min(fresh.apply(compile_and_apply, (name, n)) for _ in range(3))
                for n in (10**5, 10**6)
            )
            print(
                f"| {name} | {small:.2f} s | {large:.2f} s | {large / small:.0f}× | {peak:.2f} GB |"
            )
        for name in REQUESTS:
            print(fresh.apply(answer, (name,)))
