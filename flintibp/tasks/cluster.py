"""Runs tasks on a Dask cluster.

All that a run leaves on the cluster is the results of its tasks. The scheduler makes them again if their worker is
lost, and frees them when the client closes or is killed.
"""

import math
import os
import sys
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from inspect import signature
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias
from weakref import WeakSet

from ..errors import ClusterError
from ..runtime.machine import usable_memory
from ..runtime.progress import Progress
from ..runtime.watch import Watch
from . import nodes
from .executors import Arguments, ExecutorWorkers, Work

if TYPE_CHECKING:
    from distributed import Client, Future

try:
    import distributed
except ImportError:
    raise ClusterError("a cluster needs Dask: install flintibp with its extra, flintibp[dask]") from None

from .payloads import Payload, Wrapper

# A future, or a list of a Wrapper's future and the inputs that go into it.
Input: TypeAlias = "Future | list[Input]"
# The arguments of a task, and its inputs.
Call: TypeAlias = tuple[Sequence[object], Sequence[Input]]

ROLL_CALL_SECONDS, POLL_SECONDS = 1.0, 0.1
# The priority of a task that frees memory, or that many others wait for.
URGENT = 1
# Dask blames a worker's death on every task that it held, so workers that are killed together fail innocent tasks. One
# that is blamed this often is taken for the cause.
_MOST_BLAMES = 4
# A smaller value goes through the scheduler, and so waits for no thread of the worker that has it.
_BYTES_WORTH_A_DETOUR = 1 << 16
# Dask pauses a worker that is short of memory, until it has spilled enough.
_PAUSE_WORTH_A_WARNING, _LONGEST_PAUSE = 5.0, 60.0
# Of a worker's limit. Dask pauses the worker at 0.8, and the interpreter takes some too.
_MEMORY_SHARE = 0.65

# In a director's worker: the values that it has shared.
_offered: dict[str, Payload] = {}


def _run_task(build: str, call: Payload, inputs: list[Any]) -> Payload:
    nodes.require_this_build(build)
    function, arguments = call.open()
    return Payload(function(*arguments, *map(_opened, inputs)))


def _opened(given: Any) -> Any:
    return given[0].open().around(list(map(_opened, given[1:]))) if isinstance(given, list) else given.open()


def _run_batch(batch: list[Arguments], work: Work) -> list[object]:
    return [work(*arguments) for arguments in batch]


def _keep(payload: Payload) -> Payload:
    return payload


def _offer(name: str) -> Payload:
    return _offered[name]


class Node(NamedTuple):
    threads: int
    memory: int  # zero if it has no limit
    is_paused: bool


class Cluster(ExecutorWorkers):
    """`home` is the worker in which this object lives, if it does. `look` is called while it waits, and may raise."""

    def __init__(self, client: "Client", home: str = "", look: Callable[[], None] = lambda: None) -> None:
        super().__init__(client, 1)
        self.client, self.home, self._look = client, home, look
        self._shared: dict[str, Input] = {}
        self._offers: list[str] = []
        self._holders: dict[str, list[Future]] = {}
        self._nodes: dict[str, Node] = {}
        self._last_roll_call = self._last_details = -math.inf
        self._last_seen_working, self._has_told_of_pause = time.monotonic(), False
        self._futures: WeakSet[Future] = WeakSet()
        self._blames: Counter[object] = Counter()
        with reaching_the_cluster():
            nodes.check_scheduler(client)
        self.nodes()

    @property
    def size(self) -> int:
        return max(1, sum(node.threads for node in self.nodes().values()))

    def nodes(self) -> dict[str, Node]:
        """The workers, by address. Newcomers are checked."""
        if time.monotonic() - self._last_roll_call >= ROLL_CALL_SECONDS:
            with reaching_the_cluster():
                found = self._roll_call()
                if newcomers := sorted(found.keys() - self._nodes.keys()):
                    # One that has left since is unknown to the scheduler.
                    with suppress(KeyError):
                        nodes.check_workers(self.client, newcomers)
            if not found and (self._nodes or self._last_roll_call < 0):
                warnings.warn("the cluster has no workers; waiting for one to join", stacklevel=1)
            self._nodes, self._last_roll_call = found, time.monotonic()
        return self._nodes

    def _roll_call(self) -> dict[str, Node]:
        """The details take the scheduler much longer than the names."""
        is_due = time.monotonic() > self._last_details + _PAUSE_WORTH_A_WARNING / 2
        if not is_due and self.client.nthreads().keys() == self._nodes.keys():
            return self._nodes
        self._last_details = time.monotonic()
        # Since 2025.3, Dask lists only five workers unless it is asked for all.
        wanted = {"n_workers": -1} if "n_workers" in signature(self.client.scheduler_info).parameters else {}
        workers = self.client.scheduler_info(**wanted)["workers"].items()
        return {key: Node(x["nthreads"], x["memory_limit"] or 0, x["status"] == "paused") for key, x in workers}

    def while_waiting(self) -> None:
        self._look()
        paused = [address for address, node in self.nodes().items() if node.is_paused]
        if not paused:
            self._last_seen_working = time.monotonic()
            return
        seconds, cause = time.monotonic() - self._last_seen_working, f"Dask has paused {paused[0]} for lack of memory"
        if seconds > _LONGEST_PAUSE and (len(paused) == len(self._nodes) or self.home in paused):
            raise ClusterError(f"the cluster failed: {cause}, and nothing is left to spill; raise its --memory-limit")
        if seconds > _PAUSE_WORTH_A_WARNING and not self._has_told_of_pause:
            self._has_told_of_pause = True
            warnings.warn(f"{cause}; waiting for it to spill", stacklevel=1)

    def those_where(self, holds: Callable[[], bool]) -> list[str]:
        """The workers on which the test holds. If one of them leaves meanwhile, all are asked again."""
        while True:
            with reaching_the_cluster(), suppress(KeyError):
                answers = self.client.run(holds, on_error="return")
                if not any(isinstance(answer, OSError) for answer in answers.values()):
                    return [address for address, answer in answers.items() if answer is True]
            time.sleep(POLL_SECONDS)

    def share(self, value: object) -> "Future":
        """A future of the value, which each worker fetches once: from the home worker, or else from the scheduler."""
        if not self.home or sys.getsizeof(payload := Payload(value)) < _BYTES_WORTH_A_DETOUR:
            return self._new_tasks("shared", _keep, [(Payload.packed(value),)])[0]
        self._offers.append(name := os.urandom(16).hex())
        _offered[name] = payload
        return self._new_tasks("shared", _offer, [(name,)], workers=[self.home], priority=URGENT)[0]

    def shared(self, value: object) -> Input:
        """As `share`, once for the whole run. A value in it that was shared in this way does not travel again."""
        return self._shared[self._key_of(value)]

    def resident(self, value: object) -> Input:
        """As `shared`, and a worker that has fetched it keeps its copy."""
        return self._held(self._key_of(value))

    def _held(self, key: str) -> Input:
        """Dask keeps only as many copies of a value as tasks wait for it, so each round would fetch it anew.

        The holders wait for it until the run ends, since no worker can make their other input.
        """
        holders = self._holders.setdefault(key, [])
        if (missing := len(self.nodes()) - len(holders)) > 0:
            never = self._new_tasks("never", _keep, [(None,)], resources={"flintibp_never": 1})
            holders += self._new_tasks("holder", _keep, [([self._shared[key], *never],)] * missing)
        return self._shared[key]

    def call(
        self, function: Callable[..., Any], *arguments: object, inputs: Sequence[Input] = (), **placement: object
    ) -> "Future":
        """A future of function(*arguments, *values of the futures in `inputs`). The keywords are Dask's."""
        return self.call_each(function, [(arguments, inputs)], **placement)[0]

    def call_each(self, function: Callable[..., Any], calls: Iterable[Call], **placement: object) -> list["Future"]:
        """As `call`, at a fraction of the cost for each."""
        rows = [(nodes.BUILD, Payload.packed((function, arguments)), list(inputs)) for arguments, inputs in calls]
        return self._new_tasks(function.__name__, _run_task, rows, **placement)

    def elsewhere(self) -> dict[str, object]:
        """The placement of a long task, which would keep the home worker from sharing."""
        others = [address for address in self.nodes() if address != self.home]
        return {"workers": others, "allow_other_workers": True} if self.home and others else {}

    def _new_tasks(
        self, name: str, task: Callable[..., Payload], rows: Sequence[Any], **placement: object
    ) -> list["Future"]:
        keys = [f"flintibp_{name.strip('_')}-{os.urandom(16).hex()}" for _ in rows]
        with reaching_the_cluster(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            futures = self.client.map(task, *zip(*rows), key=keys, pure=False, **placement) if rows else []
        self._futures.update(futures)
        return futures

    def as_they_end(self, futures: Iterable["Future"]) -> Iterator[tuple[int, "Future"]]:
        """With their numbers. One that failed raises its error. None is held once it is handed out."""
        ended: SimpleQueue[int] = SimpleQueue()
        waiting = dict(enumerate(futures))
        del futures
        for number in waiting:
            waiting[number].add_done_callback(lambda _, number=number: ended.put(number))
        while waiting:
            try:
                number = ended.get(timeout=POLL_SECONDS)
            except Empty:
                self.while_waiting()
                continue
            if waiting[number].status in ("error", "cancelled"):
                self.fetch(waiting[number])
            yield number, waiting.pop(number)

    def fetch(self, future: "Future") -> Any:
        try:
            with reaching_the_cluster():
                return self._result_of(future).open()
        except (ImportError, ClusterError):
            # A worker may have joined since the last roll call. If so, it is the cause.
            self._last_roll_call = 0
            self.nodes()
            raise

    def _result_of(self, future: "Future") -> Payload:
        while True:
            try:
                return future.result(timeout=ROLL_CALL_SECONDS)
            except distributed.KilledWorker as error:
                self._blames[error.task] += 1
                if self._blames[error.task] == _MOST_BLAMES:
                    raise
                self._retry_failed_tasks()
            except TimeoutError:
                if future.status == "error":
                    raise
                self.while_waiting()

    def _retry_failed_tasks(self) -> None:
        # The other workers may be about to go too.
        time.sleep(ROLL_CALL_SECONDS)
        # The client misses those inputs that it has let go, but only after the scheduler has started them again.
        with suppress(KeyError):
            self.client.retry([future for future in self._futures if future.status == "error"])
        time.sleep(POLL_SECONDS)

    def _announce(self, large: object, key: str) -> None:
        wrapper, inner = Wrapper.of(large, self._announced)
        self._shared[key] = [self.share(wrapper), *map(self.shared, inner)] if wrapper else self.share(large)

    def _submit(self, work: Work | None, key: str, batch: list[Arguments]) -> "Future":
        return self.call(_run_batch, batch, inputs=[self._held(key)]) if key else self.call(_run_batch, batch, work)

    def close(self) -> None:
        for future in list(self._futures):
            future.release()
        self._shared.clear()
        self._holders.clear()
        while self._offers:
            del _offered[self._offers.pop()]


@contextmanager
def reaching_the_cluster() -> Iterator[None]:
    try:
        yield
    except distributed.KilledWorker as error:
        cause = f"workers kept dying on one task, the last being {error.last_worker.address}"
        raise ClusterError(f"the cluster failed: {cause}; they may have too little memory") from None
    except (OSError, CancelledError) as error:
        if type(error).__module__.startswith("flintibp"):
            raise
        raise ClusterError(f"the cluster failed: {' '.join(str(error).split()) or type(error).__name__}") from error


@contextmanager
def open_cluster(client: "Client", address: str | None) -> Iterator[Cluster]:
    with ExitStack() as stack:
        if client is None:
            try:
                client = stack.enter_context(distributed.Client(address, set_as_default=False))
            except (OSError, ValueError) as error:
                raise ClusterError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        cluster = Cluster(client)
        stack.callback(cluster.close)
        yield cluster


class UntilAbandoned(Progress):
    """In a task. It raises once nobody waits for the task any more, since Dask cannot stop one that is running."""

    def __init__(self) -> None:
        super().__init__()
        worker = distributed.get_worker()
        self._task = worker.state.tasks[worker.get_current_task()]

    def advance(self, steps: int) -> None:
        if self._task.state not in ("executing", "long-running", "resumed"):
            raise ClusterError("the run was abandoned")


def memory_of_this_worker() -> int:
    """The budget of a long task."""
    return int(_MEMORY_SHARE * (distributed.get_worker().memory_manager.memory_limit or usable_memory()))


def watch_of_a_task(stage: str) -> Watch:
    return Watch(UntilAbandoned(), memory_of_this_worker()).quiet(stage)
