"""Elementary number theory on sizes, which are small enough for trial division."""

from collections import Counter
from collections.abc import Iterator
from fractions import Fraction


def factorization(n: int, largest: int | None = None) -> Counter[int]:
    """The prime factors of n with their multiplicities, leaving out those above `largest`."""
    factors: Counter[int] = Counter()
    prime = 2
    while prime * prime <= n and (largest is None or prime <= largest):
        while n % prime == 0:
            factors[prime] += 1
            n //= prime
        prime += 1
    if n > 1 and (largest is None or n <= largest):
        factors[n] += 1
    return factors


def divisors(factors: Counter[int], largest: int) -> list[int]:
    """The divisors, up to `largest`, of the number with these prime factors, in order."""
    found = [1]
    for prime, count in factors.items():
        found = [d * prime**e for d in found for e in range(count + 1) if d * prime**e <= largest]
    return sorted(found)


def totient(n: int) -> int:
    """Euler's φ(n)."""
    for prime in factorization(n):
        n -= n // prime
    return n


def prime_parts(turn: Fraction) -> Iterator[tuple[int, Fraction]]:
    """Split a fraction, modulo 1, into one part in [0, 1) for each prime of its denominator."""
    for prime, count in factorization(turn.denominator).items():
        power = prime**count
        numerator = turn.numerator * pow(turn.denominator // power, -1, power) % power
        yield prime, Fraction(numerator, power)
