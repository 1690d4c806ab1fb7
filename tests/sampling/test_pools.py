import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from support.commands import SUNRISE

import flintibp
from flintibp.runtime.options import Options


def test_any_executor(solve, expected):
    with ThreadPoolExecutor(3) as threads, ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as processes:
        assert dict(solve(executor=threads)) == dict(solve(executor=processes)) == expected


def test_calls_from_several_threads(solve, expected):
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(lambda seed: dict(solve(seed=seed)), range(6))) == [expected] * 6


@pytest.mark.filterwarnings("ignore:This process:DeprecationWarning")
def test_a_call_after_a_fork():
    expected = dict(flintibp.solve(SUNRISE, workers=2))
    if not (child := os.fork()):
        try:
            os._exit(dict(flintibp.solve(SUNRISE, workers=2)) != expected)
        finally:
            os._exit(2)
    assert os.waitpid(child, 0)[1] == 0


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs CPU affinity")
def test_the_default_workers_respect_affinity():
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    try:
        assert Options().workers == 1
    finally:
        os.sched_setaffinity(0, allowed)


def test_every_instruction_set_gives_the_same_result(solve, expected, instruction_set):
    assert dict(solve()) == expected


def test_a_budget_too_small_for_one_block_is_refused(solve):
    with pytest.raises(flintibp.LimitError, match="memory budget"):
        solve(memory=1000)
