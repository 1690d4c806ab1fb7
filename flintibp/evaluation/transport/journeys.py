"""Solutions along lines, from stop to stop."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from math import inf
from typing import NamedTuple

from flint import acb

from ..._kernels.series.recurrences import Precision
from ...algebra.rational import RationalFunction
from ...calculus.functions import compose
from ...errors import InputError
from ..equations import fuchsian_forms
from ..exact import Complex
from ..solving.fuchsian import AT_ZERO, IrregularPoint
from ..solving.numbers import rational
from ..solving.paths import Stepper, Stride, distance, straight_path
from ..solving.rows import Poles, Rows, SparseRow
from ..solving.samples import Problem, Sample
from ..solving.singular import Block, Chart, Expansion, Limit
from .lines import POSITION, VARIABLES, StraightLine
from .sides import Sides

# For each route, the radius of a way around a pole, over the distance to the next one.
_RADII = 0.5, 0.4
# Poles are known as floats. Which side of one a point is on must be beyond doubt.
_RESOLUTION = 1e-11


class LineSystem:
    """df/dx = matrix * f, where x is the position on a line. The wanted functions are targets * f."""

    def __init__(
        self, line: StraightLine, matrix: Sequence[SparseRow], targets: Sequence[SparseRow], sides: Sides
    ) -> None:
        self.line, self.matrix, self.targets = line, matrix, targets
        self.poles = Poles([*matrix, *targets])
        real = [root.real for root in self.poles.fixed_roots if not root.imag] + [0.0] * self.poles.is_at_zero
        self.sides = {position: sides.at(line, position) for position in set(real)}

    def is_clear(self, position: Complex) -> bool:
        """Whether paths can begin and end there."""
        return _is_clear(_as_float(position), [*self.poles.fixed_roots, *self.sides])

    def undecided(self, start: Complex, end: Complex) -> list[float]:
        """The poles between two positions for which no side is known."""
        return [pole for pole in _crossed(self.sides, _as_float(start), _as_float(end)) if not self.sides[pole]]


class _Singular(NamedTuple):
    """A stop at a pole, with the system shifted so that the pole is at zero."""

    position: Complex
    matrix: Rows
    targets: Rows
    blocks: list[Block]

    @classmethod
    def of(cls, system: LineSystem, position: Complex) -> "_Singular":
        place = system.line.describe(float(position.real))
        if position.imag:
            raise InputError("a complex point is a singular point of the equations; move it a little")
        images = {POSITION: RationalFunction.variable(POSITION, VARIABLES) + position.real}
        matrix, targets = (
            [{column: compose(entry, images, VARIABLES) for column, entry in row.items()} for row in rows]
            for rows in (system.matrix, system.targets)
        )
        try:
            forms = fuchsian_forms(matrix, VARIABLES, AT_ZERO, [0] * len(matrix))
        except IrregularPoint:
            raise InputError(
                f"{place} is a singular point where the solutions are not sums of rational powers"
            ) from None
        return cls(position, Rows(matrix), Rows(targets), [Block.of(*form) for form in forms])


class Leg:
    """A part of a journey that lies on one line. A singular stop is a side trip, from the stop before it."""

    def __init__(self, system: LineSystem, start: Complex, stops: Sequence[Complex]) -> None:
        if system.poles.is_at(*start):
            place = system.line.describe(float(start.real))
            raise InputError(f"the equations are singular at {place}, so values there cannot start a transport")
        self.line, self._poles, self._sides = system.line, system.poles, system.sides
        self.matrix, self._targets = Rows(system.matrix), Rows(system.targets)
        self._start = self.end = start
        self._stops: list[Complex | _Singular] = []
        self.undecided: set[float] = set()
        for stop in stops:
            self.undecided.update(system.undecided(self.end, stop))
            self._stops.append(_Singular.of(system, stop) if system.poles.is_at(*stop) else stop)
            self.end = self.end if system.poles.is_at(*stop) else stop

    def travel(self, values: list[acb], sample: Sample) -> tuple[list[acb], list[Limit]]:
        """The values at the end, and the targets at all stops."""
        poles = self._poles.at(sample.dimension) + [0j] * self._poles.is_at_zero
        rows, targets = self.matrix.at(sample.dimension), self._targets.at(sample.dimension)
        stride = Stride(rows, sample)
        paths = list(self._paths(poles, stride.ratio, sample.route))
        precision = stride.precision((complex(point) for path in paths for point in path), poles)
        stepper, found = Stepper(rows, poles, precision), list[Limit]()
        for stop, path in zip(self._stops, paths):
            arrived = stepper.carry(values, path)
            if isinstance(stop, _Singular):
                found += _limits(stop, path[-1] - _as_acb(stop.position), arrived, sample.dimension, precision)
            else:
                values = arrived
                found += [Limit(row.times(values, path[-1]), inf) for row in targets]
        return values, found

    def _paths(self, poles: Sequence[complex], ratio: float, route: int) -> Iterator[list[acb]]:
        """To each stop, or for a singular one, to a point near it."""
        here = _as_acb(self._start)
        for stop in self._stops:
            if isinstance(stop, _Singular):
                yield self._path(poles, ratio, route, here, _near(stop.position, here, poles, route))
            else:
                yield self._path(poles, ratio, route, here, here := _as_acb(stop))

    def _path(self, poles: Sequence[complex], ratio: float, route: int, start: acb, end: acb) -> list[acb]:
        """Where no side is known, the two routes take different ones. They then agree only if it does not matter."""
        first, last = complex(start), complex(end)
        corners, heading = [first], 1 if last.real > first.real else -1
        for pole in _crossed([x.real for x in poles if not x.imag], first, last):
            others = [first, last, *(other for other in poles if other != pole)]
            radius, side = _RADII[route] * distance(pole, others), self._sides.get(pole) or (-1) ** route
            corners += [pole - heading * radius, complex(pole, side * radius), pole + heading * radius]
        parts = [straight_path(*ends, poles, ratio) for ends in pairwise([*corners, last])]
        if not all(parts) or not (_is_clear(first, poles) and _is_clear(last, poles)):
            place = self.line.describe(last.real)
            raise InputError(f"the way to {place} comes too close to a singular point of the equations; use evaluate")
        return [start, *map(acb, [point for part in parts for point in (part or [])[1:]][:-1]), end]


class Journey(Problem):
    """Its functions are the targets at each stop of each leg."""

    def __init__(self, known: Problem, legs: Sequence[Leg]) -> None:
        self._known, self._legs = known, legs

    @property
    def terms(self) -> int:
        return self._known.terms + sum(leg.matrix.terms for leg in self._legs)

    def values(self, sample: Sample) -> tuple[list[acb], float]:
        (values, finite_bits), limits = self._known.values(sample), list[Limit]()
        for leg in self._legs:
            values, found = leg.travel(values, sample)
            limits += found
        return [limit.value for limit in limits], min([finite_bits, *(limit.finite_bits for limit in limits)])


def _is_clear(point: complex, poles: Sequence[complex]) -> bool:
    return distance(point, poles) > _RESOLUTION * abs(point)


def _crossed(poles: Iterable[float], start: complex, end: complex) -> list[float]:
    """In the order in which a straight path meets them."""
    low, high = sorted([start.real, end.real])
    between = {pole for pole in poles if low < pole < high and not (start.imag or end.imag)}
    return sorted(between, reverse=end.real < start.real)


def _near(pole: Complex, here: acb, poles: Sequence[complex], route: int) -> acb:
    """A point on the way to a pole, within reach of the series there."""
    position = _as_float(pole)
    others = sorted(set(poles), key=lambda other: abs(other - position))[1:]
    offset = complex(here) - position
    return acb(position + offset * _RADII[route] * min(1, distance(position, others) / abs(offset) / 2))


def _limits(
    stop: _Singular, offset: acb, values: Sequence[acb], dimension: Fraction, precision: Precision
) -> list[Limit]:
    expansion = Expansion(stop.matrix.at(dimension), Chart(AT_ZERO, offset, dimension, precision))
    for block in stop.blocks:
        expansion.add_from_values(block, values)
    return expansion.limits(stop.targets.at(dimension), values)


def _as_float(position: Complex) -> complex:
    return complex(position.real, position.imag)


def _as_acb(position: Complex) -> acb:
    return acb(rational(position.real), rational(position.imag))
