"""Gets samples by the cheapest way: from memory, from the checkpoint, or from the workers."""

from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, cast

import numpy as np

from ..errors import LimitError, UnluckyError
from ..modular.random_streams import LANE_BITS, RandomStream
from ..runtime.arrays import Array, distinct
from ..tasks.interface import Tasks, Workers
from ..tasks.threads import Threads
from .forecast import Forecast, SampleRequest
from .run import Run
from .sampler import BLOCK, Sampler, Witness

_SECONDS_WORTH_SPLITTING = 0.05


class _Memory:
    """In one variable every stage uses the same points, so the scan's samples are kept, for all functions."""

    def __init__(self, budget: int) -> None:
        self._blocks: dict[tuple[int, int], tuple[Array, Array]] = {}
        self._room = budget

    @property
    def has_room(self) -> bool:
        return self._room > 0

    def keep(self, prime: int, points: Array, values: Array) -> None:
        self._blocks[prime, int(points[0, 0])] = points, values
        self._room -= values.nbytes

    def has_prime(self, prime: int) -> bool:
        return any(own == prime for own, _ in self._blocks)

    def recall(self, prime: int, points: Array) -> Array | None:
        kept = self._blocks.get((prime, int(points[0, 0]))) if self._blocks else None
        if kept and np.array_equal(kept[0][: len(points)], points):
            return kept[1][:, : len(points)]
        return None


class Source:
    """The samples of one sampler. `identity` tells its blocks from any other's in a checkpoint.

    A sampler that is built on another may say in `samples_per_point` what each of its points costs.
    """

    def __init__(self, sampler: Sampler, run: Run, identity: Callable[[], list[object]]) -> None:
        self.sampler, self.run, self.identity = sampler, run, identity
        self.all_functions = np.arange(sampler.function_count, dtype=np.int32)
        self.workers = self._workers_within_budget()
        self._samples_per_point: int = getattr(sampler, "samples_per_point", 1)
        self._memory = _Memory(run.options.memory // 4 if sampler.variable_count == 1 else 0)
        self.blocks, self._forecast = run.blocks(identity), Forecast()

    def _workers_within_budget(self) -> Workers:
        workers, memory = self.run.workers, self.run.options.memory
        needed = self.sampler.scratch_bytes + 8 * BLOCK * self.sampler.function_count
        if needed > memory:
            raise LimitError(f"one block of samples needs {needed >> 20} MB, more than the memory budget allows")
        if isinstance(workers, Threads):
            return Threads(max(1, min(workers.size, memory // (4 * needed + 1))))
        return workers

    def values(self, prime: int, points: Array, functions: Array) -> Array:
        """One row for each function, and one column for each point."""
        values = np.empty((len(functions), len(points)), np.uint64)

        def store(begin: int, block: Array) -> None:
            values[:, begin : begin + BLOCK] = block

        self.stream(prime, points, lambda begin: functions, store, keeps=self._memory.has_room)
        return values

    def expect(self, rounds: Iterable[tuple[int, Array]]) -> None:
        """The primes and points that will follow the next call of `stream`, for no more than its functions."""
        if not isinstance(self.workers, Threads):
            self._forecast.expect(rounds)

    def witness(self, rng: RandomStream) -> Witness:
        prime = rng.prime(LANE_BITS)
        point = rng.residues(prime, self.sampler.variable_count)
        return Witness(prime, point, self.values(prime, point[None, :], self.all_functions).ravel())

    def stream(
        self,
        prime: int,
        points: Array,
        functions_at: Callable[[int], Array],
        consume: Callable[[int, Array], None],
        keeps: bool = False,
    ) -> None:
        """Call consume(begin, values) for each block points[begin:begin + BLOCK], on any thread and in any order."""

        def request(begin: int) -> SampleRequest:
            return prime, points[begin : begin + BLOCK], self.all_functions if keeps else functions_at(begin)

        def deliver(begin: int, values: Array) -> None:
            if keeps:
                self._memory.keep(prime, points[begin : begin + BLOCK], values)
            consume(begin, values[functions_at(begin)] if keeps else values)
            self.run.watch.advance(values.shape[1])

        def store_and_deliver(begin: int, values: Array) -> None:
            if self.blocks:
                self.blocks.store(*request(begin), values)
            deliver(begin, values)

        self._require_room(len(points))
        missing = []
        for begin in range(0, len(points), BLOCK):
            block = points[begin : begin + BLOCK]
            if (known := self._memory.recall(prime, block)) is not None:
                consume(begin, np.ascontiguousarray(known[functions_at(begin)]))
                continue
            self.count(prime, len(block))
            if self.blocks and (known := self.blocks.load(*request(begin))) is not None:
                self.count_restored(len(block))
                deliver(begin, known)
            elif self._forecast.has(prime) and (known := self._forecast.recall(*request(begin))) is not None:
                store_and_deliver(begin, known)
            else:
                missing.append(begin)
        self._forecast.forget(prime)
        if 0 < 2 * len(missing) <= self.workers.size:
            missing = self._sample_with_later_primes({begin: request(begin) for begin in missing}, store_and_deliver)
        seconds = len(missing) * self.sampler.seconds
        if self._is_worth_splitting(len(missing)):
            self._sample_in_shares({begin: request(begin) for begin in missing}, store_and_deliver)
        else:
            self.workers.run(Tasks(self.sampler, missing, seconds, request, store_and_deliver, is_work_large=True))

    def _sample_with_later_primes(
        self, requests: dict[int, SampleRequest], deliver: Callable[[int, Array], None]
    ) -> list[int]:
        """Returns the starts of the blocks that are still missing."""
        functions = {begin: own for begin, (*_, own) in requests.items()}
        if not (early := list(self._forecast.requests_like(functions, self.workers.size - len(requests)))):
            return list(requests)
        tasks, missing = [*requests.items(), *((None, request) for request in early)], set(requests)

        def collect(task: tuple[int | None, SampleRequest], values: Array) -> None:
            if (begin := task[0]) is None:
                return self._forecast.keep(task[1], values)
            deliver(begin, values)
            missing.remove(begin)

        # The bad luck may be that of a later prime.
        with suppress(UnluckyError):
            seconds = len(tasks) * self.sampler.seconds
            self.workers.run(Tasks(self.sampler, tasks, seconds, lambda task: task[1], collect, is_work_large=True))
        return sorted(missing)

    def _is_worth_splitting(self, blocks: int) -> bool:
        """Threads help each other inside the sampler. Other workers would be left idle by a few long blocks."""
        can_split = hasattr(self.sampler, "shares") and not isinstance(self.workers, Threads)
        return can_split and self.sampler.seconds > _SECONDS_WORTH_SPLITTING and 0 < 2 * blocks <= self.workers.size

    def _sample_in_shares(self, requests: dict[int, SampleRequest], deliver: Callable[[int, Array], None]) -> None:
        """The sampler's `shares` number the functions by the part of the elimination that they need."""
        count, tasks, blocks = self.workers.size // len(requests), [], {}
        for begin, (_, points, functions) in requests.items():
            takers = distinct(cast(Any, self.sampler).shares(functions))[1] % count
            tasks += [(begin, np.flatnonzero(takers == taker)) for taker in range(takers.max() + 1)]
            blocks[begin] = np.empty((len(functions), len(points)), np.uint64)
        waiting = Counter(begin for begin, _ in tasks)

        def request(task: tuple[int, Array]) -> SampleRequest:
            prime, points, functions = requests[task[0]]
            return prime, points, functions[task[1]]

        def collect(task: tuple[int, Array], values: Array) -> None:
            begin, rows = task
            blocks[begin][rows] = values
            waiting[begin] -= 1
            if not waiting[begin]:
                deliver(begin, blocks.pop(begin))

        seconds = len(requests) * self.sampler.seconds
        self.workers.run(Tasks(self.sampler, tasks, seconds, request, collect, is_work_large=True))

    def remembers(self, prime: int) -> bool:
        return self._memory.has_prime(prime)

    def count(self, prime: int, points: int) -> None:
        self.run.samples += points * self._samples_per_point
        self.run.primes.add(prime)

    def count_restored(self, points: int) -> None:
        self.run.restored_samples += points * self._samples_per_point

    def _require_room(self, points: int) -> None:
        most = self.run.options.max_samples
        if self.run.samples + points * self._samples_per_point > most:
            raise LimitError(f"the result needs more than max_samples = {most:,} samples")
