"""What Fourier transforms cost, and so which sizes the fastest triples use."""

from collections.abc import Iterator

from compilers.algebra.fields import Field
from compilers.algebra.integers import factorization

# A whole matrix with no more entries than this is multiplied directly.
DIRECT_ENTRIES = 1024

_PASS_COST = {2: 1.0, 3: 1.9, 5: 2.9}
_VECTOR_BLOCK = 64


def transform_cost(size: int) -> float:
    """The time of one ring product of this size, in passes over one element."""
    passes = sum(
        _PASS_COST.get(prime, min(2.0 * prime, 200.0)) * count
        for prime, count in factorization(size).items()
    )
    return size * (passes + 2) * (1.0 if size % _VECTOR_BLOCK == 0 else 2.0)


def fast_size(minimum: int, field: Field) -> int | None:
    """The cheapest transform of at least this size, or None if the field has no roots for one."""
    sizes = field.root_orders(minimum, 4 * minimum) if field.is_exact else _smooth(minimum)
    return min(sizes, key=transform_cost, default=None)


def tile_outputs(taps: int, outputs: int, field: Field) -> int | None:
    """How many outputs a tile of a long filtering should have; None if one transform is faster."""
    size = fast_size(max(8 * taps, 512), field)
    if size is None or outputs < 4 * size:
        return None
    return size - taps + 1


def _smooth(minimum: int) -> Iterator[int]:
    """For each small odd part 3ᵇ·5ᶜ, its first even multiple by a power of two that is enough."""
    for odd in (1, 3, 5, 9, 15, 25, 27, 45, 75, 81, 125):
        size = 2 * odd
        while size < minimum:
            size *= 2
        yield size
