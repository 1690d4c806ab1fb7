"""Mass dimensions, as they follow from the lines and the external products. A loop momentum has dimension one."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from ..algebra.rational import RationalFunction
from ..integrals.family import Family
from ..systems.integral import Integral
from ..systems.system import add_terms
from .functions import derivative, some_solution
from .sums import Sum

_Condition = list[tuple[Hashable, int]]
_ONE = "1"


class Scaling(NamedTuple):
    symbols: dict[str, Fraction]
    lines: dict[str, list[Fraction]]
    loops: dict[str, int]

    def of_lines(self, integral: Integral) -> Fraction:
        """The integral's dimension, without the d of each loop."""
        return -sum(map(Fraction.__mul__, self.lines[integral.family], integral.indices), Fraction(0))

    def euler(self, terms: Sum) -> Sum:
        """What the sum over the symbols of dimension * x * d/dx must give, by dimensional analysis."""

        def scaled(integral: Integral, coefficient: RationalFunction) -> RationalFunction:
            variables = coefficient.variables
            own = RationalFunction.constant(self.of_lines(integral), variables)
            result = coefficient * (own + RationalFunction.variable("d", variables) * self.loops[integral.family])
            for name in coefficient.used_variables():
                result += self.weighted(name, variables) * derivative(coefficient, name)
            return result

        return add_terms((integral, scaled(integral, coefficient)) for integral, coefficient in terms.items())

    def weighted(self, symbol: str, variables: Sequence[str]) -> RationalFunction:
        """The symbol times its dimension."""
        dimension = RationalFunction.constant(self.symbols.get(symbol, 0), variables)
        return dimension * RationalFunction.variable(symbol, variables)


def find_scaling(families: Mapping[str, Family]) -> Scaling | None:
    """None if a number stands where a scale belongs."""
    conditions = [condition for family in families.values() for condition in _conditions(family)]
    unknowns = dict.fromkeys([_ONE, *(unknown for condition in conditions for unknown, _ in condition)])
    column_of = {unknown: column for column, unknown in enumerate(unknowns)}
    equations = [add_terms((column_of[x], RationalFunction.constant(c)) for x, c in terms) for terms in conditions]
    solution = some_solution(equations)
    if solution is None:
        return None
    found = {column: value.as_fraction() for column, value in solution.items()}

    def dimension(unknown: Hashable) -> Fraction:
        return found.get(column_of.get(unknown, 0)) or Fraction(0)

    return Scaling(
        {name: dimension(name) for family in families.values() for name in family.symbols},
        {name: [dimension((name, line)) for line in range(len(family))] for name, family in families.items()},
        {name: family.kinematics.loop_count for name, family in families.items()},
    )


def _conditions(family: Family) -> Iterator[_Condition]:
    """Each is a sum of dimensions that vanishes."""
    kinematics = family.kinematics

    def of_momenta(key: tuple[int, ...], sign: int) -> _Condition:
        return [(_ONE if a < kinematics.loop_count else (family.name, kinematics.momenta[a]), sign) for a in key]

    for number, line in enumerate(family.propagators):
        for key, coefficient in line.items():
            yield from _homogeneous(coefficient, [*of_momenta(key, 1), ((family.name, number), -1)])
    for key, value in kinematics.external_products.items():
        yield from _homogeneous(value, of_momenta(key, -1))


def _homogeneous(function: RationalFunction, rest: _Condition) -> Iterator[_Condition]:
    for above in function.numerator.monoms():
        for below in function.denominator.monoms():
            powers = zip(function.variables, above, below)
            yield [*rest, *((name, int(a - b)) for name, a, b in powers if name != "d" and a != b)]
