"""The float32 error of nested F(m, 3), at the compiler's points and at the best published ones.

python -m benchmarks.accuracy
"""

import numpy as np

import bilinear as bl

# The best points that Barabasz et al. found.
PUBLISHED = {
    2: "0 1 -1",
    4: "0 1 -1 1/2 -2",
    6: "0 1 -1 2 -2 1/2 -1/2",
    8: "0 1 -1 2 -2 1/2 -1/2 4 -1/4",
}
TRIALS = 100_000


def mean_error(m: int, points: list[str] | None) -> float:
    """Against float64, for data and taps uniform in [−1, 1], with every step in float32."""
    plan = bl.compile(f"winograd({m}, 3)", "rational", points=points)
    phi, psi, theta = (x.toarray().astype(np.float32) for x in (plan.phi, plan.psi, plan.theta))
    random = np.random.default_rng(0)
    a, v = (random.uniform(-1, 1, (TRIALS, n, n)).astype(np.float32) for n in (3, m + 2))
    got = theta @ ((phi @ a @ phi.T) * (psi @ v @ psi.T)) @ theta.T
    expected = sum(
        a[:, i, j, None, None].astype(float) * v[:, i : i + m, j : j + m]
        for i, j in np.ndindex(3, 3)
    )
    return float(np.abs(got - expected).mean())


if __name__ == "__main__":
    for m, points in PUBLISHED.items():
        chosen, published = mean_error(m, None), mean_error(m, points.split())
        print(f"F({m}, 3): chosen {chosen:.1e}, published {published:.1e}")
