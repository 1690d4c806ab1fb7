"""A deterministic proof that R is the reduced row echelon form of A.

If R has that form and A = A[:, pivots] R exactly, then the rows of A lie in the row space of R. If A also has the
rank of R at some point modulo some prime, its rank is at least that, so the spaces are equal, and the form is
unique. The arithmetic is FLINT's, on polynomials and dense matrices, and shares nothing with the sampling kernels.
"""

from collections.abc import Sequence
from random import Random

from flint import fmpz, nmod_mat

from ..algebra.rational import Polynomial, clear_denominators
from ..elimination.fraction_free import reduce_rows
from ..elimination.problem import Row
from .matrix import Matrix

_POINTS_TRIED = 3


def find_flaw(matrix: Matrix, reduced: Sequence[Row]) -> str | None:
    """None if `reduced` lists exactly the nonzero rows of the matrix's RREF, and otherwise the reason."""
    if not all(reduced):
        return "a zero row stands among the nonzero ones"
    pivots = [min(row) for row in reduced]
    place_of = {pivot: place for place, pivot in enumerate(pivots)}
    if pivots != sorted(place_of):
        return "the pivots do not move to the right"
    for place, (pivot, row) in enumerate(zip(pivots, reduced)):
        if row[pivot] != 1 or any(column in place_of and column != pivot for column in row):
            return f"row {place} does not start with 1, or has an entry above another pivot"
    rows = [dict(zip(row, clear_denominators(list(row.values()))[0])) if row else {} for row in matrix.rows]
    columns = Matrix(reduced, max([matrix.width, *(max(row) + 1 for row in reduced)]), matrix.variables).transposed()
    for column, entries in enumerate(columns.rows):
        if column in place_of:
            continue
        numerators, denominator = clear_denominators(list(entries.values())) if entries else ([], 1)
        for number, row in enumerate(rows):
            total = sum(row[pivots[place]] * x for place, x in zip(entries, numerators) if pivots[place] in row)
            if total != row.get(column, 0) * denominator:
                return f"row {number} of the input is not a sum of the result's rows; see column {column}"
    if not _has_rank(rows, pivots, len(matrix.variables)) and len(reduce_rows(matrix.rows)) != len(pivots):
        return f"the input has a rank below {len(pivots)}"
    return None


def _has_rank(rows: list[dict[int, Polynomial]], columns: list[int], variable_count: int) -> bool:
    """True proves that the columns are independent."""
    random, prime = Random(0), 2**62 + 1
    for _ in range(_POINTS_TRIED):
        prime += 2
        while not fmpz(prime).is_prime():
            prime += 2
        point = [random.randrange(prime) for _ in range(variable_count)]
        values = [_value(row[column], point, prime) if column in row else 0 for row in rows for column in columns]
        if nmod_mat(len(rows), len(columns), values, prime).rank() == len(columns):
            return True
    return False


def _value(polynomial: Polynomial, point: list[int], prime: int) -> int:
    return int((polynomial(*point) if point else polynomial.leading_coefficient()) % prime)
