"""A system in order, within a run: what `solve` and `reduce` have in common."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..algebra.expression import as_numbers
from ..algebra.laurent import DIMENSION, check_expansion
from ..elimination.pointwise import PointSolution
from ..elimination.problem import Pattern
from ..errors import InputError
from ..expansion.solver import solve_expanded
from ..formats.reduction import Reduction
from ..results.table import Statistics
from ..runtime.arrays import marks, select_runs
from ..sampling.run import Run
from ..solving.at_points import find_pattern, solve_at_point
from ..solving.modes import solve_problem
from ..solving.ordering import OrderedSystem
from ..solving.solution import Solution
from ..systems.system import LinearSystem
from .values import Values


def check_expand(expand: int | None, prime: int | None) -> None:
    """What can be told before the equations are made."""
    if expand is not None:
        check_expansion(expand, [DIMENSION])
        if prime is not None:
            raise InputError("a prime gives residues at one value of d, which cannot be expanded; drop one of the two")


@dataclass
class Prepared:
    run: Run
    system: LinearSystem
    ordered: OrderedSystem
    learned: list[PointSolution] = field(default_factory=list)  # the solver takes it over
    unreduced: Sequence[Hashable] = ()
    weights: Sequence[int] | None = None

    def reduction(self, expand: int | None = None) -> Reduction:
        problem = self.ordered.problem
        if expand is not None:
            return self._named(solve_expanded(problem, self.run, expand, self.weights, self.learned), ())
        return self._named(solve_problem(problem, self.run, self.weights, self.learned), problem.variables)

    def reduction_modulo(self, prime: int, values: Values) -> Reduction:
        problem = self.ordered.problem
        return self._named(solve_at_point(problem, self.run, as_numbers(values, problem.variables), prime), ())

    def masters(self) -> list[Any]:
        """Simplest first."""
        return self.outline().masters_of()

    def outline(self) -> "Outline":
        """Which masters each target needs, with nothing reconstructed."""
        pattern = find_pattern(self.ordered.problem, self.run, self.learned)
        return Outline(pattern, self.names_in(pattern))

    def names_in(self, pattern: Pattern) -> dict[int, Any]:
        """The names of the targets' and the masters' columns."""
        problem = self.ordered.problem
        columns = np.flatnonzero(marks(np.concatenate([problem.targets, pattern.columns]), problem.width))
        return dict(zip(columns.tolist(), self.ordered.names(columns)))

    def _named(self, solution: Solution, variables: Sequence[str]) -> Reduction:
        run, equations = self.run, (self.ordered.problem.equation_count, solution.needed_equations)
        statistics = Statistics(
            solution.method, *equations, run.samples, run.restored_samples, len(run.primes), run.seed
        )
        return Reduction(solution, self.names_in(solution.pattern), variables, statistics, self.unreduced)


@dataclass(frozen=True)
class Outline:
    """A reduction without its coefficients. `names` holds the targets' and the masters' columns."""

    pattern: Pattern
    names: dict[int, Any]

    def masters_of(self, targets: Sequence[Any] | None = None) -> list[Any]:
        """Those that occur in these targets or are among them, simplest first. By default, of all targets."""
        wanted = None if targets is None else set(targets)
        columns = np.array(
            [column for column, name in self.names.items() if wanted is None or name in wanted], np.int64
        )
        solved, starts, masters = self.pattern
        _, terms = select_runs(starts, np.flatnonzero(np.isin(solved, columns)))
        return [self.names[column] for column in np.union1d(masters[terms], np.setdiff1d(columns, solved)).tolist()]
