"""Real reductions on workers that come late, are killed together, lack the checkpoint's disk, or have little memory."""

import os
import signal
import subprocess
import time
from contextlib import ExitStack, suppress
from importlib import import_module

import pytest
from support import EXAMPLES
from support.clusters import cluster_of, worker_processes
from support.commands import TTBAR, command_line, run
from support.functions import Box, ibp_like

import flintibp
from flintibp.sampling.checkpoint import Checkpoint

pytest.importorskip("distributed")
cluster = pytest.importorskip("flintibp.tasks.cluster")
FUNCTIONS = ibp_like("dst", 40, seed=2, digits=12, poles=4)


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    """Its scheduler fails a task at the first death. The tests lose three workers."""
    directory = tmp_path_factory.mktemp("cluster")
    with cluster_of(directory, *[directory] * 4) as client:
        client.run_on_scheduler(lambda dask_scheduler: setattr(dask_scheduler, "allowed_failures", 0))
        yield client


@pytest.fixture(scope="module")
def reduce():
    family, targets = flintibp.read_families(EXAMPLES / "ttbar"), flintibp.read_integrals(TTBAR[-1])
    return lambda **options: flintibp.reduce(family, targets, **options)


@pytest.fixture(scope="module")
def local_table(reduce):
    return dict(reduce())


class WhenHeld(flintibp.Progress):
    """The next director writes its process number to the file in its first prime, and waits while the client acts."""

    def __init__(self, client, path, act):
        super().__init__()
        self._path, self._act = path, act

        def hold_the_director():
            posted = import_module("flintibp.tasks.director")._PostedProgress

            def stage(progress, name, detail="", total=0, usual=posted.stage):
                if (name, detail) == ("reconstructing", "prime 1") and not path.with_suffix(".once").exists():
                    path.with_suffix(".once").touch()
                    path.write_text(str(os.getpid()))
                    while path.exists():
                        progress.advance(0)
                        time.sleep(0.01)
                usual(progress, name, detail, total)

            posted.stage = stage

        client.run(hold_the_director)

    def advance(self, steps):
        if self._path.exists() and (director := self._path.read_text()):
            self._act(int(director))
            self._path.unlink()


def test_a_worker_that_joins_late_interpolates_and_survives_all_others(reduce, local_table, tmp_path):
    with cluster_of(tmp_path, tmp_path, tmp_path) as client, ExitStack() as stack:
        early = client.run(os.getpid)

        def replace_the_workers(director):
            stack.enter_context(worker_processes(client.scheduler.address, tmp_path, [tmp_path]))
            client.wait_for_workers(3, timeout=120)
            for process in early.values():
                os.kill(process, signal.SIGKILL)

        progress = WhenHeld(client, tmp_path / "held", replace_the_workers)
        with pytest.warns(UserWarning, match="which directed the run, is lost"):
            table = reduce(executor=client, progress=progress, checkpoint=tmp_path / "kept")
    assert dict(table) == local_table
    assert table.statistics.restored_samples > 0


def test_the_run_outlives_all_workers_but_its_director(reduce, local_table, tmp_path):
    with cluster_of(tmp_path, *[tmp_path] * 3) as client:
        others = set(client.run(os.getpid).values())

        def kill_the_others(director):
            others.remove(director)
            while others:
                os.kill(others.pop(), signal.SIGKILL)

        assert (
            dict(reduce(executor=client, progress=WhenHeld(client, tmp_path / "held", kill_the_others))) == local_table
        )
    assert not others


def test_a_killed_client_resumes(client, tmp_path):
    WhenHeld(client, tmp_path / "held", None)
    arguments = [*TTBAR, "-o", tmp_path / "table.m", "--checkpoint", tmp_path / "kept"]
    with subprocess.Popen(command_line(*arguments, "--scheduler", client.scheduler.address)) as process:
        while process.poll() is None and not (tmp_path / "held").exists():
            time.sleep(0.01)
        process.kill()
    assert "samples from the checkpoint" in run(*arguments, "--scheduler", client.scheduler.address).stdout
    run(*TTBAR, "-o", tmp_path / "local.m")
    assert (tmp_path / "table.m").read_bytes() == (tmp_path / "local.m").read_bytes()


def test_the_run_outlives_workers_that_die_on_its_tasks(client, tmp_path, monkeypatch):
    def evaluate(point, prime, box=Box(FUNCTIONS)):  # noqa: B008
        for fate in tmp_path.glob("due*"):
            with suppress(FileNotFoundError):
                fate.unlink()
                os.kill(os.getpid(), signal.SIGKILL)
        return box(point, prime)

    class Killer(flintibp.Progress):
        def stage(self, name, detail="", total=0):
            if (name, detail) == ("sampling", "prime 2"):
                (tmp_path / "due1").touch(), (tmp_path / "due2").touch()
            if name == "reconstructing":
                for fate in tmp_path.glob("due*"):
                    fate.unlink()

    retry, retries = cluster.Cluster._retry_failed_tasks, []
    monkeypatch.setattr(cluster.Cluster, "_retry_failed_tasks", lambda self: retries.append(retry(self)))
    assert flintibp.reconstruct(evaluate, list("dst"), executor=client, progress=Killer()) == FUNCTIONS
    assert retries


@pytest.mark.parametrize("director_sees_it", [True, False])
def test_workers_without_the_disk_send_their_samples_to_be_stored(
    director_sees_it, client, reduce, local_table, tmp_path, monkeypatch
):
    if not director_sees_it:
        monkeypatch.setattr("flintibp.api.directed._candidates", lambda *_: [])
    client.run(lambda: setattr(Checkpoint, "is_reachable", lambda _: False))
    assert dict(reduce(executor=client, checkpoint=tmp_path)) == local_table
    assert len(list(tmp_path.glob("samples/*"))) == 2
    counts = reduce(workers=1, checkpoint=tmp_path).statistics
    assert counts.restored_samples == counts.samples > 0


def test_the_client_directs_a_run_that_fits_in_no_worker(client, reduce, local_table, monkeypatch):
    def set_share(share):
        import_module("flintibp.tasks.cluster")._MEMORY_SHARE = share

    small = {address: cluster.Node(1, 1000, False) for address in client.nthreads()}
    monkeypatch.setattr(cluster.Cluster, "nodes", lambda _: small)
    client.run(set_share, 1e-6)
    try:
        with pytest.warns(UserWarning, match="this process directs it"):
            assert dict(reduce(executor=client)) == local_table
        with pytest.raises(flintibp.LimitError, match="--memory-limit"):
            reduce(executor=client, memory=1000)
    finally:
        client.run(set_share, cluster._MEMORY_SHARE)


def test_workers_that_stay_paused_end_the_run(client, monkeypatch):
    monkeypatch.setattr(cluster, "_PAUSE_WORTH_A_WARNING", 0)
    monkeypatch.setattr(cluster, "_LONGEST_PAUSE", 1)

    def set_limit(limit, dask_worker):
        dask_worker.memory_manager.memory_limit = limit

    client.run(set_limit, 1000)
    try:
        with pytest.warns(UserWarning, match="paused"), pytest.raises(flintibp.ClusterError, match="--memory-limit"):
            time.sleep(0.5)
            flintibp.reconstruct(Box(FUNCTIONS), list("dst"), executor=client)
    finally:
        client.run(set_limit, 1 << 40)


def test_a_task_that_kills_its_workers_is_named_as_the_cause(client, monkeypatch):
    monkeypatch.setattr(cluster, "_MOST_BLAMES", 1)
    with cluster.open_cluster(client, None) as workers, pytest.raises(flintibp.ClusterError, match="too little memory"):
        workers.fetch(workers.call(os._exit, 1))
