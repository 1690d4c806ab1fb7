"""Finds a system that reduces the targets: seed tightly, eliminate at a point, and widen around the masters."""

import warnings
from collections.abc import Sequence
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np
from flint import nmod_mat

from ..elimination.pointwise import PointSolution
from ..errors import UnreducedWarning
from ..integrals.family import Family
from ..integrals.symmetries import Sector, Spans, Symmetries
from ..runtime.arrays import marks, split_runs
from ..sampling.run import Run
from ..solving.attempts import until_lucky
from ..solving.fast import learn
from ..solving.ordering import OrderedSystem
from ..systems.integral import Integral
from ..systems.system import LinearSystem, Terms
from .cells import Cell, Seeds, cells_of
from .equations import Equations
from .maximal_cuts import CutTest
from .polynomials import random_polynomials
from .request import Found, Request

_MOST_ROUNDS = 20


class Settled(NamedTuple):
    system: LinearSystem
    ordered: OrderedSystem  # for the targets, with no preferred masters
    learned: list[PointSolution]  # its last elimination, which the solver takes over
    masters: list[Integral]
    unsettled: list[Integral]  # masters that still wider seeds may reduce
    cells: set[Cell]
    symmetries: Sequence[Terms]


def find_system(request: Request, run: Run) -> Found:
    """Equations that reduce the targets. Warns of masters that may not be true ones."""
    seeder, integrals = Seeder(request.families, request.ordering, run), request.integrals()
    system, ordered, learned, found, unreduced, cells, symmetries = seeder.settle(
        integrals, given=request.given, widen=request.widen, symmetries=request.symmetries, relations=request.relations
    )
    if not request.widen:
        wider = seeder.settle(found, symmetries=False)
        true_masters = set(wider.masters) - set(wider.unsettled)
        unreduced = [master for master in found if master not in true_masters]
    if unreduced:
        message = f"wider seeds may reduce {len(unreduced)} of the masters: {', '.join(map(str, unreduced[:5]))}"
        warnings.warn(message + ", ..." * (len(unreduced) > 5), UnreducedWarning, stacklevel=5)
    if request.dimension is not None:
        system = system.substitute({"d": request.dimension})
    if integrals != request.targets or system.variables != ordered.problem.variables:
        ordered, learned = OrderedSystem(system, request.targets, request.preferred, request.ordering), []

    def seeds() -> list[Integral]:
        return [seed for cell in sorted(cells) for seed in cell.integrals(len(request.families[0]))]

    return Found(system, ordered, learned, unreduced, seeds, symmetries)


class Seeder:
    def __init__(self, families: Sequence[Family], ordering: int, run: Run) -> None:
        self._ordering, self._run = ordering, run
        self._polynomials = random_polynomials(families, run.dice("parametric"))

    def settle(
        self,
        targets: list[Integral],
        *,
        given: Sequence[Cell] | None = None,
        widen: bool = True,
        symmetries: bool = True,
        relations: Sequence[Terms] = (),
    ) -> Settled:
        """Without `widen`, `given` replaces the seeds that the targets suggest."""
        seeds, equations = Seeds(self._polynomials), Equations(self._polynomials, self._run)
        target_cells = cells_of(targets)
        (seeds.add_simplest if widen else seeds.add)(given or ())
        if given is None or widen:
            seeds.cover(target_cells - seeds.cells)
        zero = {(family, sector) for family, sector, *_ in target_cells if self._polynomials[family].is_zero(sector)}
        fixed = [*relations, *({item: 1} for item in targets if zero and (item.family, item.sector) in zero)]
        finder = self._symmetry_finder(equations, target_cells)

        cuts = CutTest(self._polynomials, self._ordering, self._run)

        def grow(masters: list[Integral], spans: Spans) -> bool:
            """The cheap steps first: the dear ones would be wasted on false masters."""
            return (
                (widen and seeds.cover_masters(masters)) | (symmetries and finder.extend(masters))
                or (widen and seeds.cover(cuts.cells_that_reduce(seeds, masters, finder.relations)))
                or (symmetries and finder.extend(masters, spans))
            )

        def one_round(number: int) -> Settled | None:
            probes = [probe for listed in finder.probes.values() for probe in listed]
            seeds.cover(cells_of(probes) - seeds.cells)
            system = equations.system(seeds.cells).with_equations([*fixed, *finder.relations])
            ordered = OrderedSystem(system, targets + probes, (), self._ordering)
            learned = until_lucky(partial(self._learn, ordered, number))
            masters = _masters(ordered, learned)
            spans = partial(
                _spans, ordered, learned, dict(zip(probes, ordered.target_columns[len(targets) :].tolist()))
            )
            if number < _MOST_ROUNDS and grow(masters, spans):
                return None
            ordered.keep_targets(len(targets))
            masters = _masters(ordered, learned)
            unsettled = [master for master in masters if widen and (number == _MOST_ROUNDS or cuts.is_suspect(master))]
            return Settled(system, ordered, [learned], masters, unsettled, seeds.cells, finder.relations)

        return next(filter(None, map(one_round, count())))

    def _learn(self, ordered: OrderedSystem, number: int, attempt: int) -> PointSolution:
        return learn(ordered.problem, self._run, self._run.dice("round", number, attempt))

    def _symmetry_finder(self, equations: Equations, target_cells: set[Cell]) -> Symmetries:
        def simplest_first(integrals: Sequence[Integral]) -> list[Integral]:
            positions, _ = equations.no_integrals().extended(integrals).ranks(self._ordering)
            return [integrals[position] for position in positions.tolist()]

        sectors = {Sector(name, top) for name, item in self._polynomials.items() for top in item.family.top_sectors}
        sectors.update(Sector(cell.family, cell.sector) for cell in target_cells)
        tops: list[Sector] = []
        for sector in sorted(sectors, key=lambda sector: -sector.number.bit_count()):
            if not any(sector.family == top.family and sector.number & ~top.number == 0 for top in tops):
                tops.append(sector)
        return Symmetries(self._polynomials, tops, simplest_first)


def _masters(ordered: OrderedSystem, learned: PointSolution) -> list[Integral]:
    targets = ordered.problem.targets
    columns = np.concatenate([learned.rows(targets)[0].columns, targets[~learned.is_solved[targets]]])
    return ordered.names(np.flatnonzero(marks(columns, ordered.problem.width)))


def _spans(
    ordered: OrderedSystem,
    learned: PointSolution,
    column_of: dict[Integral, int],
    probes: list[Integral],
    masters: list[Integral],
) -> bool:
    """Whether the probes' coefficients of the masters have full rank."""
    # A probe that is newer than the elimination is itself a master.
    pattern, values = learned.rows(np.array([column_of[probe] for probe in probes if probe in column_of], np.int32))
    terms = list(zip(ordered.names(pattern.columns), values.tolist()))
    rows = [*map(dict, split_runs(terms, pattern.starts)), *({probe: 1} for probe in probes)]
    matrix = nmod_mat([[row.get(master, 0) for master in masters] for row in rows], learned.prime)
    return bool(matrix.rank() == len(masters))
