"""Times calls and whole processes."""

import subprocess
import sys
import time
from pathlib import Path
from statistics import median
from typing import NamedTuple

# A child starts with its parent's peak memory, so a small process stands between.
_LAUNCHER = """
import os, sys, time
begun = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print(f"\\n{time.perf_counter() - begun} {usage.ru_maxrss / (2**20 if sys.platform == 'darwin' else 2**10)}")
sys.exit(os.waitstatus_to_exitcode(status))
"""


class Timing(NamedTuple):
    seconds: float
    megabytes: float
    output: str

    def __str__(self):
        return f"{self.seconds:.2f} s, {self.megabytes:,.0f} MB"


def time_process(*line, directory=None):
    line = [sys.executable, "-S", "-c", _LAUNCHER, *map(str, line)]
    done = subprocess.run(line, cwd=directory, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    if done.returncode:
        raise RuntimeError(f"{line[4:]} failed:\n{done.stdout[-2000:]}")
    output, _, figures = done.stdout.rstrip().rpartition("\n")
    return Timing(*map(float, figures.split()), output)


def time_command(*arguments):
    return time_process(Path(sys.executable).with_name("flintibp"), *arguments, "--workers", 2)


def typical(timings):
    """The median time, and the greatest memory."""
    return Timing(median(t.seconds for t in timings), max(t.megabytes for t in timings), timings[0].output)


def time_call(call, repeats=1, before=lambda: None):
    """The median seconds, and the result."""
    seconds = []
    for _ in range(repeats):
        before()
        begun = time.perf_counter()
        result = call()
        seconds.append(time.perf_counter() - begun)
    return median(seconds), result


def require(condition, message):
    if not condition:
        raise RuntimeError(f"wrong result: {message}")
