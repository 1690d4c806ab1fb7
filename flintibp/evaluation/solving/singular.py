"""A system's solutions near zero or infinity, block by block, as series of powers and logarithms."""

from collections.abc import Sequence
from fractions import Fraction
from math import log2
from typing import NamedTuple, TypeAlias

from flint import acb, acb_mat, arb

from ..._kernels.series.recurrences import LocalMatrix, Precision, Series
from .fuchsian import AT_ZERO, Exponent, FuchsianForm
from .numbers import ZERO, Dyadic, bits_below, rational, to_acb, to_dyadic
from .rows import Row, Rows, SpecialDimension

Column: TypeAlias = list[Series | None]
# The part of each function that belongs to each kind of exponent.
Parts: TypeAlias = dict[Exponent, Column]
_INTEGERS = Exponent(Fraction(0), Fraction(0))
# It gives the least number of terms, without which a series with gaps could seem to have ended.
_MOST_BITS_PER_TERM = 5


class Block(NamedTuple):
    """The functions at some places of a system, in their Fuchsian form. No matrices stand for the identity."""

    places: list[int]
    matrix: Rows
    exponents: list[Exponent]
    forward: Rows | None
    backward: Rows | None

    @classmethod
    def of(cls, places: list[int], form: FuchsianForm) -> "Block":
        matrices = (form.matrix, form.forward, form.backward)
        matrix, forward, backward = (Rows(dict(enumerate(row)) for row in rows) for rows in matrices)
        if all(x == int(i == j) for i, row in enumerate(form.forward) for j, x in enumerate(row)):
            return cls(places, matrix, form.exponents, None, None)
        return cls(places, matrix, form.exponents, forward, backward)


class Limit(NamedTuple):
    """A function's constant term. The terms that would diverge for all d are so many bits smaller than the function."""

    value: acb
    finite_bits: float


class Chart:
    """The local variable at one d: y = x / 2^scale at zero, and y = 1 / (x 2^scale) at infinity.

    The series in y are used at one point, where |y| is about one.
    """

    def __init__(self, direction: int, point: acb, dimension: Fraction, precision: Precision) -> None:
        self.direction, self.point, self.dimension, self._precision = direction, point, dimension, precision
        self.scale, self.least_terms = (
            round(direction * log2(abs(complex(point)))),
            precision.bits // _MOST_BITS_PER_TERM,
        )
        self._y = (point**direction * arb((1, -self.scale))).mid()
        self._y_as_dyadic, self._log = to_dyadic(self._y), self._y.log()
        self._powers: dict[Exponent, acb] = {}

    def matrix(self, rows: Sequence[Row]) -> LocalMatrix:
        rows = rows if self.direction == AT_ZERO else [row.reflected() for row in rows]
        return LocalMatrix(self._precision, rows, self.scale)

    def transformed(self, rows: Rows | None, parts: Parts) -> Parts:
        if rows is None:
            return parts
        matrix = self.matrix(rows.at(self.dimension))
        return {kind: matrix.times(column, 0) for kind, column in parts.items()}

    def value(self, kind: Exponent, series: Series | None) -> acb:
        if series is None:
            return acb(0)
        if kind not in self._powers:
            self._powers[kind] = (self._log * rational(kind.at(self.dimension))).exp()
        total = acb(0)
        for level, term in reversed(list(enumerate(series.sums_at(self._y_as_dyadic)))):
            total = total * self._log / (level + 1) + to_acb(term)
        return total * self._powers[kind] * self._y**series.start


class Expansion:
    """Of one solution of df/dx = rows * f. Each block must be added after those that it depends on."""

    def __init__(self, rows: Sequence[Row], chart: Chart) -> None:
        self._rows, self._chart = rows, chart
        self._parts: Parts = {}

    def add_from_terms(self, block: Block, terms: Sequence[acb]) -> None:
        """Given the term with its own exponent of each function in the Fuchsian form. There are no logarithms."""
        chart, equations = self._chart, _BlockEquations(block, self._chart, self._sources(block), False)
        factors = [arb(2) ** rational(exponent.at(chart.dimension) * chart.scale) for exponent in block.exponents]
        self._keep(block, equations.solution([term * factor for term, factor in zip(terms, factors)]))

    def add_from_values(self, block: Block, values: Sequence[acb]) -> None:
        """Given the values of all functions at the chart's point."""
        chart, equations = self._chart, _BlockEquations(block, self._chart, self._sources(block), True)
        own = [values[place] for place in block.places]
        if block.forward:
            own = [row.times(own, chart.point) for row in block.forward.at(chart.dimension)]
        self._keep(block, equations.solution(equations.free_terms(own)))

    def values(self) -> list[acb]:
        totals = [acb(0)] * len(self._rows)
        for kind, parts in self._parts.items():
            totals = [total + self._chart.value(kind, part) for total, part in zip(totals, parts)]
        return totals

    def limits(self, rows: Sequence[Row], values: Sequence[acb]) -> list[Limit]:
        """Of the rows times the functions, at zero. Powers that depend on d vanish in dimensional regularization."""
        chart, matrix = self._chart, self._chart.matrix(rows)
        constants, divergent = [acb(0)] * len(rows), [arb(0)] * len(rows)
        for kind, parts in self._parts.items():
            for place, series in enumerate(matrix.times(parts, chart.least_terms) if not kind.slope else ()):
                terms = [term for order in range(series.start, 0) for term in series.terms(order)] if series else []
                if series and kind == _INTEGERS and (levels := series.terms(0)):
                    constants[place], terms = to_acb(levels[0]), terms + levels[1:]
                divergent[place] += sum(abs(to_acb(term)) for term in terms)
        sizes = (abs(x) + abs(row.times(values, chart.point)) for x, row in zip(constants, rows))
        return [Limit(x, bits_below(rest, size)) for x, rest, size in zip(constants, divergent, sizes)]

    def _sources(self, block: Block) -> Parts:
        """What the earlier blocks add to the equations of this one's Fuchsian form."""
        chart = self._chart
        rows = [self._rows[place].without(block.places).shifted(1, chart.direction) for place in block.places]
        if not any(row.entries for row in rows):
            return {}
        coupling = chart.matrix(rows)
        sources = {kind: coupling.times(column, chart.least_terms) for kind, column in self._parts.items()}
        return chart.transformed(block.forward, {kind: column for kind, column in sources.items() if any(column)})

    def _keep(self, block: Block, solution: Parts) -> None:
        for kind, column in self._chart.transformed(block.backward, solution).items():
            for place, series in zip(block.places, column):
                self._parts.setdefault(kind, [None] * len(self._rows))[place] = series


class _BlockEquations:
    """In the Fuchsian form. Each function has one free term: that of its own exponent."""

    def __init__(self, block: Block, chart: Chart, sources: Parts, has_logarithms: bool) -> None:
        self._exponents, self._chart, self._sources = block.exponents, chart, sources
        self._matrix, self._has_logarithms = chart.matrix(block.matrix.at(chart.dimension)), has_logarithms
        self._gaps: dict[Exponent, tuple[list[int], list[Dyadic]]] = {}

    def solution(self, free: Sequence[acb]) -> Parts:
        kinds, parts = [exponent.kind for exponent in self._exponents], Parts()
        for kind in dict.fromkeys([*self._sources, *kinds]):
            own = [to_dyadic(term) if other == kind else ZERO for term, other in zip(free, kinds)]
            parts[kind] = self._part(kind, self._sources.get(kind), own)
        return parts

    def free_terms(self, values: Sequence[acb]) -> list[acb]:
        """Those of the solution that has these values at the chart's point."""
        size, value = len(values), self._chart.value
        for kind, sources in self._sources.items():
            values = [x - value(kind, part) for x, part in zip(values, self._part(kind, sources, [ZERO] * size))]
        homogeneous = []
        for place, exponent in enumerate(self._exponents):
            parts = self._part(exponent.kind, None, [(int(i == place), 0, 0) for i in range(size)])
            homogeneous.append([value(exponent.kind, part) for part in parts])
        wanted = acb_mat(size, 1, list(values))
        return list(acb_mat(homogeneous).transpose().solve(wanted, algorithm="approx").entries())

    def _part(self, kind: Exponent, sources: Column | None, free: Sequence[Dyadic]) -> Column:
        if kind not in self._gaps:
            gaps = [own.at(self._chart.dimension) - kind.at(self._chart.dimension) for own in self._exponents]
            if any(gap.denominator == 1 and own.kind != kind for gap, own in zip(gaps, self._exponents)):
                raise SpecialDimension
            self._gaps[kind] = list(map(round, gaps)), [to_dyadic(acb(rational(round(gap) - gap))) for gap in gaps]
        sources = sources or [None] * len(free)
        return self._matrix.solve(sources, *self._gaps[kind], free, self._has_logarithms, self._chart.least_terms)
