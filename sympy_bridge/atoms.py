"""Sorts the parts of an expression that are not arithmetic."""

import sympy
from sympy import Expr, S
from sympy.core.function import AppliedUndef
from sympy.functions.elementary.trigonometric import TrigonometricFunction
from sympy.matrices.expressions.matexpr import MatrixElement

_ALGEBRAIC_CONSTANTS = S.ImaginaryUnit, S.GoldenRatio, S.TribonacciConstant
_HALF_TURN = S.ImaginaryUnit * S.Pi


def is_arithmetic(expression: Expr) -> bool:
    return bool(expression.is_Add or expression.is_Mul or (expression.is_Pow and expression.exp.is_Integer))


def is_independent(atom: Expr) -> bool:
    """Whether no identity ties the atom to any other one."""
    if isinstance(atom, sympy.Symbol):
        return True
    if isinstance(atom, sympy.Subs):
        is_at_numbers = all(x.is_Rational for x in atom.point)
        return is_at_numbers and isinstance(atom.expr, sympy.Derivative) and is_independent(atom.expr)
    if isinstance(atom, sympy.Derivative):
        symbols = [x for x in atom.expr.args if not x.is_Rational]
        has_plain_arguments = all(x.is_Symbol for x in symbols) and len(set(symbols)) == len(symbols)
        is_plain = all(x.is_Symbol and count.is_Integer for x, count in atom.variable_count)
        return isinstance(atom.expr, AppliedUndef) and has_plain_arguments and is_plain
    if isinstance(atom, AppliedUndef):
        return all(map(is_rational_function, atom.args))
    if isinstance(atom, sympy.Indexed):
        return all(index.is_Integer or index.is_Symbol for index in atom.indices)
    if isinstance(atom, MatrixElement):
        return isinstance(atom.parent, sympy.MatrixSymbol) and all(i.is_Integer and i >= 0 for i in atom.args[1:])
    return False


def is_rational_function(expression: Expr) -> bool:
    """Of symbols, over the rationals."""
    if is_arithmetic(expression):
        return all(map(is_rational_function, expression.args))
    return bool(expression.is_Rational or (expression.is_Symbol and not expression.is_zero))


def is_algebraic_number(expression: Expr) -> bool:
    if expression.is_Add or expression.is_Mul:
        return all(map(is_algebraic_number, expression.args))
    if expression.is_Pow:
        return bool(expression.exp.is_Rational) and is_algebraic_number(expression.base)
    if isinstance(expression, TrigonometricFunction):
        return bool(expression.args[0].as_coeff_Mul(rational=True)[1] is S.Pi)
    if isinstance(expression, sympy.exp):
        return bool(expression.exp.as_coeff_Mul(rational=True)[1] == _HALF_TURN)
    is_root = isinstance(expression, sympy.CRootOf | sympy.AlgebraicNumber)
    return bool(expression.is_Rational or is_root or expression in _ALGEBRAIC_CONSTANTS)


def is_root(atom: Expr) -> bool:
    return bool(atom.is_Pow and atom.exp.is_Rational and not atom.exp.is_Integer)


def spelling_key(atom: Expr) -> Expr:
    """The same for all spellings of one atom, such as f(x + 1/y) and f((x*y + 1)/y)."""
    if isinstance(atom, AppliedUndef) and not all(x.is_Atom for x in atom.args) and is_independent(atom):
        return atom.func(*(x if x.is_Atom else sympy.cancel(x) for x in atom.args))
    return atom
