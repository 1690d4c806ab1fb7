"""Builds canonical SymPy expressions from rational functions, far quicker than SymPy's own arithmetic does.

SymPy would look for terms to combine, and sort by a slow comparison. Here nothing can combine, and each factor is
compared once, to give it a rank.
"""

from bisect import insort
from collections import Counter
from collections.abc import Sequence
from functools import cache, cmp_to_key
from math import gcd
from typing import Any

from sympy import Add, Basic, Expr, Integer, Mul, Pow, Rational, S, Symbol
from sympy.core.mul import _keep_coeff

from flintibp.algebra.rational import Polynomial, RationalFunction, factorize

_CANONICAL = cmp_to_key(Basic.compare)
_SOME_PRODUCT = Mul(Symbol("a"), Symbol("b"))
# The order of the classes that a product's first argument can have.
_HALF, _MINUS_ONE, _INTEGER, _RATIONAL, _NO_NUMBER = range(5)
_new = object.__new__

Monomial = tuple[Rational, tuple[Expr, ...]]  # a number that the atoms' product gives, and the other factors


class _MayCombine(Exception):
    """A polynomial needs SymPy's own arithmetic."""


class Builder:
    """Variable i of each polynomial stands for atoms[i]."""

    def __init__(self, atoms: Sequence[Expr], *, factor: bool = False) -> None:
        self._atoms, self._factor = atoms, factor
        # Products of the other atoms may simplify, as I**2 and sqrt(2)*sqrt(3) do.
        self._inert = set(filter(_has_plain_powers, atoms)) - {atom.base for atom in atoms if atom.is_Pow}
        self._is_inert = self._inert.issuperset(atoms)
        self._axes: dict[str, int] = {}
        self._powers: dict[str, tuple[bool, Expr]] = {}  # by a text such as x1^2, with whether the atom is inert
        self._products: dict[tuple[str, ...], Monomial] = {}
        self._factors: list[Expr] = []  # in SymPy's order
        self._known: dict[Expr, Expr] = {}
        self._ranks: dict[int, int] = {}  # by id, which is much quicker to hash than an expression
        self._monomials: dict[str, tuple[Rational, tuple[Expr, ...], tuple[int, ...]]] = {}
        self._reciprocals: dict[str, Expr] = {}
        self._factorizations: dict[str, tuple[int, list[tuple[Polynomial, int]]]] = {}
        self._sums: dict[str, Expr] = {}

    def expression(self, function: RationalFunction) -> Expr:
        """As `cancel` writes it, or as `factor` does."""
        if self._factor:
            return self.factored([function])
        if function.denominator.is_constant():
            return self.polynomial(function.numerator, int(function.denominator.leading_coefficient()))
        key = str(function.denominator)
        if key not in self._reciprocals:
            self._reciprocals[key] = self._power(self.polynomial(function.denominator), -1)
        return self._product([self.polynomial(function.numerator), self._reciprocals[key]])

    def factored(self, functions: Sequence[RationalFunction]) -> Expr:
        """Their product, which is never expanded."""
        if not all(functions):
            return S.Zero
        number, powers = S.One, Counter[str]()
        for function in functions:
            for part, sign in ((function.numerator, 1), (function.denominator, -1)):
                if (key := str(part)) not in self._factorizations:
                    self._factorizations[key] = factorize(part)
                content, factors = self._factorizations[key]
                number *= Integer(content) ** sign
                for factor, power in factors:
                    if (name := str(factor)) not in self._sums:
                        self._sums[name] = self.polynomial(factor)
                    powers[name] += sign * power
        parts = [self._power(self._sums[name], power) for name, power in powers.items() if power]
        return _keep_coeff(number, self._product(parts))

    def polynomial(self, polynomial: Polynomial, divisor: int = 1) -> Expr:
        if polynomial.is_constant():
            return Rational(int(polynomial.leading_coefficient()), divisor)
        if not self._axes:
            self._axes = {name: axis for axis, name in enumerate(polynomial.context().names())}
        terms = str(polynomial).replace(" - ", " + ").lstrip("-").split(" + ")
        texts = [term.partition("*")[2] if term[0].isdigit() else term for term in terms]
        coefficients = list(map(int, polynomial.coeffs()))
        try:
            if not _layout_is_known():
                raise _MayCombine
            return self._sum(texts, coefficients, divisor)
        except _MayCombine:
            factors = ([self._token(token)[1] for token in text.split("*") if token] for text in texts)
            return Add(*(Mul(Rational(c, divisor), *powers) for c, powers in zip(coefficients, factors)))

    def _power(self, base: Expr, exponent: int) -> Expr:
        """SymPy would spend long on finding that a power of a sum stays as it is."""
        stays = base.is_Add and (self._is_inert or len(base.args) > 2 or not base.is_number)
        return base if exponent == 1 else Pow(base, Integer(exponent), evaluate=not stays)

    def _product(self, factors: list[Expr]) -> Expr:
        """Of powers of coprime polynomials."""
        parts = [part for factor in factors for part in Mul.make_args(factor)]
        numbers, others = [x for x in parts if x.is_Rational], [x for x in parts if not x.is_Rational]
        bases = [x.base if x.is_Pow and x.exp.is_Integer else x for x in others]
        is_plain = self._is_inert or all(base.is_Add or base in self._inert for base in bases)
        number = Mul(*numbers)
        if not is_plain or (len(others) == 1 and others[0].is_Add and number != 1):
            return Mul(*factors)
        return Mul._from_args([number] * (number != 1) + sorted(others, key=_CANONICAL), True)

    def _sum(self, texts: list[str], coefficients: list[int], divisor: int) -> Expr:
        constant = [] if texts[-1] else [Rational(coefficients[-1], divisor)]
        monomials = self._ranked(texts[: len(texts) - len(constant)])
        if not self._is_inert and len({ranks for _, _, ranks in monomials if ranks}) < len(monomials):
            raise _MayCombine
        terms: list[tuple[tuple[Any, ...], Expr]] = []
        for p, (number, factors, ranks) in zip(coefficients, monomials):
            q = divisor
            if number is not S.One:
                p, q = p * number.p, q * number.q
            if q != 1:
                common = gcd(p, q)
                p, q = p // common, q // common
            if p != q:
                kind, coefficient = _number(p, q)
                terms.append(((len(ranks) + 1, kind, p, q, ranks), _node(Mul, (coefficient, *factors))))
            elif len(factors) > 1:
                terms.append(((len(ranks), _NO_NUMBER, 0, 0, ranks), _node(Mul, factors)))
            else:
                is_before_products = factors[0].compare(_SOME_PRODUCT) < 0
                terms.append(((0 if is_before_products else float("inf"), ranks), factors[0]))
        terms.sort()
        arguments = (*constant, *[term for _, term in terms])
        return _node(Add, arguments) if len(arguments) > 1 else arguments[0]

    def _ranked(self, texts: list[str]) -> list[tuple[Rational, tuple[Expr, ...], tuple[int, ...]]]:
        new = {text: self._monomial(text) for text in texts if text not in self._monomials}
        if len(self._ranks) < len(self._factors):
            self._ranks = {id(factor): rank for rank, factor in enumerate(self._factors)}
            new |= {text: self._monomials[text][:2] for text in texts if text not in new}
            self._monomials = {}
        for text, (number, factors) in new.items():
            ranks = tuple(sorted(map(self._ranks.__getitem__, map(id, factors))))
            self._monomials[text] = number, tuple(map(self._factors.__getitem__, ranks)), ranks
        return [self._monomials[text] for text in texts]

    def _monomial(self, text: str) -> Monomial:
        tokens = text.split("*")
        powers = [self._powers.get(token) or self._token(token) for token in tokens]
        inert = tuple([power for is_inert, power in powers if is_inert])
        if len(inert) == len(tokens):
            return S.One, inert
        active = tuple(token for token, (is_inert, _) in zip(tokens, powers) if not is_inert)
        if active not in self._products:
            number, rest = Mul(*(self._powers[token][1] for token in active)).as_coeff_Mul(rational=True)
            factors = [factor for factor in Mul.make_args(rest) if factor is not S.One]
            if any(x.is_Add or x.is_Number or x.as_base_exp()[0] in self._inert for x in factors):
                raise _MayCombine
            self._products[active] = number, tuple(map(self._register, factors))
        number, others = self._products[active]
        return number, inert + others

    def _token(self, token: str) -> tuple[bool, Expr]:
        if token not in self._powers:
            name, _, exponent = token.partition("^")
            atom = self._atoms[self._axes[name]]
            if atom in self._inert:
                power = Pow(atom, Integer(exponent), evaluate=False) if exponent else atom
                self._powers[token] = True, self._register(power)
            else:
                self._powers[token] = False, atom ** int(exponent or 1)
        return self._powers[token]

    def _register(self, factor: Expr) -> Expr:
        if factor not in self._known:
            self._known[factor] = factor
            insort(self._factors, factor, key=_CANONICAL)
        return self._known[factor]


def _has_plain_powers(atom: Expr) -> bool:
    if atom.is_Symbol:
        return True
    is_compound = atom.is_Add or atom.is_Mul or atom.is_Pow or atom.as_base_exp()[0] != atom
    return not is_compound and all((atom**power).is_Pow and (atom**power).args == (atom, power) for power in (2, 3))


def _node(kind: Any, arguments: tuple[Expr, ...]) -> Expr:
    node = _new(kind)
    node._args, node._mhash, node._assumptions, node.is_commutative = arguments, None, kind.default_assumptions, True
    return node


def _number(p: int, q: int) -> tuple[int, Rational]:
    """Its class, and p/q, which is in lowest terms and is neither 0 nor 1."""
    if q == 1:
        if p == -1:
            return _MINUS_ONE, S.NegativeOne
        number = _new(Integer)
        number.p, number._args, number._mhash, number._assumptions = p, (), None, Integer.default_assumptions
        return _INTEGER, number
    if p == 1 and q == 2:
        return _HALF, S.Half
    number = _new(Rational)
    number.p, number.q = p, q
    number._args, number._mhash, number._assumptions = (), None, Rational.default_assumptions
    return _RATIONAL, number


@cache
def _layout_is_known() -> bool:
    """Whether this version of SymPy stores and orders its expressions as they are built here."""
    a, b = Symbol("a"), Symbol("b")
    try:
        builder = Builder([a, b])
        builder._axes = {"a": 0, "b": 1}
        built = builder._sum(
            ["a^3", "a^2*b", "a^2", "a*b", "a", "b^3", "b^2", "b", ""], [3, 2, -2, 6, 2, 5, 2, 1, 4], 2
        )
        expected = 3 * a**3 / 2 + a**2 * b - a**2 + 3 * a * b + a + 5 * b**3 / 2 + b**2 + b / 2 + 2
        return bool(built.args == expected.args and hash(built) == hash(expected) and built.diff(a) == expected.diff(a))
    except (AttributeError, TypeError):
        return False
