"""Two ways to interpolate a bundle of polynomials: on a grid when they are dense, at powers when they are sparse."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from .._kernels import interpolate
from ..errors import UnluckyError
from ..modular.evaluation import monomial_values, multiply
from ..runtime.arrays import Array, distinct_rows
from ..sampling.sampler import BLOCK
from .frames import Frame


def bounded_monomials(degrees: Iterable[int], weights: Array, totals: Array) -> Array:
    """All exponents up to `degrees` with weights @ exponents <= totals, in lexicographic order."""
    monomials = np.zeros((1, 0), np.int32)
    for axis, degree in enumerate(degrees):
        room = np.full(len(monomials), degree)
        for weight, total in zip(weights, totals):
            if weight[axis]:
                room = np.minimum(room, total - monomials @ weight[:axis])
        starts = np.cumsum(room + 1) - (room + 1)
        powers = np.arange(np.sum(room + 1)) - np.repeat(starts, room + 1)
        monomials = np.column_stack([np.repeat(monomials, room + 1, axis=0), powers]).astype(np.int32)
    return monomials


def count_by_total_degree(degrees: Sequence[int]) -> Array:
    """How many monomials up to `degrees` have each total degree, as floats, which cannot overflow."""
    counts = np.ones(1)
    for degree in degrees:
        counts = np.convolve(counts, np.ones(degree + 1))
    return counts


class Monomials:
    """Rows of exponents in lexicographic order. A bundle's members are numbers of rows."""

    def __init__(self, exponents: Array) -> None:
        self.exponents = exponents

    @cached_property
    def lower(self) -> Array:
        """For each axis and row, the row with one power less, or -1. Needs a set that is closed under this."""
        count, axes = self.exponents.shape
        lower = np.full((axes, count), -1, np.int32)
        for axis, powers in enumerate(self.exponents.T):
            others = [column for other, column in enumerate(self.exponents.T) if other != axis]
            order = distinct_rows([*others, powers], count)[0]
            lower[axis, order[1:]] = order[:-1]
            lower[axis, powers == 0] = -1
        return lower


class Grid:
    """Monomial x^k is sampled at the lattice point k. The cost is the number of terms times the degree."""

    def __init__(self, monomials: Monomials, frame: Frame, members: Sequence[Array]) -> None:
        used = np.zeros(len(monomials.exponents), bool)
        for member in {id(member): member for member in members}.values():
            used[member] = True
        self._lower, self._frame = monomials.lower, frame
        self._point_of = np.cumsum(used, dtype=np.int32) - 1
        self._sizes = monomials.exponents[used].max(axis=0, initial=0) + 1
        frame.require_room(int(self._sizes.max(initial=0)))
        # The last point, beyond the grid, guards against a wrong guess at the denominators or degrees.
        self.points = frame.points(np.vstack([monomials.exponents[used], self._sizes]))

    def point_numbers(self, members: Array) -> Array:
        return np.append(self._point_of[members], np.int32(len(self.points) - 1))

    def solve(self, image: Array, members: Array) -> None:
        prime, anchor, steps = self._frame
        interpolate.on_grid(image, members, self._lower, anchor, steps, self._sizes, prime)

    def widen(self, kept: Array, members: Array) -> None:
        """Extend a mask of the members to one that this scheme can solve."""
        interpolate.close_downward(kept, members, self._lower)


class Powers:
    """One sample for each term, at the powers of one point (Zippel). The cost is the square of the terms."""

    def __init__(self, monomials: Monomials, frame: Frame, members: Sequence[Array]) -> None:
        self._prime = frame.prime
        self._nodes = monomial_values(monomials.exponents, frame.steps, frame.prime)
        count, points = max(map(len, members)), frame.steps[None, :]
        while len(points) < count:
            points = np.vstack([points, multiply(points, points[-1], frame.prime)])
        self.points = np.vstack([points[:count], frame.anchor])

    def point_numbers(self, members: Array) -> Array:
        return np.append(np.arange(len(members), dtype=np.int32), np.int32(len(self.points) - 1))

    def solve(self, image: Array, members: Array) -> None:
        if not interpolate.at_powers(image, self._nodes[members], self._prime):
            raise UnluckyError("two monomials have one value")

    def widen(self, kept: Array, members: Array) -> None:
        """Any set will do."""


def solve_columns(scheme: Grid | Powers, values: Array, prime: int) -> Array:
    """The coefficients of each column, from its residues at all the scheme's points but the guard."""
    count, width = values.shape
    members = np.arange(count, dtype=np.int32)
    coefficients = np.empty(values.shape, np.uint64)
    for begin in range(0, width, BLOCK):
        part = values[:, begin : begin + BLOCK].astype(np.int64)
        image = np.zeros((count, BLOCK))
        image[:, : part.shape[1]] = np.where(2 * part > prime, part - prime, part)
        scheme.solve(image, members)
        coefficients[:, begin : begin + BLOCK] = image[:, : part.shape[1]].astype(np.int64) % prime
    return coefficients
