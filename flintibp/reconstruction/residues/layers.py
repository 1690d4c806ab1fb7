"""Separates the residues in the samples. The poles move with the other variables, so each slot has its own system."""

from collections.abc import Sequence

import numpy as np

from ..._kernels.arithmetic import rows
from ...errors import UnluckyError
from ...modular.evaluation import multiply
from ...runtime.arrays import Array
from ...sampling.sampler import BLOCK
from ..numerators.pieces import Slots, common_factors

# The systems of so many rows are eliminated together, and stay in the cache.
_ROWS_AT_ONCE = 1 << 13


class Basis:
    """Products of factors that are linear in y, at some slots."""

    def __init__(self, powers: Array, offsets_and_slopes: Array, prime: int) -> None:
        """`powers` are by piece, lane and factor. The values have a column for each slot."""
        is_used = powers.any(axis=(0, 1))
        self._powers, self._prime = np.ascontiguousarray(powers[:, :, is_used]), prime
        self._offsets, self._slopes = (part[is_used] for part in np.split(offsets_and_slopes, 2))

    def at(self, y: Array, slots: Array, pieces: slice = slice(None)) -> Array:
        """By piece, slot and lane. y is one value, or one for each slot."""
        factors = (self._offsets[:, slots] + multiply(self._slopes[:, slots], y, self._prime)) % np.uint64(self._prime)
        return common_factors(self._powers[pieces], np.ascontiguousarray(factors), self._prime)


class SlotSystems:
    """A System. `nodes` are the values of y in the layers."""

    def __init__(self, basis: Basis, samples: Array, layers: Sequence[Slots], nodes: Array, prime: int) -> None:
        self._basis, self._sides, self._nodes, self._prime = basis, samples, nodes, prime
        self._all_slots = np.arange(samples.shape[1])
        self._layers = [self._all_slots[layer] for layer in layers]

    def value_of(self, piece: int, slots: Slots) -> Array:
        chosen, count = self._all_slots[slots], piece + 1
        values, step = np.empty((len(chosen), BLOCK)), max(BLOCK, _ROWS_AT_ONCE // count**2)
        for begin in range(0, len(chosen), step):
            own = chosen[begin : begin + step]
            basis = self._basis.at(np.repeat(self._nodes[:count], len(own)), np.tile(own, count), slice(count))
            by_layer = basis.reshape(count, count, len(own), BLOCK).swapaxes(0, 1)
            system = np.empty((count, count + 1, len(own), BLOCK))
            system[:, :-1], system[:, -1] = by_layer, self._sides[:count, own]
            if not rows.eliminate_at_points(system, self._prime):
                raise UnluckyError("the layers do not tell the residues apart")
            values[begin : begin + step] = system[-1, -1]
        return values

    def substitute(self, piece: int, values: Array) -> None:
        for sides, slots, node in zip(self._sides[:piece], self._layers, self._nodes):
            (basis,), own = self._basis.at(node, slots, slice(piece, piece + 1)), sides[slots]
            rows.add_products(own, basis, -values[slots], self._prime)
            sides[slots] = own
