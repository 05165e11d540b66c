"""Choosing moduli, or a nesting, in a prime field with too few points to interpolate."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from compilers.polynomials.remainders import Modulus, truncated_rank

_LARGEST_DEGREE = 16
_LARGEST_MULTIPLICITY = 5


class Recipe(NamedTuple):
    """Chinese remainders with these moduli or, if there are none, a nesting at this block size."""

    rank: int
    moduli: tuple[Modulus, ...] = ()
    block: int = 0


@lru_cache(maxsize=4096)
def cheapest_recipe(m: int, n: int, p: int) -> Recipe:
    """The fewest products found for factors with m and n coefficients, where m + n > p + 2."""
    blocks = {2, 3, 4, min(m, n), -(-max(m, n) // 2), -(-max(m, n) // 3)}
    nestings = [
        Recipe(
            product_rank(-(-m // b), -(-n // b), p) * product_rank(min(m, b), min(n, b), p), (), b
        )
        for b in sorted(blocks)
        if 1 < b < max(m, n)
    ]
    return min([_cheapest_moduli(m + n - 1, max(m, n) - 1, p), *nestings], key=lambda r: r.rank)


def product_rank(m: int, n: int, p: int) -> int:
    """The rank that the compiler reaches for a whole product over GF(p)."""
    return m + n - 1 if min(m, n) == 1 or m + n <= p + 2 else cheapest_recipe(m, n, p).rank


def truncation_is_cheaper(size: int, p: int) -> bool:
    """Whether `truncated_product` beats cutting the whole product short."""
    return truncated_rank(size) <= product_rank(size, size, p)


def _cheapest_moduli(length: int, largest: int, p: int) -> Recipe:
    """A knapsack: one power of each irreducible polynomial at most, of total degree `length`."""
    largest = min(largest, _LARGEST_DEGREE)
    cost = np.array([0.0] + [np.inf] * length)
    choices = []
    for place in _places(length, largest, p):
        table = [cost]
        for power in range(1, min(largest // place.degree, _LARGEST_MULTIPLICITY) + 1):
            degree = power * place.degree
            rank = product_rank(degree, degree, p)
            rank = min(rank, truncated_rank(degree)) if place.is_linear else rank
            table.append(np.concatenate([np.full(degree, np.inf), cost + rank])[: length + 1])
        choices.append((place, np.argmin(table, axis=0)))
        cost = np.min(table, axis=0)
    moduli, left = [], length
    for place, powers in reversed(choices):
        if power := int(powers[left]):
            moduli.append(Modulus(place.factor, power))
            left -= power * place.degree
    return Recipe(int(cost[length]), tuple(reversed(moduli)))


def _places(length: int, largest: int, p: int) -> Iterator[Modulus]:
    """∞ and the irreducible polynomials, by degree, until they alone could fill the length."""
    from flint import nmod_poly

    yield Modulus.at(None)
    covered = 1
    for degree in range(1, largest + 1):
        monic = ((*reversed(rest), 1) for rest in product(range(p), repeat=degree))
        irreducible = (
            factor
            for factor in monic
            if [power for _, power in nmod_poly(list(factor), p).factor()[1]] == [1]
        )
        for factor in islice(irreducible, (length - covered) // degree + 2):
            yield Modulus(factor)
            covered += degree
        if covered >= length + degree:
            return
