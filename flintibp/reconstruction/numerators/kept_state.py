"""Keeps a pass's jobs and finished numerators in the checkpoint, so that a resumed run goes on at the next prime."""

import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import groupby
from typing import Any

import numpy as np

from ...modular.evaluation import Evaluator
from ...sampling.checkpoint import Blocks
from ...sampling.resident.jobs import Job, Need, ResidentJobs
from ...sampling.snapshots import DamagedError, read_records, write_records
from ...tasks.nodes import BUILD
from ..ansatz import Divisors
from ..interpolation.batches import Batch, Finished
from ..interpolation.grids import Grid
from ..interpolation.integer_relations import IntegerRelations
from ..residues.expansion import Factors, MovingPoles
from .assembly import FixedPoles
from .jobs import Checks, NumeratorJob
from .results import Numerators

# What a shorter stretch of work has found is quickly made again from its samples.
_SECONDS_BETWEEN_STATES, _SHARE_FOR_STATES = 30.0, 0.05


# How far a pass has come: its method, its primes, its checks and the number of its samples.
Milestone = tuple[str, list[int], Checks, int]

_TYPES = Checks, NumeratorJob, Need, Batch, IntegerRelations
_TYPES_OF_PIECES = FixedPoles, Divisors, MovingPoles, Factors, Evaluator


class KeptState:
    """Only the build that wrote it reads it. Any other starts from the samples."""

    def __init__(self, blocks: Blocks, grid: Grid, jobs: Sequence[Job], numerators: Numerators) -> None:
        self._functions, self._numerators = np.concatenate([job.need.functions for job in jobs]), numerators
        self._path = blocks.checkpoint.state_path([BUILD, blocks.sampler, *grid, self._functions])
        self._next_time = time.monotonic() + _SECONDS_BETWEEN_STATES

    def store_if_due(self, milestone: Milestone, resident: ResidentJobs) -> None:
        if (begun := time.monotonic()) >= self._next_time:
            write_records(self._path, self._records(milestone, resident), _TYPES + _TYPES_OF_PIECES)
            pause = max(_SECONDS_BETWEEN_STATES, (time.monotonic() - begun) / _SHARE_FOR_STATES)
            self._next_time = begun + pause

    def _records(self, milestone: Milestone, resident: ResidentJobs) -> Iterator[tuple[Any, ...]]:
        yield "milestone", milestone
        yield from (("job", key, job) for key, job in resident.jobs())
        for _, sharing in groupby(self._numerators.finished(self._functions), lambda result: id(result.exponents)):
            for place, (function, polynomial, exponents) in enumerate(sharing):
                yield "numerator", function, polynomial, None if place else exponents

    def load(self) -> tuple[Milestone, list[NumeratorJob]] | None:
        """Also adds the finished numerators. None if there is no whole state."""
        with suppress(DamagedError):
            # A first reading finds any damage, before anything is added.
            if sum(1 for _ in self._read()):
                return self._restored()
        return None

    def _restored(self) -> tuple[Milestone, list[NumeratorJob]]:
        records, jobs, table = self._read(), {}, np.empty((0, 0))
        _, milestone = next(records)
        for kind, number, *parts in records:
            if kind == "job":
                (jobs[number],) = parts
            else:
                table = table if parts[1] is None else parts[1]
                self._numerators.keep([Finished(number, parts[0], table)], None)
        return milestone, [jobs[key] for key in sorted(jobs)]

    def _read(self) -> Iterator[Any]:
        return read_records(self._path, _TYPES + _TYPES_OF_PIECES)
