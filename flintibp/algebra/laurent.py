"""Exact expansion in eps, with d = 4 - 2 eps."""

from collections.abc import Mapping, Sequence

from .. import limits
from ..errors import InputError
from .rational import Polynomial, RationalFunction, polynomial_ring, usual_order

DIMENSION, EPSILON = "d", "eps"


def check_expansion(order: object, variables: Sequence[str]) -> None:
    """Refuse to expand functions of these variables through this order, if that has no meaning."""
    if isinstance(order, bool) or not isinstance(order, int) or abs(order) > limits.EXPONENT:
        raise InputError(f"expected the order to expand through as an integer up to {limits.EXPONENT}, got {order!r}")
    if EPSILON in variables:
        raise InputError(f"cannot expand in {EPSILON} = (4 - d)/2: the input has its own symbol {EPSILON}; rename it")
    if DIMENSION not in variables:
        raise InputError(
            f"cannot expand around d = 4: d is set to a number or does not occur; "
            f"the variables are {', '.join(variables) or 'none'}"
        )


def other_variables(variables: Sequence[str]) -> tuple[str, ...]:
    """Those on which a Laurent coefficient depends."""
    return tuple(name for name in variables if name not in (DIMENSION, EPSILON))


def with_epsilon(variables: Sequence[str]) -> tuple[str, ...]:
    return usual_order([EPSILON, *other_variables(variables)])


def taylor_coefficients(polynomial: Polynomial) -> list[Polynomial]:
    """Of a polynomial in d, or else in eps: the coefficient of each power of eps, in the other variables."""
    ring = polynomial.context()
    names = ring.names()
    axis = names.index(DIMENSION if DIMENSION in names else EPSILON)
    if names[axis] == DIMENSION and polynomial.degrees()[axis] > 0:
        # From here on the variable d stands for eps.
        polynomial = polynomial.compose(*(4 - 2 * x if i == axis else x for i, x in enumerate(ring.gens())))
    terms: list[dict[tuple[int, ...], int]] = [{} for _ in range(polynomial.degrees()[axis] + 1)]
    for monomial, coefficient in polynomial.terms():
        terms[monomial[axis]][monomial[:axis] + monomial[axis + 1 :]] = coefficient
    return list(map(polynomial_ring(other_variables(names)).from_dict, terms))


def laurent_coefficients(function: RationalFunction, order: int) -> dict[int, RationalFunction]:
    """The nonzero coefficient of each power of eps, through eps^order.

    >>> d = RationalFunction.variable("d", ["d"])
    >>> laurent_coefficients(1 / ((d - 4) * (d - 3)), 0)
    {-1: <RationalFunction -1/2>, 0: <RationalFunction -1>}
    """
    above, below = taylor_coefficients(function.numerator), taylor_coefficients(function.denominator)
    pole = next(power for power, coefficient in enumerate(below) if not coefficient.is_zero())
    leading, *rest = below[pole:]
    if not rest:
        kept = above[: max(order + pole + 1, 0)]
        return {k - pole: RationalFunction(c, leading) for k, c in enumerate(kept) if not c.is_zero()}
    # Coefficient k is numerators[k] / leading^(k + 1), which keeps the recurrence free of fractions.
    numerators: list[Polynomial] = []
    powers = [leading**0]
    for k in range(order + pole + 1):
        numerator = above[k] * powers[k] if k < len(above) else 0 * leading
        for back, coefficient in enumerate(rest[:k]):
            numerator -= coefficient * powers[back] * numerators[k - 1 - back]
        numerators.append(numerator)
        powers.append(powers[-1] * leading)
    return {k - pole: RationalFunction(c, powers[k + 1]) for k, c in enumerate(numerators) if not c.is_zero()}


def laurent_polynomial(coefficients: Mapping[int, RationalFunction], variables: Sequence[str]) -> RationalFunction:
    """The sum of the coefficients times their powers of eps, which is among the variables."""
    epsilon = RationalFunction.variable(EPSILON, variables)
    terms = (coefficient.in_variables(variables) * epsilon**power for power, coefficient in coefficients.items())
    return sum(terms, RationalFunction.constant(0, variables))
