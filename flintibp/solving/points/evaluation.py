"""The functions of recorded programs at any points, ordinary or special, on this machine's threads."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property, partial
from itertools import count, islice

import numpy as np

from ...algebra.rational import RationalFunction
from ...elimination.recorded.parts import Part
from ...errors import LimitError
from ...modular.random_streams import RandomStream
from ...runtime.arrays import Array
from ...runtime.progress import Progress
from ...runtime.watch import Watch
from ...sampling.attempts import until_lucky
from ...tasks.threads import Threads
from .blocks import Blocks, block_size
from .limits import Limits, Outcome
from .rationals import exact_values
from .surfaces import LEAST_PRIME, Surfaces, Values

# Lines through a special point are tried until their agreement has at most this many bits of chance.
_AGREEMENT_BITS = 20
_LIFT_BITS = 40

# From a prime and points to the values and the mask of their poles, with a row for each point.
Residues = Callable[[int, Array], tuple[Array, Array]]


class Evaluation:
    def __init__(
        self,
        coefficients: Sequence[RationalFunction],
        parts: Sequence[Part],
        rng: RandomStream,
        memory: int,
        workers: int = 1,
        watch: Watch | None = None,
    ) -> None:
        """`coefficients` are the inputs of the parts."""
        self._coefficients, self._parts, self._rng, self._memory = coefficients, parts, rng, memory
        self._blocks, self._watch = Blocks(parts), watch or Watch()
        self._workers = max(1, min(workers, memory // (4 * self._blocks.scratch_bytes + 1)))
        self.function_count, self.block_seconds = sum(len(part.functions) for part in parts), self._blocks.seconds

    def __reduce__(self) -> tuple[object, ...]:
        return Evaluation, (self._coefficients, self._parts, self._rng, self._memory)

    def __call__(
        self, prime: int, points: Array, may_lift: bool, progress: Progress | None = None
    ) -> tuple[Array, Array]:
        """As Residues. With `may_lift`, a point that a small prime makes special is done over the rationals."""
        progress = progress or Progress()
        values = np.zeros((len(points), self.function_count), np.uint64)
        poles, is_special = np.zeros(values.shape, bool), np.full(len(points), bool(self._parts))

        def do_block(begin: int) -> None:
            block = slice(begin, begin + begins.step)
            is_special[block] = self._blocks.replay(prime, points[block], values[block])
            progress.advance(int((~is_special[block]).sum()))

        def do_special(place: int) -> None:
            values[place], poles[place] = self._at_special_point(prime, points[place], may_lift)[:2]
            progress.advance(1)

        # The kernels need an odd prime.
        begins = range(0, len(points) if prime > 2 else 0, block_size(prime))
        first, later = begins[: self._workers], begins[self._workers :]
        Threads(self._workers).for_each(do_block, first, len(first) * self._blocks.seconds)
        # If all of the first are special, so are most likely the others.
        if prime < LEAST_PRIME or not is_special[: later.start].all():
            Threads(self._workers).for_each(do_block, later, len(later) * self._blocks.seconds)
        places = np.flatnonzero(is_special)
        if len(places) and prime >= LEAST_PRIME:
            rng = self._rng.branch("surfaces", prime, points[places[0]].tolist())
            places = self._surfaces.fill_in(Values(prime, points, values, poles), places, rng, progress)
        special = places.tolist()
        Threads(self._workers).for_each(do_special, special, 4 * len(special) * self._blocks.seconds)
        return values, poles

    @cached_property
    def _surfaces(self) -> Surfaces:
        return Surfaces(self._limits, self._parts, self._watch, self._workers)

    @cached_property
    def _limits(self) -> Limits:
        return Limits(self._coefficients, self._parts, self._memory // (2 * self._workers))

    def _at_special_point(self, prime: int, point: Array, may_lift: bool) -> Outcome:
        """A function has a value only if its limit is the same from several random directions."""
        rng = self._rng.branch("directions", prime, point.tolist())
        wanted = 1 - _AGREEMENT_BITS // -max(1, prime.bit_length() - 1)
        outcomes = list(islice(self._along_lines(prime, point, rng, not may_lift), wanted if len(point) > 1 else 1))
        if not outcomes and not may_lift:
            raise LimitError("a pivot vanishes to too high an order at a point; set the values before reducing")
        outcomes = outcomes or self._from_lifts(prime, point, wanted, rng)
        is_pole = np.any([(item.values != outcomes[0].values) | item.is_pole for item in outcomes], axis=0)
        return Outcome(np.where(is_pole, np.uint64(0), outcomes[0].values), is_pole)

    def _along_lines(self, prime: int, point: Array, rng: RandomStream, is_patient: bool) -> Iterator[Outcome]:
        """Modulo a small prime a pivot may vanish on one line by chance, or on all because the prime divides it."""
        failures = 0
        for number in count() if prime > 2 else ():
            if outcome := self._limits.along(prime, point, rng.residues(prime, len(point)), is_patient):
                yield outcome
            elif (failures := failures + 1) > number // 2:
                return

    def _from_lifts(self, prime: int, point: Array, wanted: int, rng: RandomStream) -> list[Outcome]:
        """From the exact values at random integers that have the point's residues."""
        steps = rng.residues(1 << _LIFT_BITS, wanted * len(point)).reshape(wanted, len(point)).tolist()
        lifted = [[Fraction(x + prime * step) for x, step in zip(point.tolist(), row)] for row in steps]
        outcomes = []
        for fractions, poles in zip(*self.rationals(lifted, partial(self, may_lift=False))):
            residues = [residue_of(fraction, prime) for fraction in fractions]
            is_pole = poles | np.array([residue is None for residue in residues])
            outcomes.append(Outcome(np.array([residue or 0 for residue in residues], np.uint64), is_pole))
        return outcomes

    def rationals(self, points: Sequence[Sequence[Fraction]], residues: Residues) -> tuple[Array, Array]:
        return until_lucky(lambda n: exact_values(residues, points, self.function_count, self._rng.branch("exact", n)))


def residue_of(fraction: Fraction, prime: int) -> int | None:
    is_pole = fraction.denominator % prime == 0
    return None if is_pole else fraction.numerator * pow(fraction.denominator, -1, prime) % prime
