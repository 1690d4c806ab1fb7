"""On which side a line passes a singular point: 1 is above it, -1 is below, and 0 stands for unknown."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from fractions import Fraction

from flint import fmpq, fmpq_mpoly

from ...algebra.expression import as_functions
from ...algebra.rational import RationalFunction
from ...errors import InputError
from ...integrals.family import Family
from ...systems.integral import Integral
from ..boundaries.topologies import highest, places_in, symanzik
from ..exact import Complex, complex_value
from ..integrands import FamilyAtPoint
from .lines import Point, StraightLine

# The two points that are compared lie this close to the singular one, which is known as a float.
_NEAR = Fraction(1, 10**13)


class Sides:
    """A user's prescriptions come first. Each gives a function of the symbols a small imaginary part of one sign."""

    def __init__(
        self, prescriptions: Mapping[str, int], families: Mapping[str, Family], integrals: Iterable[Integral]
    ) -> None:
        if not isinstance(prescriptions, Mapping) or any(sign not in (1, -1) for sign in prescriptions.values()):
            raise InputError(
                f'expected i0 as a dictionary of signs, such as {{"s": 1, "m2": -1}}, got {prescriptions!r}'
            )
        _, functions = as_functions(list(map(str, prescriptions)), place=lambda _: "i0")
        self._prescriptions: list[tuple[RationalFunction, int]] = list(zip(functions, prescriptions.values()))
        self.symbols = {name for function in functions for name in function.used_variables()}
        self._signs_of_symbols = {str(name).strip(): sign for name, sign in prescriptions.items()}
        sectors = {(integral.family, integral.sector) for integral in integrals}
        self._tops = [
            (x, top) for name, x in families.items() for top in highest(y for own, y in sectors if own == name)
        ]

    def at(self, line: StraightLine, position: float) -> int:
        middle = Fraction(position)
        before, after = (line.point(Complex(middle + sign * _NEAR * (abs(middle) or _NEAR))) for sign in (-1, 1))
        of_symbols = {_sign(line.direction[x]) * sign for x, sign in self._signs_of_symbols.items() if x in line.moving}
        for sides in (self._of_vanishing(before, after), of_symbols):
            if sides:
                return _agreed(sides)
        with suppress(InputError):
            return _agreed(self._of_feynman(before, after))
        return 0

    def _of_vanishing(self, before: Point, after: Point) -> set[int]:
        ends = [
            ([_sign(complex_value(x, point).real) for point in (before, after)], sign)
            for x, sign in self._prescriptions
        ]
        return {last * sign for (first, last), sign in ends if first != last}

    def _of_feynman(self, before: Point, after: Point) -> set[int]:
        """The polynomial F has -i0. That decides the side if all its coefficients change in one direction."""
        sides = set()
        for family, sector in self._tops:
            (u, f), (next_u, next_f) = (_polynomials(FamilyAtPoint(family, point), sector) for point in (before, after))
            sides |= {-_sign(change) for change in (next_f - f).coeffs()} if u == next_u else {0}
        return sides


def _polynomials(family: FamilyAtPoint, sector: int) -> tuple[fmpq_mpoly, fmpq_mpoly]:
    return symanzik(family.momenta, [family.denominator(place).line for place in places_in(sector)])


def _sign(number: Fraction | fmpq) -> int:
    return (number > 0) - (number < 0)


def _agreed(sides: set[int]) -> int:
    return min(sides) if len(sides) == 1 else 0
