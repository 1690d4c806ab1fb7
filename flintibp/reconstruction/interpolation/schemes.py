"""Ways to interpolate a batch of polynomials: on a grid when they are dense, at powers when they are sparse.

A scheme numbers its points. A batch of whole numerators has points of its own in all variables. A batch of pieces
does not depend on the first variable: it has `slots`, which are points in the others, and each of those is sampled
in several layers, which are values of the first.
"""

from abc import ABC, abstractmethod
from typing import Protocol

import numpy as np

from ..._kernels.reconstruction import interpolate, powers
from ...errors import UnluckyError
from ...modular.evaluation import monomial_values
from ...runtime.arrays import Array
from ...runtime.children import cached
from ...sampling.sampler import BLOCK
from .batches import Batch
from .grids import Grid
from .images import divided, in_all_lanes, to_image, to_residues
from .monomials import MonomialSet, lower_neighbours, union

# Measured: a row of a grid, and a pair of terms at powers.
_ROW_SECONDS, PAIR_SECONDS = 1e-6, 2e-8
BROKEN_PROMISE = "a numerator is not the polynomial that the scan promised"


class Scheme(Protocol):
    grid: Grid
    prime: int

    @property
    def monomial_set(self) -> MonomialSet | None: ...

    def points_of(self, batch: Batch) -> Array: ...

    def slots_of(self, batch: Batch) -> Array: ...

    def in_layer(self, slots: Array, layer: int) -> Array: ...

    def coordinates(self, numbers: Array) -> Array: ...

    def seconds(self, batch: Batch) -> float: ...

    def solve(self, values: Array, batch: Batch) -> Array:
        """The coefficients, from the values at the batch's points or slots."""

    def evaluate(self, image: Array, batch: Batch, slots: Array) -> Array: ...

    def narrowed(self, batch: Batch, occurring: Array) -> Batch:
        """The batch on as few members as this scheme can solve for."""


class DenseScheme:
    """Monomial x^k is sampled at the monomial set point k. The cost is the number of terms times the degree.

    One more point, beyond the grid, guards against a wrong guess at the denominators or degrees. It is the
    point `beyond`, if that is given.
    """

    def __init__(self, monomial_set: MonomialSet, grid: Grid, beyond: Array | None = None) -> None:
        self.monomial_set, self.grid, self.prime = monomial_set, grid, grid.prime
        self._sizes = np.array(monomial_set.degrees, np.int32) + 1 if beyond is None else beyond
        self._guard = np.array([monomial_set.layer_size], np.int32)
        self._guard_of_all = self.in_layer(self._guard, monomial_set.layer_count)
        grid.require_room(int(self._sizes.max(initial=0)))

    def __reduce__(self) -> tuple[object, ...]:
        return DenseScheme, (self.monomial_set, self.grid, self._sizes)

    def points_of(self, batch: Batch) -> Array:
        return np.concatenate([self.monomial_set.rows_with_gaps[batch.members], self._guard_of_all])

    def slots_of(self, batch: Batch) -> Array:
        return np.concatenate([batch.members, self._guard])

    def in_layer(self, slots: Array, layer: int) -> Array:
        return slots + layer * (self.monomial_set.layer_size + 1)

    def coordinates(self, numbers: Array) -> Array:
        layers, slots = np.divmod(numbers, self.monomial_set.layer_size + 1)
        multiples = self.monomial_set.exponents[np.minimum(slots, self.monomial_set.layer_size - 1)]
        multiples[slots == self.monomial_set.layer_size] = self._sizes
        multiples[:, :1] = layers[:, None]
        return self.grid.points(multiples)

    def seconds(self, batch: Batch) -> float:
        return _ROW_SECONDS * len(batch.members)

    def solve(self, values: Array, batch: Batch) -> Array:
        image = values[:-1].copy()
        self._transform(image, batch.members, to_values=False)
        if self._at_guard(image, batch.members).tolist() != values[-1].tolist():
            raise UnluckyError(BROKEN_PROMISE)
        return image

    def evaluate(self, image: Array, batch: Batch, slots: Array) -> Array:
        members = union(slots[:-1], batch.members)
        values = np.zeros((len(members), BLOCK))
        values[np.searchsorted(members, batch.members)] = image
        self._transform(values, members, to_values=True)
        return np.vstack([values[np.searchsorted(members, slots[:-1])], self._at_guard(image, batch.members)])

    def narrowed(self, batch: Batch, occurring: Array) -> Batch:
        interpolate.close_downward(occurring, batch.members, self.monomial_set.lower)
        return batch.restricted(occurring)

    def _transform(self, image: Array, members: Array, to_values: bool) -> None:
        prime, anchor, steps = self.grid
        interpolate.on_grid(image, members, self.monomial_set.lower, anchor, steps, self._sizes, prime, to_values)

    def _at_guard(self, image: Array, members: Array) -> Array:
        values = np.empty(BLOCK)
        interpolate.evaluate_at(image, members, self._monomials_at_guard, self.prime, values)
        return values

    @cached
    def _monomials_at_guard(self) -> Array:
        return monomial_values(self.monomial_set.exponents, self.grid.points(self._sizes), self.prime)


class SparseScheme(ABC):
    """Its slots are points in all variables. Batches of pieces put one of `layer_count` values in place of the first.

    Batches without exponents of their own are on the monomial set.
    """

    def __init__(self, monomial_set: MonomialSet | None, grid: Grid, layer_count: int) -> None:
        self.monomial_set, self.grid, self.prime, self._layer_count = monomial_set, grid, grid.prime, layer_count

    @abstractmethod
    def slots_of(self, batch: Batch) -> Array: ...

    @abstractmethod
    def _points_at(self, slots: Array) -> Array: ...

    def points_of(self, batch: Batch) -> Array:
        return self.in_all_variables(self.slots_of(batch))

    def in_layer(self, slots: Array, layer: int | Array) -> Array:
        return slots * (self._layer_count + 1) + layer

    def in_all_variables(self, slots: Array) -> Array:
        return self.in_layer(slots, self._layer_count)

    def coordinates(self, numbers: Array) -> Array:
        slots, layers = np.divmod(numbers, self._layer_count + 1)
        points, layered = self._points_at(slots), layers < self._layer_count
        points[layered, :1] = self.grid.points(layers[layered, None])[:, :1]
        return points

    def narrowed(self, batch: Batch, occurring: Array) -> Batch:
        return batch.restricted(occurring)


class PowerScheme(SparseScheme):
    """One sample for each term and one as a guard, at the powers of one point (Zippel). The cost is the terms squared.

    Slot i is the power i + 1.
    """

    def slots_of(self, batch: Batch) -> Array:
        return np.arange(len(batch.members) + 1, dtype=np.int32)

    def _points_at(self, slots: Array) -> Array:
        return np.column_stack([monomial_values(slots[:, None] + 1, x, self.prime) for x in self.grid.steps[:, None]])

    def seconds(self, batch: Batch) -> float:
        return _ROW_SECONDS * len(batch.members) + PAIR_SECONDS * len(batch.members) ** 2

    def solve(self, values: Array, batch: Batch) -> Array:
        nodes = self._nodes(batch)
        scaled = np.empty(nodes.shape)
        if not powers.solve(np.ascontiguousarray(values), nodes, self.prime, scaled):
            raise UnluckyError(BROKEN_PROMISE)
        return divided(scaled, nodes, self.prime)

    def evaluate(self, image: Array, batch: Batch, slots: Array) -> Array:
        """At consecutive slots."""
        values = np.empty((len(slots), BLOCK))
        powers.evaluate(image, self._nodes(batch), int(slots[0]) + 1, self.prime, values)
        return values

    def _nodes(self, batch: Batch) -> Array:
        members, steps = batch.members, self.grid.steps
        if batch.exponents is None:
            assert self.monomial_set
            return in_all_lanes(monomial_values(self.monomial_set.exponents[members], steps, self.prime), self.prime)
        nodes = monomial_values(batch.exponents, steps, self.prime)[members]
        # The rows that fill up a lane need nodes of their own, and get the coefficient zero.
        fillers = (np.arange(len(members), dtype=np.uint64)[:, None] + np.uint64(2)) % np.uint64(self.prime)
        return to_image(np.where(members < 0, fillers, nodes), self.prime)


def interpolate_at_integers(exponents: Array, values: Array, prime: int) -> Array:
    """The coefficients of each column, from its residues at the points `exponents`, a set closed downward."""
    count, axes = exponents.shape
    members, lower, sizes = np.arange(count, dtype=np.int32), lower_neighbours(exponents), exponents.max(axis=0) + 1
    origin, steps = np.zeros(axes, np.uint64), np.ones(axes, np.uint64)
    coefficients = np.empty(values.shape, np.uint64)
    for begin in range(0, values.shape[1], BLOCK):
        part = values[:, begin : begin + BLOCK]
        image = np.zeros((count, BLOCK))
        image[:, : part.shape[1]] = to_image(part, prime)
        interpolate.on_grid(image, members, lower, origin, steps, sizes, prime)
        coefficients[:, begin : begin + BLOCK] = to_residues(image[:, : part.shape[1]], prime)
    return coefficients
