"""Primes, Chinese remaindering and rational reconstruction."""

from fractions import Fraction
from math import gcd
from random import Random

# These bases decide primality for every number below 2^64.
_BASES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37)


def is_prime(number: int) -> bool:
    """The test of Miller and Rabin."""
    if number < 2 or any(number % base == 0 for base in _BASES):
        return number in _BASES
    twos = ((number - 1) & (1 - number)).bit_length() - 1
    for base in _BASES:
        squares = [pow(base, (number - 1) >> twos, number)]
        for _ in range(twos - 1):
            squares.append(squares[-1] ** 2 % number)
        if squares[0] != 1 and number - 1 not in squares:
            return False
    return True


def random_prime(random: Random) -> int:
    while not is_prime(candidate := random.randrange(2**62, 2**63)):
        pass
    return candidate


def chinese_remainder(residue: int, modulus: int, new_residue: int, prime: int) -> int:
    """The number modulo modulus * prime that has both residues."""
    return residue + modulus * ((new_residue - residue) * pow(modulus, -1, prime) % prime)


def rational_reconstruction(residue: int, modulus: int) -> Fraction | None:
    """Monagan's rule: each step of Euclid's algorithm gives a fraction, and the one before a huge quotient is it."""
    if residue == 0:
        return Fraction(0)
    best, greatest = None, 2**10 * modulus.bit_length()
    (older, older_cofactor), (remainder, cofactor) = (modulus, 0), (residue, 1)
    while remainder:
        quotient = older // remainder
        if quotient > greatest and gcd(remainder, cofactor) == 1:
            best, greatest = Fraction(remainder, cofactor), quotient
        older, remainder = remainder, older - quotient * remainder
        older_cofactor, cofactor = cofactor, older_cofactor - quotient * cofactor
    return best
