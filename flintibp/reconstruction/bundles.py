"""A bundle is a few polynomials of like shape, one in each lane, on their way from residues to integers."""

from dataclasses import dataclass, field, replace
from math import prod
from typing import NamedTuple

import numpy as np

from .._kernels import interpolate, lift
from ..errors import UnluckyError
from ..runtime.arrays import Array
from ..sampling.jobs import IDLE, NO_POINTS
from ..sampling.sampler import BLOCK

_ALL_LANES = np.arange(BLOCK, dtype=np.int32)


class Finished(NamedTuple):
    """A function's numerator, packed. Its tags are rows of `exponents`, or of the lattice if that is None."""

    function: int
    polynomial: bytes
    exponents: Array | None


@dataclass(frozen=True, eq=False)
class Bundle:
    functions: Array  # of each lane, or IDLE once it is lifted
    bounds: Array  # each lane's highest degrees, and then its total degrees
    expected: Array  # each polynomial's value at the witness
    # The monomials that may occur, in increasing order: rows of the lattice, for all lanes alike.
    # A sparse bundle has `exponents` of its own, and a column of their rows for each lane, filled up with -1.
    members: Array = field(default_factory=lambda: NO_POINTS)
    exponents: Array | None = None
    images: tuple[Array, ...] = ()  # the coefficients modulo each prime so far
    lifted: dict[int, bytes] = field(default_factory=dict)  # packed polynomials, by lane

    @property
    def is_done(self) -> bool:
        return bool(self.functions.max() == IDLE)

    def restricted(self, kept: Array) -> "Bundle":
        if kept.all():
            return self
        rows = np.flatnonzero(kept)
        return replace(self, members=self.members[rows], images=tuple(image[rows] for image in self.images))

    def occurring(self, in_lifted_lanes_too: bool = False) -> Array:
        """A mask of the members with a nonzero coefficient, never empty."""
        mask = np.empty(len(self.members), bool)
        interpolate.mark_nonzero_rows(self.images[0], _ALL_LANES if in_lifted_lanes_too else self.functions, mask)
        mask[0] |= not mask.any()
        return mask

    def modulo(self, prime: int) -> Array:
        """The image of the lifted polynomials."""
        image = np.zeros((len(self.members), BLOCK))
        if not all(lift.reduce_lane(packed, self.members, lane, prime, image) for lane, packed in self.lifted.items()):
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

    def lift(self, bundle: Bundle, witness_prime: int, at_witness: Array, guesses: list[int] | None) -> Bundle:
        """Lift the lanes that have enough primes. `at_witness` are the values of the bundle's table of monomials.

        With `guesses` at the lanes' divisors, only the lanes before the first failure are lifted.
        """
        lifter = lift.Lifter(self._primes, self._inverses, self._limbs)
        images, functions = list(bundle.images), bundle.functions.copy()
        lifted = lifter.lift(images, bundle.members, functions, witness_prime, at_witness, bundle.expected, guesses)
        if not lifted:
            return bundle
        functions[list(lifted)] = IDLE
        remaining = bundle.images if functions.max() > IDLE else ()
        return replace(bundle, functions=functions, images=remaining, lifted=bundle.lifted | lifted)
