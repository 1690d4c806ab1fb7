"""Derives the differential equations in the auxiliary mass."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..algebra.rational import RationalFunction
from ..calculus.blocks import find_blocks
from ..calculus.sums import Sum, shifted
from ..errors import CheckError
from ..integrals.family import Family
from ..results.table import Table
from ..systems.integral import Integral
from ..systems.system import Combination
from .boundaries.topologies import ETA, Weights
from .exact import as_fraction
from .solving.fuchsian import FuchsianForm
from .solving.rows import SparseRow

VARIABLES = ("d", ETA)
# Each round goes one dot further. The masters are known after three or four.
_MOST_ROUNDS = 12


class Seeded(Protocol):
    def masters(self) -> list[Any]: ...

    def reduction(self) -> Table: ...


class Reducer(Protocol):
    """What reduces integrals lies above this package, and is handed to it."""

    def __call__(self, families: Sequence[Family], targets: Sequence[Combination]) -> AbstractContextManager[Seeded]:
        """Finds the equations that the targets need."""


def numbered(kind: str, sums: Sequence[Sum]) -> list[Combination]:
    return [Combination(Integral(kind, (number,)), terms) for number, terms in enumerate(sums)]


class Equations(NamedTuple):
    """d masters / d eta = matrix * masters, and the targets are targets * masters."""

    masters: list[Integral]
    matrix: list[SparseRow]
    targets: list[SparseRow]


def derive(family: Family, weights: Weights, targets: Sequence[Sum], reduce: Reducer) -> Equations:
    """The basis grows until it holds the masters of all its derivatives."""
    wanted = numbered("target", [{x: c.in_variables(VARIABLES) for x, c in terms.items()} for terms in targets])
    basis = list(dict.fromkeys(integral for terms in targets if len(terms) == 1 for integral in terms))
    for _ in range(_MOST_ROUNDS):
        slopes = dict(zip(basis, numbered("slope", [_derivative(integral, weights) for integral in basis])))
        with reduce([family], [*wanted, *(slope for slope in slopes.values() if slope.terms)]) as seeded:
            masters = seeded.masters()
            if slopes.keys() >= set(masters):
                table = seeded.reduction()
                rules = {master: table.get(slopes[master].name, {}) for master in masters}
                return _needed(rules, [table.get(target.name, {}) for target in wanted])
        basis = list(dict.fromkeys([*basis, *masters]))
    raise CheckError("the derivatives in the auxiliary mass keep giving new masters, so the reductions are incomplete")


def _derivative(integral: Integral, weights: Weights) -> Sum:
    places, indices = range(len(integral.indices)), integral.indices
    return {
        shifted(integral, [place == raised for place in places]): RationalFunction.constant(factor, VARIABLES)
        for raised, weight in weights.items()
        if (factor := as_fraction(weight * indices[raised]))
    }


def _needed(rules: Mapping[Integral, Sum], targets: Sequence[Sum]) -> Equations:
    needed, waiting = set[Integral](), [master for terms in targets for master in terms]
    while waiting:
        if (master := waiting.pop()) not in needed:
            needed.add(master)
            waiting += rules[master]
    places = {master: place for place, master in enumerate(master for master in rules if master in needed)}

    def row(terms: Sum) -> SparseRow:
        return {places[master]: entry.in_variables(VARIABLES) for master, entry in terms.items()}

    return Equations(list(places), [row(rules[master]) for master in places], list(map(row, targets)))


def fuchsian_forms(
    matrix: Sequence[SparseRow], variables: Sequence[str], direction: int, scalings: Sequence[int]
) -> list[tuple[list[int], FuchsianForm]]:
    """The places and the form of each block, after those that it depends on."""
    nonzero, zero = np.zeros((len(matrix), len(matrix)), bool), RationalFunction.constant(0, variables)
    for place, row in enumerate(matrix):
        nonzero[place, list(row)] = True

    def form(places: list[int]) -> FuchsianForm:
        block = [[matrix[i].get(j, zero) for j in places] for i in places]
        return FuchsianForm(block, direction, [scalings[place] - scalings[places[0]] for place in places])

    return [(places, form(places)) for places in find_blocks(nonzero)]
