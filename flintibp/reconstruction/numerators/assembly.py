"""Pieces over poles that do not depend on the other variables, as those in d, and their exact sum."""

from collections.abc import Sequence
from math import gcd, lcm
from typing import NamedTuple

import numpy as np

from ..._kernels.reconstruction import assemble, lift, packed
from ...errors import UnluckyError
from ...modular.evaluation import monomial_values
from ...runtime.arrays import Array
from ...sampling.resident.jobs import IDLE
from ..ansatz import Divisors
from ..interpolation.batches import Batch, Finished
from ..interpolation.grids import Grid
from ..interpolation.monomials import MonomialSet
from .pieces import LayerSystem, Slots, System, WithoutCommonFactors, common_factors

# A monomial in all variables but the first is coded as one number (Kronecker), which must stay below this.
MOST_CODES = 2**62


class FixedPoles(NamedTuple):
    """A Splitting."""

    whole: Batch
    basis: Array  # integers, by piece, power of the first variable from the highest down, and lane
    common: Array  # powers, by piece, lane and divisor
    divisors: Divisors

    def system(self, order: list[int], samples: Array, layers: Sequence[Slots], points: Array, grid: Grid) -> System:
        common = common_factors(self.common[order], self.divisors.evaluator(grid.prime, points), grid.prime)
        return WithoutCommonFactors(LayerSystem(self.basis[order], samples, grid), common, grid.prime)

    def assembled(
        self, batches: Sequence[Batch], monomial_set: MonomialSet | None, prime: int, point: Array
    ) -> list[Finished]:
        assembler, value = (
            _Assembler(self, batches, [batch.table(monomial_set) for batch in batches]),
            np.empty(1, np.uint64),
        )
        finished = []
        for lane in np.flatnonzero(self.whole.functions != IDLE).tolist():
            function, (numerator, table) = int(self.whole.functions[lane]), assembler.numerator(lane)
            is_defined = packed.evaluate([numerator], monomial_values(table, point, prime), prime, value)
            if not is_defined or value[0] != self.whole.expected[lane]:
                raise UnluckyError("the pieces of a numerator do not add up to its value")
            if monomial_set is None:
                finished.append(Finished(function, numerator, table))
            else:
                finished.append(Finished(function, lift.retag(numerator, monomial_set.rows_of(table)), None))
        return finished


class _Assembler:
    """For the lanes of one job. `tables` are the exponents to which each batch's tags refer."""

    def __init__(self, splitting: FixedPoles, batches: Sequence[Batch], tables: Sequence[Array]) -> None:
        divisors = splitting.divisors
        self._splitting, self._lifted = splitting, [dict(batch.lifted) for batch in batches]
        own_degrees = np.array([batch.bounds[:, : divisors.degrees.shape[1]] for batch in batches])
        self._sizes = (own_degrees + splitting.common @ divisors.degrees).max(axis=(0, 1))[1:].astype(np.int64) + 1
        self._strides = np.append(np.cumprod(self._sizes[:0:-1])[::-1], 1)
        codes = {key: self._codes(table) for key, table in {id(table): table for table in tables}.items()}
        self._codes_of_tags = [codes[id(table)] for table in tables]
        self._factors = [
            assemble.Factor(self._codes(exponents).tolist(), coefficients)
            for exponents, coefficients in zip(divisors.exponents, divisors.coefficients)
        ]

    def _codes(self, exponents: Array) -> Array:
        return (exponents[:, 1:] @ self._strides).astype(np.uint64)

    def numerator(self, lane: int) -> tuple[bytes, Array]:
        """Packed and in lowest terms, with its table of exponents."""
        polynomials, layers = [lifted[lane] for lifted in self._lifted], self._splitting.basis.shape[1]
        divisors = list(map(assemble.divisor_of, polynomials))
        denominator, pieces = lcm(*divisors), []
        for piece, (polynomial, divisor) in enumerate(zip(polynomials, divisors)):
            powers = self._splitting.common[piece, lane].tolist()
            factors = [factor for factor, power in zip(self._factors, powers) for _ in range(power)]
            if divisor < denominator:
                factors.insert(0, assemble.Factor([0], [denominator // divisor]))
            in_first = assemble.Factor(range(layers)[::-1], self._splitting.basis[piece, :, lane].tolist())
            pieces.append((polynomial, self._codes_of_tags[piece], factors, in_first))
        monomials, integers = assemble.add_up(pieces, layers)
        if (content := gcd(denominator, *integers)) > 1:
            integers = [integer // content for integer in integers]
        packed = lift.pack([0, *range(len(integers))[::-1]], [denominator // content, *integers])
        first, codes = np.frombuffer(monomials, np.int64).reshape(-1, 2)[::-1].T
        return packed, np.column_stack([first, codes[:, None] // self._strides % self._sizes]).astype(np.int32)
