"""The options that every entry point takes as keywords."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, TypeAlias

from ..errors import InputError
from .machine import usable_cores, usable_memory

MODES = ("fast", "reference", "check")
AUTO = "auto"
# Options on their way down, before or after they are checked.
Keywords: TypeAlias = Mapping[str, Any]
# A worker has its own scratch space, arena of the allocator, and perhaps process. A small budget allows only a few.
_WORKER_BYTES = 80 << 20


def default_memory() -> int:
    """The rest is for the interpreter and its libraries, the caller's own data, and the page cache."""
    return max(1, usable_memory() * 3 // 4)


@dataclass(frozen=True, eq=False, repr=False)
class Options:
    """None of these changes a result. docs/api.md describes each."""

    mode: str = "fast"
    seed: int | None = None
    workers: int = field(default_factory=usable_cores)
    executor: Any = None
    scheduler: str | None = None
    checkpoint: "str | os.PathLike[str] | None" = None
    progress: Any = False
    max_samples: int = 20_000_000
    memory: int = field(default_factory=default_memory)
    method: str = AUTO

    @classmethod
    def from_keywords(cls, keywords: Keywords) -> "Options":
        """None stands for the default. The workers are cut to what the memory allows."""
        names = [option.name for option in fields(cls)]
        if unknown := sorted(set(keywords) - set(names)):
            raise TypeError(f"unknown option {unknown[0]!r}; expected one of: {', '.join(names)}")
        given = {name: value for name, value in keywords.items() if value is not None}
        if isinstance(given.get("memory"), str):
            given["memory"] = parse_size(given["memory"])
        options = cls(**given)
        fitting = max(2, options.memory // _WORKER_BYTES)
        return replace(options, workers=fitting) if options.executor is None and options.workers > fitting else options

    def __post_init__(self) -> None:
        if self.mode not in MODES:
            raise InputError(f"expected mode to be one of {', '.join(MODES)}, got {self.mode!r}")
        for name in ("workers", "max_samples", "memory"):
            if not isinstance(getattr(self, name), int) or getattr(self, name) < 1:
                raise InputError(f"expected {name} to be a positive integer, got {getattr(self, name)!r}")
        if self.seed is not None and not hasattr(self.seed, "__index__"):
            raise InputError(f"expected seed to be an integer, got {self.seed!r}")
        if self.executor is not None and self.scheduler is not None:
            raise InputError("give an executor or a scheduler, not both")
        if self.executor is not None and not (hasattr(self.executor, "submit") or hasattr(self.executor, "for_each")):
            raise InputError(f"expected a Dask client or a concurrent.futures executor, got {self.executor!r}")


def fresh_seed() -> int:
    return int.from_bytes(os.urandom(8))


def chosen_seed(seed: int | None) -> int:
    """The caller's, or else a fresh one."""
    if seed is not None and not hasattr(seed, "__index__"):
        raise InputError(f"expected seed to be an integer, got {seed!r}")
    return fresh_seed() if seed is None else int(seed)


def parse_size(text: str) -> int:
    """Bytes from a text such as "500M" or "8GB"."""
    spelling = text.strip().upper().removesuffix("B").removesuffix("I")
    number = spelling.rstrip("KMGT")
    try:
        return int(float(number) * 1024 ** ["", "K", "M", "G", "T"].index(spelling[len(number) :]))
    except (ValueError, OverflowError):
        raise InputError(f"expected a size such as 500M or 8G, got {text!r}") from None
