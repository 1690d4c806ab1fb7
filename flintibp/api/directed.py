"""Hands a whole call to a worker of the user's Dask cluster, and brings its result back."""

import os
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any, TypeVar

from ..errors import LimitError
from ..runtime.options import Keywords, Options
from ..runtime.progress import choose_progress
from ..sampling.checkpoint import held_directory
from ..storage.shipping import pack_result, unpack_result
from ..tasks.cluster import Cluster, open_cluster
from ..tasks.director import NoDirectorError, Post, direct

Result = TypeVar("Result")
# Takes the options of a public call, and the path of a file that it may write.
Job = Callable[[Keywords, str], Any]


def call_on_a_worker(call: Callable[..., Result], *arguments: Any, options: Keywords, **keywords: Any) -> Result:
    """A public call. Large coefficients arrive in a temporary file, and stay there."""
    bound = partial(call, *map(_lasting, arguments), **{name: _lasting(value) for name, value in keywords.items()})
    return run_on_a_worker(partial(_call_and_pack, bound), unpack_result, lambda own: bound(**own), options)


def run_on_a_worker(
    job: Job,
    collect: Callable[[Any, Iterator[bytes]], Result],
    run_here: Callable[[Keywords], Result],
    options: Keywords,
    suffix: str = "",
) -> Result:
    """collect(the job's result, the pieces of its file).

    If no worker sees the checkpoint or has enough memory, this process directs the run: run_here(options).
    """
    settings = Options.from_keywords(options)
    with ExitStack() as stack:
        directory = None if settings.checkpoint is None else stack.enter_context(held_directory(settings.checkpoint))
        cluster = stack.enter_context(open_cluster(settings.executor, settings.scheduler))
        progress = choose_progress(settings.progress)
        if progress is not settings.progress:
            stack.callback(progress.close)
        kept = {name: getattr(settings, name) for name in ("mode", "seed", "max_samples", "method")}
        with_options = partial(_with_the_directors_options, job, {**kept, "checkpoint": directory})
        try:
            with suppress(NoDirectorError):
                return direct(
                    cluster, with_options, collect, progress, partial(_candidates, cluster, directory), suffix
                )
        except LimitError as error:
            largest = max((node.memory or settings.memory for node in cluster.nodes().values()), default=0)
            if "memory" not in str(error):
                raise
            if settings.memory <= largest:
                raise LimitError(f"{error}. On a cluster, that budget is set by the workers' --memory-limit") from None
            warnings.warn("the run does not fit in a worker's memory, so this process directs it", stacklevel=1)
        return run_here(
            {**options, "executor": cluster, "scheduler": None, "checkpoint": directory, "progress": progress}
        )


def _candidates(cluster: Cluster, directory: str | None) -> list[str]:
    """The workers that are other processes, and can write to the very same directory."""
    if directory is None:
        return cluster.those_where(partial(_is_other_process, _this_process()))
    with tempfile.NamedTemporaryFile(dir=directory) as probe:
        return cluster.those_where(partial(_can_direct, _this_process(), probe.name))


def _this_process() -> tuple[str, int]:
    return os.uname().nodename, os.getpid()


def _is_other_process(client: tuple[str, int]) -> bool:
    return _this_process() != client


def _can_direct(client: tuple[str, int], probe: str) -> bool:
    return _is_other_process(client) and os.path.exists(probe) and os.access(os.path.dirname(probe), os.W_OK)


def _with_the_directors_options(job: Job, options: Keywords, post: Post) -> Any:
    own = {"executor": post.cluster, "progress": post.progress, "memory": post.memory, "workers": post.cores}
    return job({**options, **own}, post.path)


def _call_and_pack(call: Callable[..., Any], options: Keywords, path: str) -> bytes:
    result = call(**options)
    with open(path, "wb") as file:
        return pack_result(result, file)


def _lasting(value: Any) -> Any:
    """An iterator can neither travel nor be read twice."""
    return list(value) if isinstance(value, Iterator) else value
