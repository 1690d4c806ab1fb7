"""A bundle is a few polynomials of like shape, one in each lane. Bundles are finished apart, on any worker."""

from dataclasses import dataclass, field
from math import prod
from typing import Any

import numpy as np

from .._kernels import interpolate
from .._kernels.lift import Lifter
from ..errors import UnluckyError
from ..runtime.arrays import Array, distinct_rows
from ..sampling.sampler import BLOCK
from .frames import is_time_to_lift
from .schemes import Grid, Powers
from .survey import Survey

IDLE = -1


@dataclass(eq=False)
class Bundle:
    functions: Array  # of each lane, or IDLE
    expected: Array  # each polynomial's value at the witness
    members: Array  # the monomials that may occur
    images: list[Array] = field(default_factory=list)  # the coefficients modulo each prime so far
    terms: int = 0  # how many members do occur

    def restricted(self, kept: Array) -> "Bundle":
        if np.count_nonzero(kept) == len(kept):
            return self
        rows = np.flatnonzero(kept)
        return Bundle(self.functions, self.expected, self.members[rows], [im[rows] for im in self.images], self.terms)

    def occurring(self) -> Array:
        """A mask of the members with a nonzero coefficient, never empty."""
        mask = np.empty(len(self.members), bool)
        interpolate.mark_nonzero_rows(self.images[0], self.functions, mask)
        mask[0] |= not mask.any()
        return mask


def make_bundles(survey: Survey, exponents: Array, expected: Array) -> list[Bundle]:
    """Bundle the functions by their bounds. The members are the monomials within any lane's bounds."""
    bounds = np.hstack([survey.degrees, survey.totals])
    measures = np.ascontiguousarray(np.hstack([exponents, exponents @ survey.weights.T]).T)
    firsts, shapes = distinct_rows(bounds.T, len(bounds))
    lanes = np.full(-(-len(bounds) // BLOCK) * BLOCK, IDLE, np.int32)
    lanes[: len(bounds)] = np.argsort(shapes, kind="stable")
    bundles, last_shapes, members = [], set[int](), np.empty(0, np.int32)
    for functions in lanes.reshape(-1, BLOCK):
        lane_shapes = set(shapes[functions[functions != IDLE]].tolist())
        if lane_shapes != last_shapes:
            within: Any = (measures <= bounds[firsts[list(lane_shapes)], :, None]).all(axis=1).any(axis=0)
            within[0] |= not within.any()
            last_shapes, members = lane_shapes, np.flatnonzero(within).astype(np.int32)
        bundles.append(Bundle(functions, expected[functions], members))
    return bundles


class Finisher:
    """Turns one prime's samples into coefficients, and lifts the polynomials that have enough primes."""

    def __init__(
        self, scheme: Grid | Powers, primes: list[int], at_guard: Array, witness_prime: int, at_witness: Array
    ) -> None:
        """`at_guard` and `at_witness` are the monomials' values."""
        self._scheme, self._primes, self._at_guard = scheme, primes, at_guard
        self._lifter_arguments = None
        if is_time_to_lift(len(primes)):
            modulus = prod(primes)
            cofactors = [modulus // prime for prime in primes]
            inverses = [pow(cofactor, -1, prime) for cofactor, prime in zip(cofactors, primes)]
            size = 8 * (modulus.bit_length() // 64 + 1)
            limbs = np.frombuffer(b"".join(n.to_bytes(size, "little") for n in [*cofactors, modulus]), np.uint64)
            self._lifter_arguments = primes, inverses, limbs.reshape(len(primes) + 1, -1), witness_prime, at_witness
        self.is_light = len(at_guard) < 10_000 and len(primes) < 100

    def finish(self, work: list[tuple[Bundle, Array]]) -> list[tuple[Bundle | None, dict[int, bytes]]]:
        """For each bundle with its samples: what remains of it, and the packed polynomials that are done."""
        lifter = Lifter(*self._lifter_arguments) if self._lifter_arguments else None
        return [self._finish(bundle, image, lifter) for bundle, image in work]

    def _finish(self, bundle: Bundle, image: Array, lifter: Lifter | None) -> tuple[Bundle | None, dict[int, bytes]]:
        image = np.require(image, requirements=["WRITEABLE", "ALIGNED"])
        self._scheme.solve(image, bundle.members)
        if not interpolate.last_row_agrees(image, bundle.members, self._at_guard, self._primes[-1]):
            raise UnluckyError("a numerator is not the polynomial that the survey promised")
        bundle = Bundle(bundle.functions.copy(), bundle.expected, bundle.members, [*bundle.images, image], bundle.terms)
        by_lane = lifter.lift(bundle.images, bundle.members, bundle.functions, bundle.expected) if lifter else {}
        done = {int(bundle.functions[lane]): packed for lane, packed in by_lane.items()}
        bundle.functions[list(by_lane)] = IDLE
        if bundle.functions.max() == IDLE:
            return None, done
        if done or not bundle.terms:
            kept = bundle.occurring()
            bundle.terms = int(np.count_nonzero(kept))
            self._scheme.widen(kept, bundle.members)
            bundle = bundle.restricted(kept)
        return bundle, done
