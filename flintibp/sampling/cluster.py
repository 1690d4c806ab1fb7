"""Runs tasks on a Dask cluster. The scheduler runs a lost worker's tasks again."""

import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from copy import deepcopy
from typing import Any

from ..errors import ClusterError
from .executors import ExecutorPool, run_tasks

try:
    import distributed
except ImportError:
    raise ClusterError("a cluster needs Dask: install flintibp with its extra, flintibp[dask]") from None

# In a worker: what the live runs share, by key.
delivered: dict[str, Any] = {}


def _aligned(received: Any) -> Any:
    """Dask leaves arrays at any offset of its network buffer, where the kernels cannot use them."""
    return deepcopy(received)


class _Delivery(distributed.WorkerPlugin):
    """The scheduler hands a plugin to each worker once, also to those that join later."""

    def __init__(self, key: str, shared: Any) -> None:
        self.name = f"flintibp-{key}"
        self._key, self._shared = key, shared

    def setup(self, worker: Any) -> None:
        delivered[self._key] = _aligned(self._shared)

    def teardown(self, worker: Any) -> None:
        delivered.pop(self._key, None)


def _run_delivered(function: Any, key: str, parcel: list[Any], tasks: list[Any]) -> list[Any] | None:
    return run_tasks(function, "", [delivered[key]] if key in delivered else parcel, tasks)


class _Opaque:
    """Keeps Dask from searching the arguments for tasks and keys."""

    def __init__(self, arguments: tuple[Any, ...]) -> None:
        self._arguments = arguments

    def __call__(self) -> Any:
        return _run_delivered(*_aligned(self._arguments))


class ClusterPool(ExecutorPool):
    @property
    def size(self) -> int:
        with _reaching_the_cluster():
            threads = sum(self._executor.nthreads().values())
        if not threads:
            warnings.warn("the cluster has no workers; waiting for one to join", stacklevel=1)
        return max(1, threads)

    def _announce(self, shared: Any, key: str) -> None:
        # A worker that dies during the delivery fails the call, but the others have their copy.
        with suppress(OSError):
            self._executor.register_plugin(_Delivery(key, shared))

    def _submit(self, *arguments: Any) -> Any:
        with _reaching_the_cluster():
            return self._executor.submit(_Opaque(arguments), pure=False)

    def _result(self, future: Any) -> Any:
        with _reaching_the_cluster():
            return _aligned(future.result())

    def close(self) -> None:
        for _, key in self._announced.values():
            with suppress(OSError, RuntimeError, ValueError):
                self._executor.unregister_worker_plugin(f"flintibp-{key}")


@contextmanager
def _reaching_the_cluster() -> Iterator[None]:
    try:
        yield
    except (OSError, CancelledError, distributed.KilledWorker) as error:
        raise ClusterError(f"the cluster failed: {error}") from error


@contextmanager
def open_cluster(client: Any, address: str | None) -> Iterator[ClusterPool]:
    with ExitStack() as stack:
        if client is None:
            try:
                client = stack.enter_context(distributed.Client(address, set_as_default=False))
            except (OSError, ValueError) as error:
                raise ClusterError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        pool = ClusterPool(client, 1)
        stack.callback(pool.close)
        yield pool
