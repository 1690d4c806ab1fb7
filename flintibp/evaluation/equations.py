"""Derives the differential equations in the auxiliary mass, or in another single variable."""

from collections.abc import Callable, Mapping, Sequence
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
from .solving.rows import Poles, SparseRow

VARIABLES = ("d", ETA)
# Each round goes one dot further. The masters are known after three or four.
_MOST_ROUNDS = 12


class Seeded(Protocol):
    def masters(self) -> list[Any]: ...

    def reduction(self) -> Table: ...


class Reducer(Protocol):
    """What reduces integrals lies above this package, and is handed to it."""

    def __call__(
        self,
        families: Sequence[Family],
        targets: Sequence[Combination],
        preferred: Sequence[Integral] = (),
        basis: str | None = None,
    ) -> AbstractContextManager[Seeded]:
        """Finds the equations that the targets need."""


def numbered(kind: str, sums: Sequence[Sum]) -> list[Combination]:
    return [Combination(Integral(kind, (number,)), terms) for number, terms in enumerate(sums)]


class Equations(NamedTuple):
    """The derivative of the masters is matrix * masters, and the targets are targets * masters."""

    masters: list[Integral]
    matrix: list[SparseRow]
    targets: list[SparseRow]
    poles: Poles


class Derivation:
    """For families whose variables are d and one more, in which `derivative` differentiates an integral."""

    def __init__(self, families: Sequence[Family], derivative: Callable[[Integral], Sum], reduce: Reducer) -> None:
        self._families, self._derivative, self._reduce = families, derivative, reduce
        self._variables = families[0].variables

    def equations(self, targets: Sequence[Sum]) -> Equations:
        """A pole that moves with d may approach zero or infinity with eps, which lengthens paths and costs digits.

        So where the usual masters give such poles, they are exchanged for a factorized basis.
        """
        wanted = numbered("target", [{x: c.in_variables(self._variables) for x, c in y.items()} for y in targets])
        found = self._closed(wanted, [integral for terms in targets if len(terms) == 1 for integral in terms], ())
        if found.poles.run_away:
            sums = [*wanted, *self._slopes(found.masters).values()]
            with self._reduce(self._families, sums, basis="factorized") as seeded:
                masters = seeded.masters()
            found = self._closed(wanted, masters, masters)
        return found

    def _closed(self, wanted: list[Combination], basis: Sequence[Integral], preferred: Sequence[Integral]) -> Equations:
        """The basis grows until it holds the masters of all its derivatives."""
        for _ in range(_MOST_ROUNDS):
            slopes = self._slopes(basis)
            with self._reduce(self._families, [*wanted, *slopes.values()], preferred) as seeded:
                masters = seeded.masters()
                if not self._slopes([master for master in masters if master not in slopes]):
                    table = seeded.reduction()
                    rules = {master: table[slopes[master].name] if master in slopes else {} for master in masters}
                    return self._needed(rules, [table[target.name] for target in wanted])
            basis = list(dict.fromkeys([*basis, *masters]))
        raise CheckError("the derivatives of the masters keep giving new masters, so the reductions are incomplete")

    def _slopes(self, basis: Sequence[Integral]) -> dict[Integral, Combination]:
        """Of those that are not constant."""
        derivatives = {integral: terms for integral in basis if (terms := self._derivative(integral))}
        return dict(zip(derivatives, numbered("slope", list(derivatives.values()))))

    def _needed(self, rules: Mapping[Integral, Sum], targets: Sequence[Sum]) -> Equations:
        needed, waiting = set[Integral](), [master for terms in targets for master in terms]
        while waiting:
            if (master := waiting.pop()) not in needed:
                needed.add(master)
                waiting += rules[master]
        places = {master: place for place, master in enumerate(master for master in rules if master in needed)}

        def row(terms: Sum) -> SparseRow:
            return {places[master]: entry.in_variables(self._variables) for master, entry in terms.items()}

        matrix, rows = [row(rules[master]) for master in places], list(map(row, targets))
        return Equations(list(places), matrix, rows, Poles([*matrix, *rows]))


def derivative_in_eta(weights: Weights, integral: Integral) -> Sum:
    places, indices = range(len(integral.indices)), integral.indices
    return {
        shifted(integral, [place == raised for place in places]): RationalFunction.constant(factor, VARIABLES)
        for raised, weight in weights.items()
        if (factor := as_fraction(weight * indices[raised]))
    }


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
