"""Whether wider seeds would reduce a master shows in its own sector, where the equations are few and short."""

from collections.abc import Sequence
from itertools import compress

from ..elimination.pointwise import PointSolution
from ..integral import Integral
from ..integrals.equations import Equations
from ..integrals.parametric import Parametric
from ..integrals.seeds import Cell, Seeds, cells_of
from ..sampling.run import Run
from ..system import Terms
from .attempts import until_lucky
from .ordering import OrderedSystem


class CutTest:
    def __init__(self, polynomials: dict[str, Parametric], ordering: int, run: Run) -> None:
        self._equations, self._ordering, self._run = Equations(polynomials, run, on_cut=True), ordering, run
        self._cells: set[Cell] = set()
        self._passed: set[Integral] = set()

    def reducible(self, seeds: Seeds, masters: list[Integral], symmetries: Sequence[Terms]) -> list[Integral]:
        """The masters that one more dot and one more numerator reduce."""
        tested = [master for master in seeds.on_edge(masters) if master not in self._passed]
        if not tested:
            return []
        self._cells.update(simpler for cell in cells_of(tested) for simpler in cell.margin().and_simpler())
        related = cells_of(integral for relation in symmetries for integral in relation)
        sectors = {(cell.family, cell.sector) for cell in self._cells | related}
        self._cells.update(cell for cell in seeds.cells if (cell.family, cell.sector) in sectors)
        system = self._equations.system(self._cells).with_equations(symmetries)
        ordered = OrderedSystem(system, tested, (), self._ordering)
        self._run.progress.stage("testing masters", total=len(system))

        def eliminate(attempt: int) -> PointSolution:
            dice = self._run.dice("cut", len(system), attempt)
            return PointSolution.at_random(ordered.problem, dice, progress=self._run.progress)

        is_solved = until_lucky(eliminate).is_solved[ordered.target_columns]
        self._passed.update(compress(tested, ~is_solved))
        return list(compress(tested, is_solved))
