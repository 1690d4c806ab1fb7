"""What a long stage looks at between two slices of its work: progress, the memory budget, and a request to stop."""

import os
import resource
import sys
import time
from copy import copy
from threading import Event

from ..errors import LimitError, UnluckyError
from .progress import Progress

# Operations in one slice of a kernel's work: a few hundredths of a second.
BUDGET = 1 << 22
# The allocator and lazy imports move the size of the process by about this much, whatever the problem.
_NOISE_BYTES = 32 << 20
_SECONDS_BETWEEN_LOOKS = 0.01


def resident_bytes() -> int:
    """The memory that this process holds. Where the system does not tell, the most that it has held."""
    try:
        with open("/proc/self/statm", "rb", buffering=0) as file:
            return int(file.read().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    except OSError:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


class Watch:
    """The budget bounds what the process has gained since the run began. Safe on threads."""

    def __init__(self, progress: Progress | None = None, memory: float = float("inf")) -> None:
        self._progress, self._memory, self._base = progress or Progress(), memory, resident_bytes()
        self._stage, self._next_look = "starting", 0.0
        self._is_quiet = False
        self._stops = [Event()]  # its own is the last

    def quiet(self, stage: str = "") -> "Watch":
        """For work beside the main line. It has the same budget, counts no steps, and can also be stopped alone."""
        watch = copy(self)
        watch._stage, watch._is_quiet, watch._stops = stage or self._stage, True, [*self._stops, Event()]
        return watch

    def stage(self, name: str, detail: str = "", total: int = 0) -> None:
        self._stage, self._next_look = name, 0.0
        if not self._is_quiet:
            self._progress.stage(name, detail, total)

    def advance(self, steps: int = 0) -> None:
        if any(stop.is_set() for stop in self._stops):
            raise UnluckyError("abandoned")
        if (now := time.monotonic()) >= self._next_look:
            self._next_look = now + _SECONDS_BETWEEN_LOOKS
            self.require(0)
        self._progress.advance(0 if self._is_quiet else steps)

    def stop(self) -> None:
        """Threads that still work under this watch end at their next look."""
        self._stops[-1].set()

    def room(self) -> float:
        """The bytes that are left."""
        return self._memory + _NOISE_BYTES - (resident_bytes() - self._base)

    def require(self, size: int, purpose: str = "") -> None:
        """Refuse to go on unless so many more bytes fit."""
        if size > self.room():
            need = f"{purpose} would take about {size >> 20:,} MB more, and pass" if purpose else "the run has passed"
            raise LimitError(
                f"while {self._stage}, {need} the memory budget of {int(self._memory) >> 20:,} MB. "
                "Ask for fewer or simpler targets, or raise --memory"
            )
