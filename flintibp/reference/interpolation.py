"""Polynomials modulo a prime, as lists of coefficients from the lowest up, and interpolation."""

from itertools import zip_longest

Dense = list[int]


def evaluate(polynomial: Dense, point: int, prime: int) -> int:
    value = 0
    for coefficient in reversed(polynomial):
        value = (value * point + coefficient) % prime
    return value


def add_multiple(polynomial: Dense, other: Dense, factor: int, shift: int, prime: int) -> Dense:
    """polynomial + factor * x^shift * other."""
    total = [(a + factor * b) % prime for a, b in zip_longest(polynomial, [0] * shift + other, fillvalue=0)]
    while total and total[-1] == 0:
        total.pop()
    return total


def newton_interpolation(points: list[int], values: list[int], prime: int) -> tuple[Dense, Dense]:
    """The polynomial through the values, and the product of x - point over all points."""
    interpolant: Dense = []
    vanishing = [1]
    for point, value in zip(points, values):
        miss = value - evaluate(interpolant, point, prime)
        factor = miss * pow(evaluate(vanishing, point, prime), -1, prime)
        interpolant = add_multiple(interpolant, vanishing, factor, 0, prime)
        vanishing = add_multiple([0, *vanishing], vanishing, -point, 0, prime)
    return interpolant, vanishing


def rational_function(points: list[int], values: list[int], prime: int) -> tuple[Dense, Dense] | None:
    """The numerator and monic denominator through the values, or None if more points are needed.

    Every step of the extended Euclidean algorithm gives a rational function through the points. With more points
    than unknown coefficients, the true one is the step of uniquely least total degree (Khodadad and Monagan).
    """
    remainder, older = newton_interpolation(points, values, prime)
    if not remainder:
        return [], [1]
    older_cofactor: Dense = []
    cofactor, steps = [1], []
    while remainder:
        steps.append((remainder, cofactor))
        inverse = pow(remainder[-1], -1, prime)
        while len(older) >= len(remainder):
            factor, shift = -older[-1] * inverse % prime, len(older) - len(remainder)
            older = add_multiple(older, remainder, factor, shift, prime)
            older_cofactor = add_multiple(older_cofactor, cofactor, factor, shift, prime)
        older, remainder, older_cofactor, cofactor = remainder, older, cofactor, older_cofactor
    sizes = [len(numerator) + len(denominator) for numerator, denominator in steps]
    if min(sizes) > len(points) or sizes.count(min(sizes)) > 1:
        return None
    numerator, denominator = steps[sizes.index(min(sizes))]
    scale = pow(denominator[-1], -1, prime)
    return [c * scale % prime for c in numerator], [c * scale % prime for c in denominator]
