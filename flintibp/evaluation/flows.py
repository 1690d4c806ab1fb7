"""Follows a system in the auxiliary mass eta, from infinity through the lower half plane."""

import cmath
from collections.abc import Sequence
from math import radians
from typing import NamedTuple

from flint import acb

from ..errors import InputError
from .solving.fuchsian import AT_INFINITY, AT_ZERO
from .solving.paths import Stepper, Stride, distance, straight_path
from .solving.rows import Poles, Rows
from .solving.samples import Sample
from .solving.singular import Block, Chart, Expansion, Limit

# Where the auxiliary mass has become each line's width.
_WIDTHS = -1j


class _Route(NamedTuple):
    """The rays to choose from, in degrees, and the share of their radius at which the series at the ends are used."""

    angles: tuple[int, ...]
    end: float


_ROUTES = _Route((-88, -76, -63, -50), 1 / 4), _Route((-94, -105, -117, -130), 1 / 4.5)


class Flow(NamedTuple):
    """d masters / d eta = matrix * masters, and the wanted integrals are targets * masters.

    The flow ends at zero, or if it has no blocks there, at eta = -i.
    """

    matrix: Rows
    targets: Rows
    poles: Poles
    at_infinity: list[Block]
    at_zero: list[Block]

    def limits(self, boundary: Sequence[acb], sample: Sample) -> list[Limit]:
        """The boundary has the free term of each function in the blocks at infinity."""
        dimension = sample.dimension
        rows, targets, poles = self.matrix.at(dimension), self.targets.at(dimension), self.poles.at(dimension)
        stride = Stride(rows, sample)
        points = self._path(poles, _ROUTES[sample.route], stride.ratio)
        path, precision = list(map(acb, points)), stride.precision(points, poles)
        expansion, terms = Expansion(rows, Chart(AT_INFINITY, path[0], dimension, precision)), iter(boundary)
        for block in self.at_infinity:
            expansion.add_from_terms(block, [next(terms) for _ in block.places])
        values = expansion.values()
        if len(path) > 1:
            values = Stepper(rows, [0, *poles], precision).carry(values, path)
        if not self.at_zero:
            return [Limit(row.times(values, path[-1]), float("inf")) for row in targets]
        expansion = Expansion(rows, Chart(AT_ZERO, path[-1], dimension, precision))
        for block in self.at_zero:
            expansion.add_from_values(block, values)
        return expansion.limits(targets, values)

    def _path(self, poles: Sequence[complex], route: _Route, ratio: float) -> list[complex]:
        """The integrals have no singularity in the lower half plane, so any path there will do."""
        moduli = [abs(pole) for pole in poles]
        far, near = max(moduli, default=route.end) / route.end, min(moduli, default=1 / route.end) * route.end
        if self.at_zero:
            ends = [(cmath.rect(far, angle), cmath.rect(near, angle)) for angle in map(radians, route.angles)]
        else:
            ends = [(cmath.rect(max(far, 2), angle), _WIDTHS) for angle in map(radians, route.angles)]
        paths = [path for start, end in ends if (path := straight_path(start, end, [0, *poles], ratio))]
        if not paths or not (self.at_zero or distance(_WIDTHS, poles)):
            raise InputError(
                "the complex masses are at a singular point of the integrals' equations; move one a little"
            )
        return min(paths, key=len)
