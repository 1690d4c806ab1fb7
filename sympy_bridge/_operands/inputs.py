"""Takes each kind of matrix that a user may pass, and chooses its operand."""

from dataclasses import replace

import numpy as np
import sympy
from sympy import MatrixBase
from sympy.matrices.repmatrix import RepMatrix
from sympy.polys.matrices import DomainMatrix

from flintibp.errors import InputError
from flintibp.matrices import choice
from flintibp.matrices.calls import wants_proof
from flintibp.matrices.tally import note_method
from flintibp.runtime.options import AUTO, Keywords, Options
from flintibp.sparse.choice import suits_flint
from flintibp.sparse.foreign import holds_plain_numbers

from .. import defaults
from .._types import AnyMatrix
from ..errors import ShapeError
from .functions import DomainOperand, Entries, ExpressionOperand, Operand, OperandWithMinors, solver_options
from .plain_numbers import NumberOperand
from .sparse_numbers import SparseOperand, from_foreign


def as_matrix(matrix: AnyMatrix) -> AnyMatrix:
    """A Matrix or DomainMatrix. Lists, arrays and block matrices become a Matrix, but texts are never evaluated."""
    if isinstance(matrix, RepMatrix) and not all(type(size) is int for size in matrix.shape):
        # One that was made from a matrix expression has SymPy's integers for its shape.
        return type(matrix).from_dok(*map(int, matrix.shape), entries_of(matrix))
    if isinstance(matrix, sympy.MatrixBase | DomainMatrix):
        return matrix
    if isinstance(matrix, sympy.MatrixExpr):
        return _explicit(matrix)
    if isinstance(matrix, np.ndarray):
        if matrix.ndim not in (1, 2):
            raise ShapeError(f"expected an array with one or two axes, got {matrix.ndim}")
        return _from_lists(matrix.tolist()) if len(matrix) else sympy.zeros(0, (*matrix.shape, 1)[1])
    if isinstance(matrix, list | tuple):
        return _from_lists(matrix)
    if holds_plain_numbers(matrix):
        return from_foreign(matrix)
    kinds = "a SymPy Matrix or DomainMatrix, a NumPy array, or a matrix of scipy.sparse or python-flint"
    raise InputError(f"expected {kinds}, got {type(matrix).__name__}")


def joined(left: AnyMatrix, right: AnyMatrix) -> AnyMatrix:
    if isinstance(left, DomainMatrix) != isinstance(right, DomainMatrix):
        raise InputError("expected two Matrix or two DomainMatrix objects")
    if left.shape[0] != right.shape[0]:
        raise ShapeError(f"expected a right side with {left.shape[0]} rows, got {right.shape[0]}")
    return left.hstack(right) if isinstance(left, DomainMatrix) else left.row_join(right)


def operand_of(matrix: AnyMatrix, options: Keywords) -> Operand:
    """For a row reduction, or what follows from one."""
    given = {**defaults, **options}
    numbers, kind = _for_methods_of_numbers(matrix, given)
    if numbers is None or is_dense(numbers):
        return operand_with_minors(matrix, options)
    settings, is_proved = _checked_settings(given)
    note_method(choice.SPARSE_NUMBERS)
    return SparseOperand(numbers, kind, replace(settings, checkpoint=None, executor=None, scheduler=None), is_proved)


def operand_with_minors(matrix: AnyMatrix, options: Keywords) -> OperandWithMinors:
    given = {**defaults, **options}
    numbers, kind = _for_methods_of_numbers(matrix, given)
    if numbers is not None and (numbers.domain.is_FiniteField or is_dense(numbers)):
        settings, _ = _checked_settings(given)
        note_method(choice.FLINT)
        return NumberOperand(numbers, kind, settings.seed)
    if isinstance(matrix, DomainMatrix):
        return DomainOperand(matrix, given)
    return ExpressionOperand(entries_of(matrix), matrix.shape, type(matrix), options)


def entries_of(matrix: AnyMatrix) -> Entries:
    return {(int(i), int(j)): entry for (i, j), entry in sorted(matrix.todok().items())}


def plain_numbers(matrix: RepMatrix) -> DomainMatrix | None:
    """A Matrix that once held a symbol keeps its numbers as expressions."""
    stored = matrix._rep
    if stored.domain.is_ZZ or stored.domain.is_QQ:
        return stored
    is_rational = all(getattr(entry, "is_Rational", False) for entry in stored.iter_values())
    return stored.convert_to(sympy.QQ) if is_rational else None


def is_dense(matrix: DomainMatrix) -> bool:
    return suits_flint(matrix.shape[0], matrix.shape[1], matrix.nnz())


def _for_methods_of_numbers(
    matrix: AnyMatrix, options: Keywords
) -> tuple[DomainMatrix | None, type[MatrixBase] | None]:
    """The plain numbers, unless an option asks for the general methods, and the kind of Matrix that holds them."""
    is_plain = (
        options.get("mode") in (None, "fast")
        and options.get("method") in (None, AUTO)
        and not options.get("checkpoint")
    )
    if isinstance(matrix, DomainMatrix):
        if options.get("values"):
            raise InputError("values needs a Matrix; convert the DomainMatrix with to_Matrix()")
        domain = matrix.domain
        return matrix if domain.is_FiniteField or (is_plain and (domain.is_ZZ or domain.is_QQ)) else None, None
    is_plain = is_plain and isinstance(matrix, RepMatrix) and not (options.get("factor") or options.get("values"))
    return plain_numbers(matrix) if is_plain else None, type(matrix)


def _checked_settings(options: Keywords) -> tuple[Options, bool]:
    """The options, and whether a proof is wanted. Plain numbers need few of them, but a mistaken one is an error."""
    options = dict(solver_options(options))
    is_proved = wants_proof(options.pop("verify", None))
    settings = Options.from_keywords(options)
    choice.require_known(settings.method)
    return settings, is_proved


def _explicit(expression: sympy.MatrixExpr) -> AnyMatrix:
    if not all(isinstance(size, int | sympy.Integer) for size in expression.shape):
        raise ShapeError(f"expected a matrix of known shape, got {expression.shape}")
    if not isinstance(expression, sympy.BlockMatrix):
        return as_matrix(sympy.Matrix(expression.as_explicit()))
    rows = expression.blocks.tolist()
    return sympy.Matrix.vstack(*(sympy.Matrix.hstack(*(sympy.Matrix(as_matrix(x)) for x in row)) for row in rows))


def _from_lists(matrix: AnyMatrix) -> AnyMatrix:
    try:
        rows = [row if isinstance(row, list | tuple) else [row] for row in matrix]
        return sympy.Matrix([[sympy.sympify(entry, strict=True) for entry in row] for row in rows])
    except ValueError as error:
        raise InputError(f"expected rows of equal length that hold SymPy expressions: {error}") from None
