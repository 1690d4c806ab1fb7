"""A large numerator as a sum of pieces, each with fewer terms and shorter coefficients.

With y the first variable and x the others, the numerator is the sum over k of basis[k] * common[k](x) * piece[k](x).
The basis is that of partial fractions in y, and `common` is a product of known factors. Samples at one x and several
values of y, its layers, are a linear system for the pieces, which shrinks as pieces become known.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from ..._kernels.arithmetic import rows
from ..._kernels.reconstruction.distribute import Products
from ...errors import UnluckyError
from ...runtime.arrays import Array
from ...sampling.sampler import BLOCK
from ..interpolation.batches import Batch, Finished
from ..interpolation.grids import Grid
from ..interpolation.images import divided, in_all_lanes, polynomials_at, to_image
from ..interpolation.monomials import MonomialSet

Slots = Array | slice


class System(Protocol):
    """The samples in the first few layers, as equations for the first few pieces. The others are known."""

    def value_of(self, piece: int, slots: Slots) -> Array:
        """Right once all later pieces are substituted, at slots that this piece's layer has."""

    def substitute(self, piece: int, values: Array) -> None: ...


class Splitting(Protocol):
    """How the numerators in the lanes are made of their pieces."""

    def system(self, order: list[int], samples: Array, layers: Sequence[Slots], points: Array, grid: Grid) -> System:
        """`order` lists the pieces, the unknown ones first. `samples` are by layer, slot and lane, and are overwritten.

        Each layer has only its own slots, which those before it have too. `points` are those of the first.
        """

    def assembled(
        self, batches: Sequence[Batch], monomial_set: MonomialSet | None, prime: int, point: Array
    ) -> list[Finished]:
        """The numerators, from their lifted pieces. They are checked at the witness with this prime and point."""


def basis_array(bases: Sequence[Sequence[Sequence[int]]]) -> Array:
    """From each lane's polynomials, with their lowest power first. Short lanes are filled up with higher powers."""
    count, filled = max(map(len, bases)), []
    for lane in range(BLOCK):
        basis = list(bases[lane]) if lane < len(bases) else []
        degree = max(map(len, basis), default=0)
        filled.append(basis + [[0] * (degree + extra) + [1] for extra in range(count - len(basis))])
    length = max(len(polynomial) for basis in filled for polynomial in basis)
    padded = [[[*polynomial, *[0] * (length - len(polynomial))] for polynomial in basis] for basis in filled]
    array = np.array(padded, object).transpose(1, 2, 0)[:, ::-1]
    try:
        return np.ascontiguousarray(array, np.int64)
    except OverflowError:
        return array


class LayerSystem:
    """A System for a basis that depends on the first variable alone. It is made triangular once for all slots.

    An equation is changed only by those before it, so it need only hold at the slots where it will be used.
    """

    def __init__(self, basis: Array, samples: Array, grid: Grid) -> None:
        """`samples` are by layer, slot and lane, and are overwritten."""
        self._prime, self._sides = grid.prime, samples
        layers = in_all_lanes(grid.points(np.arange(len(samples))[:, None])[:, 0], grid.prime)
        coefficients = np.ascontiguousarray(to_image(basis % grid.prime, grid.prime))
        self._matrix = np.stack([polynomials_at(column, layers, grid.prime) for column in coefficients], axis=1)
        if not rows.make_triangular(self._matrix, samples, grid.prime):
            raise UnluckyError("the layers do not tell the pieces apart")

    def value_of(self, piece: int, slots: Slots) -> Array:
        return self._sides[piece][slots]

    def substitute(self, piece: int, values: Array) -> None:
        rows.substitute(self._matrix, self._sides, piece, values, self._prime)

    def solve_all(self) -> Array:
        for piece in reversed(range(len(self._sides))):
            self.substitute(piece, self._sides[piece])
        return self._sides


class WithoutCommonFactors:
    """The same System, for pieces that are divided by the given factors."""

    def __init__(self, system: System, common: Array, prime: int) -> None:
        self._system, self._common, self._prime = system, common, prime

    def value_of(self, piece: int, slots: Slots) -> Array:
        return divided(self._system.value_of(piece, slots), self._common[piece][slots], self._prime)

    def substitute(self, piece: int, values: Array) -> None:
        values = values.copy()
        rows.multiply(values, self._common[piece], self._prime)
        self._system.substitute(piece, values)


def common_factors(powers: Array, divisor_values: Array, prime: int) -> Array:
    """By piece, point and lane, from the divisors' values, which have a column for each point."""
    factors = np.empty((len(powers), divisor_values.shape[1], BLOCK))
    Products(powers.reshape(len(powers) * BLOCK, -1), prime).evaluate(divisor_values, factors)
    return factors
