"""One function for each of SymPy's calls that flintibp may answer. It has SymPy's arguments, after a `CallSettings`.

A route declines what it cannot do, or cannot do sooner, and whatever SymPy would reject: SymPy then gets the call.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import sympy
from sympy.matrices.repmatrix import RepMatrix
from sympy.matrices.utilities import _iszero
from sympy.matrices.utilities import _simplify as matrix_simplify
from sympy.polys.matrices import DomainMatrix

from flintibp.runtime.options import Keywords

from .. import equations, linear_algebra
from .._operands.functions import ExpressionOperand
from .._operands.inputs import as_matrix, operand_with_minors, plain_numbers
from .._types import Answer, AnyMatrix, Simplify, ZeroTest
from .._versions import BLOCK_INVERSE_IS_MUTABLE
from ..errors import InconsistentError, NonInvertibleError
from . import costs

_EXPANDING_DETERMINANTS = "bareiss", "bareis", "domain-ge", "laplace"
_UNEXPANDED_DETERMINANTS = "berkowitz", "lu", "det_lu", "bird"
_INVERSES = None, "DM", "DMNC", "GE", "LU", "ADJ", "CH", "LDL", "QR", "BLOCK"
_REDUCTIONS = "auto", "GJ", "FF", "CD", "GJ_dense", "FF_dense", "CD_dense"


class Declined(Exception):
    """Its text is the reason."""


class CallSettings(NamedTuple):
    force: bool
    options: Keywords

    def admit(self, matrix: AnyMatrix, *others: AnyMatrix, most_terms: int = costs.MOST_TERMS) -> Keywords:
        """The options for the call."""
        for item in (matrix, *others):
            _require(isinstance(item, RepMatrix | DomainMatrix), f"{type(item).__name__} is not a Matrix with entries")
            _require(all(item.shape), "the matrix is empty")
        self.unless_slower(costs.why_sympy_is_quicker, matrix)
        return self.limited(most_terms)

    def admit_minors(self, matrix: AnyMatrix, most_terms: int = costs.MOST_TERMS) -> Keywords:
        """For a determinant, an adjugate or a characteristic polynomial."""
        options = self.admit(matrix, most_terms=most_terms)
        self.unless_slower(costs.why_sympy_keeps_the_minors, matrix)
        return options

    def limited(self, most_terms: int) -> Keywords:
        return self.options if self.force else {"max_terms": most_terms, "beside_sympy": True, **self.options}

    def unless_slower(self, find_reason: Callable[..., str | None], *arguments: Any) -> None:
        if not self.force and (reason := find_reason(*arguments)):
            raise Declined(reason)


def _require(condition: object, reason: str) -> None:
    if not condition:
        raise Declined(reason)


def _require_usual_zero_test(iszerofunc: ZeroTest = None, simplify: Simplify = False) -> None:
    _require(iszerofunc in (None, _iszero), "the call has its own iszerofunc")
    is_usual = not callable(simplify) or simplify in (sympy.simplify, matrix_simplify)
    _require(is_usual, "the call has its own simplify")


def _determinant_terms(size: int, method: str | None) -> int:
    method = str(method).lower()
    _require(method in _EXPANDING_DETERMINANTS + _UNEXPANDED_DETERMINANTS, f"SymPy has no method {method}")
    # Up to three rows SymPy expands, whatever the method.
    is_expanded = size <= 3 or method in _EXPANDING_DETERMINANTS
    return costs.MOST_TERMS if is_expanded else costs.unexpanded_terms(size)


def rref(
    settings: CallSettings,
    self: AnyMatrix,
    iszerofunc: ZeroTest = None,
    simplify: Simplify = False,
    pivots: bool = True,
    normalize_last: bool = True,
) -> Answer:
    _require_usual_zero_test(iszerofunc, simplify)
    options = settings.admit(self)
    settings.unless_slower(costs.why_sympy_reduces_sooner, self)
    # For plain numbers SymPy returns a Matrix, whatever the kind.
    return linear_algebra.rref(self if plain_numbers(self) is None else sympy.Matrix(self), pivots=pivots, **options)


def rank(settings: CallSettings, self: AnyMatrix, iszerofunc: ZeroTest = None, simplify: Simplify = False) -> Answer:
    _require_usual_zero_test(iszerofunc, simplify)
    options = settings.admit(self)
    settings.unless_slower(costs.why_sympy_has_the_pivots_sooner, self)
    return linear_algebra.rank(self, **options)


def nullspace(
    settings: CallSettings, self: AnyMatrix, simplify: Simplify = False, iszerofunc: ZeroTest = None
) -> Answer:
    _require_usual_zero_test(iszerofunc, simplify)
    options = settings.admit(self)
    settings.unless_slower(costs.why_sympy_reduces_sooner, self)
    return linear_algebra.nullspace(self, **options)


def columnspace(settings: CallSettings, self: AnyMatrix, simplify: Simplify = False) -> Answer:
    _require_usual_zero_test(simplify=simplify)
    options = settings.admit(self)
    settings.unless_slower(costs.why_sympy_has_the_pivots_sooner, self)
    return linear_algebra.columnspace(self, **options)


def det(settings: CallSettings, self: AnyMatrix, method: str | None = "bareiss", iszerofunc: ZeroTest = None) -> Answer:
    _require_usual_zero_test(iszerofunc)
    options = settings.admit_minors(self, _determinant_terms(self.rows, method))
    _require(self.is_square, "the matrix is not square")
    settings.unless_slower(costs.why_sympy_has_the_determinant_sooner, self)
    operand = operand_with_minors(as_matrix(self), {"needs_field": False, **options})
    if self.rows > 3 and isinstance(operand, ExpressionOperand) and not options.get("factor"):
        return operand.determinant_by_blocks()
    return operand.determinant()


def inv(
    settings: CallSettings,
    self: AnyMatrix,
    method: str | None = None,
    iszerofunc: ZeroTest = None,
    try_block_diag: bool = False,
) -> Answer:
    _require_usual_zero_test(iszerofunc)
    _require(method in _INVERSES, f"SymPy has no method {method}")
    inverse = linear_algebra.inv(self, **settings.admit(self))
    return sympy.Matrix(inverse) if try_block_diag and BLOCK_INVERSE_IS_MUTABLE else inverse


def adjugate(settings: CallSettings, self: AnyMatrix, method: str | None = "berkowitz") -> Answer:
    most_terms = min(_determinant_terms(self.rows - 1, method) * self.rows**2, costs.MOST_TERMS)
    options = settings.admit_minors(self, most_terms)
    settings.unless_slower(costs.why_sympy_has_the_minors_sooner, self)
    return linear_algebra.adjugate(self, **options)


def charpoly(settings: CallSettings, self: AnyMatrix, x: Any = None, simplify: Simplify = False) -> Answer:
    _require(simplify in (False, matrix_simplify), "the call has its own simplify")
    options = settings.admit_minors(self)
    settings.unless_slower(costs.why_sympy_has_the_minors_sooner, self)
    return linear_algebra.charpoly(self, x, **options)


def LUsolve(settings: CallSettings, self: AnyMatrix, rhs: AnyMatrix, iszerofunc: ZeroTest = None) -> Answer:
    _require_usual_zero_test(iszerofunc)
    settings.admit(self, rhs)
    return linear_algebra.LUsolve(self, rhs, **settings.limited(costs.unexpanded_terms(self.rows, rhs.cols)))


def gauss_jordan_solve(settings: CallSettings, self: AnyMatrix, B: AnyMatrix, freevar: bool = False) -> Answer:
    return linear_algebra.gauss_jordan_solve(self, B, freevar, **settings.admit(self, B))


def matrix_solve(settings: CallSettings, self: AnyMatrix, rhs: AnyMatrix, method: str | None = "GJ") -> Answer:
    _require(method in ("GJ", "GE"), "SymPy passes this method on to another call")
    solution = linear_algebra.solve(self, rhs, **settings.admit(self, rhs))
    return solution if type(solution) is type(self) else type(self)(solution)


def linsolve(settings: CallSettings, system: Any, *symbols: Any) -> Answer:
    is_pair = isinstance(system, list | tuple) and len(system) == 2 and isinstance(system[0], sympy.MatrixBase)
    if is_pair or isinstance(system, sympy.MatrixBase):
        matrices = system if is_pair else [system]
        _require(all(isinstance(x, RepMatrix) for x in matrices), "the system is not made of matrices")
        _require(matrices[-1].cols == 1 if is_pair else system.cols > 1, "the system has not one right side")
        is_listed = all(isinstance(x, sympy.Basic | list | tuple) for x in symbols)
        _require(is_listed, "the unknowns are not in a list")
        return equations.linsolve(system, *symbols, **settings.admit(*matrices))
    _require(isinstance(system, list | tuple | sympy.Tuple) and system, "the system is not a list of equations")
    _require(symbols and isinstance(symbols[0], sympy.Expr | list | tuple | sympy.Tuple), "the unknowns are not listed")
    _require(all(isinstance(x, sympy.Expr | sympy.Eq) for x in system), "an equation is not an expression or Eq")
    names = equations.checked_unknowns(symbols)
    settings.unless_slower(costs.why_sympy_solves_sooner, system, names)
    # For SymPy a nonlinear term is an error even if it stands on both sides.
    sums = [sympy.Add(x.lhs, -x.rhs, evaluate=False) if isinstance(x, sympy.Eq) else x for x in system]
    entries = equations.equation_entries(sums, names)
    options = settings.limited(costs.MOST_TERMS)
    return equations.solution_set(
        ExpressionOperand(entries, (len(system), len(names) + 1), sympy.Matrix, options), names
    )


def solve_system(settings: CallSettings, exprs: Any, symbols: Any, **flags: Any) -> Answer:
    """The step of `solve` that follows its preparations, and comes before its checks and its choice of a format."""
    asked = [name for name in ("manual", "particular", "simplify") if flags.get(name)]
    _require(not asked, f"the call has the flag {', '.join(asked)}")
    _require(len(exprs) > 1 or (exprs and settings.force), "there is nothing to eliminate")
    _require(all(isinstance(x, sympy.Expr) for x in exprs), "an equation is not an expression")
    operand = equations.equations_operand(exprs, list(symbols), settings.limited(costs.MOST_TERMS))
    width = len(symbols)
    _require(all(row.keys() - {width} for row in operand.matrix.rows), "an equation has no unknown")
    reduced = operand.rref()
    if width in reduced or not reduced:
        return False, []
    return True, [{symbols[pivot]: equations.solved_value(operand, reduced, symbols, pivot) for pivot in reduced}]


def _require_off_flint(settings: CallSettings, matrix: DomainMatrix) -> None:
    _require(settings.force or type(matrix.rep).__name__ != "DFM", "SymPy gives this call to FLINT itself")


def domain_rref(settings: CallSettings, self: AnyMatrix, *, method: str = "auto") -> Answer:
    _require(method in _REDUCTIONS, f"SymPy has no method {method}")
    return linear_algebra.rref(self, **settings.admit(self))


def domain_rref_den(
    settings: CallSettings, self: AnyMatrix, *, method: str = "auto", keep_domain: bool = True
) -> Answer:
    _require(method == "auto", "the method decides on the denominator")
    if not self.domain.is_Field:
        scaled, denominator, pivots = linear_algebra.rref_den(self, **settings.admit(self))
        if self.domain.is_PolynomialRing and self.domain.domain.is_Field:
            # Cleared fractions would show as huge floats where SymPy converts an exact inverse back.
            unit = self.domain.ring.ground_new(1 / denominator.LC)
            scaled, denominator = scaled.scalarmul(unit), denominator * unit
        return scaled, denominator, pivots
    reduced, pivots = linear_algebra.rref(self, **settings.admit(self))
    return reduced, self.domain.one, pivots


def domain_rank(settings: CallSettings, self: AnyMatrix) -> Answer:
    return linear_algebra.rank(self, **settings.admit(self))


def domain_det(settings: CallSettings, self: AnyMatrix) -> Answer:
    _require_off_flint(settings, self)
    return linear_algebra.det(self, **settings.admit_minors(self))


def domain_inv(settings: CallSettings, self: AnyMatrix) -> Answer:
    _require(self.domain.is_Field, "the domain is not a field")
    _require_off_flint(settings, self)
    return linear_algebra.inv(self, **settings.admit(self))


def domain_adj_det(settings: CallSettings, self: AnyMatrix) -> Answer:
    options = settings.admit_minors(self)
    return linear_algebra.adjugate(self, **options), linear_algebra.det(self, **options)


def domain_charpoly(settings: CallSettings, self: AnyMatrix) -> Answer:
    _require_off_flint(settings, self)
    return linear_algebra.charpoly(self, **settings.admit_minors(self))


def domain_lu_solve(settings: CallSettings, self: AnyMatrix, rhs: AnyMatrix) -> Answer:
    _require_off_flint(settings, self)
    options = settings.admit(self, rhs)
    _require(self.domain.is_Field and (self.domain, self.rep.fmt) == (rhs.domain, rhs.rep.fmt), "the domains differ")
    try:
        return linear_algebra.LUsolve(self, rhs, **options)
    except InconsistentError as error:
        raise NonInvertibleError(str(error)) from None
