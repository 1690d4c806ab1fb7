"""Straight lines through the values of the symbols."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from ...algebra.rational import RationalFunction
from ...calculus.functions import compose
from ..exact import Complex

Point: TypeAlias = Mapping[str, Complex]
POSITION = "positionOnLine"
VARIABLES = ("d", POSITION)


class StraightLine(NamedTuple):
    """base + position * direction. Only the position may be complex, so that functions on the line stay real."""

    base: dict[str, Fraction]
    direction: dict[str, Fraction]

    @classmethod
    def through(cls, first: Point, second: Point) -> "StraightLine | None":
        """None if no line with a real direction has both. The position is the first symbol that moves; one must."""
        steps = [{name: x[part] - first[name][part] for name, x in second.items()} for part in (0, 1)]
        step = next(step for step in steps if any(step.values()))
        leader = next(name for name, x in step.items() if x)
        direction = {name: x / step[leader] for name, x in step.items()}
        line = cls({name: x.real - first[leader].real * direction[name] for name, x in first.items()}, direction)
        return line if line.position(first) is not None and line.position(second) is not None else None

    @property
    def moving(self) -> list[str]:
        return [name for name, speed in self.direction.items() if speed]

    def position(self, point: Point) -> Complex | None:
        name = self.moving[0]
        found = Complex(
            (point[name].real - self.base[name]) / self.direction[name], point[name].imag / self.direction[name]
        )
        return found if self.point(found) == point else None

    def point(self, position: Complex) -> dict[str, Complex]:
        real, imag = position
        return {
            name: Complex(x + real * self.direction[name], imag * self.direction[name]) for name, x in self.base.items()
        }

    def describe(self, position: float) -> str:
        return ", ".join(f"{x} = {self.base[x] + position * self.direction[x]:.6g}" for x in self.moving)

    def restricted(self, function: RationalFunction) -> RationalFunction:
        """As a function of d and the position."""
        dimension, position = (RationalFunction.variable(name, VARIABLES) for name in VARIABLES)
        images = {name: position * self.direction[name] + x for name, x in self.base.items()}
        return compose(function, {"eps": (4 - dimension) / 2} | images, VARIABLES)


def collinear_runs(points: Sequence[Point]) -> Iterator[tuple[StraightLine | None, range]]:
    """Splits the points into runs of neighbours that lie on one line, or are equal. A lone point has no line."""
    begin = 0
    while begin < len(points):
        end = next((place for place in range(begin, len(points)) if points[place] != points[begin]), len(points))
        line = StraightLine.through(points[begin], points[end]) if end < len(points) else None
        while line and end < len(points) and line.position(points[end]) is not None:
            end += 1
        yield line, range(begin, end)
        begin = end
