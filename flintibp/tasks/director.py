"""Runs a whole job in a worker of a cluster, its director, so that the client needs neither memory nor time.

The director is a task that gives tasks to all workers. It posts its progress and its warnings as Dask's events. It may
write a file on its own disk, which the client then fetches piece by piece.
"""

import os
import shutil
import tempfile
import threading
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import cache
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple, TypeVar

import distributed

from .. import errors
from ..errors import ClusterError
from ..runtime.machine import usable_cores
from ..runtime.progress import Progress
from .cluster import POLL_SECONDS, URGENT, Cluster, UntilAbandoned, memory_of_this_worker, reaching_the_cluster

Result = TypeVar("Result")

_PIECE_BYTES = 16 << 20
_SECONDS_BETWEEN_POSTS = 0.5
# A job whose director dies this often in one stage is taken for the cause.
_MOST_LOSSES = 4

# In a worker, for each director: the result and the file that it has ready, and where its thread's warnings go.
_ready: dict[str, tuple[Any, str]] = {}
_thread = threading.local()


class Post(NamedTuple):
    """What a job gets from its director."""

    cluster: Cluster
    progress: Progress
    memory: int
    cores: int
    path: str  # of a file that it may write


class NoDirectorError(Exception):
    """There are workers, but none of them is a candidate."""


class _DirectorLostError(Exception):
    """Its worker has left."""


def direct(
    cluster: Cluster,
    job: Callable[[Post], Any],
    collect: Callable[[Any, Iterator[bytes]], Result],
    progress: Progress,
    candidates: Callable[[], list[str]],
    suffix: str = "",
) -> Result:
    """collect(the job's result, the pieces of its file).

    If the director's worker is lost, the job starts again on another.
    """
    losses: Counter[str] = Counter()
    while True:
        while not (nodes := cluster.nodes()):
            time.sleep(POLL_SECONDS)
        if not (addresses := [address for address in candidates() if address in nodes]):
            raise NoDirectorError
        address = max(addresses, key=lambda own: (nodes[own].memory or float("inf"), nodes[own].threads))
        try:
            with closing(call := _Call(cluster, address, progress)):
                return collect(call.result_of(job, suffix), call.pieces())
        except _DirectorLostError:
            losses[call.stage] += 1
            if losses[call.stage] == _MOST_LOSSES:
                cause = f"workers kept dying while {call.stage}, the last being {address}"
                raise ClusterError(f"the cluster failed: {cause}; they may have too little memory") from None
            warnings.warn(f"the worker {address}, which directed the run, is lost; starting again", stacklevel=1)


class _Call:
    """The client's side of one director."""

    def __init__(self, cluster: Cluster, address: str, progress: Progress) -> None:
        self._cluster, self._address, self._progress = cluster, address, progress
        self._name, self._events = f"flintibp-{os.urandom(16).hex()}", SimpleQueue[Any]()
        self._task: distributed.Future | None = None
        self.stage = "starting"

    def result_of(self, job: Callable[[Post], Any], suffix: str) -> Any:
        with reaching_the_cluster():
            self._cluster.client.subscribe_topic(self._name, lambda event: self._events.put(event[1]))
        self._task = self._cluster.call(_direct, self._name, job, suffix, workers=[self._address], priority=URGENT)
        while True:
            try:
                kind, *details = self._events.get(timeout=POLL_SECONDS)
            except Empty:
                self._while_waiting()
                continue
            if kind == "ready":
                return self._ask(_result)
            self._show(kind, details)

    def pieces(self) -> Iterator[bytes]:
        offset = 0
        while piece := self._ask(_piece, offset):
            yield piece
            offset += len(piece)

    def _show(self, kind: str, details: list[Any]) -> None:
        if kind == "warning":
            warnings.warn(details[0], getattr(errors, details[1], UserWarning), stacklevel=1)
        elif kind == "stage":
            self.stage = details[0]
            self._progress.stage(*details)
        else:
            self._progress.advance(*details)

    def _ask(self, question: Callable[..., Any], *arguments: object) -> Any:
        answer = self._cluster.call(question, self._name, *arguments, workers=[self._address], priority=URGENT)
        while not answer.done():
            with suppress(TimeoutError):
                answer.exception(timeout=POLL_SECONDS)
            self._while_waiting()
        return self._outcome(answer)

    def _while_waiting(self) -> None:
        assert self._task
        if self._address not in self._cluster.nodes():
            raise _DirectorLostError
        if self._task.done():
            self._outcome(self._task)
        self._cluster.while_waiting()
        self._progress.advance(0)

    def _outcome(self, future: "distributed.Future") -> Any:
        """Unlike other tasks, these cannot be made again on another worker."""
        with reaching_the_cluster():
            try:
                return future.result(timeout=60).open()
            except (distributed.KilledWorker, TimeoutError):
                raise _DirectorLostError from None

    def close(self) -> None:
        if self._task:
            self._task.release()
        with suppress(Exception):
            self._cluster.client.unsubscribe_topic(self._name)


class _PostedProgress(UntilAbandoned):
    """Steps are added up, and the stages of many short rounds are passed over."""

    def __init__(self, post: Callable[..., None]) -> None:
        super().__init__()
        self._post, self._steps, self._next_post = post, 0, 0.0
        self._unposted: tuple[str, str, int] | None = None
        self._seen: set[str] = set()

    def stage(self, name: str, detail: str = "", total: int = 0) -> None:
        with self._lock:
            self._unposted, self._steps = (name, detail, int(total)), 0
            self._next_post *= name in self._seen
            self._seen.add(name)
        self.advance(0)

    def advance(self, steps: int) -> None:
        super().advance(steps)
        with self._lock:
            self._steps += int(steps)
            if (now := time.monotonic()) >= self._next_post and (self._unposted or self._steps):
                if self._unposted:
                    self._post("stage", *self._unposted)
                if self._steps:
                    self._post("advance", self._steps)
                self._unposted, self._steps, self._next_post = None, 0, now + _SECONDS_BETWEEN_POSTS


def _direct(name: str, job: Callable[[Post], Any], suffix: str) -> None:
    """The task. It lasts until the client lets go of it, so that it leaves nothing behind even if that is killed."""
    worker = distributed.get_worker()

    def post(*event: object) -> None:
        worker.log_event(name, event)

    progress = _PostedProgress(post)
    # Its thread no longer counts as one of the worker's.
    distributed.secede()
    folder = tempfile.mkdtemp(dir=worker.local_directory)
    try:
        path = os.path.join(folder, f"output{suffix}")
        cluster = Cluster(distributed.get_client(), worker.address, lambda: progress.advance(0))
        with _posting_warnings(post), closing(cluster):
            _ready[name] = job(Post(cluster, progress, memory_of_this_worker(), usable_cores(), path)), path
        post("ready")
        while True:
            time.sleep(POLL_SECONDS)
            progress.advance(0)
    except ClusterError:
        # That is how it ends.
        if name not in _ready:
            raise
    finally:
        _ready.pop(name, None)
        shutil.rmtree(folder, ignore_errors=True)


def _result(name: str) -> Any:
    return _ready[name][0]


def _piece(name: str, offset: int) -> bytes:
    with suppress(FileNotFoundError), open(_ready[name][1], "rb") as file:
        return os.pread(file.fileno(), _PIECE_BYTES, offset)
    return b""


@contextmanager
def _posting_warnings(post: Callable[..., None]) -> Iterator[None]:
    """Those of this thread. The worker's other threads may be other directors."""
    _divert_warnings()
    _thread.post = post
    try:
        yield
    finally:
        del _thread.post


@cache
def _divert_warnings() -> None:
    show = warnings.showwarning

    def divert(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if hasattr(_thread, "post") and issubclass(category, UserWarning):
            _thread.post("warning", str(message), category.__name__)
        else:
            show(message, category, *place, **more)

    warnings.showwarning = divert
    # By default a process shows each text once, but this one serves many runs.
    warnings.filterwarnings("always", category=UserWarning, module=r"flintibp\.")
