"""Moves numbers between python-flint and the kernels. Balls are not used: only their midpoints count."""

from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from threading import Lock
from typing import TypeAlias

from flint import acb, arb, ctx, fmpq

# (real + i imaginary) 2^exponent. Unlike an acb, it pickles.
Dyadic: TypeAlias = tuple[int, int, int]
ZERO: Dyadic = (0, 0, 0)
_PRECISION = Lock()


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """python-flint has one precision for all threads, so they take turns."""
    with _PRECISION, ctx.workprec(bits):
        yield


def to_dyadic(number: acb) -> Dyadic:
    (real, a), (imaginary, b) = number.real.mid().man_exp(), number.imag.mid().man_exp()
    if not (real and imaginary):
        return int(real), int(imaginary), int(a + b)
    least = int(min(a, b))
    return int(real) << int(a) - least, int(imaginary) << int(b) - least, least


def to_acb(number: Dyadic) -> acb:
    real, imaginary, exponent = number
    return acb(arb((real, exponent)), arb((imaginary, exponent)))


def rational(number: Fraction) -> arb:
    return arb(fmpq(number.numerator, number.denominator))


def exactly(number: arb) -> Fraction:
    mantissa, exponent = number.mid().man_exp()
    return int(mantissa) * Fraction(2) ** int(exponent)


def bits_below(small: acb | arb, large: acb | arb) -> float:
    """The binary logarithm of |large / small|."""
    above, below = abs(large).mid(), abs(small).mid()
    if below.is_zero():
        return float("inf")
    return -float("inf") if above.is_zero() else float((above / below).log() / arb.const_log2())
