"""A real scheduler and worker processes on loopback."""

import os
import signal
import subprocess
import sys

import pytest
from support import EXAMPLES
from support.commands import TTBAR, run

import flintibp

distributed = pytest.importorskip("distributed")


@pytest.fixture
def client(tmp_path):
    settings = {"n_workers": 0, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**settings) as cluster, distributed.Client(cluster, set_as_default=False) as client:
        line = [sys.executable, "-m", "dask", "worker", cluster.scheduler_address, "--host", "127.0.0.1"]
        line += ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--local-directory", tmp_path]
        workers = [subprocess.Popen(line) for _ in range(2)]
        try:
            client.wait_for_workers(2, timeout=120)
            yield client
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


@pytest.fixture(scope="module")
def local_table(tmp_path_factory):
    path = tmp_path_factory.mktemp("local") / "table.m"
    run(*TTBAR, "-o", path)
    return path.read_bytes()


def test_the_command_gives_the_local_table(client, local_table, tmp_path):
    before = client.run(lambda dask_worker: dask_worker.state.executed_count)
    run(*TTBAR, "-o", tmp_path / "table.m", "--scheduler", client.scheduler.address)
    after = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert (tmp_path / "table.m").read_bytes() == local_table
    assert all(after[worker] > before[worker] for worker in after)


def test_the_program_travels_once_and_is_then_dropped(client, solve, expected, monkeypatch):
    from flintibp.elimination.sparse import Program
    from flintibp.sampling import cluster

    original, copies = Program.__getstate__, []
    monkeypatch.setattr(Program, "__getstate__", lambda self: copies.append(1) or original(self))
    assert dict(solve(executor=client, values={"s": 1})) == dict(solve(values={"s": 1}))
    assert len(copies) == 1
    assert dict(solve(executor=client)) == expected
    assert set(client.run(lambda: len(cluster.delivered)).values()) == {0}


@pytest.mark.parametrize("stage", ["sampling", "reconstructing"])
def test_a_worker_is_killed_part_way(stage, client, local_table, tmp_path):
    victims = list(client.run(os.getpid).values())[:1]

    class Killer(flintibp.Progress):
        def advance(self, steps):
            if self._stage == stage and victims:
                os.kill(victims.pop(), signal.SIGKILL)

    family, targets = flintibp.read_families(EXAMPLES / "ttbar"), flintibp.read_integrals(TTBAR[-1])
    flintibp.reduce(family, targets, executor=client, progress=Killer()).write(tmp_path / "table.m")
    assert not victims
    assert (tmp_path / "table.m").read_bytes() == local_table


def test_a_bad_address_is_named(solve):
    with pytest.raises(flintibp.ClusterError, match="nonsense"):
        solve(scheduler="nonsense://127.0.0.1:1")
