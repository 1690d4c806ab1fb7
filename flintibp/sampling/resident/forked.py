"""Jobs that live in forked processes. Their steps are many short calls, which threads would take one at a time.

The jobs are dealt out once. This process takes the samples, into memory that the children share, and gets back only
needs and results.
"""

import mmap
import os
import pickle
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from multiprocessing.connection import Connection, Pipe, wait
from typing import NamedTuple, cast

import numpy as np

from ...modular.evaluation import Evaluator
from ...runtime.arrays import Array
from ...runtime.children import died, start_child
from ..sampler import BLOCK
from ..source import Source
from .jobs import Change, Finished, Inbox, Job, Need, Outcome, Points, Step, fill_inbox

_SECONDS_BETWEEN_REPORTS = 0.1

# For each job: its new need, or only the rows that it holds if it asks for the same, or None; and its results.
ShortNews = dict[int, tuple[Need | int | None, list[Finished]]]
# For each job: where its samples lie in the shared memory, or else the samples.
Rows = dict[int, slice | Array]


class _StandIn(NamedTuple):
    need: Need
    powers: Array


class _Order(NamedTuple):
    step: bytes  # pickled, or empty for the last one again
    rows: Rows | None  # without them all jobs take the step
    last_step_holds: bool


class _Report(NamedTuple):
    """Of the jobs that have taken the step since the last report."""

    news: ShortNews
    is_last: bool = False
    error: Exception | None = None


class _SharedRows:
    """Rows of samples in a file without a name, which lies in memory where the system can do that."""

    def __init__(self, stack: ExitStack) -> None:
        file = open(os.memfd_create("samples"), "r+b") if hasattr(os, "memfd_create") else tempfile.TemporaryFile()  # noqa: SIM115
        self._descriptor, self._rows = stack.enter_context(file).fileno(), np.empty((0, BLOCK))

    def allocate(self, count: int) -> Array:
        """If the file cannot grow, as on a small disk, the rows are this process's alone."""
        self.are_private = False
        try:
            if count > len(self._rows):
                self._grow(8 * BLOCK * count)
            return self.view(count)
        except OSError:
            self.are_private = True
            return np.empty((count, BLOCK))

    def _grow(self, size: int) -> None:
        if hasattr(os, "memfd_create"):
            os.ftruncate(self._descriptor, size)
        elif hasattr(os, "posix_fallocate"):
            # Touching a mapped page for which the disk has no room would kill the process.
            os.posix_fallocate(self._descriptor, 0, size)
        else:
            raise OSError

    def view(self, count: int) -> Array:
        if count > len(self._rows):
            self._rows = np.frombuffer(mmap.mmap(self._descriptor, 0)).reshape(-1, BLOCK)
        return self._rows[:count]


class _Child:
    """A step's outcome is adopted only with the next order, as it may have failed in another child."""

    def __init__(self, jobs: dict[int, Job], shared: _SharedRows, parent: Connection) -> None:
        self._jobs, self._shared, self._parent = jobs, shared, parent
        self._outcomes: dict[int, Job | None] = {}

    def serve(self) -> None:
        while True:
            order: _Order = self._parent.recv()
            if order.last_step_holds:
                self._jobs = {key: job for key, job in (self._jobs | self._outcomes).items() if job is not None}
            self._outcomes = {}
            try:
                if order.step:
                    self._step: Callable[..., Outcome] = pickle.loads(order.step)
                self._take_step(order.rows)
            except Exception as error:
                self._parent.send(_Report({}, True, error))

    def _take_step(self, rows: Rows | None) -> None:
        news: ShortNews = {}
        last_report = time.monotonic()
        for key in self._jobs if rows is None else rows:
            samples = () if rows is None else (self._samples(rows[key]),)
            job, results = self._step(self._jobs[key], *samples)
            self._outcomes[key] = job
            news[key] = job and _in_short(job.need, self._jobs[key].need), results
            if time.monotonic() - last_report > _SECONDS_BETWEEN_REPORTS:
                self._parent.send(_Report(news))
                news, last_report = {}, time.monotonic()
        self._parent.send(_Report(news, is_last=True))

    def _samples(self, rows: slice | Array) -> Array:
        return self._shared.view(rows.stop)[rows] if isinstance(rows, slice) else rows


def _itself(job: Job) -> Outcome:
    return job, [job]


def _in_short(need: Need, before: Need) -> Need | int:
    """Arrays are slow to pickle, and most stay the same from prime to prime."""
    is_same = need.points is before.points and need.functions is before.functions and need.terms == before.terms
    return need.held_rows if is_same else need


class ForkedJobs:
    holds_samples_here = True

    def __init__(self, source: Source, bases: Evaluator, jobs: Sequence[Job], count: int, stack: ExitStack) -> None:
        """Closing the stack ends the children."""
        self._source, self._bases, self._shared = source, bases, _SharedRows(stack)
        self._jobs = {key: _StandIn(job.need, job.powers) for key, job in enumerate(jobs)}
        self._count = count
        self._children: list[Connection] = []
        self._last_step: object = None
        self._last_step_holds = True
        for number in range(self._count):
            own = {key: job for key, job in enumerate(jobs) if self._child_of(key) == number}
            near, far = Pipe()
            self._children.append(stack.enter_context(near))
            with far:
                start_child(_Child(own, self._shared, far).serve, self._children, stack)

    def _child_of(self, key: int) -> int:
        """Neighbouring jobs are of like size, so dealing them to and fro balances the children."""
        turn, place = divmod(key, self._count)
        return self._count - 1 - place if turn % 2 else place

    @property
    def needs(self) -> list[Need]:
        return [job.need for job in self._jobs.values()]

    def jobs(self) -> Iterable[tuple[int, Job]]:
        return enumerate(self.change(_itself))

    def change(self, change: Change) -> list[Finished]:
        return self._take_step(change, [None] * self._count)

    def advance(self, step: Step, points: Points, order: Array, label: str) -> list[Finished]:
        jobs = {key: job for key, job in self._jobs.items() if len(job.need.points)}
        inbox = Inbox(list(jobs.values()), order, points.prime, self._shared.allocate)
        fill_inbox(inbox, self._source, self._bases, points, order, label)
        self._source.run.watch.stage("reconstructing", label, len(jobs))
        rows: list[Rows] = [{} for _ in self._children]
        starts = inbox.timetable.starts.tolist()
        for place, key in enumerate(jobs):
            span = slice(starts[place], starts[place + 1])
            rows[self._child_of(key)][key] = inbox.samples_of(place) if self._shared.are_private else span
        return self._take_step(step, rows)

    def _take_step(self, step: Callable[..., Outcome], rows: Sequence[Rows | None]) -> list[Finished]:
        pickled, self._last_step = b"" if step is self._last_step else pickle.dumps(step), step
        try:
            for child, own in zip(self._children, rows):
                child.send(_Order(pickled, own, self._last_step_holds))
            self._last_step_holds = False
            news = self._gather()
        except (EOFError, ConnectionError):
            raise died() from None
        self._last_step_holds = True
        for key, (need, _) in news.items():
            if need is None:
                del self._jobs[key]
            else:
                before, powers = self._jobs[key]
                self._jobs[key] = _StandIn(before._replace(held_rows=need) if isinstance(need, int) else need, powers)
        return [result for key in sorted(news) for result in news[key][1]]

    def _gather(self) -> ShortNews:
        watch, busy, news, errors = self._source.run.watch, set(self._children), {}, []
        while busy:
            for child in cast(list[Connection], wait(busy, _SECONDS_BETWEEN_REPORTS)):
                report: _Report = child.recv()
                news.update(report.news)
                errors += [report.error] if report.error else []
                busy -= {child} if report.is_last else set()
                watch.advance(len(report.news))
            watch.advance()
        if errors:
            raise errors[0]
        return news
