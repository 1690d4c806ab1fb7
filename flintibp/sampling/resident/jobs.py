"""Jobs that get samples round after round, each for a few functions. They live wherever their samples are sent."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from ..._kernels.reconstruction.distribute import Distributor, Products
from ...modular.evaluation import Evaluator
from ...runtime.arrays import Array, starts_from
from ...tasks.interface import Tasks
from ..sampler import BLOCK
from ..source import Source

IDLE = -1
NO_POINTS = np.empty(0, np.int32)
# A caller that works inside a kernel for longer than this would miss Ctrl-C.
_LONG_SECONDS = 0.2
_JOBS_PER_LOOK = 64


class Need(NamedTuple):
    """All that the planner of a round knows of a job."""

    functions: Array  # of each lane, or IDLE
    points: Array  # the numbers of the points that it wants next; a job that wants none sits the round out
    seconds: float = 0  # a rough time for its step
    held_rows: int = 0  # of BLOCK residues, kept from earlier rounds
    terms: int = 0  # the most that any of its polynomials is known to have


class Job(Protocol):
    """A job is never changed, so a step can be repeated after an unlucky prime or the loss of a worker."""

    @property
    def need(self) -> Need: ...

    @property
    def powers(self) -> Array:
        """For each lane, the powers of the bases by which its samples are multiplied."""


class Points(Protocol):
    @property
    def prime(self) -> int: ...

    def coordinates(self, numbers: Array) -> Array: ...


# What a job has finished. Only its step knows the type.
Finished: TypeAlias = Any
# What a job has become, or None if it is done, and the results that it has finished.
Outcome: TypeAlias = tuple[Any, list[Finished]]
# For each job that has taken a step: its new need, or None if it is done, and its results.
News: TypeAlias = dict[int, tuple[Need | None, list[Finished]]]
Change: TypeAlias = Callable[[Any], Outcome]
# Takes a job and its samples, with a row for each point and a lane for each function. Must be picklable.
Step: TypeAlias = Callable[[Any, Array], Outcome]


class ResidentJobs(Protocol):
    """The jobs that are not done. If a step fails on any of them, all stay as they were."""

    holds_samples_here: bool

    @property
    def needs(self) -> list[Need]: ...

    def jobs(self) -> Iterable[tuple[int, Job]]:
        """In any order, each with a key by which they are sorted."""

    def change(self, change: Change) -> list[Finished]:
        """Take a step that needs no samples, on every job. Returns the finished results."""

    def advance(self, step: Step, points: Points, order: Array, label: str) -> list[Finished]:
        """Sample the points in `order`, and take the step on each job that wanted some. Returns the results."""


def sampling_order(needs: Sequence[Need], by_demand: bool) -> Array:
    """The wanted points. Those in most demand go first, so that ever fewer functions are asked of the sampler."""
    demand = np.bincount(np.concatenate([NO_POINTS, *(need.points for need in needs)]))
    wanted = np.flatnonzero(demand).astype(np.int32)
    return wanted[np.argsort(-demand[wanted], kind="stable")] if by_demand else wanted


class Timetable:
    """Which jobs need which block of a round."""

    def __init__(self, needs: Sequence[Need], order: Array) -> None:
        position_of = np.empty(order.max() + 1, np.int32)
        position_of[order] = np.arange(len(order))
        self.starts = starts_from([len(need.points) for need in needs])
        self.lanes = np.array([need.functions for need in needs], np.int32)
        positions = position_of[np.concatenate([need.points for need in needs])]
        self.distributor = Distributor(self.starts, positions, -(-len(order) // BLOCK))

    def jobs_at(self, begin: int) -> Array:
        return np.frombuffer(self.distributor.jobs_at(begin // BLOCK), np.int32)

    def functions_at(self, begin: int) -> Array:
        lanes = self.lanes[self.jobs_at(begin)]
        return lanes[lanes != IDLE]


def _new_rows(count: int) -> Array:
    return np.empty((count, BLOCK))


class Inbox:
    """Sorts a round's blocks of samples by job."""

    def __init__(
        self, jobs: Sequence[Job], order: Array, prime: int, allocate: Callable[[int], Array] = _new_rows
    ) -> None:
        self.timetable = Timetable([job.need for job in jobs], order)
        self._products = Products(np.concatenate([job.powers for job in jobs]), prime)
        self._rows = allocate(int(self.timetable.starts[-1]))

    def receive(self, begin: int, values: Array, bases: Array) -> None:
        timetable = self.timetable
        timetable.distributor.distribute(begin // BLOCK, values, timetable.lanes, self._products, bases, self._rows)

    def samples_of(self, number: int) -> Array:
        starts = self.timetable.starts
        return self._rows[starts[number] : starts[number + 1]]


def fill_inbox(inbox: Inbox, source: Source, bases: Evaluator, points: Points, order: Array, label: str) -> None:
    prime, coordinates = points.prime, points.coordinates(order)

    def receive(begin: int, values: Array) -> None:
        inbox.receive(begin, values, bases(prime, coordinates[begin : begin + BLOCK]))

    source.run.watch.stage("sampling", label, len(order))
    source.stream(prime, coordinates, inbox.timetable.functions_at, receive)


class LocalJobs:
    """Keeps the jobs and their samples in this process. The work itself runs on the workers."""

    holds_samples_here = True

    def __init__(self, source: Source, bases: Evaluator, jobs: Sequence[Job]) -> None:
        self._source, self._bases, self._jobs = source, bases, list(jobs)

    @property
    def needs(self) -> list[Need]:
        return [job.need for job in self._jobs]

    def jobs(self) -> Iterable[tuple[int, Job]]:
        return enumerate(self._jobs)

    def change(self, change: Change) -> list[Finished]:
        return self._replace(self._jobs, change, lambda number: ())

    def advance(self, step: Step, points: Points, order: Array, label: str) -> list[Finished]:
        jobs = [job for job in self._jobs if len(job.need.points)]
        inbox = Inbox(jobs, order, points.prime)
        fill_inbox(inbox, self._source, self._bases, points, order, label)
        self._source.run.watch.stage("reconstructing", label, len(jobs))
        return self._replace(jobs, step, lambda number: (inbox.samples_of(number),))

    def _replace(
        self, jobs: list[Job], step: Callable[..., Outcome], extra: Callable[[int], tuple[Any, ...]]
    ) -> list[Finished]:
        run, outcomes = self._source.run, dict[int, Outcome]()

        def collect(number: int, outcome: Outcome) -> None:
            outcomes[id(jobs[number])] = outcome
            # A look at the memory costs as much as a small job.
            (run.watch if number % _JOBS_PER_LOOK == 0 or seconds[number] > 0.01 else run.progress).advance(1)

        seconds = [job.need.seconds for job in jobs]
        longest_first = sorted(range(len(jobs)), key=seconds.__getitem__, reverse=True)
        longest = max(seconds, default=0)
        estimate = longest * len(jobs) if longest > _LONG_SECONDS else sum(seconds)
        run.workers.run(Tasks(step, longest_first, estimate, lambda job: (jobs[job], *extra(job)), collect))
        in_order = [outcomes.get(id(job), (job, [])) for job in self._jobs]
        self._jobs = [job for job, _ in in_order if job is not None]
        return [result for _, results in in_order for result in results]
