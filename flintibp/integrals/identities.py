"""The integration-by-parts and Lorentz identities of a family, for symbolic indices."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from ..algebra.rational import Polynomial, RationalFunction, clear_denominators
from ..systems.system import add_terms
from .family import Family
from .kinematics import Expansion, dot


class Term(NamedTuple):
    """The integral with the indices a + shift, times the sum of slopes[i] * a[i]. Here a[N] is 1."""

    shift: tuple[int, ...]
    slopes: dict[int, Polynomial]


def identities(family: Family) -> list[list[Term]]:
    count, kinematics = len(family), family.kinematics
    found = []
    for field, divergence in _fields(family):
        parts = [((count, count), divergence)]
        for raised, line in enumerate(family.propagators):
            change = add_terms(term for q, vector in field.items() for term in dot(_gradient(line, q), vector).items())
            for key, coefficient in kinematics.reduced(change).items():
                in_lines = family.products_in_lines[key].items() if key else [(count, 1)]
                parts += [((raised, lowered), -coefficient * weight) for lowered, weight in in_lines]
        if totals := add_terms(parts):
            terms: dict[tuple[int, ...], dict[int, Polynomial]] = {}
            for (raised, lowered), slope in zip(totals, clear_denominators(list(totals.values()))[0]):
                shift = tuple((line == raised) - (line == lowered) for line in range(count))
                terms.setdefault(shift, {})[raised] = slope
            found.append([Term(*term) for term in terms.items()])
    return found


def _fields(family: Family) -> Iterator[tuple[dict[int, Expansion], RationalFunction]]:
    """Each vector field, as its component for each momentum, and its divergence in the loop momenta."""
    kinematics = family.kinematics
    momenta, gram = range(len(kinematics.momenta)), kinematics.external_products
    loops, externals = momenta[: kinematics.loop_count], momenta[kinematics.loop_count :]
    one, dimension = RationalFunction.constant(1, family.variables), RationalFunction.variable("d", family.variables)
    for loop in loops:
        for momentum in momenta:
            yield {loop: {(momentum,): one}}, dimension * (loop == momentum)
    for a, b in combinations(externals, 2):
        yield {p: {(a,): gram[min(b, p), max(b, p)], (b,): -gram[min(a, p), max(a, p)]} for p in externals}, one * 0


def _gradient(line: Expansion, momentum: int) -> Expansion:
    return add_terms(
        ((other,), coefficient)
        for key, coefficient in line.items()
        for one, other in zip(key, key[::-1])
        if one == momentum
    )
