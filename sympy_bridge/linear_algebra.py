"""SymPy's linear algebra, computed by flintibp. Results hold for generic values of the symbols.

Each function takes flintibp's common options (`mode`, `method`, `seed`, `workers`, ...), and these:
`verify="exact"` proves the result, `factor=True` factors it, `rationalize=True` reads floats as exact decimals, and
`values={t: Rational(-1, 3)}` sets symbols first. `max_terms` refuses a result that is expected to be longer.
"""

from collections.abc import Callable, Iterable, Iterator
from operator import index
from typing import Any, Unpack

import sympy
from sympy.core.symbol import uniquely_named_symbol
from sympy.polys.matrices import DomainMatrix

from flintibp.errors import InputError
from flintibp.matrices import statistics as statistics

from ._operands.functions import Operand, Rows
from ._operands.inputs import as_matrix, joined, operand_of, operand_with_minors
from ._types import AnyMatrix, BridgeOptions, MatrixLike, Scalar, Value
from ._versions import PURE_POLY_KEEPS_VARIABLE
from .errors import InconsistentError, NonInvertibleError, NonSquareError

# A number field keeps quotients short. A call that forms none builds the field only if that is quick.
_WITHOUT_DIVISION = {"needs_field": False}


def rref(
    matrix: MatrixLike, *, rows: Iterable[int] | None = None, pivots: bool = True, **options: Unpack[BridgeOptions]
) -> Any:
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
    result = operand.result(reduced, (len(reduced), operand.shape[1]))
    return (result, columns) if pivots else result


def rref_den(
    matrix: MatrixLike, *, rows: Iterable[int] | None = None, **options: Unpack[BridgeOptions]
) -> tuple[Any, Any, tuple[int, ...]]:
    """A polynomial matrix, the least denominator that turns it into the RREF, and the pivot columns."""
    operand = operand_of(as_matrix(matrix), options)
    reduced, columns = _chosen_rows(operand, rows)
    scaled, denominator = operand.cleared(reduced)
    return operand.result(scaled, (len(scaled), operand.shape[1]), divides=False), operand.scalar(denominator), columns


def rank(matrix: MatrixLike, **options: Unpack[BridgeOptions]) -> int:
    """Nothing is reconstructed."""
    return operand_of(as_matrix(matrix), _WITHOUT_DIVISION | dict(options)).rank()


def nullspace(matrix: MatrixLike, **options: Unpack[BridgeOptions]) -> Any:
    """A basis: a list of columns for a Matrix, and the rows of a matrix in the same domain for a DomainMatrix."""
    operand = operand_of(matrix := as_matrix(matrix), options)
    reduced, width = operand.rref(), operand.shape[1]
    basis = {free: {free: operand.one} for free in range(width) if free not in reduced}
    for pivot, row in reduced.items():
        for free in row.keys() - {pivot}:
            basis[free][pivot] = -row[free]
    vectors = list(basis.values())
    if not isinstance(matrix, DomainMatrix):
        return [operand.result([vector], (1, width)).T for vector in vectors]
    if not matrix.domain.is_Field:
        vectors = [operand.cleared([vector])[0][0] for vector in vectors]
    return operand.result(vectors, (len(vectors), width), divides=False)


def columnspace(matrix: MatrixLike, **options: Unpack[BridgeOptions]) -> Any:
    """The pivot columns as they are given: a list for a Matrix, and a matrix for a DomainMatrix."""
    matrix = as_matrix(matrix)
    columns = operand_of(matrix, _WITHOUT_DIVISION | dict(options)).pivots()
    if isinstance(matrix, DomainMatrix):
        return matrix.extract(range(matrix.shape[0]), columns)
    return [matrix.col(column) for column in columns]


def det(matrix: MatrixLike, **options: Unpack[BridgeOptions]) -> Scalar:
    return operand_with_minors(_square(matrix), _WITHOUT_DIVISION | dict(options)).determinant()


def inv(matrix: MatrixLike, **options: Unpack[BridgeOptions]) -> AnyMatrix:
    """Raises SymPy's NonInvertibleMatrixError for a singular matrix."""
    operand = operand_of(_square(matrix), options)
    if (rows := operand.inverse()) is None:
        raise NonInvertibleError("Matrix det == 0; not invertible.")
    return operand.result(rows, operand.shape)


def adjugate(matrix: MatrixLike, **options: Unpack[BridgeOptions]) -> AnyMatrix:
    operand = operand_with_minors(_square(matrix), _WITHOUT_DIVISION | dict(options))
    return operand.result(operand.adjugate(), operand.shape, divides=False)


def charpoly(matrix: MatrixLike, x: Any = "lambda", **options: Unpack[BridgeOptions]) -> Any:
    """det(x - matrix): a polynomial as from Matrix.charpoly, or a DomainMatrix's coefficients, highest first.

    >>> from sympy import Matrix, Symbol
    >>> charpoly(Matrix([[Symbol("d"), 1], [1, 0]]), "x").as_expr()
    -d*x + x**2 - 1
    """
    matrix = _square(matrix)
    operand = operand_with_minors(matrix, _WITHOUT_DIVISION | dict(options))
    if isinstance(matrix, DomainMatrix):
        return operand.characteristic_polynomial()
    variable = uniquely_named_symbol("lambda" if x is None else x, [matrix], modify=_with_underscore)
    found = operand.characteristic_poly(variable)
    return sympy.PurePoly.new(found.rep, variable) if x is None or PURE_POLY_KEEPS_VARIABLE else found


def solve(matrix: MatrixLike, right: MatrixLike, **options: Unpack[BridgeOptions]) -> AnyMatrix:
    """The unique X with matrix * X = right. As Matrix.solve, it raises NonInvertibleMatrixError if there is none."""
    matrix = as_matrix(matrix)
    operand, size = operand_of(joined(matrix, as_matrix(right)), options), matrix.shape[1]
    reduced = operand.rref()
    if any(pivot >= size for pivot in reduced):
        raise NonInvertibleError("Linear system has no solution")
    if len(reduced) < size:
        raise NonInvertibleError("Matrix det == 0; not invertible. Use linsolve for a solution with parameters.")
    return _right_part(operand, reduced, size)


def LUsolve(matrix: MatrixLike, right: MatrixLike, **options: Unpack[BridgeOptions]) -> AnyMatrix:
    """As `solve`, with the errors and the kind of result of Matrix.LUsolve."""
    matrix, right = as_matrix(matrix), as_matrix(right)
    operand, size = operand_of(joined(matrix, right), options), matrix.shape[1]
    if matrix.shape[0] < size:
        raise NotImplementedError("Underdetermined systems not supported.")
    reduced = operand.rref()
    if sum(pivot < size for pivot in reduced) < size:
        raise NonInvertibleError("Matrix det == 0; not invertible.")
    if len(reduced) > size:
        raise InconsistentError("The system is inconsistent.")
    solution = _right_part(operand, reduced, size)
    return solution if type(solution) is type(right) else type(right)(solution)


def gauss_jordan_solve(
    matrix: MatrixLike, right: MatrixLike, freevar: bool = False, **options: Unpack[BridgeOptions]
) -> tuple[Any, ...]:
    """As Matrix.gauss_jordan_solve: the general solution, its parameters, and with `freevar` the free columns."""
    matrix, right = as_matrix(matrix), as_matrix(right)
    if isinstance(matrix, DomainMatrix):
        raise InputError("parameters need a Matrix; for a DomainMatrix use rref or nullspace")
    augmented, size, sides = joined(matrix, right), matrix.cols, right.shape[1]
    operand = operand_of(augmented, options)
    reduced = operand.rref()
    if any(pivot >= size for pivot in reduced):
        raise InconsistentError("Linear system has no solution")
    free = [column for column in range(size) if column not in reduced]
    names = parameter_names(augmented, _with_underscore) if free else iter(())
    parameters = {column: [next(names) for _ in range(sides)] for column in free}
    entries = {(column, side): x for column, row in parameters.items() for side, x in enumerate(row)}
    for pivot, row in reduced.items():
        slopes = [(operand.scalar(-x), parameters[column]) for column, x in row.items() if column in parameters]
        for side in range(sides):
            constant = [operand.scalar(row[size + side])] if size + side in row else []
            entries[pivot, side] = sympy.Add(*constant, *(slope * own[side] for slope, own in slopes))
    kind = type(matrix)
    solution = kind.from_dok(size, sides, entries), kind(len(free), sides, sympy.flatten(parameters.values()))
    return (*solution, free) if freevar else solution


def parameter_names(matrix: AnyMatrix, modify: Callable[[str], str] | None = None) -> Iterator[Any]:
    """tau0, tau1, ... If the matrix has such a name, `modify` changes the stem; by default it gets a number."""
    stem = uniquely_named_symbol(
        "tau", [matrix], compare=lambda symbol: str(symbol).rstrip("1234567890"), modify=modify
    )
    return iter(sympy.numbered_symbols(stem.name, exclude=matrix.free_symbols))


def _with_underscore(name: str) -> str:
    return "_" + name


def singular_factors(matrix: MatrixLike, **options: Unpack[BridgeOptions]) -> list[Scalar]:
    """Irreducible polynomials. Where none of them vanishes, the rank, RREF, nullspace and inverse hold as given.

    For `solve`, pass the matrix joined with the right side.

    >>> from sympy import Matrix, Symbol
    >>> d = Symbol("d")
    >>> singular_factors(Matrix([[d, 4], [1, d]]) / (d - 3))
    [d - 3, d - 2, d + 2]
    """
    return operand_with_minors(as_matrix(matrix), options).singular_factors()


def _chosen_rows(operand: Operand, rows: Iterable[int] | None) -> tuple[Rows, tuple[int, ...]]:
    height = operand.shape[0]
    if rows is None:
        reduced = operand.rref()
        return [*reduced.values(), *({} for _ in range(height - len(reduced)))], tuple(reduced)
    numbers = list(map(index, rows))
    if outside := [number for number in numbers if not -height <= number < height]:
        raise InputError(f"expected row numbers below {height}, got {outside[0]}")
    columns = operand.pivots()
    wanted = [columns[number % height] if number % height < len(columns) else None for number in numbers]
    reduced = operand.rref({pivot for pivot in wanted if pivot is not None})
    return [{} if pivot is None else reduced[pivot] for pivot in wanted], columns


def _square(matrix: MatrixLike) -> AnyMatrix:
    matrix = as_matrix(matrix)
    if matrix.shape[0] != matrix.shape[1]:
        raise NonSquareError(f"expected a square matrix, got {matrix.shape[0]} x {matrix.shape[1]}")
    return matrix


def _right_part(operand: Operand, reduced: dict[int, dict[int, Value]], size: int) -> AnyMatrix:
    rows = [{column - size: entry for column, entry in row.items() if column >= size} for row in reduced.values()]
    return operand.result(rows, (size, operand.shape[1] - size))
