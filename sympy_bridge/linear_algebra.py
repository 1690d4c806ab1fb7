"""SymPy's linear algebra, computed by flintibp. Results hold for generic values of the symbols.

Each function takes flintibp's common options (`mode`, `seed`, `workers`, ...), and these:
`verify="exact"` proves the result, `factor=True` factors it, `rationalize=True` reads floats as exact decimals, and
`values={t: Rational(-1, 3)}` sets symbols first.
"""

from collections.abc import Iterable
from operator import index
from typing import Any

from sympy.polys.matrices import DomainMatrix

from flintibp import matrices
from flintibp.algebra.rational import RationalFunction, clear_denominators
from flintibp.elimination.problem import Row
from flintibp.errors import InputError

from .errors import NonInvertibleError, NonSquareError, ShapeError
from .operands import Operand, as_matrix, operand_of


def rref(matrix: Any, *, rows: Iterable[int] | None = None, pivots: bool = True, **options: Any) -> Any:
    """The reduced row echelon form and its pivot columns, as Matrix.rref().

    `rows` selects rows of the result, and only those are reconstructed. The pivots are always all of them.

    >>> from sympy import Matrix, Symbol
    >>> d = Symbol("d")
    >>> rref(Matrix([[d, 1, 1], [1, d, 0]]))
    (Matrix([
    [1, 0,  d/(d**2 - 1)],
    [0, 1, -1/(d**2 - 1)]]), (0, 1))
    """
    operand = operand_of(as_matrix(matrix), options)
    reduced, columns = _chosen_rows(operand, rows)
    result = operand.result(reduced, (len(reduced), operand.matrix.width))
    return (result, columns) if pivots else result


def rref_den(matrix: Any, *, rows: Iterable[int] | None = None, **options: Any) -> tuple[Any, Any, tuple[int, ...]]:
    """A polynomial matrix, the least denominator that turns it into the RREF, and the pivot columns."""
    operand = operand_of(as_matrix(matrix), options)
    reduced, columns = _chosen_rows(operand, rows)
    scaled, denominator = _cleared(reduced, operand)
    return (
        operand.result(scaled, (len(scaled), operand.matrix.width), divides=False),
        operand.scalar(denominator),
        columns,
    )


def rank(matrix: Any, **options: Any) -> int:
    """Nothing is reconstructed."""
    return len(_pivots(operand_of(as_matrix(matrix), options)))


def nullspace(matrix: Any, **options: Any) -> Any:
    """A basis: a list of columns for a Matrix, and the rows of a matrix in the same domain for a DomainMatrix."""
    operand = operand_of(as_matrix(matrix), options)
    reduced, width = reduced_rows(operand), operand.matrix.width
    one = RationalFunction.constant(1, operand.matrix.variables)
    basis = [
        {pivot: -row[free] for pivot, row in reduced.items() if free in row} | {free: one}
        for free in range(width)
        if free not in reduced
    ]
    if not isinstance(matrix, DomainMatrix):
        return [
            operand.result([{0: vector[i]} if i in vector else {} for i in range(width)], (width, 1))
            for vector in basis
        ]
    if not matrix.domain.is_Field:
        basis = [_cleared([vector], operand)[0][0] for vector in basis]
    return operand.result(basis, (len(basis), width), divides=False)


def det(matrix: Any, **options: Any) -> Any:
    operand = operand_of(_square(matrix), options)
    operand.certify(())
    return operand.scalar(matrices.determinant(operand.matrix, **operand.options))


def inv(matrix: Any, **options: Any) -> Any:
    """Raises SymPy's NonInvertibleMatrixError for a singular matrix."""
    operand = operand_of(_square(matrix), options)
    size, one = operand.matrix.width, RationalFunction.constant(1, operand.matrix.variables)
    singular = NonInvertibleError("Matrix det == 0; not invertible.")
    # The rank is cheap, and spares reconstructing the reduction of a singular matrix.
    if size > 3 and len(matrices.pivot_columns(operand.matrix, seed=operand.options.get("seed"))) < size:
        raise singular
    rows = [row | {size + number: one} for number, row in enumerate(operand.matrix.rows)]
    operand.matrix = operand.matrix._replace(rows=rows, width=2 * size)
    reduced = reduced_rows(operand)
    if any(pivot >= size for pivot in reduced):
        raise singular
    return _right_part(operand, reduced, size)


def solve(matrix: Any, right: Any, **options: Any) -> Any:
    """The unique X with matrix * X = right. As Matrix.solve, it raises NonInvertibleMatrixError if there is none."""
    matrix, right = as_matrix(matrix), as_matrix(right)
    if isinstance(matrix, DomainMatrix) != isinstance(right, DomainMatrix):
        raise InputError("expected two Matrix or two DomainMatrix objects")
    if matrix.shape[0] != right.shape[0]:
        raise ShapeError(f"expected a right side with {matrix.shape[0]} rows, got {right.shape[0]}")
    joined = matrix.hstack(right) if isinstance(matrix, DomainMatrix) else matrix.hstack(matrix, right)
    operand, size = operand_of(joined, options), matrix.shape[1]
    reduced = reduced_rows(operand)
    if any(pivot >= size for pivot in reduced):
        raise NonInvertibleError("Linear system has no solution")
    if len(reduced) < size:
        raise NonInvertibleError("Matrix det == 0; not invertible. Use linsolve for a solution with parameters.")
    return _right_part(operand, reduced, size)


def singular_factors(matrix: Any, **options: Any) -> list[Any]:
    """Irreducible polynomials. Where none of them vanishes, the rank, RREF, nullspace and inverse hold as given.

    For `solve`, pass the matrix joined with the right side.

    >>> from sympy import Matrix, Symbol
    >>> d = Symbol("d")
    >>> singular_factors(Matrix([[d, 4], [1, d]]) / (d - 3))
    [d - 3, d - 2, d + 2]
    """
    operand = operand_of(as_matrix(matrix), options)
    if not operand.is_free:
        _pivots(operand)
    return [operand.polynomial(factor) for factor in matrices.singular_factors(operand.matrix, **operand.options)]


def reduced_rows(operand: Operand, wanted: Iterable[int] | None = None) -> dict[int, Row]:
    """By pivot, and proved sound for the operand's generators."""
    if not operand.is_free:
        _pivots(operand)
    return matrices.rref(operand.matrix, None if wanted is None else set(wanted), **operand.options)


def _pivots(operand: Operand) -> tuple[int, ...]:
    options = {name: value for name, value in operand.options.items() if name != "checkpoint"}
    columns = matrices.pivot_columns(operand.matrix, **options)
    operand.certify(columns)
    return columns


def _chosen_rows(operand: Operand, rows: Iterable[int] | None) -> tuple[list[Row], tuple[int, ...]]:
    height = len(operand.matrix.rows)
    if rows is None:
        reduced = reduced_rows(operand)
        return [*reduced.values(), *({} for _ in range(height - len(reduced)))], tuple(reduced)
    numbers = list(map(index, rows))
    if outside := [number for number in numbers if not -height <= number < height]:
        raise InputError(f"expected row numbers below {height}, got {outside[0]}")
    columns = _pivots(operand)
    wanted = [columns[number % height] if number % height < len(columns) else None for number in numbers]
    reduced = reduced_rows(operand, [pivot for pivot in wanted if pivot is not None])
    return [{} if pivot is None else reduced[pivot] for pivot in wanted], columns


def _cleared(rows: list[Row], operand: Operand) -> tuple[list[Row], RationalFunction]:
    one = RationalFunction.constant(1, operand.matrix.variables)
    numerators, denominator = clear_denominators([one, *(entry for row in rows for entry in row.values())])
    scaled = map(RationalFunction, numerators[1:])
    return [{column: next(scaled) for column in row} for row in rows], RationalFunction(denominator)


def _square(matrix: Any) -> Any:
    matrix = as_matrix(matrix)
    if matrix.shape[0] != matrix.shape[1]:
        raise NonSquareError(f"expected a square matrix, got {matrix.shape[0]} x {matrix.shape[1]}")
    return matrix


def _right_part(operand: Operand, reduced: dict[int, Row], size: int) -> Any:
    rows = [{column - size: entry for column, entry in row.items() if column >= size} for row in reduced.values()]
    return operand.result(rows, (size, operand.matrix.width - size))
