"""Evaluates expressions in ball arithmetic, on every sheet over one random point.

An analytic function that is nonzero at one point is nonzero almost everywhere. Abs(x), sqrt(x**2) and (-1)**n are
analytic only piece by piece, so each piece is continued to the point, where it is one sheet. What is nonzero on all
sheets is nonzero almost everywhere in each piece.
"""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, lru_cache
from itertools import product
from math import lcm, prod
from random import Random
from threading import RLock

import sympy
from flint import acb, arb, ctx
from sympy import Expr, S
from sympy.core.evalf import PrecisionExhausted
from sympy.core.function import AppliedUndef

from flintibp.algebra.rational import Polynomial

from .atoms import is_independent, is_rational_function, spelling_key

_ELEMENTARY = ["exp", "sin", "cos", "tan", "cot", "sec", "csc", "sinh", "cosh", "tanh", "coth", "sech", "csch"]
_MEROMORPHIC = {getattr(sympy, name): name for name in [*_ELEMENTARY, "sinc", "gamma", "erf", "erfc", "erfi"]}
_MEROMORPHIC |= {sympy.airyai: "airy_ai", sympy.airybi: "airy_bi", sympy.Si: "si", sympy.Shi: "shi"}
_ON_REALS = {sympy.atan: "atan", sympy.asinh: "asinh"}
_ON_POSITIVES = {sympy.Ei: "ei", sympy.Ci: "ci", sympy.loggamma: "lgamma", sympy.LambertW: "lambertw"}
_BESSEL = {sympy.besselj: "bessel_j", sympy.besseli: "bessel_i", sympy.bessely: "bessel_y", sympy.besselk: "bessel_k"}
_MOST_SHEETS = 256
# FLINT's precision is one setting for the whole process.
_PRECISION_LOCK = RLock()


class Opaque(Exception):
    """The expression is not known to be analytic, even piece by piece."""


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    with _PRECISION_LOCK, ctx.workprec(bits):
        yield


def polynomial_ball(polynomial: Polynomial, values: Sequence[acb | None]) -> acb:
    terms = polynomial.terms()
    return sum((prod((x**e for x, e in zip(values, powers) if e), start=acb(c)) for powers, c in terms), acb(0))


def constant_ball(number: Expr) -> acb:
    try:
        return Point([number]).ball(number)
    except Opaque:
        return acb("nan")


class Point:
    """Made for one precision. The symbols get values that their assumptions allow."""

    def __init__(self, atoms: Sequence[Expr], seed: int = 0) -> None:
        self._atoms, self._random = atoms, Random(seed)
        self._drawn: dict[Hashable, complex] = {}
        self._counts: dict[Hashable, int] = {}  # the number of sheets at each choice
        self._sheet: dict[Hashable, int] = {}
        self._values: dict[Expr, acb] = {}
        self._branched: set[Expr] = set()

    def sheets(self) -> Iterator[list[acb | None]]:
        """The atoms' values on each sheet. An opaque atom has none, nor has any atom with sheets if they are many."""
        first = [self._ball_or_none(atom) for atom in self._atoms]
        if prod(self._counts.values()) > _MOST_SHEETS:
            yield [None if atom in self._branched else value for atom, value in zip(self._atoms, first)]
            return
        yield first
        for choices in list(product(*map(range, self._counts.values())))[1:]:
            self._sheet, self._values = dict(zip(self._counts, choices)), {}
            yield [self._ball_or_none(atom) for atom in self._atoms]

    def ball(self, expression: Expr) -> acb:
        if expression not in self._values:
            self._values[expression] = self._evaluate(expression)
            if not self._branched.isdisjoint(expression.args):
                self._branched.add(expression)
        return self._values[expression]

    def _ball_or_none(self, atom: Expr) -> acb | None:
        try:
            return self.ball(atom)
        except Opaque:
            return None

    def _choose(self, expression: Expr, key: Hashable, count: int) -> int:
        self._branched.add(expression)
        self._counts[key] = lcm(self._counts.get(key, 1), count)
        return self._sheet.get(key, 0) % count

    def _draw(self, key: Hashable) -> complex:
        return self._drawn.setdefault(key, complex(self._random.uniform(0.5, 1.5), self._random.uniform(0.2, 0.7)))

    def _evaluate(self, expression: Expr) -> acb:
        if expression.is_Rational:
            return acb(expression.p) / expression.q
        if expression.is_Add or expression.is_Mul:
            parts = map(self.ball, expression.args)
            return sum(parts) if expression.is_Add else prod(parts)
        if expression.is_Pow:
            return self._power(expression)
        if isinstance(expression, AppliedUndef) and expression.func in self._composed:
            return self._some_function(expression)
        if is_independent(expression):
            return self._variable(expression)
        if isinstance(expression, sympy.log):
            return self._logarithm(expression, expression.args[0], None)
        if (value := self._analytic(expression)) is not None:
            return value
        if expression.is_number and not expression.has(AppliedUndef):
            return _number(expression, ctx.prec)
        return self._piecewise(expression)

    def _variable(self, atom: Expr) -> acb:
        if isinstance(atom, sympy.Derivative) and atom.doit() != atom:
            return self.ball(atom.doit())
        if atom.is_zero:
            return acb(0)
        value, sign = self._draw(spelling_key(atom)), -1 if atom.is_extended_nonpositive else 1
        if atom.is_integer:
            step = 2 if atom.is_even or atom.is_odd else 1
            return acb(sign * (2 * int(20 * value.real) + bool(atom.is_odd) + step * self._residue(atom)))
        if atom.is_imaginary:
            return acb(0, value.real)
        return acb(sign * value.real) if atom.is_extended_real else acb(value)

    def _residue(self, integer: Expr) -> int:
        """Roots of unity make a function of an integer analytic only on each residue class."""
        period = 1
        for atom in self._atoms:
            for part in atom.atoms(sympy.Pow, sympy.Function):
                argument = part.exp if part.is_Pow else sympy.Tuple(*part.args)
                if argument.has(integer) and not isinstance(part, AppliedUndef):
                    period = lcm(period, _period(part, argument))
        return self._choose(integer, integer, period) if period > 1 else 0

    @cached_property
    def _composed(self) -> set[object]:
        """Undefined functions with an argument that could equal another by an identity."""
        return {f.func for atom in self._atoms for f in atom.atoms(AppliedUndef) if not is_independent(f)}

    def _some_function(self, applied: Expr) -> acb:
        """What is nonzero for one function is so for almost all."""
        if applied.is_integer or applied.is_imaginary or applied.is_extended_nonpositive:
            raise Opaque
        mixed = sum(self.ball(x) * self._draw((applied.func, i)).real for i, x in enumerate(applied.args))
        return (acb(self._draw(applied.func).real) + mixed).sin().exp()

    def _power(self, power: Expr) -> acb:
        base, exponent = power.args
        if exponent.is_Integer:
            return self.ball(base) ** int(exponent)
        if exponent.is_integer:
            return self.ball(base) ** self.ball(exponent)
        return (self._logarithm(power, base, exponent.q if exponent.is_Rational else None) * self.ball(exponent)).exp()

    def _logarithm(self, expression: Expr, argument: Expr, sheet_count: int | None) -> acb:
        """Only `sheet_count` of its sheets differ in the expression; None stands for all."""
        value = self.ball(argument)
        if argument.is_number and argument.is_extended_real:
            value = acb(value.real)
        if argument.is_number or (self._is_smooth(argument) and argument.is_positive):
            return value.log()
        if argument in self._isolated:
            self._branched.add(expression)
            return value.log()
        if sheet_count is None:
            raise Opaque
        # The cut must not pass through the ball, and any sheet will do for the first.
        principal = (-value).log() + acb(0, arb.pi()) if value.real < 0 else value.log()
        return principal + acb(0, 2 * arb.pi()) * self._choose(expression, ("log", argument), sheet_count)

    @cached_property
    def _isolated(self) -> set[Expr]:
        """Radicands with a simple zero or pole of their own. Going round it changes the sheet of no other one, so
        all their sheets are one analytic function."""
        powers = (x for atom in self._atoms for x in atom.atoms(sympy.Pow, sympy.log))
        bases = {x.args[0] for x in powers if not (x.is_Pow and x.exp.is_integer) and not x.args[0].is_number}
        factors = {base: _factors(base) for base in bases if is_rational_function(base)}
        hidden = {symbol for base in bases - factors.keys() for symbol in base.free_symbols}

        def is_private(factor: Expr, owner: Expr) -> bool:
            is_shared = any(factor in own for base, own in factors.items() if base != owner)
            return not is_shared and not factor.free_symbols <= hidden

        return {b for b, own in factors.items() if any(k == 1 and is_private(f, b) for f, k in own.items())}

    def _is_smooth(self, argument: Expr) -> bool:
        """Whether it has one sheet, on a connected domain. It must have been evaluated."""
        has_gap = any(x.is_nonzero and x.is_positive is None for x in argument.free_symbols)
        return argument not in self._branched and not has_gap

    def _analytic(self, expression: Expr) -> acb | None:
        head, arguments = expression.func, expression.args
        if expression is S.ImaginaryUnit:
            return acb(0, 1)
        if head is sympy.factorial:
            return (self.ball(arguments[0]) + 1).gamma()
        if head in _BESSEL:
            order, value = map(self.ball, arguments)
            is_entire = head in (sympy.besselj, sympy.besseli) and arguments[0].is_integer
            if is_entire or (self._is_smooth(arguments[1]) and arguments[1].is_positive):
                return getattr(value, _BESSEL[head])(order)
        elif len(arguments) == 1 and (name := (_MEROMORPHIC | _ON_REALS | _ON_POSITIVES).get(head)):
            value, (argument,) = self.ball(arguments[0]), arguments
            if head in _MEROMORPHIC or (
                self._is_smooth(argument) and (argument.is_real if head in _ON_REALS else argument.is_positive)
            ):
                return getattr(value, name)()
        return None

    def _piecewise(self, expression: Expr) -> acb:
        if isinstance(expression, sympy.Heaviside | sympy.KroneckerDelta):
            return acb(self._choose(expression, expression, 2))
        if isinstance(expression, sympy.Piecewise | sympy.Max | sympy.Min):
            pieces = [self.ball(x[0] if expression.is_Piecewise else x) for x in expression.args]
            return pieces[self._choose(expression, expression, len(pieces))]
        if not isinstance(expression, sympy.conjugate | sympy.re | sympy.im | sympy.Abs | sympy.sign):
            raise Opaque
        # These are analytic in the real and imaginary parts, but do not commute with a change of sheet.
        value = self.ball(expression.args[0])
        if expression.args[0] in self._branched:
            raise Opaque
        if isinstance(expression, sympy.Abs | sympy.sign):
            size = acb(abs(value)) * (-1) ** self._choose(expression, ("abs", expression.args[0]), 2)
            return size if isinstance(expression, sympy.Abs) else value / size
        parts = {sympy.conjugate: value.conjugate(), sympy.re: acb(value.real), sympy.im: acb(value.imag)}
        return parts[expression.func]


def _period(part: Expr, argument: sympy.Basic) -> int:
    """A multiple of the order of any root of unity that a power or function of an integer may hide."""
    period = 1
    if part.is_Pow and part.base.is_number and not part.base.is_extended_real:
        # Q(i, sqrt(2), sqrt(3)) has 24 roots of unity. Other fields are not looked into.
        radicals = part.base.atoms(sympy.Pow, sympy.Function, sympy.CRootOf)
        if not radicals <= {sympy.sqrt(2), sympy.sqrt(3), sympy.sqrt(6)}:
            raise Opaque
        period = 24
    elif argument.has(S.Pi, sympy.log) or (part.is_Pow and not part.base.is_positive):
        period = 2
    expanded = sympy.Tuple(*(x.expand() for x in (argument if isinstance(argument, sympy.Tuple) else [argument])))
    return period if period == 1 else period * lcm(*(number.q for number in expanded.atoms(sympy.Rational)))


def _factors(function: Expr) -> dict[Expr, int]:
    if function.is_Symbol:
        return {function: 1}
    parts = sympy.cancel(function).as_numer_denom()
    return {factor: power for part in parts for factor, power in sympy.factor_list(part)[1]}


@lru_cache(maxsize=256)
def _number(number: Expr, bits: int) -> acb:
    """A constant that FLINT lacks, from SymPy with digits to spare."""
    digits = bits // 3 + 10
    try:
        value = number.eval_approx(digits) if isinstance(number, sympy.CRootOf) else number.evalf(digits, strict=True)
    except (PrecisionExhausted, ValueError, TypeError, NotImplementedError):
        raise Opaque from None
    parts = value.as_real_imag()
    if not all(part.is_Float or part is S.Zero for part in parts):
        raise Opaque
    real, imaginary = (arb(str(part)) for part in parts)
    error = arb(0, (abs(real) + abs(imaginary)).upper() / 2**bits)
    return acb(real + error, imaginary + error if parts[1] else 0)
