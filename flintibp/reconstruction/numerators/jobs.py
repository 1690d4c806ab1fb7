"""A job is the job of finding BLOCK numerators: one batch if they are whole, or one for each of their pieces."""

from dataclasses import dataclass
from enum import Enum, auto
from math import gcd, lcm
from typing import NamedTuple

import numpy as np

from ..._kernels.reconstruction import packed
from ...modular.evaluation import monomial_values
from ...runtime.arrays import Array
from ...runtime.children import cached
from ...sampling.resident.jobs import NO_POINTS, Need, Outcome
from ...sampling.sampler import BLOCK
from ..interpolation.batches import Batch, Finished, Remaindering
from ..interpolation.grids import is_time_to_lift
from ..interpolation.monomials import union
from ..interpolation.schemes import Scheme
from .pieces import Splitting

# Pieces are few and decide the number of primes, so they try each one, until a try costs more than a prime.
_EAGER_PRIMES = 128
# Measured: any step of a job, and a term of a piece.
_JOB_SECONDS, _LAYER_SECONDS = 5e-5, 2e-6


class NumeratorJob(NamedTuple):
    need: Need
    powers: Array
    batches: tuple[Batch, ...]
    splitting: Splitting | None = None
    # For each lane, the common denominator of the pieces that are lifted. The others' are much the same, and a known
    # denominator costs no primes.
    denominators: tuple[int, ...] = (1,) * BLOCK

    @classmethod
    def waiting(
        cls, functions: Array, powers: Array, batches: tuple[Batch, ...], splitting: Splitting | None = None
    ) -> "NumeratorJob":
        """One that wants no samples yet."""
        return cls(Need(functions, NO_POINTS, _JOB_SECONDS), powers, batches, splitting)

    def unknown_pieces(self) -> list[int]:
        """The largest first. Piece i of this list is solved from the layers up to i."""
        unknown = [piece for piece, batch in enumerate(self.batches) if not batch.is_done]
        return sorted(unknown, key=lambda piece: -len(self.batches[piece].members))

    def slots_by_layer(self, scheme: Scheme) -> list[Array]:
        """A layer has the slots of its own piece and of all smaller ones."""
        layers: list[Array] = []
        for piece in reversed(self.unknown_pieces()):
            slots = scheme.slots_of(self.batches[piece])
            layers.append(union(slots, layers[-1]) if layers else slots)
        return layers[::-1]

    def planned(self, scheme: Scheme) -> "NumeratorJob":
        """The job, asking for the points that its batches need in this kind of scheme."""
        unknown = [batch for batch in self.batches if not batch.is_done]
        seconds = _JOB_SECONDS + sum(map(scheme.seconds, unknown))
        held_rows = sum(len(batch.members) * len(batch.images) for batch in unknown)
        if self.splitting is None:
            (batch,) = unknown
            terms = len(batch.members)
            return self._replace(need=Need(batch.functions, scheme.points_of(batch), seconds, held_rows, terms))
        layers = self.slots_by_layer(scheme)
        points = np.concatenate([scheme.in_layer(slots, layer) for layer, slots in enumerate(layers)])
        seconds += _LAYER_SECONDS * len(layers[0]) * len(self.batches)
        return self._replace(need=Need(self.need.functions, points, seconds, held_rows, len(points)))


def place_in_monomial_set(scheme: Scheme, weights: Array, job: NumeratorJob) -> Outcome:
    """Let each batch have the monomials within its bounds."""
    assert scheme.monomial_set
    batches = tuple(batch._replace(members=scheme.monomial_set.within(batch.bounds, weights)) for batch in job.batches)
    return job._replace(batches=batches).planned(scheme), []


def move_to_sparse_scheme(scheme: Scheme, job: NumeratorJob) -> Outcome:
    batches = tuple(
        batch if batch.is_done else batch.restricted(batch.occurring(job.splitting is not None))
        for batch in job.batches
    )
    return job._replace(batches=batches).planned(scheme), []


@dataclass(frozen=True, eq=False, repr=False)
class Checks:
    """Where lifted polynomials must have their expected values, as a prime and a point."""

    numerators: tuple[int, Array]
    pieces: tuple[int, Array]


class Effort(Enum):
    """How hard a step tries to lift. The dearer a prime's samples are, the more is worth trying."""

    FIRST_FAILURE = auto()  # a batch's try ends at the first lane that fails
    EVERY_LANE = auto()  # a batch ends no sooner for that, but asks for fewer functions
    RELATIONS = auto()  # a whole numerator is also tried from the relations among its coefficients


class PrimeStep:
    """Turns one prime's samples into coefficients, and lifts the polynomials that have enough primes."""

    def __init__(self, scheme: Scheme, primes: list[int], checks: Checks, effort: Effort = Effort.EVERY_LANE) -> None:
        self._effort = effort
        self._scheme, self._primes, self._checks = scheme, primes, checks
        self._is_time_to_lift = is_time_to_lift(len(primes))
        self._monomial_set_values: dict[int, Array] = {}

    def __reduce__(self) -> tuple[object, ...]:
        return PrimeStep, (self._scheme, self._primes, self._checks, self._effort)

    def __call__(self, job: NumeratorJob, samples: Array) -> Outcome:
        if job.splitting is None:
            (batch,) = job.batches
            return self.conclude(job, {0: self._scheme.solve(samples, batch)})
        return self.conclude(job, self._solve_pieces(job, job.splitting, samples))

    def _solve_pieces(self, job: NumeratorJob, splitting: Splitting, samples: Array) -> dict[int, Array]:
        """Back-substitution: the known pieces first, and then the unknown ones from the smallest up."""
        scheme, unknown, layers = self._scheme, job.unknown_pieces(), job.slots_by_layer(self._scheme)
        order, slots = unknown + [piece for piece in range(len(job.batches)) if piece not in unknown], layers[0]
        by_layer, begin = np.zeros((len(layers), len(slots), BLOCK)), 0
        positions = [np.searchsorted(slots, own) for own in layers]
        for values, own in zip(by_layer, positions):
            values[own] = samples[begin : begin + len(own)]
            begin += len(own)
        system = splitting.system(
            order, by_layer, positions, scheme.coordinates(scheme.in_layer(slots, 0)), scheme.grid
        )
        images = {}
        for place, piece in reversed(list(enumerate(order))):
            batch = job.batches[piece]
            if batch.is_done:
                image = batch.modulo(scheme.prime)
            else:
                values = system.value_of(place, np.searchsorted(slots, scheme.slots_of(batch)))
                image = images[piece] = scheme.solve(values, batch)
            if place:
                system.substitute(place, scheme.evaluate(image, batch, slots))
        return images

    def conclude(self, job: NumeratorJob, images: dict[int, Array]) -> Outcome:
        """Take this prime's coefficients of the unknown batches."""
        batches = list(job.batches)
        for piece, image in images.items():
            batches[piece] = batches[piece]._replace(images=(*batches[piece].images, image))
        if job.splitting is None:
            return self._conclude_whole(job, batches[0])
        return self._conclude_pieces(job, job.splitting, batches)

    def _conclude_pieces(self, job: NumeratorJob, splitting: Splitting, batches: list[Batch]) -> Outcome:
        primes, denominators, unknown = len(self._primes), list(job.denominators), job.unknown_pieces()
        for piece in reversed(unknown):
            batch = batches[piece]
            if primes == 1:
                batch = self._scheme.narrowed(batch, batch.occurring(in_lifted_lanes_too=True))
            if primes <= _EAGER_PRIMES or self._is_time_to_lift:
                batch = self._lift(batch, *self._checks.pieces, denominators)
            for lane, polynomial in batch.lifted[len(batches[piece].lifted) :] if primes > 1 else ():
                divisor, _, integers = packed.unpack(polynomial)
                denominators[lane] = lcm(denominators[lane], divisor // gcd(divisor, *integers))
            batches[piece] = batch
        if all(batch.is_done for batch in batches):
            return None, splitting.assembled(batches, self._scheme.monomial_set, *self._checks.numerators)
        return job._replace(batches=tuple(batches), denominators=tuple(denominators)).planned(self._scheme), []

    def _conclude_whole(self, job: NumeratorJob, batch: Batch) -> Outcome:
        functions = batch.functions.tolist()
        prime, point = self._checks.numerators
        if self._effort is Effort.RELATIONS:
            batch = self._remaindering.lift_from_relations(batch, prime, self._monomials_at(batch, prime, point))
        if self._is_time_to_lift and not batch.is_done:
            batch = self._lift(batch, prime, point)
        finished = [Finished(functions[lane], polynomial, batch.exponents) for lane, polynomial in batch.lifted]
        if batch.is_done:
            return None, finished
        _, points, seconds, _, terms = job.need
        if finished or len(self._primes) == 1:
            batch, occurring = batch._replace(lifted=()), batch.occurring()
            terms = int(np.count_nonzero(occurring))
            if terms < len(occurring) or not len(points):
                batch = self._scheme.narrowed(batch, occurring)
                points, seconds = self._scheme.points_of(batch), _JOB_SECONDS + self._scheme.seconds(batch)
        need = Need(batch.functions, points, seconds, len(batch.members) * len(batch.images), terms)
        return NumeratorJob(need, job.powers, (batch,)), finished

    def _lift(self, batch: Batch, prime: int, point: Array, guesses: list[int] | None = None) -> Batch:
        is_thorough = self._effort is not Effort.FIRST_FAILURE and guesses is None
        return self._remaindering.lift(batch, prime, self._monomials_at(batch, prime, point), guesses, is_thorough)

    def _monomials_at(self, batch: Batch, prime: int, point: Array) -> Array:
        if batch.exponents is not None:
            return monomial_values(batch.exponents, point, prime)
        if id(point) not in self._monomial_set_values:
            self._monomial_set_values[id(point)] = monomial_values(batch.table(self._scheme.monomial_set), point, prime)
        return self._monomial_set_values[id(point)]

    @cached
    def _remaindering(self) -> Remaindering:
        return Remaindering(self._primes)
