"""Jobs that live on a cluster's workers. Samples go from worker to worker, and only needs and results come back.

The jobs are dealt into shards, which Dask places where it likes. In a round, sampling tasks write a letter to each
shard, and a task for each shard takes the step on its jobs once its own letters are there. All of it is Dask's own
data, which the scheduler drops when it is used, and makes again if it is lost.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..._kernels.reconstruction.distribute import Distributor, Products
from ...modular.evaluation import Evaluator
from ...runtime.arrays import Array, starts_from
from ...tasks.cluster import URGENT, Cluster
from ...tasks.shuffle import Mail, Sack, deliver, letters_for
from ..checkpoint import Block, Blocks, WorkerBlocks
from ..sampler import BLOCK, Sampler
from ..source import Source
from .jobs import IDLE, Change, Finished, Job, Need, News, Outcome, Points, Step, Timetable

if TYPE_CHECKING:
    from distributed import Future

# A sampling task is long enough to be worth its scheduling, and short enough to be a small loss. It holds its samples.
_TASK_SECONDS, _MOST_TASK_BYTES = (0.25, 10.0), 16 << 20
_TASKS_PER_THREAD = 2
# Of all steps of a shard. The longer time holds however few workers have come so far.
_SHARD_SECONDS = 0.01, 0.1
_SHARDS_PER_THREAD, _MOST_SHARDS = 4, 4096
_BLOCK_BYTES = 8 * BLOCK * BLOCK


class _Round(NamedTuple):
    """What the sampling tasks of a round share. The last four have a row for each job that takes part."""

    points: Points
    bases: Evaluator
    blocks: Blocks | None
    order: Array
    keys: Array
    shards: Array
    lanes: Array
    powers: Array


class _Letter(NamedTuple):
    """Blocks of samples for jobs, multiplied by their bases."""

    keys: Array  # of each block's job
    numbers: Array  # of each block in the round
    rows: Array  # by block, point and lane


class _Sampled(NamedTuple):
    mail: Mail
    restored: int
    unsaved: Sequence[Block]


class _Shard(NamedTuple):
    jobs: dict[int, Job]  # by their keys
    news: News  # of the last step


def _sample(blocks: range, packed_needs: Array, sampler: Sampler, round: _Round) -> _Sampled:
    """The bits of `packed_needs` tell, by job and block, whether the job needs some point of the block."""
    prime, coordinates = (
        round.points.prime,
        round.points.coordinates(round.order[BLOCK * blocks.start : BLOCK * blocks.stop]),
    )
    is_needed = np.unpackbits(packed_needs, axis=1, count=len(blocks)).astype(bool)
    jobs, numbers = np.nonzero(is_needed)
    positions = (BLOCK * numbers[:, None] + np.arange(BLOCK)).astype(np.int32)
    distributor = Distributor(starts_from(BLOCK * is_needed.sum(axis=1)), positions, len(blocks))
    products, rows = Products(round.powers, prime), np.empty((len(jobs), BLOCK, BLOCK))
    restored, stored = 0, WorkerBlocks(round.blocks) if round.blocks else None
    for number, own_jobs in enumerate(is_needed.T):
        points, lanes = coordinates[BLOCK * number : BLOCK * (number + 1)], round.lanes[own_jobs]
        request = prime, points, lanes[lanes != IDLE]
        if stored and (values := stored.load(*request)) is not None:
            restored += len(points)
        else:
            values = sampler(*request)
            if stored:
                stored.store(*request, values)
        distributor.distribute(
            number, _filled(values), round.lanes, products, _filled(round.bases(prime, points)), rows
        )
    by_shard = {shard: round.shards[jobs] == shard for shard in set(round.shards[jobs].tolist())}
    mail = {
        shard: [_Letter(round.keys[jobs[own]], blocks.start + numbers[own], rows[own])]
        for shard, own in by_shard.items()
    }
    return _Sampled(mail, restored, stored.unsaved if stored else ())


def _filled(values: Array) -> Array:
    """The last block of a round may be short."""
    return values if values.shape[1] == BLOCK else np.pad(values, [(0, 0), (0, BLOCK - values.shape[1])])


def _receipt(sampled: _Sampled) -> tuple[int, Sequence[Block]]:
    return sampled.restored, sampled.unsaved


def _advance(number: int, shard: _Shard, step: Step, round: _Round, *mails: Any) -> _Shard:
    position_of, letters = np.empty(round.order.max() + 1, np.int64), letters_for(number, *mails)
    position_of[round.order] = np.arange(len(round.order))
    keys, numbers, rows = map(np.concatenate, zip(*letters))
    codes = keys * len(round.order) + numbers
    by_code = np.argsort(codes)

    def samples_of(key: int) -> Array:
        blocks, columns = np.divmod(position_of[shard.jobs[key].need.points], BLOCK)
        return rows[by_code[codes.searchsorted(key * len(round.order) + blocks, sorter=by_code)], columns]

    busy = [key for key, job in shard.jobs.items() if len(job.need.points)]
    return _stepped(shard, busy, lambda key: step(shard.jobs[key], samples_of(key)))


def _change(shard: _Shard, change: Change) -> _Shard:
    return _stepped(shard, shard.jobs, lambda key: change(shard.jobs[key]))


def _stepped(shard: _Shard, keys: Iterable[int], step: Callable[[int], Outcome]) -> _Shard:
    outcomes = {key: step(key) for key in keys}
    jobs = {key: outcomes[key][0] if key in outcomes else job for key, job in shard.jobs.items()}
    news = {key: (job and job.need, results) for key, (job, results) in outcomes.items()}
    return _Shard({key: job for key, job in jobs.items() if job is not None}, news)


def _report(shard: _Shard) -> News:
    return shard.news


class ClusterJobs:
    holds_samples_here = False

    def __init__(self, source: Source, cluster: Cluster, bases: Evaluator, jobs: Sequence[Job], seconds: float) -> None:
        self._source, self._cluster, self._bases = source, cluster, bases
        self._needs, self._powers = {key: job.need for key, job in enumerate(jobs)}, [job.powers for job in jobs]
        wanted = math.ceil(seconds / np.clip(seconds / (_SHARDS_PER_THREAD * cluster.size), *_SHARD_SECONDS))
        # Neighbouring jobs are of like size, so dealing them in turn balances the shards.
        self._count = count = min(len(jobs), wanted, _MOST_SHARDS)
        numbered = list(enumerate(jobs))
        self._shards = {shard: cluster.share(_Shard(dict(numbered[shard::count]), {})) for shard in range(count)}

    @property
    def needs(self) -> list[Need]:
        return list(self._needs.values())

    def jobs(self) -> Iterator[tuple[int, Job]]:
        for future in self._shards.values():
            yield from self._cluster.fetch(future).jobs.items()

    def change(self, change: Change) -> list[Finished]:
        shared = self._cluster.share(change)
        stepped = self._cluster.call_each(_change, (((), [own, shared]) for own in self._shards.values()))
        return self._adopt(dict(zip(self._shards, stepped)))

    def advance(self, step: Step, points: Points, order: Array, label: str) -> list[Finished]:
        cluster, source = self._cluster, self._source
        keys = np.array([key for key, need in self._needs.items() if len(need.points)])
        timetable, shards = Timetable([self._needs[key] for key in keys.tolist()], order), keys % self._count
        powers = np.concatenate([self._powers[key] for key in keys.tolist()])
        round = cluster.share(_Round(points, self._bases, source.blocks, order, keys, shards, timetable.lanes, powers))
        source.run.watch.stage("sampling", label, len(order))
        source.count(points.prime, len(order))
        tasks = self._cut_into_tasks(timetable, len(order))
        stepped, ended = self._start(step, tasks, timetable, shards, round)
        for number, future in ended:
            if source.blocks:
                restored, unsaved = cluster.fetch(future)
                source.count_restored(restored)
                source.blocks.store_all(unsaved)
            source.run.watch.advance(min(len(order), BLOCK * tasks[number].stop) - BLOCK * tasks[number].start)
        # It would hold its samples.
        del future
        source.run.watch.stage("reconstructing", label, len(keys))
        return self._adopt(stepped)

    def _cut_into_tasks(self, timetable: Timetable, point_count: int) -> list[range]:
        """The numbers of each task's blocks. The first ones serve the most jobs."""
        count, block_seconds = -(-point_count // BLOCK), self._source.sampler.seconds
        seconds = np.clip(count * block_seconds / (_TASKS_PER_THREAD * self._cluster.size), *_TASK_SECONDS)
        tasks, first = [], 0
        while first < count:
            fitting = _MOST_TASK_BYTES // (_BLOCK_BYTES * len(timetable.jobs_at(BLOCK * first)))
            tasks.append(range(first, min(count, first + max(1, min(int(seconds / block_seconds), fitting)))))
            first = tasks[-1].stop
        return tasks

    def _start(
        self, step: Step, tasks: list[range], timetable: Timetable, shards: Array, round: "Future"
    ) -> tuple[dict[int, "Future"], Iterator[tuple[int, "Future"]]]:
        """The shards after the step, and the sampling tasks as they end, or with a checkpoint their receipts."""
        cluster, sampler, calls, sizes = self._cluster, self._cluster.resident(self._source.sampler), [], []
        for blocks in tasks:
            is_needed = np.zeros((len(shards), len(blocks)), bool)
            for column, block in zip(is_needed.T, blocks):
                column[timetable.jobs_at(BLOCK * block)] = True
            calls.append(([blocks, np.packbits(is_needed, axis=1)], [sampler, round]))
            by_shard = np.bincount(shards, _BLOCK_BYTES * is_needed.sum(axis=1)).astype(int).tolist()
            sizes.append({shard: size for shard, size in enumerate(by_shard) if size})
        sampled, shared_step = cluster.call_each(_sample, calls), cluster.share(step)
        mails = deliver(cluster, list(map(Sack, sampled, sizes)), sorted(set(shards.tolist())))
        steps = (([shard], [self._shards[shard], shared_step, round, *own]) for shard, own in mails.items())
        stepped = dict(zip(mails, cluster.call_each(_advance, steps, priority=URGENT)))
        return stepped, cluster.as_they_end(self._of_each(_receipt, sampled) if self._source.blocks else sampled)

    def _of_each(self, question: Callable[[Any], Any], futures: Iterable["Future"]) -> list["Future"]:
        return self._cluster.call_each(question, (((), [future]) for future in futures), priority=URGENT)

    def _adopt(self, stepped: dict[int, "Future"]) -> list[Finished]:
        """Wait for the shards' steps, and take their outcome if all succeed."""
        cluster, news = self._cluster, News()
        for _, report in cluster.as_they_end(self._of_each(_report, stepped.values())):
            news.update(own := cluster.fetch(report))
            self._source.run.watch.advance(len(own))
        needs = {key: news[key][0] if key in news else need for key, need in self._needs.items()}
        self._needs = {key: need for key, need in needs.items() if need is not None}
        alive = {key % self._count for key in self._needs}
        self._shards = {shard: future for shard, future in (self._shards | stepped).items() if shard in alive}
        return [result for key in sorted(news) for result in news[key][1]]

    def close(self) -> None:
        self._shards.clear()
