"""Brings a block of a system into the form that Frobenius's method needs, exactly and for all d.

The local variable is x at zero, and 1/x at infinity. The block's new functions have only a simple pole there, and its
residue is triangular, with the exponents on the diagonal.
"""

from collections.abc import Sequence
from fractions import Fraction
from math import floor
from typing import NamedTuple

from flint import fmpq_mat

from ...algebra.rational import Polynomial, RationalFunction
from ...calculus.functions import Matrix
from ...elimination.direct.fraction_free import reduce_rows
from ..exact import as_fmpq, as_fraction

# The power of x that is the local variable.
AT_ZERO, AT_INFINITY = 1, -1
# Exponents are read off at this d. It is so large that their two parts can be told apart.
_LARGE_D, _LARGEST_DENOMINATOR = 10**18 + 9, 10**4


class IrregularPoint(ArithmeticError):
    """The solutions are no sums of powers and logarithms, with exponents that are rational and linear in d."""


class Exponent(NamedTuple):
    """constant + slope * d"""

    constant: Fraction
    slope: Fraction

    @property
    def order(self) -> int:
        return floor(self.constant)

    @property
    def kind(self) -> "Exponent":
        """What it has in common with the exponents that differ from it by integers."""
        return Exponent(self.constant - self.order, self.slope)

    def at(self, dimension: Fraction) -> Fraction:
        return self.constant + self.slope * dimension


class FuchsianForm:
    """With y the local variable, the functions g = forward * f have y dg/dy = matrix * g, and f = backward * g."""

    def __init__(self, block: Matrix, direction: int, scalings: Sequence[int]) -> None:
        """The block is that of df/dx. The search begins at g[i] = y^scalings[i] f[i]."""
        variables, self._direction, self._size = block[0][0].variables, direction, len(block)
        self._zero, self._x = block[0][0] * 0, RationalFunction.variable(variables[1], variables)
        self.matrix = [[entry * self._x * direction for entry in row] for row in block]
        self.forward = [[self._zero + int(i == j) for j in range(self._size)] for i in range(self._size)]
        self.backward = [list(row) for row in self.forward]
        for place, power in enumerate(scalings):
            self._shear(place, power)
        self._remove_higher_poles()
        self.exponents = self._triangularize()

    def _remove_higher_poles(self) -> None:
        """Gerard and Levelt's saturation: the span of the functions grows until y d/dy maps it into itself."""
        for _ in range(self._size * self._size * self._pole_order() + 1):
            if not (order := self._pole_order()):
                return
            leading = [{j: x for j, x in enumerate(row) if x} for row in self._coefficients(-order)]
            solved = reduce_rows([row for row in leading if row])
            for place, others in solved.items():
                self._add_to(place, {other: -x for other, x in others.items()})
            for place in solved:
                self._shear(place, -1)
        raise IrregularPoint

    def _triangularize(self) -> list[Exponent]:
        """One function after another becomes a left eigenvector of the residue among those that remain."""
        exponents, remaining, order = self._eigenvalues(), list(range(self._size)), []
        dimension = RationalFunction.variable(self._x.variables[0], self._x.variables)
        for exponent in exponents:
            residue, value = self._coefficients(0), dimension * exponent.slope + exponent.constant
            columns = [{i: x for i in remaining if (x := residue[i][j] - value * int(i == j))} for j in remaining]
            solved = reduce_rows([column for column in columns if column])
            free = [place for place in remaining if place not in solved]
            if not free:
                raise IrregularPoint
            vectors = {place: {i: row[place] for i, row in solved.items() if place in row} for place in free}
            place = min(free, key=lambda place: len(vectors[place]))
            self._add_to(place, vectors[place])
            remaining.remove(place)
            order.append(place)
        self.matrix = [[self.matrix[i][j] for j in order] for i in order]
        self.forward = [self.forward[i] for i in order]
        self.backward = [[row[j] for j in order] for row in self.backward]
        return exponents

    def _eigenvalues(self) -> list[Exponent]:
        """They are only candidates, until their eigenvectors are found for all d."""
        name = self._x.variables[0]
        numbers = [[x.substitute({name: _LARGE_D}).as_fraction() or 0 for x in row] for row in self._coefficients(0)]
        exponents = []
        for root, count in fmpq_mat([list(map(as_fmpq, row)) for row in numbers]).charpoly().roots():
            slope = (as_fraction(root) / _LARGE_D).limit_denominator(_LARGEST_DENOMINATOR)
            exponents += [Exponent(as_fraction(root) - slope * _LARGE_D, slope)] * count
        if len(exponents) < self._size:
            raise IrregularPoint
        return sorted(exponents)

    def _add_to(self, place: int, weights: dict[int, RationalFunction]) -> None:
        """Adds multiples of other functions to one."""
        for other, weight in weights.items():
            for rows in (self.matrix, self.forward):
                rows[place] = [x + weight * y if y else x for x, y in zip(rows[place], rows[other])]
            for row in [*self.matrix, *self.backward]:
                if row[place]:
                    row[other] -= weight * row[place]

    def _shear(self, place: int, power: int) -> None:
        """Multiplies a function by a power of the local variable."""
        if not power:
            return
        factor, diagonal = self._x ** (power * self._direction), self.matrix[place][place]
        for rows in (self.matrix, self.forward):
            rows[place] = [x * factor if x else x for x in rows[place]]
        for row in [*self.matrix, *self.backward]:
            row[place] /= factor
        self.matrix[place][place] = diagonal + power

    def _pole_order(self) -> int:
        return max([0, *(-self._valuation(x) for row in self.matrix for x in row if x)])

    def _coefficients(self, power: int) -> Matrix:
        """Of a power of the local variable, of which no entry has a lower one."""
        return [
            [self._first(x) if x and self._valuation(x) == power else self._zero for x in row] for row in self.matrix
        ]

    def _valuation(self, function: RationalFunction) -> int:
        return self._direction * (self._first_power(function.numerator) - self._first_power(function.denominator))

    def _first_power(self, polynomial: Polynomial) -> int:
        return int((polynomial.term_content() if self._direction == AT_ZERO else polynomial).degrees()[1])

    def _first(self, function: RationalFunction) -> RationalFunction:
        x, parts = self._x.numerator, (function.numerator, function.denominator)
        return RationalFunction(*(part // x ** self._first_power(part) % x for part in parts))
