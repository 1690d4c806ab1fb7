"""Proves that a result in free generators also holds for the real ones, such as sqrt(2) or sin(x).

Putting the real generators in is a ring homomorphism. It cannot raise the rank, and it keeps the RREF whenever the
pivot columns stay independent. Ball arithmetic at one point proves that they do. All the functions allowed here are
meromorphic on a connected domain, so what is nonzero at one point is nonzero in general.
"""

from collections.abc import Sequence
from math import prod
from random import Random
from threading import Lock

import sympy
from flint import acb, acb_mat, arb, ctx
from sympy import Expr

from flintibp.algebra.rational import Polynomial
from flintibp.matrices import Matrix

from .generators import Generators, entry_error, is_independent

_MEROMORPHIC = {
    getattr(sympy, name): name
    for name in ("exp", "sin", "cos", "tan", "cot", "sec", "csc", "sinh", "cosh", "tanh", "coth")
}
_PRECISIONS = (128, 512, 4096)
# FLINT's precision is one setting for the whole process.
_PRECISION_LOCK = Lock()


class _Unsupported(Exception):
    pass


class _Point:
    def __init__(self, random: Random) -> None:
        self._random = random
        self._values: dict[Expr, acb] = {}

    def ball(self, expression: Expr, is_argument: bool = False) -> acb:
        if is_argument and expression.is_integer and not expression.is_number:
            # sin(pi n) vanishes at every integer, but not in between.
            raise _Unsupported(f"the integer {expression} stands inside a function")
        if expression not in self._values or is_argument:
            self._values[expression] = self._evaluate(expression, is_argument)
        return self._values[expression]

    def _evaluate(self, expression: Expr, is_argument: bool) -> acb:
        if expression.is_Rational:
            return acb(expression.p) / expression.q
        if expression.is_Add or expression.is_Mul:
            parts = [self.ball(argument, is_argument) for argument in expression.args]
            return sum(parts) if expression.is_Add else prod(parts)
        if expression.is_Pow and expression.exp.is_Integer:
            return self.ball(expression.base, is_argument) ** int(expression.exp)
        if expression.is_Float:
            return self._evaluate(sympy.Rational(str(expression)), is_argument)
        if is_independent(expression):
            if expression.is_zero or (is_argument and _has_other_spelling(expression)):
                raise _Unsupported(f"{expression} must be simplified first")
            return self._values.get(expression, acb(self._random.uniform(0.5, 1.5)))
        return self._special(expression)

    def _special(self, expression: Expr) -> acb:
        constants = {sympy.I: acb(0, 1), sympy.pi: acb(arb.pi()), sympy.E: acb(1).exp()}
        if expression in constants:
            return constants[expression]
        if expression.func in _MEROMORPHIC:
            return getattr(self.ball(expression.args[0], True), _MEROMORPHIC[expression.func])()
        # A root or logarithm of anything more could change branch, as sqrt(x**2) does.
        if (expression.is_Pow or isinstance(expression, sympy.log)) and (
            expression.args[0].is_number or expression.args[0].is_Symbol
        ):
            logarithm = self.ball(expression.args[0], True).log()
            return (logarithm * self.ball(expression.exp, True)).exp() if expression.is_Pow else logarithm
        raise _Unsupported(f"{expression} is not a rational function, and its identities are not known here")


def _has_other_spelling(atom: Expr) -> bool:
    if isinstance(atom, sympy.Derivative):
        return bool(atom.doit() != atom)
    return bool(atom.is_Function and any(sympy.cancel(argument) != argument for argument in atom.args))


def certify(generators: Generators, matrix: Matrix, columns: Sequence[int]) -> None:
    """Raise EntryError unless the entries are finite and the columns independent, for the real generators."""
    if not generators.dependent:
        return
    random = Random(0)
    for precision in _PRECISIONS:
        with _PRECISION_LOCK, ctx.workprec(precision):
            if _holds_at(_Point(random), random, generators, matrix, columns):
                return
    place, entry = next(iter(generators.dependent.values()))
    atoms = ", ".join(map(str, list(generators.dependent)[:4]))
    reason = f"an identity among {atoms} may make a pivot or a denominator vanish"
    raise entry_error(place, entry, f"{reason}. Rewrite the entries in independent symbols")


def _holds_at(point: _Point, random: Random, generators: Generators, matrix: Matrix, columns: Sequence[int]) -> bool:
    values = []
    for atom in generators.atoms:
        try:
            values.append(point.ball(atom))
        except _Unsupported as reason:
            raise entry_error(*generators.dependent[atom], reason) from None

    def value_of(polynomial: Polynomial) -> acb:
        terms = polynomial.terms()
        return sum(
            (prod((x ** int(e) for x, e in zip(values, powers) if e), start=acb(c)) for powers, c in terms), acb(0)
        )

    rows = [
        {column: value_of(x.numerator) / value_of(x.denominator) for column, x in row.items()} for row in matrix.rows
    ]
    if not all(ball.is_finite() for ball in [*values, *(ball for row in rows for ball in row.values())]):
        return False
    if not columns:
        return True
    # Any mixing of the rows can only lower the rank.
    mixing = acb_mat([[random.randrange(-(2**20), 2**20) for _ in rows] for _ in columns])
    minor = (mixing * acb_mat([[row.get(column, 0) for column in columns] for row in rows])).det()
    return bool(minor.is_finite() and not minor.contains(0))
