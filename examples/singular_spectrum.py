"""Singular spectrum analysis: split the weekly Mauna Loa CO₂ record into trend and seasons.

The data are Keeling and Whorf's (public domain), as statsmodels ships them. The picture goes to
out/.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.sparse.linalg import svds
from statsmodels.datasets import co2

import bilinear as bl

WINDOW = 520
WEEKS_IN_A_YEAR = 52

record = co2.load_pandas().data["co2"]
print(f"{len(record)} weeks, {record.isna().sum()} of them filled in by linear interpolation")
series = record.interpolate().to_numpy()

# Each column of the trajectory matrix is ten years of the series. It is never formed.
trajectory = bl.hankel(series[:WINDOW], series[WINDOW - 1 :])
left, values, right = svds(trajectory, k=6, rng=0)
print(trajectory, "has the leading singular values", values[::-1].round())

# Summing a rank-one matrix along its antidiagonals is a convolution.
convolution = bl.compile(bl.Convolution(trajectory.shape[1], WINDOW), goal="speed")
lengths = convolution.apply(np.ones(WINDOW), np.ones(trajectory.shape[1]))
components = convolution.apply(left * values, right.T) / lengths[:, None]

crossings = np.count_nonzero(np.diff(np.sign(left), axis=0), axis=0)
is_seasonal = crossings >= WINDOW / WEEKS_IN_A_YEAR
trend, seasons = (components[:, chosen].sum(axis=1) for chosen in (~is_seasonal, is_seasonal))
print(f"what remains has a standard deviation of {np.std(series - trend - seasons):.2f} ppm")

figure = Figure(figsize=(9, 5.5), layout="constrained")
top, bottom = figure.subplots(2, sharex=True, height_ratios=(2, 1))
top.plot(record.index, series, linewidth=0.7, label="weekly CO₂")
top.plot(record.index, trend, label="trend")
top.set_ylabel("ppm")
top.legend()
bottom.plot(record.index, seasons, linewidth=0.7)
bottom.set_ylabel("seasons, ppm")
Path("out").mkdir(exist_ok=True)
figure.savefig("out/singular_spectrum.png")
print("wrote out/singular_spectrum.png")
