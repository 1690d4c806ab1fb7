"""SeededIdentities for families with symbolic powers, where a line's power is its index plus a symbol.

Such a line never drops out, so an integral's sector says little about which identities reduce it. All indices around
the targets are seeded, in ever wider margins, until the masters stay the same.
"""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import product
from typing import NamedTuple

import numpy as np

from ..algebra.rational import RationalFunction
from ..errors import LimitError, UnreducedWarning
from ..integrals.family import Family
from ..integrals.identities import Term, identities
from ..modular.random_streams import RandomStream
from ..runtime.arrays import Array, starts_from
from ..sampling.run import Run
from ..solving.at_points import find_pattern
from ..solving.ordering import OrderedSystem
from ..systems.integral import Integral
from ..systems.system import LinearSystem, Terms, set_variables
from ..systems.unknowns import IntegralTable, index_rows, padded
from .cells import Cell, list_integrals
from .request import Found, SearchRequest
from .search import UNSPANNED, find_system, masters_of_a_special_dimension
from .vanishing import ZeroTest, symbolic_lines

_MOST_MARGIN = 8
_BYTES_PER_TERM = 100


class _Round(NamedTuple):
    system: LinearSystem
    masters: list[Integral]
    cells: set[Cell]


def find_symbolic_system(request: SearchRequest, run: Run) -> Found:
    search = _Search(request, run)
    settled, unreduced = search.settle([])
    symmetries = _symmetries(request, settled.masters, run) if request.symmetries else []
    if symmetries:
        settled, unreduced = search.settle(symmetries)
    if unreduced:
        message = f"wider seeds may reduce {len(unreduced)} of the masters: {', '.join(map(str, unreduced[:5]))}"
        warnings.warn(message, UnreducedWarning, stacklevel=5)
    system = settled.system if request.dimension is None else settled.system.substitute({"d": request.dimension})

    def seeds() -> list[Integral]:
        return list_integrals(sorted(settled.cells), request.families)

    ordered = OrderedSystem(system, request.targets, request.preferred, request.ordering)
    unreduced += masters_of_a_special_dimension(ordered, settled.masters, request, run)
    return Found(system, ordered, unreduced, seeds, symmetries)


class _Search:
    def __init__(self, request: SearchRequest, run: Run) -> None:
        self._request, self._run = request, run
        self._generators = {item.name: _Generator(item, run.rng("symbolic", item.name)) for item in request.families}

    def settle(self, symmetries: Sequence[Terms]) -> tuple[_Round, list[Integral]]:
        """The first round whose masters a wider margin leaves as they are, or the last with the doubtful ones."""
        request = self._request
        integrals = [*request.integrals(), *(integral for terms in symmetries for integral in terms)]
        if not request.widen:
            given = self._round({*request.given} if request.given else self._around(integrals, 0), symmetries)
            wider = self._round(given.cells | self._around(given.masters, 1), symmetries)
            return given, [master for master in given.masters if master not in wider.masters]
        last = self._round(self._around(integrals, 0), symmetries)
        for margin in range(1, _MOST_MARGIN + 1):
            wider = self._round(
                last.cells | self._around(integrals, margin) | self._around(last.masters, 1), symmetries
            )
            if wider.masters == last.masters:
                return last, []
            last = wider
        return last, last.masters

    def _around(self, integrals: Iterable[Integral], margin: int) -> set[Cell]:
        cells = set[Cell]()
        for family, sector, dots, numerators in {(x.family, x.sector, x.dots, x.numerators) for x in integrals}:
            generator = self._generators[family]
            counts = list(product(range(dots + margin + 1), range(max(numerators, 1) + margin + 1)))
            for lower in _subsectors(sector | generator.always):
                cells.update(Cell(family, lower, *pair) for pair in counts if not generator.is_zero(lower))
        return cells

    def _round(self, cells: set[Cell], symmetries: Sequence[Terms]) -> _Round:
        request, integrals = self._request, self._request.integrals()
        zeros = [{item: 1} for item in dict.fromkeys(integrals) if self._generators[item.family].is_zero(item.sector)]
        system = self._system(cells).with_equations([*zeros, *request.relations, *symmetries])
        self._run.watch.stage("eliminating")
        ordered = OrderedSystem(system, integrals, (), request.ordering)
        pattern = find_pattern(ordered.problem, self._run)
        masters = np.union1d(pattern.columns, np.setdiff1d(ordered.problem.targets, pattern.solved))
        return _Round(system, ordered.names(masters), cells)

    def _system(self, cells: set[Cell]) -> LinearSystem:
        families = self._request.families
        empty, sizes = IntegralTable.empty({x.name: x.order for x in families}), {x.name: len(x) for x in families}
        terms = sum(cell.size(sizes[cell.family]) * self._generators[cell.family].term_count for cell in cells)
        if terms * _BYTES_PER_TERM > self._run.options.memory:
            raise LimitError(f"the identities with symbolic powers would have {terms:,} terms, past the memory budget")
        self._run.watch.stage("generating")
        coefficients: list[RationalFunction] = []
        lengths, numbers, indices, owners = [np.empty(0, np.int64)], [np.empty(0, np.int32)], [], []
        for place, family in enumerate(families):
            own = sorted(cell for cell in cells if cell.family == family.name)
            seeds = index_rows(list_integrals(own, families), len(family))
            for counts, integrals, chosen in self._generators[family.name].apply(seeds, coefficients):
                lengths.append(counts[counts > 0])
                numbers.append(chosen)
                indices.append(padded(integrals, empty.indices.shape[1]))
                owners.append(np.full(len(integrals), place, np.int32))
        table = empty.with_rows(np.concatenate(owners), np.concatenate(indices))
        starts, unknowns = starts_from(np.concatenate(lengths)), np.arange(len(table), dtype=np.int32)
        return LinearSystem(starts, unknowns, np.concatenate(numbers), coefficients, families[0].variables, table)


class _Generator:
    def __init__(self, family: Family, rng: RandomStream) -> None:
        self.is_zero, self.always = ZeroTest(family, rng), symbolic_lines(family)
        self._identities = identities(family)
        self.term_count = sum(map(len, self._identities))
        self._offsets = {
            position - 1: family.kinematics.scalar(symbol, "a symbolic power").get((), 0)
            for position, symbol in family.symbolic_powers.items()
        }

    def apply(self, seeds: Array, coefficients: list[RationalFunction]) -> Iterator[tuple[Array, Array, Array]]:
        """For each identity: how many terms each seed has, their indices, and their places in `coefficients`."""
        for identity in self._identities:
            indices = seeds[:, None, :] + np.array([term.shift for term in identity], np.int16)
            numbers = np.column_stack([self._coefficients(term, seeds, coefficients) for term in identity])
            sectors = (indices > 0) @ (1 << np.arange(seeds.shape[1]))
            vanishing = [sector for sector in np.unique(sectors).tolist() if self.is_zero(sector)]
            is_kept = (numbers >= 0) & ~np.isin(sectors, vanishing)
            yield is_kept.sum(axis=1), indices[is_kept], numbers[is_kept]

    def _coefficients(self, term: Term, seeds: Array, coefficients: list[RationalFunction]) -> Array:
        """The place of the term's coefficient at each seed, or -1 where it vanishes. New ones are appended."""
        with_one = np.column_stack([seeds, np.ones(len(seeds), np.int16)])
        distinct, inverse = np.unique(with_one[:, list(term.slopes)], axis=0, return_inverse=True)
        places = []
        for row in distinct.tolist():
            pairs = zip(term.slopes.items(), row)
            first, *rest = (RationalFunction(x) * (self._offsets.get(line, 0) + index) for (line, x), index in pairs)
            total = sum(rest, first)
            places.append(len(coefficients) if total else -1)
            coefficients += [total] * bool(total)
        return np.array(places, np.int32)[inverse.reshape(-1)]


def _subsectors(sector: int) -> Iterator[int]:
    lower = sector
    while lower:
        yield lower
        lower = lower - 1 & sector
    yield 0


def _symmetries(request: SearchRequest, masters: list[Integral], run: Run) -> list[Terms]:
    """Those that leave each symbolic line in its place, found by giving each a mass of its own."""
    always = {family.name: symbolic_lines(family) for family in request.families}
    marks = {
        (family.name, position): f"symbolicMark{number}x{position}"
        for number, family in enumerate(request.families)
        for position in family.symbolic_powers
    }
    marked = [_with_marks(family, marks) for family in request.families]
    targets = [
        Integral(x.family, tuple(max(a, 1) if always[x.family] >> line & 1 else a for line, a in enumerate(x.indices)))
        for x in masters
    ]
    with warnings.catch_warnings():
        # The marked family's masters are not ours, but its symmetries are.
        warnings.filterwarnings("ignore", f"(?!.*{UNSPANNED})", UnreducedWarning)
        found = (
            find_system(SearchRequest(marked, targets, ordering=request.ordering, shifts=False), run).symmetries
            if targets
            else []
        )

    def holds(terms: Terms) -> bool:
        """A relation with numerators may have lost terms that vanish only at whole powers."""
        if not any(always[item.family] for item in terms):
            return True
        kinds = {
            (x.family, x.sector.bit_count(), *(x.indices[n - 1] for name, n in marks if name == x.family))
            for x in terms
        }
        is_plain = all(not x.numerators and not always[x.family] & ~x.sector for x in terms)
        return len(terms) == 2 and len(kinds) == 1 and is_plain

    return [_without_marks(terms, marks.values()) for terms in found if holds(terms)]


def _with_marks(family: Family, marks: dict[tuple[str, int], str]) -> Family:
    lines = [
        (text, f"({mass})+{marks[family.name, position]}" if position in family.symbolic_powers else mass)
        for position, (text, mass) in enumerate(family._definition["propagators"], 1)
    ]
    invariants = dict.fromkeys([*family.symbols, *marks.values()], 0)
    return family.replace(propagators=lines, invariants=invariants, symbolic_powers={})


def _without_marks(terms: Terms, marks: Iterable[str]) -> Terms:
    zeros = dict.fromkeys(marks, Fraction(0))
    return {
        name: set_variables([x], x.variables, zeros)[1][0] if isinstance(x, RationalFunction) else x
        for name, x in terms.items()
    }
