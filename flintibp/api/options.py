"""The keywords that every public call takes."""

import os
from typing import TypedDict

from ..runtime.progress import Progress
from ..tasks.opening import names_a_cluster


class CommonOptions(TypedDict, total=False):
    """None stands for the default. docs/api.md describes each."""

    mode: str | None
    seed: int | None
    workers: int | None
    executor: object
    scheduler: str | None
    checkpoint: str | os.PathLike[str] | None
    progress: bool | Progress | None
    max_samples: int | None
    memory: int | str | None
    method: str | None


class MatrixOptions(CommonOptions, total=False):
    verify: str | None


def is_for_a_cluster(options: CommonOptions) -> bool:
    """Whether the call should be handed to a worker."""
    return names_a_cluster(options.get("executor"), options.get("scheduler"))
