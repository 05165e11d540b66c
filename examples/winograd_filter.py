"""Smooth the yearly sunspot numbers with Winograd's F(4, 3): 6 products for 4 outputs, not 12.

The data are the National Geophysical Data Center's (public domain), as statsmodels ships them.
"""

from fractions import Fraction

import numpy as np
import scipy.signal
from statsmodels.datasets import sunspots

import bilinear as bl

signal = sunspots.load_pandas().data["SUNACTIVITY"].to_numpy()
taps = [Fraction(1, 4), Fraction(1, 2), Fraction(1, 4)]
points = (0, 1, -1, 2, -2)

small = bl.compile("winograd(4, 3)", field="rational", points=points)
print(small)
print("ψ =", *small.psi.to_sympy().tolist(), sep="\n  ")

whole = bl.Correlation(len(signal), len(taps), "valid")
plan = bl.compile(whole, field="rational", points=points, tile=4)
print(f"{len(signal)} years take {plan.rank} products in place of {3 * plan.shape[0]}")

exact = plan.apply(taps, [Fraction(str(x)) for x in signal])
print("exactly:", *exact[:6], "...")
expected = scipy.signal.correlate(signal, np.array(taps, float), "valid")
np.testing.assert_allclose(exact.astype(float), expected)

single = plan.apply(np.array(taps, np.float32), signal.astype(np.float32))
print(f"in {single.dtype}, the largest error is {np.abs(single - expected).max():.1e}")
