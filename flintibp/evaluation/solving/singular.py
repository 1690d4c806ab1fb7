"""A system's solutions near zero or infinity, block by block, as series of powers and logarithms."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from math import log2
from typing import NamedTuple, TypeAlias

from flint import acb, acb_mat, arb

from ..._kernels.series.recurrences import LocalMatrix, Precision, Series
from .fuchsian import AT_ZERO, Exponent, FuchsianForm
from .numbers import ZERO, Dyadic, bits_below, rational, to_acb, to_dyadic
from .rows import Row, Rows, SpecialDimension

Column: TypeAlias = list[Series | None]
_INTEGERS = Exponent(Fraction(0), Fraction(0))
# The terms fall at least as fast as they would at half the radius of convergence, and seldom eight times faster.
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


class Expansion:
    """Of one solution at one d. The series are in y = x / 2^scale at zero, and y = 1 / (x 2^scale) at infinity.

    They are used at the point, where |y| is about one. Each block must be added after those that it depends on.
    """

    def __init__(self, rows: Sequence[Row], direction: int, point: acb, dimension: Fraction, precision: Precision):
        self._rows, self._direction, self._dimension, self._precision = rows, direction, dimension, precision
        self._scale, self._point = round(direction * log2(abs(complex(point)))), point
        self._y = (point**direction * arb((1, -self._scale))).mid()
        self._y_as_dyadic, self._log = to_dyadic(self._y), self._y.log()
        self._least_terms = precision.bits // _MOST_BITS_PER_TERM
        # The part of each function that belongs to each kind of exponent.
        self._parts: dict[Exponent, Column] = {}
        self._powers: dict[Exponent, acb] = {}

    def add_from_terms(self, block: Block, terms: Sequence[acb]) -> None:
        """Given the term with its own exponent of each function in the Fuchsian form. There are no logarithms."""
        factors = [arb(2) ** rational(exponent.at(self._dimension) * self._scale) for exponent in block.exponents]
        _BlockSeries(self, block, False).keep([term * factor for term, factor in zip(terms, factors)])

    def add_from_values(self, block: Block, values: Sequence[acb]) -> None:
        """Given the values of all functions at the point."""
        series, size = _BlockSeries(self, block, True), len(block.places)
        wanted = [values[place] for place in block.places]
        if block.forward:
            wanted = [row.times(wanted, self._point) for row in block.forward.at(self._dimension)]
        for kind, sources in series.sources.items():
            particular = series.solve(kind, sources, [ZERO] * size)
            wanted = [x - self._value(kind, part) for x, part in zip(wanted, particular)]
        homogeneous = []
        for place, exponent in enumerate(block.exponents):
            parts = series.solve(exponent.kind, [None] * size, [(int(i == place), 0, 0) for i in range(size)])
            homogeneous.append([self._value(exponent.kind, part) for part in parts])
        free = acb_mat(homogeneous).transpose().solve(acb_mat(size, 1, wanted), algorithm="approx")
        series.keep(free.entries())

    def values(self) -> list[acb]:
        totals = [acb(0)] * len(self._rows)
        for kind, parts in self._parts.items():
            totals = [total + self._value(kind, part) for total, part in zip(totals, parts)]
        return totals

    def limits(self, rows: Sequence[Row], values: Sequence[acb]) -> list[Limit]:
        """Of the rows times the functions, at zero. Powers that depend on d vanish in dimensional regularization."""
        matrix = self._local(rows)
        constants, divergent = [acb(0)] * len(rows), [arb(0)] * len(rows)
        for kind, parts in self._parts.items():
            for place, series in enumerate(matrix.times(parts, self._least_terms) if not kind.slope else ()):
                terms = [term for order in range(series.start, 0) for term in series.terms(order)] if series else []
                if series and kind == _INTEGERS and (levels := series.terms(0)):
                    constants[place], terms = to_acb(levels[0]), terms + levels[1:]
                divergent[place] += sum(abs(to_acb(term)) for term in terms)
        sizes = (abs(x) + abs(row.times(values, self._point)) for x, row in zip(constants, rows))
        return [Limit(x, bits_below(rest, size)) for x, rest, size in zip(constants, divergent, sizes)]

    def _local(self, rows: Sequence[Row]) -> LocalMatrix:
        rows = rows if self._direction == AT_ZERO else [row.reflected() for row in rows]
        return LocalMatrix(self._precision, rows, self._scale)

    def _value(self, kind: Exponent, series: Series | None) -> acb:
        if series is None:
            return acb(0)
        if kind not in self._powers:
            self._powers[kind] = (self._log * rational(kind.at(self._dimension))).exp()
        total = acb(0)
        for level, term in reversed(list(enumerate(series.sums_at(self._y_as_dyadic)))):
            total = total * self._log / (level + 1) + to_acb(term)
        return total * self._powers[kind] * self._y**series.start


class _BlockSeries:
    """Solves one block, for the sources that the earlier ones give it."""

    def __init__(self, expansion: Expansion, block: Block, has_logarithms: bool) -> None:
        self._expansion, self._block, self._has_logarithms = expansion, block, has_logarithms
        self._dimension, self._least_terms = expansion._dimension, expansion._least_terms
        self._matrix = expansion._local(block.matrix.at(self._dimension))
        self._gaps: dict[Exponent, tuple[list[int], list[Dyadic]]] = {}
        self.sources = self._sources(expansion._parts)

    def _sources(self, parts: Mapping[Exponent, Column]) -> dict[Exponent, Column]:
        expansion, places = self._expansion, self._block.places
        rows = [expansion._rows[place].restricted(places).shifted(1, expansion._direction) for place in places]
        if not any(row.entries for row in rows):
            return {}
        coupling = expansion._local(rows)
        sources = {kind: coupling.times(column, self._least_terms) for kind, column in parts.items()}
        return self._transformed(self._block.forward, {kind: x for kind, x in sources.items() if any(x)})

    def _transformed(self, rows: Rows | None, columns: dict[Exponent, Column]) -> dict[Exponent, Column]:
        if rows is None:
            return columns
        matrix = self._expansion._local(rows.at(self._dimension))
        return {kind: matrix.times(column, 0) for kind, column in columns.items()}

    def solve(self, kind: Exponent, sources: Column, free: Sequence[Dyadic]) -> Column:
        if kind not in self._gaps:
            gaps = [own.at(self._dimension) - kind.at(self._dimension) for own in self._block.exponents]
            if any(gap.denominator == 1 and own.kind != kind for gap, own in zip(gaps, self._block.exponents)):
                raise SpecialDimension
            self._gaps[kind] = list(map(round, gaps)), [to_dyadic(acb(rational(round(gap) - gap))) for gap in gaps]
        return self._matrix.solve(sources, *self._gaps[kind], free, self._has_logarithms, self._least_terms)

    def keep(self, free: Sequence[acb]) -> None:
        """Adds to the expansion the solution with these free terms."""
        block, parts, solved = self._block, self._expansion._parts, {}
        kinds = [exponent.kind for exponent in block.exponents]
        for kind in dict.fromkeys([*self.sources, *kinds]):
            own = [to_dyadic(term) if other == kind else ZERO for term, other in zip(free, kinds)]
            solved[kind] = self.solve(kind, self.sources.get(kind, [None] * len(free)), own)
        for kind, column in self._transformed(block.backward, solved).items():
            for place, series in zip(block.places, column):
                parts.setdefault(kind, [None] * len(self._expansion._rows))[place] = series
