import multiprocessing
import os
from collections import Counter
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from support.commands import SUNRISE
from support.functions import Box

import flintibp
from flintibp import RationalFunction
from flintibp.algebra.rational import polynomial_ring
from flintibp.elimination import choice
from flintibp.elimination.recorded import tiles
from flintibp.elimination.recorded.parts import Parts
from flintibp.runtime.options import Options
from flintibp.sampling import source


def test_any_executor(solve, expected):
    with ThreadPoolExecutor(3) as threads, ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as processes:
        assert dict(solve(executor=threads)) == dict(solve(executor=processes)) == expected


@pytest.mark.parametrize("in_tiles", [False, True])
def test_idle_workers_get_parts_of_a_block(solve, expected, in_tiles, monkeypatch, tmp_path):
    monkeypatch.setattr(source, "_SECONDS_WORTH_SPLITTING", 0)
    monkeypatch.setattr(choice, "PART_PRODUCTS", 100)
    monkeypatch.setattr(choice, "plan_recording", lambda *_: choice.Plan(False, 0))
    monkeypatch.setattr(choice, "suits_tiles", lambda *_: in_tiles)
    monkeypatch.setattr(tiles._Direction, "cost_of", lambda self, _: self.goes_backwards)
    calls, kind = Counter(), tiles.Tiles if in_tiles else Parts
    sample = kind.__call__
    monkeypatch.setattr(kind, "__call__", lambda *given: calls.update([given[2].tobytes()]) or sample(*given))
    with ThreadPoolExecutor(2) as threads:
        assert dict(solve(executor=threads, workers=64, checkpoint=tmp_path)) == expected
    assert max(calls.values()) > 1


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


def test_idle_workers_take_the_samples_of_later_primes():
    x = polynomial_ring("x").gen(0)
    functions, batches = [RationalFunction((10**9 * x + 7) ** 12 + k, x + 3) for k in range(3)], []

    class Counting(ThreadPoolExecutor):
        def submit(self, function, *arguments):
            batches.append((progress.detail, {request[0] for request in arguments[-1] if isinstance(request[0], int)}))
            return super().submit(function, *arguments)

    class Naming(flintibp.Progress):
        detail = ""

        def stage(self, name, detail="", total=0):
            self.detail = detail

    with Counting(1) as executor:
        progress = Naming()
        assert (
            flintibp.reconstruct(Box(functions), ["x"], executor=executor, workers=16, progress=progress) == functions
        )
    rounds = {detail for detail, primes in batches if primes and detail.startswith("prime")}
    assert len(rounds) <= 3 < 7 <= len(set().union(*(primes for detail, primes in batches if detail in rounds)))
