"""What Fourier transforms cost, and so which sizes the fastest triples use."""

import functools
import math
from collections.abc import Iterator

from compilers.algebra.integers import factorization
from compilers.algebra.rings import Ring

# A whole matrix with no more entries than this is multiplied directly.
DIRECT_ENTRIES = 1024

# The native kernel's time for each prime factor of a size, fitted to measurements.
_PASS_COST = {2: 1.0, 3: 1.85, 5: 3.1}

# Vectors need factors of two, and a long axis needs more of them, as it is likely the only one and
# is also folded and shared among threads. A very short axis only occurs beside others.
_SLOWDOWN_BY_DIVISOR = {
    32: {1: 1.0},
    2048: {32: 1.0, 16: 1.1, 8: 1.25, 4: 1.5, 1: 3.5},
    math.inf: {128: 1.0, 32: 1.3, 8: 2.2, 1: 4.0},
}

# A size with other prime factors leaves the native kernel.
_SLOWDOWN_WITHOUT_KERNEL = 5.0


@functools.lru_cache(4096)
def transform_cost(size: int) -> float:
    """The time of one ring product of this size, in radix-2 passes over one element."""
    factors = factorization(size)
    if not factors.keys() <= _PASS_COST.keys():
        slowdown = _SLOWDOWN_WITHOUT_KERNEL
    else:
        slowdowns = next(each for most, each in _SLOWDOWN_BY_DIVISOR.items() if size <= most)
        slowdown = min(x for divisor, x in slowdowns.items() if size % divisor == 0)
    return size * (_passes(size) + 1) * slowdown


def fast_size(minimum: int, ring: Ring) -> int | None:
    """The cheapest transform of at least this size, or None if the field has no roots for one."""
    sizes = fast_orders(minimum, 4 * minimum, ring) if ring.is_exact else _smooth(minimum)
    return min(sizes, key=transform_cost, default=None)


def outer_size(minimum: int, other_passes: float) -> int:
    """The cheapest size for an axis of floats along which no vectors run.

    It needs few factors of two, and each of its points also costs the other axes' passes.
    """
    sizes = (size for size in _smooth(minimum) if size % 4 == 0 or size < 32)
    return min(sizes, key=lambda size: size * (_passes(size) + 1 + other_passes))


def fast_orders(least: int, most: int, ring: Ring) -> list[int]:
    """An exact field's orders of roots in this range; where the kernel runs, those it takes."""
    orders = ring.root_orders(least, most)
    if ring.size >= 2**31 or ring.degree > 1:
        return orders
    return [order for order in orders if factorization(order).keys() <= _PASS_COST.keys()]


def tile_outputs(taps: int, outputs: int, ring: Ring) -> int | None:
    """How many outputs a tile of a long filtering should have; None if one transform is faster."""
    size = fast_size(max(8 * taps, 1024), ring)
    # Floats are transformed so fast that the tiles at both ends, which are copied, weigh more.
    if size is None or outputs < (4 * size if ring.is_exact else max(12 * size, 2**16)):
        return None
    return size - taps + 1


@functools.lru_cache(4096)
def _passes(size: int) -> float:
    factors = factorization(size).items()
    return sum(_PASS_COST.get(p, min(p / 2, 50.0)) * count for p, count in factors)


def _smooth(minimum: int) -> Iterator[int]:
    """For each small odd part 3ᵇ·5ᶜ, its first even multiple by a power of two that is enough."""
    for odd in (1, 3, 5, 9, 15, 25, 27, 45, 75, 81, 125, 135):
        size = 2 * odd
        while size < minimum:
            size *= 2
        yield size
