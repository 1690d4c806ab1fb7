"""The public calls, which take each kind of matrix: ours, SciPy's sparse ones and python-flint's.

Row reduction of plain numbers goes to `flintibp.sparse`, and all else to `calls`. With `prime=`, or for a matrix of
residues, the call works modulo that prime.
"""

from collections.abc import Collection, Mapping
from typing import Any, TypeAlias

from flint import fmpz_mod_ctx, fmpz_mod_mat

from ..algebra.rational import Polynomial, RationalFunction
from ..elimination.problem import Row
from ..errors import InputError
from ..runtime.options import AUTO, Options
from ..sparse import calls as sparse
from ..sparse.foreign import as_sparse
from ..sparse.matrix import SparseMatrix
from . import calls
from .basis import Basis
from .choice import SPARSE_NUMBERS
from .matrix import Matrix
from .tally import note_method

# A Matrix, a SparseMatrix, or a matrix of scipy.sparse or python-flint.
AnyMatrix: TypeAlias = Any


def rref(
    matrix: AnyMatrix, wanted: Collection[int] | None = None, *, prime: int | None = None, **options: Any
) -> Mapping[int, Any]:
    """The nonzero rows of the reduced row echelon form, by pivot. `wanted` selects pivots.

    With verify="exact" the result is proved. Plain numbers give `ReducedRows`, which hold integers and fractions.

    >>> rref(Matrix.from_lists([["d", 1, 0], ["d^2", "d", 1]]))[0]
    {0: <RationalFunction 1>, 1: <RationalFunction 1/d>}
    >>> dict(rref(SparseMatrix.from_rows([{0: 2, 1: 1}], 2), prime=7))
    {0: {0: 1, 1: 4}}
    """
    if (numbers := _for_sparse(matrix, prime, options)) is None:
        return calls.rref(_of_functions(matrix), wanted, **options)
    rows = sparse.rref(numbers, *_settings(options))
    return rows if wanted is None else rows.restricted(list(wanted))


def nullspace(matrix: AnyMatrix, *, prime: int | None = None, **options: Any) -> Mapping[int, Any]:
    """A basis, by free column: each vector has a one there, and zeros in the other free columns.

    For plain numbers the pivots are chosen to keep the vectors sparse. Otherwise they are those of `rref`.

    >>> nullspace(Matrix.from_lists([["d", 1]]))
    {1: {0: <RationalFunction -1/d>, 1: <RationalFunction 1>}}
    """
    if (numbers := _for_sparse(matrix, prime, options)) is not None:
        return sparse.nullspace(numbers, *_settings(options))
    functions = _of_functions(matrix)
    rows = calls.rref(functions, **options)
    basis: dict[int, Row] = {free: {} for free in range(functions.width) if free not in rows}
    for pivot, row in rows.items():
        for free in row.keys() - {pivot}:
            basis[free][pivot] = -row[free]
    return {free: vector | {free: functions.constant(1)} for free, vector in basis.items()}


def pivot_columns(matrix: AnyMatrix, *, prime: int | None = None, **options: Any) -> tuple[int, ...]:
    """Those of `rref`. In the fast mode nothing is reconstructed, unless a proof needs it."""
    if (numbers := _for_sparse(matrix, prime, options)) is None:
        return calls.pivot_columns(_of_functions(matrix), **options)
    return sparse.pivot_columns(numbers, *_settings(options))


def rank(matrix: AnyMatrix, *, prime: int | None = None, **options: Any) -> int:
    if (numbers := _for_sparse(matrix, prime, options)) is None:
        return calls.rank(_of_functions(matrix), **options)
    return sparse.rank(numbers, *_settings(options))


def determinant_factors(matrix: AnyMatrix, **options: Any) -> list[RationalFunction]:
    """The determinants of the diagonal blocks. With verify="exact" they are computed without chance."""
    return calls.determinant_factors(_of_functions(matrix), **options)


def determinant(matrix: AnyMatrix, *, prime: int | None = None, **options: Any) -> RationalFunction:
    if (residues := _dense_residues(matrix, prime)) is not None:
        return RationalFunction.constant(int(residues.det()))
    return calls.determinant(_of_functions(matrix), **options)


def characteristic_polynomial(matrix: AnyMatrix, *, prime: int | None = None, **options: Any) -> list[RationalFunction]:
    """The coefficients of det(x - matrix), from the highest power down."""
    if (residues := _dense_residues(matrix, prime)) is not None:
        return [RationalFunction.constant(int(x)) for x in reversed(residues.charpoly().coeffs())]
    return calls.characteristic_polynomial(_of_functions(matrix), **options)


def adjugate(matrix: AnyMatrix, **options: Any) -> list[Row]:
    return calls.adjugate(_of_functions(matrix), **options)


def singular_factors(matrix: AnyMatrix, basis: Basis | None = None, **options: Any) -> list[Polynomial]:
    """Irreducible polynomials. Where none vanishes, the entries are finite and the general RREF holds as it is."""
    return calls.singular_factors(_of_functions(matrix), basis, **options)


def _for_sparse(matrix: AnyMatrix, prime: int | None, options: Mapping[str, Any]) -> SparseMatrix | None:
    """None for rational functions, and where an option asks for their methods."""
    if isinstance(matrix, Matrix) and prime is None:
        return None
    numbers = _of_numbers(matrix, prime)
    if options.get("method") not in (None, AUTO):
        if numbers.prime:
            raise InputError(f"the method {options['method']} does not work modulo a prime; drop the option")
        return None
    if not numbers.prime and any(options.get(name) for name in ("checkpoint", "executor", "scheduler")):
        return None
    note_method(SPARSE_NUMBERS)
    return numbers


def _settings(options: dict[str, Any]) -> tuple[Options, bool]:
    is_proved = calls.wants_proof(options.pop("verify", None))
    return Options.from_keywords(options), is_proved


def _of_numbers(matrix: AnyMatrix, prime: int | None) -> SparseMatrix:
    if isinstance(matrix, Matrix):
        if used := matrix.used_variables():
            raise InputError(f"modulo a prime the entries must be plain numbers, but they hold {', '.join(used)}")
        rows = [{column: x.as_fraction() for column, x in row.items()} for row in matrix.rows]
        matrix = SparseMatrix.from_rows(rows, matrix.width)
    return as_sparse(matrix, prime)


def _of_functions(matrix: AnyMatrix) -> Matrix:
    if isinstance(matrix, Matrix):
        return matrix
    numbers = as_sparse(matrix)
    if numbers.prime:
        raise InputError("this call does not work modulo a prime; sympy_bridge has one that does")
    rows = [{column: RationalFunction.constant(x) for column, x in row.items()} for row in numbers.rows()]
    return Matrix(rows, numbers.width, ())


def _dense_residues(matrix: AnyMatrix, prime: int | None) -> Any:
    """Of a square matrix. None if the call is not modulo a prime."""
    if (isinstance(matrix, Matrix) and prime is None) or not (numbers := _of_numbers(matrix, prime)).prime:
        return None
    if numbers.height != numbers.width:
        raise InputError(f"expected a square matrix, got {numbers.height} x {numbers.width}")
    entries = [row.get(column, 0) for row in numbers.rows() for column in range(numbers.width)]
    return fmpz_mod_mat(numbers.height, numbers.width, entries, fmpz_mod_ctx(numbers.prime))
