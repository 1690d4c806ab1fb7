"""Finds which monomials occur in each sparse polynomial, from about three samples for each term.

A `Census` first estimates their number from the share of buckets that stay empty, which takes a tenth of those samples
and tells whether the search will pay. `Peeling` then adds buckets until all terms come out. All jobs grow in step, and
so share their samples.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from math import log
from typing import NamedTuple

import numpy as np

from ...errors import UnluckyError
from ...runtime.arrays import Array
from ...sampling.resident.jobs import NO_POINTS, Need, Outcome
from ...sampling.sampler import BLOCK
from ...tasks.threads import Threads
from ..interpolation.batches import Batch
from ..interpolation.buckets import BUCKET_SECONDS, ROOT_BITS, SearchScheme, sizes_at
from ..interpolation.monomials import count_within
from ..interpolation.schemes import BROKEN_PROMISE
from .jobs import NumeratorJob, PrimeStep

# An estimate needs this many empty buckets, and this share of all.
_FEWEST_EMPTY, _LEAST_EMPTY_SHARE = 3, 0.005
# Terms come out from 1.3 buckets for each, and the estimate may be too high.
_BUCKETS_WORTH_A_TRY = 0.9
# For each monomial within the degrees. More buckets than this part any two.
_MOST_BUCKETS = 256
_SECONDS_WORTH_THREADS = 0.005
# Measured: any step of a job.
_JOB_SECONDS = 1e-4


class _Sought(NamedTuple):
    """A batch, with its values at the search's slots until it has an `image`."""

    batch: Batch
    values: Array = np.empty((0, BLOCK))
    terms: int = 0  # an estimate for the fullest lane, or a lower bound
    is_counted: bool = False
    image: Array | None = None


@dataclass(frozen=True, eq=False)
class Search:
    """The job of finding the terms of a job's batches. The `terms` of its need are those of all batches together."""

    need: Need
    powers: Array
    job: NumeratorJob
    sought: tuple[_Sought, ...]
    slots: Array  # sampled so far, in increasing order
    round: int

    @property
    def unknown(self) -> list[int]:
        return [piece for piece, part in enumerate(self.sought) if part.image is None]


def begin_search(weights: Array, job: NumeratorJob) -> Outcome:
    """Its result is the number of samples that the job would take on a grid."""
    count = weights.shape[1]
    sizes = [count_within(batch.bounds[:, :count], weights, batch.bounds[:, count:]).max() for batch in job.batches]
    return Search(job.need, job.powers, job, tuple(map(_Sought, job.batches)), NO_POINTS, 0), [sum(sizes)]


class Stage(ABC):
    """Samples ever more slots, round by round, until each batch is settled."""

    def __init__(self, scheme: SearchScheme, workers: int) -> None:
        self._scheme, self._workers = scheme, workers

    @abstractmethod
    def _slots_by(self, round: int) -> Array: ...

    @abstractmethod
    def _is_settled(self, part: _Sought) -> bool: ...

    @abstractmethod
    def _examined(self, part: _Sought, slots: Array, round: int) -> _Sought: ...

    def begin(self, search: Search) -> Outcome:
        return self._planned(search.job, search.sought, search.slots, 0), []

    def __call__(self, search: Search, samples: Array) -> Outcome:
        new_slots = self._new_slots(search.slots, search.round)
        sought, values = list(search.sought), self._separate(search, new_slots, samples)
        order = np.argsort(slots := np.concatenate([search.slots, new_slots]), kind="stable")
        slots = slots[order]

        def extend(piece: int) -> None:
            part = sought[piece]._replace(values=np.vstack([sought[piece].values, values[piece]])[order])
            sought[piece] = part if self._is_settled(part) else self._examined(part, slots, search.round)

        # The job of the largest numerators can outweigh all others.
        seconds = search.need.seconds if search.need.seconds > _SECONDS_WORTH_THREADS else 0
        Threads(self._workers).for_each(extend, sorted(values), seconds)
        return self._planned(search.job, tuple(sought), slots, search.round + 1), []

    def _new_slots(self, known: Array, round: int) -> Array:
        return np.setdiff1d(self._slots_by(round), known, assume_unique=True)

    def _planned(self, job: NumeratorJob, sought: tuple[_Sought, ...], slots: Array, round: int) -> Search:
        held_rows = sum(len(part.values) + len(part.batch.members) for part in sought)
        unknown, terms = sum(part.image is None for part in sought), sum(part.terms for part in sought)
        if all(map(self._is_settled, sought)):
            points = NO_POINTS
        elif job.splitting is None:
            points = self._scheme.in_all_variables(self._new_slots(slots, round))
        else:
            points = self._scheme.in_layer(self._new_slots(slots, round), np.arange(unknown, dtype=np.int32)[:, None])
        seconds = _JOB_SECONDS + BUCKET_SECONDS * (unknown * len(slots) + points.size)
        need = Need(job.need.functions, points.ravel(), seconds, held_rows, terms)
        return Search(need, job.powers, job, sought, slots, round)

    def _separate(self, search: Search, slots: Array, samples: Array) -> dict[int, Array]:
        """The new values of each batch whose terms are still unknown."""
        scheme, splitting, sought, unknown = self._scheme, search.job.splitting, search.sought, search.unknown
        if splitting is None:
            return {0: samples}
        order = unknown + [piece for piece in range(len(sought)) if piece not in unknown]
        points, layers = scheme.coordinates(scheme.in_layer(slots, 0)), [slice(None)] * len(unknown)
        by_layer = samples.reshape(len(unknown), len(slots), BLOCK).copy()
        system, found = splitting.system(order, by_layer, layers, points, scheme.grid), {}
        for place, piece in reversed(list(enumerate(order))):
            if (image := sought[piece].image) is None:
                values = found[piece] = system.value_of(place, slice(None))
            else:
                values = scheme.evaluate(image, sought[piece].batch, slots)
            system.substitute(place, values)
        return found

    def _require_reason_for(self, buckets: int, batch: Batch) -> None:
        degrees = batch.bounds.max(axis=0)[: len(self._scheme.grid.anchor)]
        if buckets > min(_MOST_BUCKETS * np.prod(degrees + 1.0), 1 << ROOT_BITS - 1):
            raise UnluckyError(BROKEN_PROMISE)


class Census(Stage):
    """Doubles the first throw."""

    def _slots_by(self, round: int) -> Array:
        return self._scheme.slots_in(0, 0, BLOCK << round)

    def _is_settled(self, part: _Sought) -> bool:
        return part.is_counted

    def _examined(self, part: _Sought, slots: Array, round: int) -> _Sought:
        size = len(slots)
        empty = size - int(np.count_nonzero(self._scheme.sums_from(part.values), axis=0).max())
        enough = max(_FEWEST_EMPTY, _LEAST_EMPTY_SHARE * size)
        if empty < enough:
            self._require_reason_for(size, part.batch)
        return part._replace(terms=int(size * log(size / max(empty, enough))), is_counted=empty >= enough)


class Peeling(Stage):
    """A round is a level of buckets."""

    def _slots_by(self, round: int) -> Array:
        return self._scheme.slots_at(round)

    def _is_settled(self, part: _Sought) -> bool:
        return part.image is not None

    def _examined(self, part: _Sought, slots: Array, round: int) -> _Sought:
        buckets = sum(sizes_at(round))
        if buckets < _BUCKETS_WORTH_A_TRY * part.terms:
            return part
        if found := self._scheme.find_terms(part.values, slots, round, part.batch):
            return _Sought(found[0], terms=len(found[1]), is_counted=True, image=found[1])
        self._require_reason_for(buckets, part.batch)
        return part


def conclude_search(step: PrimeStep, search: Search) -> Outcome:
    """The search's coefficients are the first prime's."""
    job = search.job._replace(batches=tuple(sought.batch for sought in search.sought))
    return step.conclude(job, {piece: part.image for piece, part in enumerate(search.sought) if part.image is not None})


def abandon_search(search: Search) -> Outcome:
    return search.job, []
