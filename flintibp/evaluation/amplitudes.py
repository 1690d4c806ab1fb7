"""The plan for a user's sums of integrals at one point."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

from ..algebra.rational import RationalFunction
from ..calculus.sums import Sum
from ..errors import InputError
from ..integrals.family import Family
from ..systems.system import add_terms
from .boundaries.topologies import Term
from .exact import DIMENSION, Complex, as_fraction, complex_parts
from .integrands import FamilyAtPoint, Integrands
from .plan import ImaginaryUnit, Plan
from .planner import ONE, Planner


def plan_for(
    families: Mapping[str, Family],
    sums: Mapping[str, Sum],
    values: Mapping[str, Complex],
    auxiliary_lines: Sequence[int] | None,
    planner: Planner,
) -> Plan:
    """`sums` are by their names. The `auxiliary_lines` are counted from 1."""
    integrands = {}
    for name, family in families.items():
        if integrals := [x.indices for terms in sums.values() for x in terms if x.family == name]:
            integrands[name] = Integrands(FamilyAtPoint(family, values), integrals, planner.topologies)
    unit, results = planner.add(ImaginaryUnit()), []
    for name, terms in sums.items():
        real, imaginary = map(planner.request, _real_and_imaginary(name, terms, integrands, values))
        results.append(planner.total([(ONE, (real,)), (ONE, (imaginary, unit))]))
    for own in integrands.values() if auxiliary_lines is not None else ():
        _choose(own, auxiliary_lines or (), planner)
    return planner.plan(results)


def _choose(integrands: Integrands, positions: Sequence[int], planner: Planner) -> None:
    denominators = [place + 1 for place in integrands.places]
    if not positions or not set(positions) <= set(denominators):
        raise InputError(f"expected auxiliary_lines among the denominators {denominators}, got {list(positions)}")
    if integrands.topology.widths:
        raise InputError("with complex masses, their lines get the auxiliary mass; leave out auxiliary_lines")
    planner.chosen_lines |= integrands.weights_on(position - 1 for position in positions)


def _real_and_imaginary(
    name: str, terms: Sum, integrands: Mapping[str, Integrands], values: Mapping[str, Complex]
) -> list[dict[Term, RationalFunction]]:
    """The sums with the real and with the imaginary parts of the factors."""
    parts: list[list[tuple[Term, RationalFunction]]] = [[], []]
    for integral, coefficient in terms.items():
        factors = at_values(coefficient, values, f"the coefficient of {integral} in {name}")
        for term, weight, turns in integrands[integral.family].terms(integral.indices):
            for power, factor in enumerate(factors, turns):
                if factor:
                    parts[power % 2].append((term, factor * as_fraction(weight * (-1) ** (power // 2))))
    return list(map(add_terms, parts))


def at_values(function: RationalFunction, values: Mapping[str, Complex], name: str) -> tuple[RationalFunction, ...]:
    try:
        return complex_parts(function, values)
    except ZeroDivisionError:
        raise InputError(f"{name} has a pole at these values") from None


def pole_order(function: RationalFunction, dimension: Fraction) -> int:
    """At this d, of a function of any variables."""
    factor = (DIMENSION - dimension).in_variables(function.variables).numerator
    rest, order = function.denominator, 0
    while (parts := divmod(rest, factor))[1].is_zero():
        rest, order = parts[0], order + 1
    return order
