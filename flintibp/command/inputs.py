"""From the shared flags to the arguments of the public calls."""

from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar

from ..errors import InputError
from ..runtime.progress import Progress, choose_progress

if TYPE_CHECKING:
    from ..api.options import CommonOptions
    from ..systems.system import Target

Item = TypeVar("Item")


@contextmanager
def shown_progress(arguments: Namespace) -> Iterator[Progress]:
    progress = choose_progress(not arguments.quiet)
    try:
        yield progress
    finally:
        progress.close()


def cluster_in(arguments: Namespace) -> Any:
    """That of --scheduler, once `placement` has opened it."""
    return getattr(arguments, "executor", None)


def common_options(arguments: Namespace, progress: Progress) -> "CommonOptions":
    return {
        "workers": arguments.workers,
        "seed": arguments.seed,
        "mode": arguments.mode,
        "checkpoint": arguments.checkpoint,
        "scheduler": arguments.scheduler,
        "executor": cluster_in(arguments),
        "memory": arguments.memory,
        "max_samples": arguments.max_samples,
        "progress": progress,
    }


def read_values(settings: Iterable[str], flag: str = "--set") -> dict[str, str]:
    values: dict[str, str] = {}
    for setting in (part for item in settings for part in item.split(",")):
        name, equals, value = (part.strip() for part in setting.partition("="))
        if not equals or values.setdefault(name, value) != value:
            raise InputError(f"expected {flag} NAME=NUMBER once for each variable, got {setting!r}")
    return values


def read_targets(arguments: Namespace, family: str | None) -> list["Target"] | None:
    """Those of --targets and then those of --amplitude, or None if neither is given."""
    from ..formats.lists import read_integrals
    from ..systems.integral import Integral
    from ..systems.system import Combination

    targets = _not_empty(read_integrals(arguments.targets, family), arguments.targets) if arguments.targets else None
    if arguments.amplitude:
        from ..formats.mathematica import read_sums

        targets = targets or []
        first = 1 + sum(isinstance(target, Combination) for target in targets)
        sums = enumerate(_not_empty(read_sums(arguments.amplitude), arguments.amplitude), first)
        targets += [Combination(Integral("amplitude", (number,)), terms) for number, terms in sums]
    return targets


def read_basis(arguments: Namespace, family: str | None) -> list["Target"]:
    from ..formats.lists import read_preferred

    return read_preferred(arguments.preferred, family) if arguments.preferred else []


def _not_empty(items: list[Item], path: str) -> list[Item]:
    if not items:
        raise InputError(f"{path}: no integral found")
    return items
