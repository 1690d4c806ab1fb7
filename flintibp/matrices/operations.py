"""Row reduction, pivots, determinants and singular factors. Each takes the common options."""

from collections.abc import Collection
from typing import Any

from ..algebra.rational import Polynomial, RationalFunction, factor_order, factorize, from_terms
from ..elimination.problem import Row
from ..errors import CheckError, InputError
from ..runtime.options import Options
from ..sampling.run import start_run
from ..solving.at_points import find_pattern
from ..solving.determinant import find_determinant
from ..solving.modes import disagreement, reference_matrix, solve_problem
from .matrix import Matrix
from .proof import find_flaw


def rref(
    matrix: Matrix, wanted: Collection[int] | None = None, *, verify: str | None = None, **options: Any
) -> dict[int, Row]:
    """The nonzero rows of the reduced row echelon form, by pivot. `wanted` selects pivots; only those are computed.

    With verify="exact" the result is proved.

    >>> rref(Matrix.from_lists([["d", 1, 0], ["d^2", "d", 1]]))[0]
    {0: <RationalFunction 1>, 1: <RationalFunction 1/d>}
    """
    is_proved = _wants_proof(verify)
    problem = matrix.problem(None if is_proved else wanted)
    with start_run(Options.from_keywords(options), problem.identity) as run:
        solved = solve_problem(problem, run).rows()
    last, one = matrix.width - 1, RationalFunction.constant(1, matrix.variables)
    rows = {
        last - pivot: {last - pivot: one} | {last - column: -entry for column, entry in row.items()}
        for pivot, row in reversed(solved.items())
    }
    if is_proved and (flaw := find_flaw(matrix, list(rows.values()))):
        raise CheckError(f"the exact proof failed: {flaw} (seed {run.seed})")
    return {pivot: row for pivot, row in rows.items() if wanted is None or pivot in wanted}


def pivot_columns(matrix: Matrix, *, verify: str | None = None, **options: Any) -> tuple[int, ...]:
    """Their number is the rank. In the fast mode, and without a proof, nothing is reconstructed."""
    settings = Options.from_keywords(options)
    if _wants_proof(verify) or settings.mode != "fast":
        return tuple(rref(matrix, verify=verify, **options))
    problem = matrix.problem()
    with start_run(settings, problem.identity) as run:
        return tuple((matrix.width - 1 - find_pattern(problem, run).solved[::-1]).tolist())


def determinant(matrix: Matrix, *, verify: str | None = None, **options: Any) -> RationalFunction:
    """With verify="exact" it is computed by exact elimination, which involves no chance."""
    is_exact, settings = _wants_proof(verify), Options.from_keywords(options)
    if len(matrix.rows) != matrix.width:
        raise InputError(f"expected a square matrix, got {len(matrix.rows)} x {matrix.width}")
    if not matrix.width:
        return RationalFunction.constant(1, matrix.variables)
    problem, zero = matrix.problem(), RationalFunction.constant(0, matrix.variables)
    with start_run(settings, lambda: ["determinant", *problem.identity()]) as run:
        found = []
        if settings.mode != "reference":
            found.append(find_determinant(problem, run, is_exact))
        if settings.mode != "fast":
            from .. import reference

            entry = reference.determinant(reference_matrix(problem))
            found.append(from_terms(matrix.variables, *entry) if entry else zero)
    if found[0] != found[-1]:
        raise disagreement("the determinant", found[0], found[-1], run.seed)
    return found[0]


def singular_factors(matrix: Matrix, **options: Any) -> list[Polynomial]:
    """Irreducible polynomials. Where none vanishes, the entries are finite and the general RREF holds as it is.

    They are the poles of the entries and the factors of one greatest nonzero minor. If the rows are dependent,
    another minor might have fewer factors, so not every zero need be singular.
    """
    options.pop("checkpoint", None)
    columns = matrix.with_columns(pivot_columns(matrix, **options))
    independent = pivot_columns(columns.transposed(), **options)
    minor = determinant(columns._replace(rows=[columns.rows[number] for number in independent]), **options)
    parts = {str(entry.denominator): entry.denominator for row in matrix.rows for entry in row.values()}
    factors = {str(factor): factor for part in [minor.numerator, *parts.values()] for factor, _ in factorize(part)[1]}
    return sorted(factors.values(), key=factor_order)


def _wants_proof(verify: str | None) -> bool:
    if verify not in (None, "random", "exact"):
        raise InputError(f"expected verify to be 'random' or 'exact', got {verify!r}")
    return verify == "exact"
