"""Each stage ends when it is starved of memory or told to stop, and the run can then be resumed."""

import gc
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest
from support import EXAMPLES
from support.commands import TTBAR, run

import flintibp
from flintibp import LimitError

STAGES = ["seeding", "testing masters", "generating", "eliminating", "recording", "scanning", "sampling"]
SIGNALS_ITSELF = """
import os, sys
from flintibp.command import run_and_exit
from flintibp.runtime.progress import Progress
stage, number = sys.argv.pop(1), int(sys.argv.pop(1))
Progress.stage = lambda self, name, *rest, **more: name == stage and os.kill(os.getpid(), number)
run_and_exit()
"""


class AtStage(flintibp.Progress):
    def __init__(self, name, action):
        super().__init__()
        self._name, self._action, self.kept = name, action, []

    def stage(self, name, detail="", total=0):
        if name == self._name and not self.kept:
            self.kept.append(self._action())


def reduce(**options):
    family = flintibp.Family.from_config(EXAMPLES / "ttbar")
    return dict(flintibp.reduce(family, flintibp.read_integrals(TTBAR[-1]), values={"s": 3, "t": 7}, **options))


@pytest.fixture(scope="module")
def expected():
    return reduce()


@pytest.fixture
def ctrl_c_is_heard():
    """A test run in a shell's background inherits an ignored SIGINT."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


@pytest.mark.parametrize("stage", STAGES)
def test_a_stage_that_passes_the_memory_budget(stage):
    # Freeing an earlier test's ballast in the run would hide this one's.
    gc.collect()
    with pytest.raises(LimitError, match=f"while ({stage}|checking|reconstructing), .*memory budget of 100 MB"):
        reduce(memory="100M", progress=AtStage(stage, lambda: np.ones(200 << 17)))


def test_seeds_that_cannot_fit_are_refused_before_they_are_made():
    family = flintibp.Family.from_config(EXAMPLES / "ttbar")
    with pytest.raises(LimitError, match="seeds would take about"):
        flintibp.reduce(family, flintibp.read_integrals(TTBAR[-1]), seeds=flintibp.Range(14, 9), memory="200M")


@pytest.mark.usefixtures("ctrl_c_is_heard")
@pytest.mark.parametrize("stage", STAGES)
def test_ctrl_c_leaves_no_thread_and_a_checkpoint_that_resumes(stage, expected, tmp_path):
    before = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        reduce(checkpoint=tmp_path, progress=AtStage(stage, lambda: signal.raise_signal(signal.SIGINT)))
    for thread in set(threading.enumerate()) - before:
        thread.join()
    assert reduce(checkpoint=tmp_path) == expected


@pytest.mark.parametrize("stage", [x if x == "recording" else pytest.param(x, marks=pytest.mark.slow) for x in STAGES])
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_killed_command_leaves_no_table(stage, number, expected, tmp_path):
    arguments = [*TTBAR, "--set", "s=3,t=7", "-o", tmp_path / "table.m", "--checkpoint", tmp_path / "kept"]
    line = [sys.executable, "-c", SIGNALS_ITSELF, stage, int(number), *arguments]
    done = subprocess.run(list(map(str, line)), capture_output=True, text=True)
    assert (done.returncode, "interrupted" in done.stderr) == ((1, True) if number == signal.SIGTERM else (-9, False))
    assert [path.name for path in tmp_path.iterdir()] == ["kept"]
    assert reduce(checkpoint=tmp_path / "kept") == expected


def test_a_system_too_large_to_read(tmp_path):
    (tmp_path / "system.kira").write_text("".join(f"{n + 1}*({n}*d)\n{n}*(1)\n\n" for n in range(1_000_000)))
    done = run("solve", tmp_path / "system.kira", "-o", tmp_path / "table.m", "--memory", "1M", status=1)
    assert "while reading" in done.stderr
