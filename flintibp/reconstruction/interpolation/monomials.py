"""Sets of monomials that obey bounds on their degrees."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..._kernels.reconstruction import interpolate
from ...errors import UnluckyError
from ...runtime.arrays import Array, distinct_rows
from ...runtime.children import cached


def bounded_monomials(degrees: Sequence[int], weights: Array, totals: Array) -> Array:
    """All exponents up to `degrees` with weights @ exponents <= totals, in lexicographic order."""
    if not len(degrees):
        return np.zeros((1, 0), np.int32)
    listed = interpolate.list_monomials(*(np.ascontiguousarray(part, np.int32) for part in (degrees, weights, totals)))
    return np.frombuffer(listed, np.int32).reshape(-1, len(degrees))


def count_by_total_degree(degrees: Sequence[int]) -> Array:
    """How many monomials up to `degrees` have each total degree, as floats, which cannot overflow."""
    counts = np.ones(1)
    for degree in degrees:
        counts = np.convolve(counts, np.ones(degree + 1))
    return counts


def count_within(degrees: Array, weights: Array, totals: Array) -> Array:
    """For each row of bounds, how many monomials obey it. A weight is one on all variables but the first few."""
    if not len(weights):
        return np.prod(degrees + 1.0, axis=1)
    limit_of = {int(weight.argmax()): total[:, None] for weight, total in zip(weights, totals.T)}
    total_degrees = np.arange(degrees.sum(axis=1).max() + 1)
    counts = np.tile(total_degrees == 0, (len(degrees), 1)).astype(float)
    for axis in reversed(range(degrees.shape[1])):
        # Each power of this variable shifts the counts, so the new ones are sums over a sliding window.
        running = np.cumsum(counts, axis=1)
        before_window = total_degrees - degrees[:, axis, None] - 1
        counts = running - np.take_along_axis(running, np.maximum(before_window, 0), axis=1) * (before_window >= 0)
        if axis in limit_of:
            counts *= total_degrees <= limit_of[axis]
    return counts.sum(axis=1)


def lower_neighbours(exponents: Array) -> Array:
    """For each axis and row, the row with one power less, or -1. Needs a set that is closed under this."""
    count, axes = exponents.shape
    lower = np.full((axes, count), -1, np.int32)
    for axis, powers in enumerate(exponents.T):
        others = [column for other, column in enumerate(exponents.T) if other != axis]
        order = distinct_rows([*others, powers], count)[0]
        lower[axis, order[1:]] = order[:-1]
        lower[axis, powers == 0] = -1
    return lower


def union(left: Array, right: Array) -> Array:
    """Of two increasing lists of rows, neither empty."""
    marks = np.zeros(max(left[-1], right[-1]) + 1, bool)
    marks[left] = marks[right] = True
    return marks.nonzero()[0].astype(np.int32)


def merged_tables(tables: Sequence[Array]) -> tuple[Array, list[Array]]:
    """The distinct rows of all tables in lexicographic order, and where each table's rows went."""
    rows = np.concatenate(tables)
    firsts, places = distinct_rows(rows.T, len(rows))
    return rows[firsts], np.split(places, np.cumsum([len(table) for table in tables[:-1]], dtype=int))


class MonomialSet:
    """The monomials up to `degrees`, with at most the degree `total` in all variables but the first.

    They are in lexicographic order, so each power of the first variable has a layer of `layer_size` rows.
    """

    def __init__(self, degrees: tuple[int, ...], total: int) -> None:
        self.degrees, self.total = degrees, total
        weights = np.array([[axis > 0 for axis in range(len(degrees))]], np.int32)
        self.exponents = bounded_monomials(degrees, weights, np.array([total]))
        self.layer_count = degrees[0] + 1 if degrees else 1
        self.layer_size = len(self.exponents) // self.layer_count
        self._measures: dict[bytes, Array] = {}

    @classmethod
    def within_bounds(cls, bounds: Array, weights: Array) -> "MonomialSet":
        """One that holds all of `within`."""
        degrees, totals = np.split(bounds.max(axis=0), [weights.shape[1]])
        return cls(tuple(degrees.tolist()), min([int(degrees[1:].sum()), *totals.tolist()]))

    @classmethod
    def around(cls, exponents: Array) -> "MonomialSet":
        return cls(tuple(exponents.max(axis=0).tolist()), int(exponents[:, 1:].sum(axis=1).max()))

    def __reduce__(self) -> tuple[object, ...]:
        return _monomial_set_of_a_worker, (self.degrees, self.total)

    @cached
    def lower(self) -> Array:
        return lower_neighbours(self.exponents)

    @cached
    def rows_with_gaps(self) -> Array:
        """The rows' numbers, if each layer is followed by a spare one."""
        rows = np.arange(len(self.exponents), dtype=np.int32)
        return rows + rows // self.layer_size

    def within(self, bounds: Array, weights: Array) -> Array:
        """The rows that obey some row of bounds, which are degrees and then totals. Never empty."""
        if (measures := self._measures.get(weights.tobytes())) is None:
            measures = self._measures[weights.tobytes()] = np.hstack([self.exponents, self.exponents @ weights.T])
        layers = int(bounds[:, 0].max()) + 1 if self.degrees else 1
        marks = np.empty(layers * self.layer_size, bool)
        interpolate.mark_within(measures, bounds, marks)
        marks[0] = True
        return np.flatnonzero(marks).astype(np.int32)

    def rows_of(self, exponents: Array) -> Array:
        table, (own, others) = merged_tables([self.exponents[: self.layer_size, 1:], exponents[:, 1:]])
        if len(table) > len(own):
            raise UnluckyError("a numerator has a higher degree than the scan found")
        return exponents[:, 0] * np.int32(self.layer_size) + others


@lru_cache(maxsize=2)
def _monomial_set_of_a_worker(degrees: tuple[int, ...], total: int) -> MonomialSet:
    """A monomial set travels as its bounds, with every round."""
    return MonomialSet(degrees, total)
