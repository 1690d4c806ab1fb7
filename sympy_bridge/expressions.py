"""Builds canonical SymPy expressions from rational functions, far quicker than SymPy's own arithmetic does."""

from collections.abc import Sequence
from functools import cmp_to_key
from typing import Any

from sympy import Add, Basic, Expr, Integer, Mul, Pow, Rational, S
from sympy.core.mul import _keep_coeff

from flintibp.rational import Polynomial, RationalFunction, factorize

from .generators import is_independent

_CANONICAL = cmp_to_key(Basic.compare)


class Builder:
    def __init__(self, atoms: Sequence[Expr], *, factor: bool = False) -> None:
        self._atoms, self._factor = atoms, factor
        # Powers of other atoms, such as I, may simplify.
        self._is_inert = all(map(is_independent, atoms))
        self._monomials: dict[tuple[Any, ...], tuple[Expr, ...]] = {}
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
        if function.denominator.is_one():
            return self.polynomial(function.numerator)
        key = str(function.denominator)
        if key not in self._reciprocals:
            self._reciprocals[key] = Pow(self.polynomial(function.denominator), S.NegativeOne)
        return Mul(self.polynomial(function.numerator), self._reciprocals[key])

    def polynomial(self, polynomial: Polynomial) -> Expr:
        terms = [(int(coefficient), self._monomial(powers)) for powers, coefficient in polynomial.terms()]
        if not self._is_inert or len(terms) < 2:
            return Add(*(Mul(Integer(coefficient), *factors) for coefficient, factors in terms))
        constant = [] if terms[-1][1] else [Integer(terms.pop()[0])]
        # SymPy's comparison is slow, but after this near guess at its order the sort needs about one for each term.
        terms.sort(key=self._likely_order)
        products = [Mul._from_args(factors if c == 1 else (Integer(c), *factors), True) for c, factors in terms]
        return Add._from_args(constant + sorted(products, key=_CANONICAL), True)

    def _likely_order(self, term: tuple[int, tuple[Expr, ...]]) -> tuple[Any, ...]:
        coefficient, factors = term
        ranks = [self._ranks[factor] for factor in factors]
        return len(factors) + (coefficient != 1), coefficient == 1, coefficient != -1, coefficient, ranks

    def _monomial(self, powers: tuple[Any, ...]) -> tuple[Expr, ...]:
        if powers not in self._monomials:
            factors = [atom ** int(power) for atom, power in zip(self._atoms, powers) if power]
            if self._is_inert:
                if any(factor not in self._ranks for factor in factors):
                    self._rank_up_to(powers)
                factors.sort(key=self._ranks.__getitem__)
            self._monomials[powers] = tuple(factors)
        return self._monomials[powers]

    def _rank_up_to(self, powers: tuple[Any, ...]) -> None:
        """Ranks many powers at a time, so that it is seldom called."""
        new = {atom**k for atom, power in zip(self._atoms, powers) for k in range(max(1, power - 32), int(power) + 2)}
        self._ranks = {
            factor: rank
            for rank, factor in enumerate(sorted([*self._ranks, *(new - self._ranks.keys())], key=_CANONICAL))
        }
