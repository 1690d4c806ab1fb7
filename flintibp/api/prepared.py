"""A system in order, within a run: what `solve` and `reduce` have in common."""

from collections.abc import Collection, Hashable, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..algebra.expression import as_numbers
from ..algebra.laurent import DIMENSION, check_expansion
from ..algebra.rational import RationalFunction
from ..elimination.pointwise import rows_at
from ..elimination.problem import Pattern
from ..errors import InputError, UnluckyError
from ..formats.reduction import Reduction
from ..results.table import Statistics
from ..runtime.arrays import marks, select_runs, split_runs
from ..sampling.run import Run
from ..solving.at_points import find_pattern, residues_of, solve_at_point
from ..solving.modes import solve_problem
from ..solving.ordering import OrderedSystem
from ..solving.solution import Solution
from ..storage.functions import PackedFunctions
from ..systems.integral import Unknown
from ..systems.system import LinearSystem, Target
from .values import Numbers, Values

if TYPE_CHECKING:
    from ..results.points import PointReducer
    from ..solving.points.solver import PointSolver


def check_expand(expand: int | None, prime: int | None) -> None:
    """What can be told before the equations are made."""
    if expand is not None:
        check_expansion(expand, [DIMENSION])
        if prime is not None:
            raise InputError("a prime gives residues at one value of d, which cannot be expanded; drop one of the two")


@dataclass(eq=False, repr=False)
class Prepared:
    run: Run
    system: LinearSystem
    ordered: OrderedSystem
    unreduced: Sequence[Hashable] = ()
    weights: Sequence[int] | None = None

    def reduction(self, expand: int | None = None) -> Reduction:
        problem = self.ordered.problem
        if expand is not None:
            from ..expansion.solver import solve_expanded

            return self._named(solve_expanded(problem, self.run, expand, self.weights), ())
        return self._named(solve_problem(problem, self.run, self.weights), problem.variables)

    def reduction_modulo(self, prime: int, values: Values) -> Reduction:
        """One elimination at the point, or where its pivots vanish there, the limit of the general result."""
        problem = self.ordered.problem
        point = as_numbers(values, problem.variables)
        residues = residues_of(point, problem.variables, prime)
        with suppress(InputError):
            return self._named(solve_at_point(problem, self.run, point, prime), ())
        solver = self._point_solver(1)
        (found,), (poles,) = (array[:, solver.numbers] for array in solver.residues(prime, residues[None, :]))
        solved, starts, columns = solver.pattern
        if poles.any():
            place = int(poles.argmax())
            target, master = self.ordered.names(
                np.array([solved[starts.searchsorted(place, "right") - 1], columns[place]])
            )
            at = ", ".join(f"{name} = {value}" for name, value in point.items()) or "any point"
            raise InputError(f"the coefficient of {master} in {target} has a pole at {at} modulo {prime}")
        terms = split_runs(list(zip(columns.tolist(), found.tolist())), starts)
        rows = [{column: RationalFunction.constant(value) for column, value in rule if value} for rule in terms]
        return self._named(
            Solution.from_rows(dict(zip(solved.tolist(), rows)), "at a point", solver.needed_equations), ()
        )

    def reduction_of_residues(self, prime: int) -> Reduction:
        """Of plain numbers. They may be residues already, so their solution over Q says nothing about them."""
        problem, run = self.ordered.problem, self.run
        run.watch.stage("eliminating", total=problem.equation_count)
        try:
            _, pattern, residues = rows_at(problem, prime, residues_of({}, (), prime), run.watch)
        except UnluckyError:
            raise InputError(f"a coefficient has no residue, as {prime} divides its denominator") from None
        distinct, numbers = np.unique(residues, return_inverse=True)
        functions = PackedFunctions.of(list(map(RationalFunction.constant, distinct.tolist())), ())
        run.primes.add(prime)
        run.samples += 1
        return self._named(
            Solution(pattern, numbers.astype(np.int32), functions, "at a point", problem.equation_count), ()
        )

    def point_reducer(self, values: Values, fixed: Numbers, count: int) -> "PointReducer":
        """For about `count` points that share the `values`. The numbers in `fixed` are in the equations already."""
        from ..results.points import PointReducer

        variables = self.ordered.problem.variables
        shared, solver = as_numbers(values, variables), self._point_solver(count)
        self.run.watch.stage("evaluating", total=count)
        return PointReducer(solver, self.names_in(solver.pattern), variables, shared, fixed, self.unreduced)

    def _point_solver(self, count: int) -> "PointSolver":
        from ..solving.points.solver import PointSolver

        return PointSolver(self.ordered.problem, self.run, count)

    def narrowed(self, names: Collection[Unknown]) -> "Prepared":
        """With the same equations and order, for these of its targets alone."""
        ordered, problem = copy(self.ordered), self.ordered.problem
        is_kept = [name in names for name in ordered.names(problem.targets)]
        ordered.problem = replace(problem, targets=problem.targets[np.array(is_kept, bool)])
        return replace(self, ordered=ordered)

    def masters(self) -> list[Any]:
        """Simplest first."""
        return self.outline().masters_of()

    def outline(self) -> "Outline":
        """Which masters each target needs, with nothing reconstructed."""
        pattern = find_pattern(self.ordered.problem, self.run)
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


@dataclass(frozen=True, eq=False, repr=False)
class Outline:
    """A reduction without its coefficients. `names` holds the targets' and the masters' columns."""

    pattern: Pattern
    names: dict[int, Any]

    def masters_of(self, targets: Sequence[Target] | None = None) -> list[Any]:
        """Those that occur in these targets or are among them, simplest first. By default, of all targets."""
        wanted = None if targets is None else set(targets)
        columns = np.array(
            [column for column, name in self.names.items() if wanted is None or name in wanted], np.int64
        )
        solved, starts, masters = self.pattern
        _, terms = select_runs(starts, np.flatnonzero(np.isin(solved, columns)))
        return [self.names[column] for column in np.union1d(masters[terms], np.setdiff1d(columns, solved)).tolist()]
