"""Paths that keep away from a system's poles, and a solution's way along them by Taylor series."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from math import log2

from flint import acb

from ..._kernels.series.recurrences import Matrix, Precision
from .numbers import to_acb, to_dyadic
from .rows import Row
from .samples import Sample

# A path that needs more has run into a pole.
_MOST_STEPS = 3000
# Without this least number of terms, a series with gaps could seem to have ended.
_SHARE_OF_EXPECTED_TERMS = 0.5
_STEP_RATIOS = (1 / 2, 2 / 5, 1 / 3, 1 / 4, 1 / 6, 1 / 10)
# For each route.
_SHARE_OF_RATIO = (1, 0.96)
# What a number has in the kernels besides its precision.
_SPARE_BITS = 112


class Stride:
    """The `ratio` of a step to the distance of the nearest pole, and the precision that such steps need.

    Rounding errors grow by as much as a denominator varies around a step, so high degrees favor short steps.
    """

    def __init__(self, rows: Sequence[Row], sample: Sample) -> None:
        self._degree = max((len(row.without_negative_powers().denominator) - 1 for row in rows), default=0)
        self._bits = sample.bits
        self.ratio = min(_STEP_RATIOS, key=self._cost) * _SHARE_OF_RATIO[sample.route]

    def _growth(self, ratio: float) -> float:
        return self._degree * log2((1 + ratio) / (1 - ratio))

    def _cost(self, ratio: float) -> float:
        return (self._bits + self._growth(ratio) + _SPARE_BITS) ** 2 / (log2(ratio) * log2(1 - ratio))

    def precision(self, centers: Iterable[complex], poles: Sequence[complex]) -> Precision:
        """Near its roots, a polynomial's terms cancel as well. The worst growth never comes on top of that."""

        def cancelled(center: complex) -> float:
            losses = [log2((abs(center) + abs(pole)) / abs(center - pole)) for pole in poles]
            return sum(sorted(losses, reverse=True)[: self._degree])

        growth = self._growth(self.ratio)
        return Precision(self._bits, round(max(growth, growth / 2 + max(map(cancelled, centers), default=0))))


def distance(point: complex, poles: Sequence[complex]) -> float:
    return min((abs(point - pole) for pole in poles), default=float("inf"))


def straight_path(start: complex, end: complex, poles: Sequence[complex], ratio: float) -> list[complex] | None:
    """Each step is at most `ratio` times the distance to the nearest pole. None if a pole is in the way."""
    points = [start]
    while len(points) < _MOST_STEPS:
        # Far from all poles, a longer step could cancel large terms of a solution that grows like a power.
        reach, rest = ratio * min(distance(points[-1], poles), 4 * abs(end - start)), end - points[-1]
        if abs(rest) <= reach:
            return [*points, end] if rest else points
        if reach < 1e-13 * abs(points[-1]) or not reach:
            break
        points.append(points[-1] + rest * (reach / abs(rest)))
    return None


class Stepper:
    """For df/dx = rows * f, at one d."""

    def __init__(self, rows: Sequence[Row], poles: Sequence[complex], precision: Precision) -> None:
        self._matrix = Matrix(precision, [row.without_negative_powers() for row in rows])
        self._poles, self._bits = poles, precision.bits

    def carry(self, values: Sequence[acb], path: Sequence[acb]) -> list[acb]:
        """From the first point of the path to the last."""
        numbers = list(map(to_dyadic, values))
        for center, end in pairwise(path):
            if length := abs(complex(end - center)):
                bits_per_term = log2(min(distance(complex(center), self._poles) / length, 256))
                least_terms = len(values) ** 0.5 + _SHARE_OF_EXPECTED_TERMS * self._bits / bits_per_term
                numbers = self._matrix.step(numbers, to_dyadic(center), to_dyadic(end - center), int(least_terms))
        return list(map(to_acb, numbers))
