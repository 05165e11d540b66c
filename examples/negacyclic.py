"""Multiply in ML-KEM's ring, GF(3329)[x]/(x²⁵⁶ + 1), with the fewest products possible.

    python examples/negacyclic.py [ML-KEM-512.txt]

Given the intermediate values that the C2SP/CCTV project publishes, it also recomputes the
decryption step w = v − Σᵢ s[i]·u[i] and compares.
"""

import sys
from pathlib import Path

import numpy as np

import bilinear as bl

N, Q = 256, 3329


def polynomials(text: str, name: str) -> np.ndarray:
    """The columns packed on the line `name = hex`, as little-endian 12-bit coefficients."""
    line = next(line for line in text.splitlines() if line.startswith(f"{name} = "))
    packed = np.frombuffer(bytes.fromhex(line.split(" = ")[-1]), np.uint8)
    bits = np.unpackbits(packed, bitorder="little").reshape(-1, N, 12)
    return (bits @ 2 ** np.arange(12)).T


plan = bl.compile(bl.Circulant(N, f=-1), field=f"GF({Q})")
print(plan)

a, v = np.random.default_rng(0).integers(0, Q, (2, N))
schoolbook = np.append(np.convolve(a, v), 0)
np.testing.assert_array_equal(plan.apply(a, v), (schoolbook[:N] - schoolbook[N:]) % Q)
print("a random product agrees with schoolbook multiplication")

for path in sys.argv[1:]:
    text = Path(path).read_text(encoding="utf-8")
    s, u, v, w = (polynomials(text, name) for name in ("s", "uᵈ", "vᵈ", "w"))
    ours = (v - plan.apply(s, u).sum(axis=1, keepdims=True)) % Q
    np.testing.assert_array_equal(ours, w)
    print(f"all {N} coefficients of w agree with {Path(path).name}:", *ours[:4, 0], "...")
