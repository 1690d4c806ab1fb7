"""Opens the workers that a user's options ask for."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, cast

from ..runtime.options import Options
from .interface import Workers
from .threads import Threads

if TYPE_CHECKING:
    from .cluster import Cluster


def names_a_cluster(executor: object, scheduler: str | None) -> bool:
    """Whether these options of a user ask for Dask."""
    return scheduler is not None or hasattr(executor, "register_plugin")


def cluster_of(workers: Workers) -> "Cluster | None":
    """Without loading Dask to find out."""
    return cast("Cluster", workers) if hasattr(workers, "nodes") else None


@contextmanager
def open_workers(options: Options) -> Iterator[Workers]:
    if options.executor is None and options.scheduler is None:
        yield Threads(options.workers)
    elif isinstance(options.executor, Workers):
        yield options.executor
    elif names_a_cluster(options.executor, options.scheduler):
        from .cluster import open_cluster

        with open_cluster(options.executor, options.scheduler) as cluster:
            yield cluster
    else:
        from .executors import ExecutorWorkers

        yield ExecutorWorkers(options.executor, options.workers)
