"""Sparse linear equations in symbols or applied functions."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Any

import sympy
from sympy import Expr, S

from flintibp.errors import InputError

from .errors import NonlinearError, ShapeError
from .linear_algebra import reduced_rows
from .operands import Operand


def linsolve(equations: Any, *unknowns: Any, only: Iterable[Expr] | None = None, **options: Any) -> Any:
    """As SymPy's linsolve: a set of one tuple, in which a free unknown stands for itself, or EmptySet.

    `equations` is a list of expressions or Eq, a pair (A, b), or an augmented matrix. With `only`, the tuple holds
    just those unknowns, and no other is reconstructed.

    >>> from sympy import Function, Symbol
    >>> d, J = Symbol("d"), Function("J")
    >>> linsolve([2 * J(2) - (d - 2) * J(1), 4 * J(3) - (d - 4) * J(2)], [J(3), J(2), J(1)], only=[J(3)])
    {((d**2/8 - 3*d/4 + 1)*J(1),)}
    """
    names = checked_unknowns(unknowns)
    if isinstance(equations, list | tuple) and len(equations) == 2 and isinstance(equations[0], sympy.MatrixBase):
        equations = sympy.Matrix.hstack(*map(sympy.Matrix, equations))
    if isinstance(equations, sympy.MatrixBase) and (equations.cols > 1 or not names):
        entries, height, width = dict(equations.todok()), equations.rows, equations.cols - 1
        if names and len(names) != width:
            raise ShapeError(f"expected {width} unknowns for the matrix, got {len(names)}")
    else:
        equations = list(equations)
        if equations and not names:
            raise InputError("a list of equations needs its unknowns")
        entries, height, width = equation_entries(equations, names), len(equations), len(names)
    if not height:
        return S.EmptySet
    column_of = {name: column for column, name in enumerate(names)}
    chosen = list(range(width)) if only is None else [column_of.get(name, -1) for name in only]
    if -1 in chosen:
        raise InputError("everything in `only` must be among the unknowns")
    operand = Operand(entries, (height, width + 1), sympy.Matrix, options)
    reduced = reduced_rows(operand, [*chosen, width])
    if width in reduced:
        return S.EmptySet
    parameters = sympy.numbered_symbols("tau", exclude=operand.generators.atoms)
    names = names or [S.Zero if column in reduced else next(parameters) for column in range(width)]

    def solution(pivot: int) -> Expr:
        if pivot not in reduced:
            return names[pivot]
        terms = ((column, entry) for column, entry in reduced[pivot].items() if column != pivot)
        return sympy.Add(*(operand.scalar(x) if j == width else operand.scalar(-x) * names[j] for j, x in terms))

    return sympy.FiniteSet(sympy.Tuple(*map(solution, chosen)))


def checked_unknowns(unknowns: Sequence[Any]) -> list[Expr]:
    if len(unknowns) == 1 and not isinstance(unknowns[0], sympy.Symbol) and hasattr(unknowns[0], "__iter__"):
        unknowns = unknowns[0]
    names = list(unknowns)
    if not all(isinstance(name, Expr) and not (name.is_number or name.is_Add or name.is_Mul) for name in names):
        raise InputError(f"expected symbols or applied functions as the unknowns, got {names!r:.80}")
    if len(set(names)) < len(names):
        raise InputError("duplicate symbols given")
    return names


def equation_entries(equations: Sequence[Any], unknowns: Sequence[Expr]) -> dict[tuple[int, int], Expr]:
    """The augmented matrix, by row and column."""
    column_of = {name: column for column, name in enumerate(unknowns)}
    splitter, entries = Splitter(column_of.__contains__), {}
    for number, equation in enumerate(equations):
        for name, coefficient in splitter.split(_left_side(equation, number)).items():
            entries[number, column_of.get(name, len(unknowns))] = -coefficient if name is S.One else coefficient
    return entries


def _left_side(equation: Any, number: int) -> Expr:
    if isinstance(equation, bool | sympy.logic.boolalg.BooleanAtom):
        return S.Zero if equation else S.One
    if isinstance(equation, sympy.Eq):
        return equation.lhs - equation.rhs
    if isinstance(equation, sympy.Poly):
        return equation.as_expr()
    if not isinstance(equation, Expr | int):
        raise InputError(f"equation {number}: expected an expression or Eq, got {equation!r:.80}")
    return sympy.sympify(equation)


class Splitter:
    """Finds the coefficient of each unknown without expanding anything. The rest is the coefficient of One."""

    def __init__(self, is_unknown: Callable[[Expr], bool]) -> None:
        self._is_unknown = is_unknown
        self._holds_unknown: Callable[[Expr], bool] = cache(
            lambda expression: is_unknown(expression) or any(map(self._holds_unknown, expression.args))
        )

    def split(self, expression: Expr) -> dict[Expr, Expr]:
        parts: dict[Expr, list[Expr]] = {}
        self._add(expression, [], parts)
        return {name: sympy.Add(*terms) for name, terms in parts.items()}

    def _add(self, expression: Expr, factors: list[Expr], parts: dict[Expr, list[Expr]]) -> None:
        if self._is_unknown(expression):
            parts.setdefault(expression, []).append(sympy.Mul(*factors))
        elif not self._holds_unknown(expression):
            parts.setdefault(S.One, []).append(sympy.Mul(*factors, expression))
        elif expression.is_Add:
            for term in expression.args:
                self._add(term, factors, parts)
        elif expression.is_Mul and len(inner := [x for x in expression.args if self._holds_unknown(x)]) == 1:
            self._add(inner[0], factors + [x for x in expression.args if x is not inner[0]], parts)
        else:
            raise NonlinearError(f"nonlinear term: {expression}")
