"""Gaussian-process regression on a grid: recover terrain from noisy heights.

A stationary kernel on a regular grid is a BTTB matrix, here of order 65,536. The heights are the
Jacksboro fault elevation model that Matplotlib ships as sample data; the noise is added here. The
picture goes to out/.
"""

from pathlib import Path

import numpy as np
from matplotlib import cbook
from matplotlib.figure import Figure

import bilinear as bl

N = 256
LENGTH_SCALE = 9.0
NOISE = 60.0

terrain = cbook.get_sample_data("jacksboro_fault_dem.npz")["elevation"][:N, :N].astype(float)
observed = terrain + np.random.default_rng(0).normal(0, NOISE, terrain.shape)

# Matérn's kernel of order 3/2, which is no Kronecker product, at every offset between two cells.
distance = np.sqrt(3) * np.hypot(*np.mgrid[1 - N : N, 1 - N : N]) / LENGTH_SCALE
kernel = observed.var() * (1 + distance) * np.exp(-distance)

plan = bl.compile(f"bttb({N}, {N})", goal="speed")
weights = plan.bind(kernel + NOISE**2 * (distance == 0)).solve(observed - observed.mean())
posterior = observed.mean() + plan.apply(kernel, weights)

figure = Figure(figsize=(12, 4), layout="constrained")
pictures = {"terrain": terrain, "observed": observed, "posterior mean": posterior}
for axes, (title, heights) in zip(figure.subplots(1, 3), pictures.items(), strict=True):
    if heights is not terrain:
        title += f", RMS error {np.sqrt(np.mean((heights - terrain) ** 2)):.0f} m"
        print(title)
    image = axes.imshow(heights, cmap="terrain", vmin=terrain.min(), vmax=terrain.max())
    axes.set_title(title)
    axes.set_axis_off()
figure.colorbar(image, label="height, m")
Path("out").mkdir(exist_ok=True)
figure.savefig("out/gaussian_process.png")
print("wrote out/gaussian_process.png")
