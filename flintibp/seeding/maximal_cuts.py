"""Whether wider seeds would reduce a master shows in its own sector, where the equations are few and short."""

from collections.abc import Sequence
from itertools import compress

from ..elimination.pointwise import PointSolution
from ..integrals.parametric import Parametric
from ..sampling.run import Run
from ..solving.attempts import until_lucky
from ..solving.ordering import OrderedSystem
from ..systems.integral import Integral
from ..systems.system import Terms
from .cells import Cell, Seeds, cells_of
from .equations import Equations

_FURTHER_STEPS = 4
_MOST_SEEDS = 100_000


class CutTest:
    def __init__(self, polynomials: dict[str, Parametric], ordering: int, run: Run) -> None:
        self._equations, self._ordering, self._run = Equations(polynomials, run, on_cut=True), ordering, run
        self._cells: set[Cell] = set()
        self._tried: set[tuple[Integral, Cell]] = set()

    def is_suspect(self, master: Integral) -> bool:
        """Numerators alone span a sector, and so do dots. An ordering that prefers one should leave no other."""
        return bool({1: master.dots, 2: master.numerators}.get(self._ordering % 4))

    def cells_that_reduce(self, seeds: Seeds, masters: list[Integral], symmetries: Sequence[Terms]) -> set[Cell]:
        """Try ever wider margins around the masters, and return the first that reduce any."""
        margins = {master: self._margins(master) for master in masters}
        for step in range(1 + _FURTHER_STEPS):
            trials = {(master, cells[step]) for master, cells in margins.items() if step < len(cells)}
            trials = {trial for trial in trials - self._tried if trial[1] not in seeds.cells}
            self._tried |= trials
            self._cells.update(simpler for _, cell in trials for simpler in cell.and_simpler())
            if trials and (solved := self._solved(seeds, sorted(master for master, _ in trials), symmetries)):
                return {cell for master in solved for cell in margins[master][: step + 1]}
        return set()

    def _margins(self, master: Integral) -> list[Cell]:
        (cell,) = cells_of([master])
        first, total = cell.margin(), cell.dots + cell.numerators
        if self._ordering % 4 in (0, 3):
            further = [first._replace(dots=max(first.dots, total), numerators=max(first.numerators, total))]
        elif self.is_suspect(master):
            extras = range(2, 2 + _FURTHER_STEPS)
            if self._ordering % 4 == 1:
                further = [cell._replace(numerators=cell.numerators + extra) for extra in extras]
            else:
                further = [cell._replace(dots=cell.dots + extra) for extra in extras]
        else:
            further = []
        return [first, *(cell for cell in further if cell.size(len(master.indices)) <= _MOST_SEEDS)]

    def _solved(self, seeds: Seeds, masters: list[Integral], symmetries: Sequence[Terms]) -> list[Integral]:
        related = cells_of(integral for relation in symmetries for integral in relation)
        sectors = {(cell.family, cell.sector) for cell in self._cells | related}
        self._cells.update(cell for cell in seeds.cells if (cell.family, cell.sector) in sectors)
        system = self._equations.system(self._cells).with_equations(symmetries)
        ordered = OrderedSystem(system, masters, (), self._ordering)
        self._run.progress.stage("testing masters", total=len(system))

        def eliminate(attempt: int) -> PointSolution:
            dice = self._run.dice("cut", len(system), attempt)
            return PointSolution.at_random(ordered.problem, dice, progress=self._run.progress)

        return list(compress(masters, until_lucky(eliminate).is_solved[ordered.target_columns]))
