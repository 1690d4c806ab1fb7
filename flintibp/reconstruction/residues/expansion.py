"""Multiplies exact residues out to numerators, by evaluating them on a grid and interpolating.

As polynomials the residues have spurious poles, which cancel only in the sum. Values have no such swell.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._kernels.arithmetic import rows
from ..._kernels.reconstruction import interpolate
from ...modular.evaluation import Evaluator, monomial_values
from ...modular.random_streams import RandomStream
from ...runtime.arrays import Array, marks
from ...sampling.sampler import BLOCK
from ..interpolation.batches import Batch, Finished, Remaindering
from ..interpolation.grids import Grid, Grids, is_time_to_lift
from ..interpolation.monomials import MonomialSet
from ..interpolation.schemes import DenseScheme
from ..numerators.pieces import Slots, System, WithoutCommonFactors, common_factors
from .layers import Basis, SlotSystems

_POINTS_AT_ONCE = 1 << 10


class Factors(NamedTuple):
    """What all jobs share. The evaluators take y first, and depend on the other variables alone."""

    axis: int  # of y, in the numerators' variables
    weights: Array  # of the numerators' total degrees
    offsets_and_slopes: Evaluator
    common: Evaluator
    seed: int  # of the grids of the expansion


class MovingPoles(NamedTuple):
    """A Splitting."""

    whole: Batch
    basis: Array  # powers, by piece, lane and linear factor
    common: Array  # powers, by piece, lane and common factor
    factors: Factors

    def system(self, order: list[int], samples: Array, layers: Sequence[Slots], points: Array, grid: Grid) -> System:
        prime, nodes = grid.prime, grid.points(np.arange(len(samples))[:, None])[:, 0]
        basis = Basis(self.basis[order], self.factors.offsets_and_slopes(prime, points), prime)
        common = common_factors(self.common[order], self.factors.common(prime, points), prime)
        return WithoutCommonFactors(SlotSystems(basis, samples, layers, nodes, prime), common, prime)

    def assembled(
        self, batches: Sequence[Batch], monomial_set: MonomialSet | None, prime: int, point: Array
    ) -> list[Finished]:
        expansion = _Expansion(self, batches, monomial_set)
        table, batch, primes = expansion.exponents, self.whole, list[int]()
        batch = batch._replace(members=np.arange(len(table), dtype=np.int32))
        at_witness = monomial_values(table, point, prime)
        for own_prime, image in Grids(RandomStream(self.factors.seed), len(point)).lucky(expansion.image):
            batch, primes = batch._replace(images=(*batch.images, image)), [*primes, own_prime]
            if is_time_to_lift(len(primes)):
                batch = Remaindering(primes).lift(batch, prime, at_witness, None, is_thorough=False)
            if batch.is_done:
                break
        return [Finished(int(self.whole.functions[lane]), polynomial, table) for lane, polynomial in batch.lifted]


class _Expansion:
    """The numerators' grid has its points in all variables. Their `slots` are the same points without y."""

    def __init__(self, poles: MovingPoles, batches: Sequence[Batch], monomial_set: MonomialSet | None) -> None:
        self._poles, self._batches, self._axis = poles, batches, poles.factors.axis
        self._outer = MonomialSet.within_bounds(poles.whole.bounds, poles.factors.weights)
        members = self._outer.within(poles.whole.bounds, poles.factors.weights)
        self._numerators, self.exponents = poles.whole._replace(members=members), self._outer.exponents[members]
        tables = [np.delete(self.exponents, self._axis, axis=1), *(_terms_of(own, monomial_set) for own in batches)]
        self._inner = MonomialSet.around(all_rows := np.vstack(tables))
        of_points, *self._rows = np.split(self._inner.rows_of(all_rows), np.cumsum(list(map(len, tables[:-1]))))
        self._slots = np.flatnonzero(marks(of_points, len(self._inner.exponents))).astype(np.int32)
        self._beyond = (
            np.insert(np.array(self._inner.degrees, np.int32), self._axis, self._outer.degrees[self._axis]) + 1
        )
        # The last point of each grid is its guard.
        self._slot_of_point = np.append(self._slots.searchsorted(of_points), len(self._slots))
        self._y_of_point = np.append(self.exponents[:, self._axis], self._beyond[self._axis])

    def image(self, grid: Grid) -> tuple[int, Array]:
        prime, factors = grid.prime, self._poles.factors
        anchor, steps, beyond = (np.delete(part, self._axis) for part in (grid.anchor, grid.steps, self._beyond))
        inner = DenseScheme(self._inner, Grid(prime, anchor, steps), beyond)
        points = np.insert(inner.grid.points(np.vstack([self._inner.exponents[self._slots], beyond])), 0, 1, axis=1)
        residues = common_factors(self._poles.common, factors.common(prime, points), prime)
        for piece, values in enumerate(residues):
            rows.multiply(values, self._piece_at_slots(piece, inner), prime)
        basis = Basis(self._poles.basis, factors.offsets_and_slopes(prime, points), prime)
        nodes = grid.points(np.arange(self._beyond[self._axis] + 1)[:, None])[:, self._axis]
        numerators = np.zeros((len(self._y_of_point), BLOCK))
        for begin in range(0, len(numerators), _POINTS_AT_ONCE):
            own = slice(begin, begin + _POINTS_AT_ONCE)
            slots = self._slot_of_point[own]
            for element, values in zip(basis.at(nodes[self._y_of_point[own]], slots), residues):
                rows.add_products(numerators[own], element, values[slots], prime)
        del residues
        return prime, DenseScheme(self._outer, grid, self._beyond).solve(numerators, self._numerators)

    def _piece_at_slots(self, piece: int, inner: DenseScheme) -> Array:
        batch, own_rows, count = self._batches[piece], self._rows[piece], len(self._inner.exponents)
        is_member = marks(own_rows, count)
        interpolate.close_downward(is_member, np.arange(count, dtype=np.int32), self._inner.lower)
        members = np.flatnonzero(is_member).astype(np.int32)
        image, places, known = (
            np.zeros((len(members), BLOCK)),
            members.searchsorted(own_rows),
            batch.modulo(inner.prime),
        )
        if batch.exponents is None:
            image[places] = known
        else:
            terms, lanes = np.nonzero(batch.members >= 0)
            image[places[batch.members[terms, lanes]], lanes] = known[terms, lanes]
        return inner.evaluate(image, batch._replace(members=members), np.append(self._slots, count))


def _terms_of(piece: Batch, monomial_set: MonomialSet | None) -> Array:
    """Without the column of y."""
    table = piece.table(monomial_set)
    return (table[piece.members] if piece.exponents is None else table)[:, 1:]
