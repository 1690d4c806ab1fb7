"""Sparse matrices of rational functions of d and one variable, as plain integers that are quick to set d in."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cache, lru_cache, reduce
from math import lcm
from operator import mul, or_
from typing import Any, NamedTuple, TypeAlias

from flint import acb, fmpq_poly, fmpz_poly
from flint.utils.flint_exceptions import DomainError

from ...algebra.rational import Polynomial, RationalFunction, factorize
from ...errors import InputError
from ..exact import as_fmpq

# A polynomial in d, from its constant on.
InD: TypeAlias = tuple[int, ...]
SparseRow: TypeAlias = Mapping[int, RationalFunction]
# Paths are laid out in floats.
_FARTHEST_POLE = 1e100


class SpecialDimension(ArithmeticError):
    """A step of the calculation has a pole at this d, which the result need not have."""


class Row(NamedTuple):
    """At a value of d. An entry is its column, the lowest power in its numerator, and the coefficients from there."""

    denominator: Sequence[int]
    entries: Sequence[tuple[int, int, Sequence[int]]]

    def without(self, excluded: Collection[int]) -> "Row":
        return Row(self.denominator, [entry for entry in self.entries if entry[0] not in excluded])

    def shifted(self, power: int, sign: int = 1) -> "Row":
        """Times sign * x^power."""
        denominator = self.denominator if sign > 0 else [-c for c in self.denominator]
        return Row(denominator, [(column, lowest + power, rest) for column, lowest, rest in self.entries])

    def reflected(self) -> "Row":
        """As a function of 1/x."""
        degree = len(self.denominator)
        return Row(self.denominator[::-1], [(j, degree - low - len(rest), rest[::-1]) for j, low, rest in self.entries])

    def without_negative_powers(self) -> "Row":
        power = max([0, *(-lowest for _, lowest, _ in self.entries)])
        return Row([0] * power + list(self.denominator), self.shifted(power).entries)

    def times(self, values: Sequence[acb], point: acb) -> acb:
        terms = (fmpz_poly(list(rest))(point) * point**lowest * values[j] for j, lowest, rest in self.entries)
        return sum(terms, acb(0)) / fmpz_poly(list(self.denominator))(point).mid()


class _Denominators:
    """Those of one matrix have few irreducible factors. Dividing by the known ones is far cheaper than any gcd."""

    def __init__(self) -> None:
        self.factors: list[Polynomial] = []

    def factored(self, denominator: Polynomial) -> tuple[int, Counter[int]]:
        """The integer content, and the power of each factor by its place."""
        powers, place = Counter[int](), 0
        while not denominator.is_constant():
            if place == len(self.factors):
                self.factors += [factor for factor, _ in factorize(denominator)[1]]
            try:
                denominator /= self.factors[place]
                powers[place] += 1
            except DomainError:
                place += 1
        return int(denominator.leading_coefficient()), powers


class _Factor(NamedTuple):
    degree: int  # in d
    lowest: int
    polynomial: list[InD]


class _Product(NamedTuple):
    """x^lowest * polynomial * scale * factors of the denominators, which are named by their places.

    The polynomial counts as having this degree in d, so that all products of a row have the same.
    """

    lowest: int
    polynomial: list[InD]
    scale: int
    factors: tuple[int, ...]
    degree: int


class Rows:
    """The functions' variables are d and then x. Each row gets one denominator, which does not vanish at x = 0.

    The numerators are brought to it only once d is set. Before that, they would be many times as long.
    """

    def __init__(self, rows: Iterable[SparseRow]) -> None:
        denominators = _Denominators()
        factored = [{j: (x.numerator, *denominators.factored(x.denominator)) for j, x in y.items() if x} for y in rows]
        self._factors = [_Factor(int(factor.degrees()[0]), *_by_power(factor)) for factor in denominators.factors]
        self._rows = list(map(self._over_one_denominator, factored))

    def _over_one_denominator(
        self, row: Mapping[int, tuple[Polynomial, int, Counter[int]]]
    ) -> tuple[_Product, dict[int, _Product]]:
        content = lcm(*(own for _, own, _ in row.values()))
        most = reduce(or_, (powers for *_, powers in row.values()), Counter[int]())

        def degree(powers: Counter[int]) -> int:
            return sum(self._factors[place].degree for place in powers.elements())

        excess = max([0, *(int(numerator.degrees()[0]) - degree(powers) for numerator, _, powers in row.values())])

        def product(lowest: int, polynomial: list[InD], own: int, powers: Counter[int]) -> _Product:
            missing = tuple(sorted((most - powers).elements()))
            lowest -= sum(self._factors[place].lowest for place in powers.elements())
            return _Product(lowest, polynomial, content // own, missing, excess + degree(powers))

        entries = {j: product(*_by_power(numerator), own, powers) for j, (numerator, own, powers) in row.items()}
        return product(0, [(1,)], 1, Counter()), entries

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def terms(self) -> int:
        return sum(len(x.polynomial) + len(x.factors) for _, entries in self._rows for x in entries.values())

    def at(self, dimension: Fraction) -> list[Row]:
        factors = [_at(polynomial, degree, dimension) for degree, _, polynomial in self._factors]
        if not all(factor[0] and factor[-1] for factor in factors):
            raise SpecialDimension

        @cache
        def of_factors(places: tuple[int, ...]) -> fmpz_poly:
            return of_factors(places[:-1]) * fmpz_poly(factors[places[-1]]) if places else fmpz_poly([1])

        def coefficients(product: _Product) -> list[int]:
            own = [product.scale * c for c in _at(product.polynomial, product.degree, dimension)]
            return list(map(int, (fmpz_poly(own) * of_factors(product.factors)).coeffs())) if product.factors else own

        return [
            Row(coefficients(denominator), [(j, x.lowest, coefficients(x)) for j, x in entries.items()])
            for denominator, entries in self._rows
        ]


class Ratio(NamedTuple):
    """A rational function of d alone."""

    numerator: InD
    denominator: InD

    @classmethod
    def of(cls, function: RationalFunction) -> "Ratio":
        return cls(
            *(_dense({int(m[0]): int(c) for m, c in x.terms()}) for x in (function.numerator, function.denominator))
        )

    def at(self, dimension: Fraction) -> acb:
        powers = _homogeneous_powers(dimension, max(map(len, self)) - 1)
        if not (below := sum(map(mul, self.denominator, powers))):
            raise SpecialDimension
        return acb(sum(map(mul, self.numerator, powers))) / below


class Poles:
    """Where the functions of some rows have poles. The lists have each as often as its order, but not x = 0."""

    def __init__(self, rows: Iterable[SparseRow]) -> None:
        denominators = _Denominators()
        powers = (denominators.factored(entry.denominator)[1] for row in rows for entry in row.values())
        factors = [(denominators.factors[place], power) for place, power in reduce(or_, powers, Counter[int]()).items()]
        self.is_at_zero = any(len(x) == 1 and x.degrees()[1] for x, _ in factors)
        without_d = [(_by_power(x)[1], power) for x, power in factors if len(x) > 1 and not x.degrees()[0]]
        self._fixed = [[c[0] if c else 0 for c in factor] for factor, _ in without_d]
        self.fixed_roots = [root for x, (_, power) in zip(self._fixed, without_d) for root in _roots(x) * power]
        self._moving = [_by_power(x)[1] for x, power in factors for _ in range(power) if all(x.degrees())]

    @property
    def run_away(self) -> bool:
        """Whether one that moves with d goes to zero or infinity at d = 4."""
        return not all(all(_at([x[0], x[-1]], max(map(len, x)) - 1, Fraction(4))) for x in self._moving)

    def is_at(self, real: Fraction, imag: Fraction) -> bool:
        """Whether this point is a pole for all d."""
        if not (real or imag):
            return self.is_at_zero
        minimal = fmpq_poly([-as_fmpq(real), 1]) ** 2 + as_fmpq(imag) ** 2
        return any(fmpq_poly(factor).gcd(minimal).degree() for factor in self._fixed)

    def at(self, dimension: Fraction) -> list[complex]:
        roots = list(self.fixed_roots)
        for factor in self._moving:
            roots += _roots(_at(factor, max(map(len, factor)) - 1, dimension))
        return roots


def _roots(coefficients: list[int]) -> list[complex]:
    roots: Any = fmpz_poly(coefficients).complex_roots()
    found = [complex(root) for root, _ in roots if not root.is_zero()]
    if not all(1 / _FARTHEST_POLE < abs(root) < _FARTHEST_POLE for root in found):
        raise InputError(f"a scale of the problem is not between 1/{_FARTHEST_POLE} and {_FARTHEST_POLE}")
    return found


def _by_power(polynomial: Polynomial) -> tuple[int, list[InD]]:
    """The lowest power of x, and the coefficients from there."""
    parts: dict[int, dict[int, int]] = {}
    for (in_d, in_x), coefficient in zip(polynomial.monoms(), polynomial.coeffs()):
        parts.setdefault(int(in_x), {})[int(in_d)] = int(coefficient)
    return min(parts), [_dense(parts.get(power, {})) for power in range(min(parts), max(parts) + 1)]


def _at(polynomial: Sequence[InD], degree: int, dimension: Fraction) -> list[int]:
    """Times the denominator of d to this degree."""
    powers = _homogeneous_powers(dimension, degree)
    return [sum(map(mul, coefficient, powers)) for coefficient in polynomial]


def _dense(terms: Mapping[int, int]) -> InD:
    return tuple(terms.get(power, 0) for power in range(max(terms, default=-1) + 1))


@lru_cache(maxsize=256)
def _homogeneous_powers(dimension: Fraction, degree: int) -> list[int]:
    return [dimension.numerator**k * dimension.denominator ** (degree - k) for k in range(degree + 1)]
