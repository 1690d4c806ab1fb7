"""Gets samples by the cheapest way: from memory, from the checkpoint, or from the pool."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..errors import LimitError
from ..runtime.arrays import Array
from .pools import Pool, ThreadPool
from .run import Run
from .sampler import BLOCK, Sampler


def _sample(sampler: Sampler, request: tuple[int, Array, Array]) -> Array:
    return sampler(*request)


class Source:
    """The samples of one sampler. `identity` tells its blocks from any other's in a checkpoint."""

    def __init__(self, sampler: Sampler, run: Run, identity: Callable[[], list[Any]]) -> None:
        self.sampler, self.run, self.identity = sampler, run, identity
        self.all_functions = np.arange(sampler.function_count, dtype=np.int32)
        self.pool = self._pool_within_budget()
        # In one variable every stage uses the same points, so their samples are kept.
        self._kept: dict[tuple[int, int], tuple[Array, Array]] = {}
        self._kept_bytes = 0
        self._digest = ""
        if run.checkpoint:
            from .checkpoint import digest

            self._digest = digest(*identity())

    def _pool_within_budget(self) -> Pool:
        pool, memory = self.run.pool, self.run.options.memory
        needed = self.sampler.scratch_bytes + 8 * BLOCK * self.sampler.function_count
        if needed > memory:
            raise LimitError(f"one block of samples needs {needed >> 20} MB, more than the memory budget allows")
        if isinstance(pool, ThreadPool):
            return ThreadPool(max(1, min(pool.size, memory // (4 * needed + 1))))
        return pool

    def values(self, prime: int, points: Array, functions: Array) -> Array:
        """One row for each function, and one column for each point."""
        values = np.empty((len(functions), len(points)), np.uint64)

        def store(begin: int, block: Array) -> None:
            values[:, begin : begin + BLOCK] = block

        self.stream(prime, points, lambda begin: functions, store)
        return values

    def stream(
        self, prime: int, points: Array, functions_at: Callable[[int], Array], consume: Callable[[int, Array], None]
    ) -> None:
        """Call consume(begin, values) for each block points[begin:begin + BLOCK], on any thread and in any order."""
        run = self.run
        if run.samples + len(points) > run.options.max_samples:
            raise LimitError(f"the result needs more than max_samples = {run.options.max_samples:,} samples")
        keeps = self.sampler.variable_count == 1 and self._kept_bytes < run.options.memory // 4

        def request(begin: int) -> tuple[int, Array, Array]:
            return prime, points[begin : begin + BLOCK], self.all_functions if keeps else functions_at(begin)

        def deliver(begin: int, values: Array) -> None:
            if keeps:
                self._kept[prime, int(points[begin, 0])] = points[begin : begin + BLOCK], values
                self._kept_bytes += values.nbytes
            consume(begin, values[functions_at(begin)] if keeps else values)
            run.watch.advance(values.shape[1])

        def store_and_deliver(begin: int, values: Array) -> None:
            if run.checkpoint:
                run.checkpoint.store(self._key(*request(begin)), values)
            deliver(begin, values)

        missing = []
        for begin in range(0, len(points), BLOCK):
            block = points[begin : begin + BLOCK]
            if (known := self._from_memory(prime, block)) is not None:
                consume(begin, known[functions_at(begin)])
                continue
            run.samples += len(block)
            if run.checkpoint and (known := self._from_checkpoint(*request(begin))) is not None:
                run.restored_samples += len(block)
                deliver(begin, known)
            else:
                missing.append(begin)
        run.primes.add(prime)
        self.pool.run(_sample, self.sampler, missing, request, store_and_deliver, len(missing) * self.sampler.seconds)

    def _from_memory(self, prime: int, block: Array) -> Array | None:
        kept = self._kept.get((prime, int(block[0, 0]))) if self._kept else None
        if kept and np.array_equal(kept[0][: len(block)], block):
            return np.ascontiguousarray(kept[1][:, : len(block)])
        return None

    def _from_checkpoint(self, prime: int, block: Array, functions: Array) -> Array | None:
        assert self.run.checkpoint
        return self.run.checkpoint.load(self._key(prime, block, functions), (len(functions), len(block)))

    def _key(self, prime: int, block: Array, functions: Array) -> str:
        from .checkpoint import digest

        return digest(self._digest, prime, block, functions.astype(np.int32))
