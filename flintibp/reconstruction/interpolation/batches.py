"""A batch is a few polynomials of like shape, one in each lane, on their way from residues to integers."""

import threading
from math import gcd, prod
from typing import NamedTuple

import numpy as np

from ..._kernels.reconstruction import interpolate, lift, packed
from ..._kernels.reconstruction.lift import Lifter
from ...errors import UnluckyError
from ...runtime.arrays import Array, marks
from ...sampling.resident.jobs import IDLE, NO_POINTS
from ...sampling.sampler import BLOCK
from .integer_relations import IntegerRelations
from .monomials import MonomialSet

_ALL_LANES = np.arange(BLOCK, dtype=np.int32)


class Finished(NamedTuple):
    """A function's numerator, packed. Its tags are rows of `exponents`, or of the monomial set if that is None."""

    function: int
    polynomial: bytes
    exponents: Array | None


class Batch(NamedTuple):
    functions: Array  # of each lane, or IDLE once it is lifted
    bounds: Array  # each lane's highest degrees, and then its total degrees
    expected: Array  # each polynomial's value at the witness
    # The monomials that may occur, in increasing order: rows of the monomial set, for all lanes alike.
    # A sparse batch has `exponents` of its own, and a column of their rows for each lane, filled up with -1.
    members: Array = NO_POINTS
    exponents: Array | None = None
    images: tuple[Array, ...] = ()  # the coefficients modulo each prime so far
    lifted: tuple[tuple[int, bytes], ...] = ()  # lanes, with their packed polynomials
    is_done: bool = False
    integer_relations: IntegerRelations = IntegerRelations()
    level: int = 0  # of a sparse batch: the buckets at which its terms were found

    def table(self, monomial_set: MonomialSet | None) -> Array:
        """The exponents to which its members refer."""
        if self.exponents is not None:
            return self.exponents
        assert monomial_set
        return monomial_set.exponents

    def restricted(self, kept: Array) -> "Batch":
        if kept.all():
            return self
        rows = np.flatnonzero(kept)
        return self._replace(members=self.members[rows], images=tuple(image[rows] for image in self.images))

    def with_lifted(self, polynomials: dict[int, bytes]) -> "Batch":
        """Those are by lane."""
        if not polynomials:
            return self
        rest = [IDLE if lane in polynomials else function for lane, function in enumerate(self.functions.tolist())]
        batch = self._replace(functions=np.array(rest, np.int32), lifted=(*self.lifted, *polynomials.items()))
        return (
            batch._replace(is_done=True, images=(), integer_relations=IntegerRelations())
            if max(rest) == IDLE
            else batch
        )

    def occurring(self, in_lifted_lanes_too: bool = False) -> Array:
        """A mask of the members with a nonzero coefficient, never empty."""
        mask = np.empty(len(self.members), bool)
        interpolate.mark_nonzero_rows(self.images[0], _ALL_LANES if in_lifted_lanes_too else self.functions, mask)
        mask[0] |= not mask.any()
        return mask

    def modulo(self, prime: int) -> Array:
        """The image of the lifted polynomials."""
        image = np.zeros((len(self.members), BLOCK))
        if not all(lift.reduce_lane(known, self.members, lane, prime, image) for lane, known in self.lifted):
            raise UnluckyError(f"{prime} divides a denominator")
        return image


class Remaindering:
    """The constants of Chinese remaindering for the primes so far."""

    def __init__(self, primes: list[int]) -> None:
        modulus = prod(primes)
        cofactors = [modulus // prime for prime in primes]
        size = 8 * (modulus.bit_length() // 64 + 1)
        limbs = np.frombuffer(b"".join(n.to_bytes(size, "little") for n in [*cofactors, modulus]), np.uint64)
        self._primes, self._limbs = primes, limbs.reshape(len(primes) + 1, -1)
        self._inverses = [pow(cofactor, -1, prime) for cofactor, prime in zip(cofactors, primes)]
        self._lifters: dict[int, Lifter] = {}

    def lift(
        self, batch: Batch, witness_prime: int, at_witness: Array, guesses: list[int] | None, is_thorough: bool
    ) -> Batch:
        """Lift the lanes that have enough primes. `at_witness` are the values of the batch's table of monomials.

        `guesses` are at the lanes' divisors. Unless it `is_thorough`, the first lane that fails ends the try.
        """
        known = list(batch.images), batch.members, batch.functions, witness_prime, at_witness, batch.expected
        return batch.with_lifted(self._lifter().lift(*known, guesses, {}, not is_thorough))

    def lift_from_relations(self, batch: Batch, witness_prime: int, at_witness: Array) -> Batch:
        """Lift the lanes whose relations have shown."""
        integer_relations, leaders = batch.integer_relations.extended(batch.images, self._primes, batch.functions)
        batch = batch._replace(integer_relations=integer_relations)
        if not leaders:
            return batch
        ready = np.where(marks(np.array(list(leaders)), BLOCK), batch.functions, IDLE)
        known = list(batch.images), batch.members, ready, witness_prime, at_witness, batch.expected
        lifted = self._lifter().lift(*known, None, leaders, False)
        return batch.with_lifted({lane: _in_lowest_terms(polynomial) for lane, polynomial in lifted.items()})

    def _lifter(self) -> Lifter:
        """This thread's."""
        if (lifter := self._lifters.get(threading.get_ident())) is None:
            lifter = self._lifters[threading.get_ident()] = Lifter(self._primes, self._inverses, self._limbs)
        return lifter


def _in_lowest_terms(polynomial: bytes) -> bytes:
    divisor, tags, integers = packed.unpack(polynomial)
    common = gcd(divisor, *integers)
    return polynomial if common == 1 else lift.pack([0, *tags], [number // common for number in (divisor, *integers)])
