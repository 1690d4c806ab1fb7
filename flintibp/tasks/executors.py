"""Runs tasks on a concurrent.futures executor, whose workers may be other processes."""

import os
from collections import OrderedDict, deque
from collections.abc import Callable
from concurrent.futures import Future
from queue import Empty, SimpleQueue
from threading import RLock
from typing import Any

from .interface import Item, Result, Tasks, Workers

Work = Callable[..., object]
Arguments = tuple[object, ...]

_TASK_SECONDS = 0.1
_KEPT_WORKS = 4

# In a worker: the large works of recent runs, by key.
_received: OrderedDict[str, Work] = OrderedDict()


def _run_batch(work: Work | None, key: str, batch: list[Arguments]) -> list[object] | None:
    """In a worker. None asks for the batch again, with the work."""
    if work is not None and key:
        _received[key] = work
        while len(_received) > _KEPT_WORKS:
            _received.popitem(last=False)
    work = _received.get(key) if work is None else work
    return None if work is None else [work(*arguments) for arguments in batch]


class ExecutorWorkers(Workers):
    """An executor cannot address its workers, so a worker that lacks a large work asks for it."""

    def __init__(self, executor: Any, size: int) -> None:
        self._executor = executor
        self._size = size
        # The works are held, so that their ids stay unique.
        self._announced: dict[int, tuple[object, str]] = {}
        self._announcing = RLock()

    @property
    def size(self) -> int:
        return self._size

    def run(self, tasks: Tasks[Item, Result]) -> None:
        if not (items := list(tasks.items)):
            return
        size, key = self.size, self._key_of(tasks.work) if tasks.is_work_large else ""
        group = max(1, min(len(items) // (2 * size), int(_TASK_SECONDS * len(items) / max(tasks.seconds, 1e-9))))
        waiting = deque((items[begin : begin + group], not key) for begin in range(0, len(items), group))
        running: dict[Future[Any], list[Item]] = {}
        finished: SimpleQueue[Future[Any]] = SimpleQueue()
        try:
            while waiting or running:
                while waiting and len(running) < 3 * size:
                    batch, sends_work = waiting.popleft()
                    future = self._submit(tasks.work if sends_work else None, key, list(map(tasks.arguments, batch)))
                    running[future] = batch
                    future.add_done_callback(finished.put)
                try:
                    future = finished.get(timeout=0.1)
                except Empty:
                    self.while_waiting()
                    continue
                batch, results = running.pop(future), self.fetch(future)
                if results is None:
                    waiting.appendleft((batch, True))
                for item, result in zip(batch, results or ()):
                    tasks.consume(item, result)
        finally:
            for future in running:
                future.cancel()

    def _key_of(self, large: object) -> str:
        with self._announcing:
            if id(large) not in self._announced:
                self._announced[id(large)] = large, os.urandom(16).hex()
                self._announce(*self._announced[id(large)])
        return self._announced[id(large)][1]

    def _announce(self, large: object, key: str) -> None:
        """A cluster sends the object ahead."""

    def while_waiting(self) -> None:
        """A cluster looks after its workers."""

    def _submit(self, work: Work | None, key: str, batch: list[Arguments]) -> Future[Any]:
        return self._executor.submit(_run_batch, work, key, batch)

    def fetch(self, future: Future[Any]) -> Any:
        return future.result()
