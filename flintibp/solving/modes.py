"""The three modes: the fast path, the reference, or both compared."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..algebra.rational import Polynomial, RationalFunction, from_terms
from ..elimination.problem import Problem, Row
from ..errors import CheckError
from ..sampling.run import Run
from .fast import solve_fast
from .solution import Solution

if TYPE_CHECKING:
    from ..reference import Matrix


def solve_problem(problem: Problem, run: Run, weights: Sequence[int] | None = None) -> Solution:
    mode = run.options.mode
    if mode == "reference":
        return Solution.from_rows(_reference_rows(problem, run), "reference", problem.equation_count)
    solution = solve_fast(problem, run, weights)
    if mode == "check":
        _compare(solution.rows(), _reference_rows(problem, run), problem.width, run.seed)
    return solution


def reference_matrix(problem: Problem) -> "Matrix":
    """The reference numbers its columns in the order of elimination."""

    def terms(polynomial: Polynomial) -> dict[tuple[int, ...], int]:
        return {tuple(map(int, monomial)): int(coefficient) for monomial, coefficient in polynomial.terms()}

    last = problem.width - 1
    return [
        {last - column: (terms(entry.numerator), terms(entry.denominator)) for column, entry in row.items()}
        for row in problem.rows()
    ]


def _reference_rows(problem: Problem, run: Run) -> dict[int, Row]:
    from .. import reference

    run.progress.stage("running the reference")
    last = problem.width - 1
    wanted = {last - column for column in problem.targets.tolist()}
    rows = reference.rref(reference_matrix(problem), wanted, seed=run.seed)
    return {
        last - pivot: {last - column: -from_terms(problem.variables, *entry) for column, entry in row.items()}
        for pivot, row in rows.items()
    }


def _compare(fast: dict[int, Row], reference: dict[int, Row], width: int, seed: int) -> None:
    for pivot in sorted(fast.keys() | reference.keys(), reverse=True):
        if pivot not in fast or pivot not in reference:
            raise disagreement(
                f"whether column {width - 1 - pivot} is a pivot", pivot in fast, pivot in reference, seed
            )
        for column in sorted(fast[pivot].keys() | reference[pivot].keys(), reverse=True):
            found, expected = fast[pivot].get(column, 0), reference[pivot].get(column, 0)
            if found != expected:
                place = f"column {width - 1 - column} of the row with pivot {width - 1 - pivot}"
                raise disagreement(place, -found, -expected, seed)


def disagreement(
    subject: str, fast: RationalFunction | int, reference: RationalFunction | int, seed: int
) -> CheckError:
    return CheckError(f"the fast path and the reference differ on {subject}: {fast} against {reference} (seed {seed})")
