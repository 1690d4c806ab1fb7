"""Interpolation of polynomials and rational functions in one variable over a prime field."""

from collections.abc import Sequence
from math import prod

from flint import nmod_poly

from ..errors import InputError
from .integers import euclid_steps, require_prime


def newton_interpolation(points: Sequence[int], values: Sequence[int], prime: int) -> nmod_poly:
    """The polynomial of least degree through the values, built one point at a time.

    >>> newton_interpolation([0, 1, 2], [1, 2, 5], 101)
    x^2 + 1
    """
    require_prime(prime)
    if len(points) != len(values):
        raise InputError(f"expected one value for each of {len(points)} points, got {len(values)}")
    result, vanishing = nmod_poly([], prime), nmod_poly([1], prime)
    for point, value in zip(map(int, points), map(int, values)):
        weight = vanishing(point)
        if weight == 0:
            raise InputError(f"the point {point} occurs twice modulo {prime}")
        result += vanishing * ((value - result(point)) / weight)
        vanishing *= nmod_poly([-point, 1], prime)
    return result


def rational_function_reconstruction(
    points: Sequence[int], values: Sequence[int], prime: int
) -> tuple[nmod_poly, nmod_poly] | None:
    """The numerator and monic denominator of uniquely least total degree, or None (Khodadad and Monagan).

    It needs one more point than the function has free coefficients.

    >>> rational_function_reconstruction([1, 2, 3], [pow(x + 1, -1, 101) for x in (1, 2, 3)], 101)
    (1, x + 1)
    >>> rational_function_reconstruction([1, 2], [51, 34], 101) is None
    True
    """
    interpolant = newton_interpolation(points, values, prime)
    one = nmod_poly([1], prime)
    if interpolant.is_zero():
        return (interpolant, one) if len(points) else None
    vanishing = prod((nmod_poly([-int(point), 1], prime) for point in points), start=one)
    # The total degree of a step is the number of points less the degree of its quotient.
    greatest, best = 1, None
    for remainder, cofactor, quotient in euclid_steps(vanishing, interpolant):
        if quotient.degree() >= greatest:
            best = (remainder, cofactor) if quotient.degree() > greatest else None
            greatest = quotient.degree()
    if best is None or not best[1].gcd(vanishing).is_one():
        return None
    scale = 1 / best[1].leading_coefficient()
    return best[0] * scale, best[1] * scale
