"""Chooses where jobs live. A cluster that can keep samples gets whole pieces of work."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar, cast

from ...modular.evaluation import Evaluator
from ...runtime.options import Options
from ...runtime.progress import Progress
from ...runtime.watch import Watch
from ...tasks.opening import cluster_of
from ...tasks.threads import Threads
from ..run import Run
from ..sampler import Sampler
from ..source import Source
from .jobs import Job, LocalJobs, ResidentJobs

if TYPE_CHECKING:
    from ...tasks.cluster import Cluster
    from ..checkpoint import Blocks

Item = TypeVar("Item")
Result = TypeVar("Result")

_SECONDS_WORTH_FORKING = 0.2
# Of a block, for each item. This process gives out the blocks of all items, and must keep up with the workers.
_SECONDS_WORTH_SPLITTING_AN_ITEM = 0.02


def _keeping_cluster(source: Source) -> "Cluster | None":
    """In one variable the samples are few, and the scan's serve again, so they are gathered in this process."""
    return cluster_of(source.workers) if source.sampler.variable_count > 1 else None


@contextmanager
def place_jobs(source: Source, bases: Evaluator, jobs: Sequence[Job], seconds: float) -> Iterator[ResidentJobs]:
    """`seconds` is a rough time for all steps of the jobs."""
    with ExitStack() as stack:
        if (cluster := _keeping_cluster(source)) is None:
            yield _local_jobs(source, bases, jobs, seconds, stack)
        else:
            from .on_cluster import ClusterJobs

            yield stack.enter_context(closing(ClusterJobs(source, cluster, bases, jobs, seconds)))


def _local_jobs(
    source: Source, bases: Evaluator, jobs: Sequence[Job], seconds: float, stack: ExitStack
) -> ResidentJobs:
    can_fork = hasattr(os, "fork") and isinstance(source.workers, Threads)
    count = source.run.watch.children_that_fit(min(source.workers.size, len(jobs)))
    if can_fork and count > 1 and seconds > _SECONDS_WORTH_FORKING:
        from .forked import ForkedJobs

        with suppress(OSError):
            return ForkedJobs(source, bases, jobs, count, stack)
        stack.close()
    return LocalJobs(source, bases, jobs)


def each_with_samples(source: Source, work: Callable[[Source, Item], Result], items: Sequence[Item]) -> list[Result]:
    """work(source, item) for each item. On a cluster each is a task with a source of its own, unless that would
    leave workers idle. The items then run side by side here, and each gives its blocks to all workers."""
    if (cluster := _keeping_cluster(source)) is None:
        return [work(source, item) for item in items]
    if source.sampler.seconds > _SECONDS_WORTH_SPLITTING_AN_ITEM * len(items) and len(items) < cluster.size:
        return list(Threads(len(items)).in_order(lambda item: work(source, item), items))
    run, sampler = source.run, cluster.resident(source.sampler)
    room = max(1, run.options.max_samples - run.samples)
    options = replace(run.options, executor=None, scheduler=None, progress=False, max_samples=room)
    tasks = cluster.call_each(_work_apart, (([work, item, options, source.blocks], [sampler]) for item in items))
    results: dict[int, Result] = {}
    for number, task in cluster.as_they_end(tasks):
        results[number], samples, restored, primes, unsaved = cluster.fetch(task)
        if source.blocks:
            source.blocks.store_all(unsaved)
        run.samples, run.restored_samples = run.samples + samples, run.restored_samples + restored
        run.primes |= primes
        run.watch.advance(samples)
    return [results[number] for number in range(len(items))]


def _work_apart(
    work: Callable[[Source, Item], Result], item: Item, options: Options, blocks: "Blocks | None", sampler: Sampler
) -> tuple[Any, ...]:
    from ..checkpoint import WorkerBlocks

    run = Run(replace(options, workers=1), 0, Threads(1), Progress(), Watch())
    source = Source(sampler, run, list)
    own = WorkerBlocks(blocks) if blocks else None
    source.blocks = cast("Blocks", own)
    return work(source, item), run.samples, run.restored_samples, run.primes, own.unsaved if own else []
