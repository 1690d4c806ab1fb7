"""Euclid's algorithm, Chinese remaindering and rational reconstruction."""

from collections.abc import Iterator, Sequence
from typing import Any, SupportsIndex, TypeAlias, TypeVar

from flint import fmpq, fmpz, nmod_poly

from ..errors import InputError
from ..runtime.arrays import Array

# An integer or an `nmod_poly`: Euclid's algorithm is the same for both.
Euclidean: TypeAlias = Any
Integers = TypeVar("Integers", int, Array)


def euclid_steps(first: Euclidean, second: Euclidean) -> Iterator[tuple[Euclidean, Euclidean, Euclidean]]:
    """Each nonzero remainder r from `second` on, its t with r = t * second modulo `first`, and the next quotient."""
    before, cofactor = second * 0, second * 0 + 1
    while second != 0:
        quotient, remainder = divmod(first, second)
        yield second, cofactor, quotient
        first, second = second, remainder
        before, cofactor = cofactor, before - quotient * cofactor


def extended_euclid(a: Euclidean, b: Euclidean) -> tuple[Euclidean, Euclidean, Euclidean]:
    """The greatest common divisor g of two integers or two `nmod_poly`, and s and t with g = s a + t b.

    >>> extended_euclid(240, 46)
    (2, -9, 47)
    """
    if isinstance(a, nmod_poly) or isinstance(b, nmod_poly):
        if not (isinstance(a, nmod_poly) and isinstance(b, nmod_poly) and a.modulus() == b.modulus()):
            raise InputError("expected two polynomials with the same modulus")
        require_prime(a.modulus())
        return a.xgcd(b)
    a, b = _integer(a), _integer(b)
    divisor, t = a, fmpz(0)
    for remainder, cofactor, _ in euclid_steps(a, b):
        divisor, t = remainder, cofactor
    s = (divisor - t * b) // a if a else fmpz(0)
    return (-divisor, -s, -t) if divisor < 0 else (divisor, s, t)


def modular_inverse(value: Euclidean, modulus: Euclidean) -> Euclidean:
    """The inverse of an integer modulo an integer, or of an `nmod_poly` modulo another.

    >>> modular_inverse(3, 7)
    5
    >>> modular_inverse(2, 8)
    Traceback (most recent call last):
    flintibp.errors.InputError: 2 has no inverse modulo 8
    """
    if not isinstance(modulus, nmod_poly):
        modulus = _modulus(modulus)
    divisor, inverse, _ = extended_euclid(value, modulus)
    if divisor != 1 or modulus == 0:
        raise InputError(f"{value} has no inverse modulo {modulus}")
    return inverse % modulus


def extend_residue(known: Integers, modulus: int, residue: Integers, coprime: int) -> Integers:
    """One step of Chinese remaindering: the x from 0 to modulus * coprime that agrees with both.

    `known` lies from 0 to `modulus`. Arrays of Python's integers are taken entry by entry.

    >>> extend_residue(2, 3, 3, 5)
    8
    """
    return known + modulus * ((residue - known % coprime) * pow(modulus, -1, coprime) % coprime)


def least_residue(residue: Integers, modulus: int) -> Integers:
    """The one that is least in absolute value."""
    return (residue + modulus // 2) % modulus - modulus // 2


def chinese_remainder(residues: Sequence[SupportsIndex], moduli: Sequence[SupportsIndex]) -> tuple[fmpz, fmpz]:
    """The least x >= 0 with the given residues modulo coprime moduli, and the product of the moduli.

    >>> chinese_remainder([2, 3, 2], [3, 5, 7])
    (23, 105)
    """
    if len(residues) != len(moduli):
        raise InputError(f"expected one modulus for each of {len(residues)} residues, got {len(moduli)}")
    value, product = fmpz(0), fmpz(1)
    for residue, modulus in zip(residues, map(_modulus, moduli)):
        if product.gcd(modulus) != 1:
            raise InputError(f"expected coprime moduli, but {modulus} shares a factor with an earlier one")
        value = fmpz(extend_residue(int(value), int(product), int(_integer(residue)), int(modulus)))
        product *= modulus
    return value, product


def wang_reconstruction(residue: SupportsIndex, modulus: SupportsIndex) -> fmpq | None:
    """The a/b congruent to the residue with 2 max(a^2, b^2) < modulus, or None (Wang).

    >>> wang_reconstruction(68, 101), wang_reconstruction(45, 101)
    (2/3, None)
    """
    modulus = _modulus(modulus)
    residue, bound = _integer(residue) % modulus, ((modulus - 1) // 2).isqrt()
    if residue == 0:
        return fmpq(0)
    for remainder, cofactor, _ in euclid_steps(modulus, residue):
        if remainder <= bound:
            return fmpq(remainder, cofactor) if abs(cofactor) <= bound and remainder.gcd(cofactor) == 1 else None
    return None


def maximal_quotient_reconstruction(
    residue: SupportsIndex, modulus: SupportsIndex, threshold: int | None = None
) -> fmpq | None:
    """The a/b before the greatest quotient of Euclid's algorithm, or None if that is at most `threshold` (Monagan).

    It needs only modulus > about 2 |a| |b| threshold. The default threshold, 2^20 times the modulus's bits,
    accepts about one random residue in a million.

    >>> modulus = 2**61 - 1
    >>> maximal_quotient_reconstruction(3000000000 * pow(7, -1, modulus), modulus)
    3000000000/7
    """
    modulus = _modulus(modulus)
    residue = _integer(residue) % modulus
    greatest = modulus.bit_length() << 20 if threshold is None else threshold
    if residue == 0:
        return fmpq(0) if modulus > greatest else None
    best = None
    for remainder, cofactor, quotient in euclid_steps(modulus, residue):
        if quotient > greatest:
            greatest, best = quotient, (remainder, cofactor)
        if remainder <= greatest:
            break
    return fmpq(*best) if best and best[0].gcd(best[1]) == 1 else None


def over_common_denominator(residues: Sequence[int], modulus: int, spare_bits: int) -> tuple[int, list[int]] | None:
    """A denominator and integers with these quotients, or None if they leave fewer bits of the modulus spare.

    Each denominator that is found scales the rest, so most need only the primes for their numerators.

    >>> over_common_denominator([pow(6, -1, 2**61 - 1), 5], 2**61 - 1, 20)
    (6, [1, 30])
    """
    scale, bound, half = 1, modulus >> spare_bits, modulus // 2
    for residue in residues:
        if bound < residue * scale % modulus < modulus - bound:
            if (fraction := maximal_quotient_reconstruction(residue * scale, modulus, 1 << spare_bits)) is None:
                return None
            scale *= int(fraction.q)
    integers = [(residue * scale + half) % modulus - half for residue in residues]
    return (scale, integers) if max(map(abs, integers), default=0) <= bound else None


def require_prime(modulus: SupportsIndex) -> None:
    """FLINT aborts the process on a composite modulus, so it never gets one."""
    if not (2 <= _integer(modulus) < 2**64 and _integer(modulus).is_prime()):
        raise InputError(f"expected a prime below 2^64, got {modulus}")


def _integer(value: SupportsIndex) -> fmpz:
    if not hasattr(value, "__index__"):
        raise InputError(f"expected an integer, got {value!r}")
    return value if isinstance(value, fmpz) else fmpz(value.__index__())


def _modulus(value: SupportsIndex) -> fmpz:
    if _integer(value) < 1:
        raise InputError(f"expected a positive modulus, got {value}")
    return _integer(value)
