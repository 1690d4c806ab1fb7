"""Sparse matrices of rational functions of d and one variable, as plain integers that are quick to set d in."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache, reduce
from math import lcm, prod
from operator import mul, or_
from typing import NamedTuple, TypeAlias

from flint import acb, fmpq_poly, fmpz_poly
from flint.utils.flint_exceptions import DomainError

from ...algebra.rational import Polynomial, RationalFunction, factorize
from ..exact import as_fmpq

# A polynomial in d, from its constant on.
InD: TypeAlias = tuple[int, ...]
SparseRow: TypeAlias = Mapping[int, RationalFunction]


class SpecialDimension(ArithmeticError):
    """A step of the calculation has a pole at this d, which the result need not have."""


class Row(NamedTuple):
    """At a value of d. An entry is its column, the lowest power in its numerator, and the coefficients from there."""

    denominator: Sequence[int]
    entries: Sequence[tuple[int, int, Sequence[int]]]

    def restricted(self, excluded: Collection[int]) -> "Row":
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

    def cleared(self, functions: Sequence[RationalFunction]) -> list[Polynomial]:
        """The least common denominator, and then the numerators over it."""
        contents, powers = zip(*(self.factored(function.denominator) for function in functions))
        content, most = lcm(*contents), reduce(or_, powers)

        def product(integer: int, powers: Counter[int]) -> Polynomial:
            start = functions[0].denominator.context().constant(integer)
            return prod((self.factors[place] ** power for place, power in powers.items()), start=start)

        missing = (product(content // own, most - present) for own, present in zip(contents, powers))
        return [product(content, most), *(x.numerator * factor for x, factor in zip(functions, missing))]


class Rows:
    """The functions' variables are d and then x. Each row has one denominator, which does not vanish at x = 0."""

    def __init__(self, rows: Iterable[SparseRow]) -> None:
        self._rows: list[tuple[int, list[InD], list[tuple[int, int, list[InD]]]]] = []
        denominators = _Denominators()
        for row in rows:
            entries = {column: entry for column, entry in row.items() if entry}
            if not entries:
                self._rows.append((0, [(1,)], []))
                continue
            cleared = denominators.cleared(list(entries.values()))
            degree = max(int(x.degrees()[0]) for x in cleared)
            (shift, denominator), *parts = map(_by_power, cleared)
            self._rows.append((degree, denominator, [(j, low - shift, rest) for j, (low, rest) in zip(entries, parts)]))

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def terms(self) -> int:
        return sum(len(rest) for _, _, entries in self._rows for _, _, rest in entries)

    def at(self, dimension: Fraction) -> list[Row]:
        rows = []
        for degree, denominator, entries in self._rows:
            powers = _homogeneous_powers(dimension, degree)
            below = [sum(map(mul, c, powers)) for c in denominator]
            if not (below[0] and below[-1]):
                raise SpecialDimension
            rows.append(Row(below, [(j, low, [sum(map(mul, c, powers)) for c in rest]) for j, low, rest in entries]))
        return rows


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
    """Where the functions of some rows have poles. The lists leave out x = 0."""

    def __init__(self, rows: Iterable[SparseRow]) -> None:
        denominators = _Denominators()
        for entry in (entry for row in rows for entry in row.values()):
            denominators.factored(entry.denominator)
        factors = denominators.factors
        self.is_at_zero = any(len(x) == 1 and x.degrees()[1] for x in factors)
        without_d = [x for x in factors if len(x) > 1 and not x.degrees()[0]]
        self._fixed = [[c[0] if c else 0 for c in _by_power(x)[1]] for x in without_d]
        self.fixed_roots = [root for factor in self._fixed for root in _roots(factor)]
        self._moving = [_by_power(x)[1] for x in factors if all(x.degrees())]

    @property
    def are_moving(self) -> bool:
        return bool(self._moving)

    def is_at(self, real: Fraction, imag: Fraction) -> bool:
        """Whether this point is a pole for all d."""
        if not (real or imag):
            return self.is_at_zero
        minimal = fmpq_poly([-as_fmpq(real), 1]) ** 2 + as_fmpq(imag) ** 2
        return any(fmpq_poly(factor).gcd(minimal).degree() for factor in self._fixed)

    def at(self, dimension: Fraction) -> list[complex]:
        roots = list(self.fixed_roots)
        for factor in self._moving:
            powers = _homogeneous_powers(dimension, max(map(len, factor)) - 1)
            roots += _roots([sum(map(mul, c, powers)) for c in factor])
        return roots


def _roots(coefficients: list[int]) -> list[complex]:
    return [complex(root) for root, _ in fmpz_poly(coefficients).complex_roots() if not root.is_zero()]


def _by_power(polynomial: Polynomial) -> tuple[int, list[InD]]:
    """The lowest power of x, and the coefficients from there."""
    parts: dict[int, dict[int, int]] = {}
    for (in_d, in_x), coefficient in zip(polynomial.monoms(), polynomial.coeffs()):
        parts.setdefault(int(in_x), {})[int(in_d)] = int(coefficient)
    return min(parts), [_dense(parts.get(power, {})) for power in range(min(parts), max(parts) + 1)]


def _dense(terms: Mapping[int, int]) -> InD:
    return tuple(terms.get(power, 0) for power in range(max(terms, default=-1) + 1))


@lru_cache(maxsize=256)
def _homogeneous_powers(dimension: Fraction, degree: int) -> list[int]:
    return [dimension.numerator**k * dimension.denominator ** (degree - k) for k in range(degree + 1)]
