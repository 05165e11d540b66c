"""The one job that Fourier triples come down to: multiplying by fixed polynomials in a ring."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np


@dataclass(frozen=True)
class Axis:
    """One variable x of the ring, with x^size = twist, which is 1 or −1.

    The data fill the first `inputs` coefficients, the rest being zero, and the first `outputs`
    coefficients of the product are kept. Both counts lie in 1..size.
    """

    size: int
    twist: int
    inputs: int
    outputs: int


@dataclass(frozen=True, eq=False)
class Channels:
    """Term t adds filter `filters[t]` times input `sources[t]` to output `targets[t]`.

    An output channel that no term names is zero. Terms may share a filter. On real data, a term
    that is `mirrored` takes its input at 1/x, which only conjugates the input's spectrum.
    """

    inputs: int
    outputs: int
    filters: np.ndarray
    sources: np.ndarray
    targets: np.ndarray
    mirrored: np.ndarray | bool = False


@dataclass(frozen=True, eq=False)
class RingProduct:
    """A product in K[x₁, …, x_d]/(x_i^size_i − twist_i), over floats or modulo a prime."""

    axes: tuple[Axis, ...]
    channels: Channels
    modulus: int = 0


class Engine(Protocol):
    """A ring product bound to its filters, an array of shape (filter count, *sizes).

    The filters' dtype is that of all data: a real or complex float, or residues in [0, p).
    """

    backend: str

    def apply(self, x: np.ndarray, out: np.ndarray) -> None:
        """Write the product for x (*batch, channels, *inputs) to out (*batch, channels, *outputs).

        Either may have any strides, negative ones too, and the elements of x may overlap.
        """
