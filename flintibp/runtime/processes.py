"""Work on forked processes, for what holds the GIL, as python-flint does."""

import os
import pickle
import signal
import warnings
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack, suppress
from itertools import cycle
from typing import BinaryIO, NoReturn, TypeVar

from ..errors import LimitError

Item = TypeVar("Item")
Result = TypeVar("Result")


def in_order_forked(
    work: Callable[[Item], Result], items: Sequence[Item], workers: int
) -> Generator[Result, None, None]:
    """The results in order. The children inherit the work and the items, so only the results must pickle.

    Each child takes every n-th item, and waits until its last result is fetched. The work must take no lock that
    another thread may hold. Closing the iterator ends the children.
    """
    count = min(workers, len(items))
    with ExitStack() as stack:
        pipes: list[BinaryIO] = []
        try:
            for first in range(count if count > 1 and hasattr(os, "fork") else 0):
                pipes.append(_start_child(work, items[first::count], pipes, stack))
        except OSError:
            stack.close()
            pipes.clear()
        if not pipes:
            yield from map(work, items)
        for _, pipe in zip(items, cycle(pipes)):
            try:
                result, error = pickle.load(pipe)
            except (EOFError, pickle.UnpicklingError):
                raise LimitError("a worker process died, perhaps for lack of memory; try fewer workers") from None
            if error:
                raise error
            yield result


def _start_child(
    work: Callable[[Item], Result], items: Sequence[Item], other_pipes: list[BinaryIO], stack: ExitStack
) -> BinaryIO:
    reading, writing = os.pipe()
    pipe = stack.enter_context(os.fdopen(reading, "rb"))
    try:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            child = os.fork()
        if child == 0:
            _serve(work, items, writing, [pipe, *other_pipes])
    finally:
        os.close(writing)
    stack.callback(_end_child, child)
    return pipe


def _serve(work: Callable[[Item], Result], items: Sequence[Item], writing: int, parents: list[BinaryIO]) -> NoReturn:
    try:
        # With no reader left, a write fails, and so the child ends soon after a parent that was killed.
        for pipe in parents:
            pipe.close()
        with os.fdopen(writing, "wb") as output:
            try:
                for item in items:
                    output.write(pickle.dumps((work(item), None)))
                    output.flush()
            except Exception as error:
                pickle.dump((None, error), output)
    finally:
        os._exit(0)


def _end_child(child: int) -> None:
    with suppress(ProcessLookupError, ChildProcessError):
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
