"""When SymPy is the quicker. The benchmark's sections `matrices` and `thresholds` time both sides."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import islice, pairwise

from sympy import Add, Eq, Expr, S, preorder_traversal
from sympy.polys.matrices import DomainMatrix

from flintibp.sparse.matrix import WORD

from .._operands.inputs import is_dense, plain_numbers
from .._types import AnyMatrix

# Where SymPy expands its result too, or tests its pivots by simplifying, it takes far longer for each term than we do.
MOST_TERMS = 2_000_000
_LEAST_SIDE_OF_NUMBERS = 4
# SymPy takes 2 microseconds for an entry that causes no fill-in, and our fixed costs are a millisecond.
_LEAST_SPARSE_ENTRIES, _LEAST_ENTRIES_THAT_FILL_IN = 2000, 250
_LEAST_SIDE_IN_A_DOMAIN = 4
# A closed formula on entries with fewer nodes than this takes SymPy less than our fixed costs.
_LEAST_NODES = 16


def unexpanded_terms(size: int, sides: int = 0) -> int:
    """As many as we write while SymPy eliminates without expanding anything."""
    return 100 + 3 * size**2 * (size + 3 * sides)


def why_sympy_is_quicker(matrix: AnyMatrix) -> str | None:
    """For any call on this matrix."""
    if isinstance(matrix, DomainMatrix):
        return _in_a_domain(matrix)
    if min(matrix.shape) < 2:
        return "there is nothing to eliminate"
    numbers = plain_numbers(matrix)
    return None if numbers is None else _of_numbers(numbers)


def why_sympy_keeps_the_minors(matrix: AnyMatrix) -> str | None:
    """For the calls that are not row reductions."""
    numbers = matrix if isinstance(matrix, DomainMatrix) else plain_numbers(matrix)
    is_sparse = numbers is not None and _holds_plain_numbers(numbers) and not _is_full(numbers)
    return "SymPy is quick on a small or sparse matrix of plain numbers" if is_sparse else None


def why_sympy_has_the_pivots_sooner(matrix: AnyMatrix) -> str | None:
    return "the matrix is in echelon form already" if _numerical_pivots(matrix.todok()) is not None else None


def why_sympy_reduces_sooner(matrix: AnyMatrix) -> str | None:
    entries = matrix.todok()
    pivots = _numerical_pivots(entries)
    is_reduced = pivots is not None and all(pivots.get(j, i) == i for i, j in entries)
    return "the matrix is reduced already" if is_reduced else None


def _numerical_pivots(entries: Mapping[tuple[int, int], Expr]) -> dict[int, int] | None:
    """The row of each pivot column, if the matrix is in echelon form and each row starts with a rational number."""
    first: dict[int, int] = {}
    for row, column in entries:
        first[row] = min(column, first.get(row, column))
    columns = [first[row] for row in sorted(first)]
    if all(a < b for a, b in pairwise(columns)) and all(entries[place].is_Rational for place in first.items()):
        return {column: row for row, column in first.items()}
    return None


def why_sympy_has_the_determinant_sooner(matrix: AnyMatrix) -> str | None:
    if matrix.rows < 3 and not _has_more_nodes(matrix.values(), _LEAST_NODES):
        return "SymPy's formula is quick on such short entries"
    return why_sympy_has_the_minors_sooner(matrix)


def why_sympy_has_the_minors_sooner(matrix: AnyMatrix) -> str | None:
    if matrix.rows > 3 and _is_triangular(matrix.todok()):
        return "SymPy only multiplies the diagonal of a triangular matrix"
    return None


def why_sympy_solves_sooner(equations: Sequence[Expr], unknowns: Sequence[Expr]) -> str | None:
    """For `linsolve`, whose own elimination is sparse."""
    if len(equations) < 2:
        return "there is nothing to eliminate"
    sides = (side for x in equations for side in (x.args if isinstance(x, Eq) else [x]))
    terms, names = [term for side in sides for term in Add.make_args(side)], {S.One, *unknowns}
    is_short = min(len(equations), len(unknowns)) < 8 or 4 * len(terms) < len(equations) * len(unknowns)
    if is_short and all(term.as_coeff_Mul(rational=True)[1] in names for term in terms):
        return "SymPy is quick on a small or sparse system of plain numbers"
    return None


def _in_a_domain(matrix: DomainMatrix) -> str | None:
    domain = matrix.domain
    if _holds_plain_numbers(matrix):
        return _of_numbers(matrix)
    places = matrix.to_dok()
    if min(matrix.shape) < 2 or len(places) < 2 * min(matrix.shape):
        return "there is next to nothing to eliminate"
    if domain.is_FiniteExtension and domain.domain.is_QQ:
        return "SymPy computes in such a field on FLINT itself"
    if min(matrix.shape) < _LEAST_SIDE_IN_A_DOMAIN and not (domain.is_Composite or domain.is_FiniteExtension):
        return "SymPy is quick on a small matrix of numbers"
    return None


def _of_numbers(matrix: DomainMatrix) -> str | None:
    count, side = matrix.nnz(), min(matrix.shape)
    fills_in = count >= max(3 * side, _LEAST_ENTRIES_THAT_FILL_IN)
    is_large = side >= _LEAST_SIDE_OF_NUMBERS and (fills_in or count >= _LEAST_SPARSE_ENTRIES)
    if _is_full(matrix) or (is_large and matrix.domain.characteristic() < WORD):
        return None
    return "SymPy is quick on a small or sparse matrix of plain numbers"


def _is_full(matrix: DomainMatrix) -> bool:
    return min(matrix.shape) >= _LEAST_SIDE_OF_NUMBERS and is_dense(matrix) and matrix.nnz() >= 3 * min(matrix.shape)


def _holds_plain_numbers(matrix: DomainMatrix) -> bool:
    return bool(matrix.domain.is_ZZ or matrix.domain.is_QQ or matrix.domain.is_FiniteField)


def _is_triangular(places: Iterable[tuple[int, int]]) -> bool:
    return all(i <= j for i, j in places) or all(i >= j for i, j in places)


def _has_more_nodes(entries: Iterable[Expr], count: int) -> bool:
    nodes = (node for entry in entries for node in preorder_traversal(entry))
    return any(True for _ in islice(nodes, count, None))
