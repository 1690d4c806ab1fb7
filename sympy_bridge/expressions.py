"""Builds canonical SymPy expressions from rational functions, far quicker than SymPy's own arithmetic does."""

from collections.abc import Sequence
from functools import cache, cmp_to_key
from typing import Any

from sympy import Add, Basic, Expr, Integer, Mul, Pow, Rational, S
from sympy.core.mul import _keep_coeff

from flintibp.algebra.rational import Polynomial, RationalFunction, factorize

from .generators import is_independent

_CANONICAL = cmp_to_key(Basic.compare)


class Builder:
    def __init__(self, atoms: Sequence[Expr], *, factor: bool = False) -> None:
        self._factor = factor
        # Powers of other atoms, such as I, may simplify.
        self._is_inert = all(map(is_independent, atoms))
        self._monomials: dict[tuple[Any, ...], tuple[Expr, ...]] = {}
        self._power = cache(lambda axis, power: atoms[axis] ** power)
        self._ranks: dict[Expr, int] = {}
        self._reciprocals: dict[str, Expr] = {}

    def expression(self, function: RationalFunction) -> Expr:
        """As `cancel` writes it, or as `factor` does."""
        if (number := function.as_fraction()) is not None:
            return Rational(number.numerator, number.denominator)
        if self._factor:
            (above, numerators), (below, denominators) = factorize(function.numerator), factorize(function.denominator)
            factors = [*numerators, *((factor, -power) for factor, power in denominators)]
            return _keep_coeff(Rational(above, below), Mul(*(Pow(self.polynomial(f), power) for f, power in factors)))
        if function.denominator.is_constant():
            return self.polynomial(function.numerator, int(function.denominator.leading_coefficient()))
        key = str(function.denominator)
        is_plain = self._is_inert and len(function.denominator) > 1
        if key not in self._reciprocals:
            self._reciprocals[key] = Pow(self.polynomial(function.denominator), S.NegativeOne, evaluate=not is_plain)
        numerator, reciprocal = self.polynomial(function.numerator), self._reciprocals[key]
        if not is_plain:
            return Mul(numerator, reciprocal)
        # Nothing can cancel, and SymPy would spend long on finding that out.
        parts = [*Mul.make_args(numerator), reciprocal]
        first = parts.pop(0) if parts[0].is_Integer else S.One
        return Mul._from_args([first] * (first != 1) + sorted(parts, key=_CANONICAL), True)

    def polynomial(self, polynomial: Polynomial, divisor: int = 1) -> Expr:
        number = Integer if divisor == 1 else lambda numerator: Rational(numerator, divisor)
        terms = [(number(int(coefficient)), self._monomial(powers)) for powers, coefficient in polynomial.terms()]
        if not self._is_inert or len(terms) < 2:
            return Add(*(Mul(coefficient, *factors) for coefficient, factors in terms))
        constant = [] if terms[-1][1] else [terms.pop()[0]]
        # SymPy's comparison is slow, but after this near guess at its order the sort needs about one for each term.
        terms.sort(key=self._likely_order)
        products = [Mul._from_args(factors if c is S.One else (c, *factors), True) for c, factors in terms]
        return Add._from_args(constant + sorted(products, key=_CANONICAL), True)

    def _likely_order(self, term: tuple[Rational, tuple[Expr, ...]]) -> tuple[Any, ...]:
        coefficient, factors = term
        p, q, is_one = coefficient.p, coefficient.q, coefficient is S.One
        return len(factors) - is_one, is_one, q != 1, p != -1 or q != 1, p, q, [self._ranks[x] for x in factors]

    def _monomial(self, powers: tuple[Any, ...]) -> tuple[Expr, ...]:
        if powers not in self._monomials:
            factors = [self._power(axis, int(power)) for axis, power in enumerate(powers) if power]
            if self._is_inert:
                if any(factor not in self._ranks for factor in factors):
                    self._rank_up_to(powers)
                factors.sort(key=self._ranks.__getitem__)
            self._monomials[powers] = tuple(factors)
        return self._monomials[powers]

    def _rank_up_to(self, powers: tuple[Any, ...]) -> None:
        """Ranks many powers at a time, so that it is seldom called."""
        new = {self._power(axis, k) for axis, top in enumerate(powers) for k in range(max(1, top - 32), top + 2)}
        self._ranks = {
            factor: rank
            for rank, factor in enumerate(sorted([*self._ranks, *(new - self._ranks.keys())], key=_CANONICAL))
        }
