"""A real scheduler and worker processes on loopback."""

import os
import signal
import subprocess
import sys
import time
import warnings
from unittest import mock

import pytest
from support import EXAMPLES, families
from support.clusters import cluster_of
from support.commands import SUNRISE, TTBAR, command_line, run
from support.functions import Box, ibp_like

import flintibp
from flintibp.algebra.rational import RationalFunction, polynomial_ring
from flintibp.solving.points.evaluation import Evaluation

payloads = pytest.importorskip("flintibp.tasks.payloads")


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    """Three tests lose a worker each."""
    directory = tmp_path_factory.mktemp("cluster")
    with cluster_of(directory, *[directory] * 4) as client:
        yield client


@pytest.fixture(scope="module")
def local_table(tmp_path_factory):
    return reduce_ttbar(tmp_path_factory.mktemp("local") / "table.m")[0]


def reduce_ttbar(path, **options):
    family, targets = flintibp.read_families(EXAMPLES / "ttbar"), flintibp.read_integrals(TTBAR[-1])
    table = flintibp.reduce(family, targets, **options)
    table.write(path)
    return path.read_bytes(), table.statistics


def left_behind(client):
    def names(dask_scheduler):
        return [name for name in [*dask_scheduler.tasks, *dask_scheduler.worker_plugins] if "flintibp" in name]

    deadline = time.monotonic() + 30
    while (left := client.run_on_scheduler(names)) and time.monotonic() < deadline:
        time.sleep(0.05)
    return left


def test_the_command_gives_the_local_table(client, local_table, tmp_path):
    before = client.run(lambda dask_worker: dask_worker.state.executed_count)
    run(*TTBAR, "-o", tmp_path / "table.m", "--scheduler", client.scheduler.address)
    after = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert (tmp_path / "table.m").read_bytes() == local_table
    assert sum(after.values()) > sum(before.values()) + 10


def test_partial_fractions_and_matrices_are_the_local_ones(client, tmp_path):
    for line, name in [
        (["solve", SUNRISE, "--apart"], "table.m.gz"),
        (["derive", EXAMPLES / "sunrise", "--apart"], "matrices.json"),
    ]:
        run(*line, "-o", tmp_path / name)
        run(*line, "-o", tmp_path / f"dask-{name}", "--scheduler", client.scheduler.address)
        assert (tmp_path / name).read_bytes() == (tmp_path / f"dask-{name}").read_bytes()


def test_a_call_gives_the_local_result_and_leaves_nothing(client, solve, expected):
    assert dict(solve(executor=client, values={"s": 1})) == dict(solve(values={"s": 1}))
    assert dict(solve(executor=client)) == expected
    assert not left_behind(client)


def test_neither_the_equations_nor_the_program_reach_the_client_or_the_scheduler(
    client, local_table, tmp_path, monkeypatch
):
    sizes, unopened = [], payloads._unopened
    monkeypatch.setattr(
        payloads, "_unopened", lambda *parts: sizes.append(payloads._size_of(*parts)) or unopened(*parts)
    )
    monkeypatch.setattr("flintibp.api.families.find_system", None)
    assert reduce_ttbar(tmp_path / "table.m", executor=client)[0] == local_table
    # The scheduler is in this process, and unpacks every task that it is sent.
    assert len(sizes) > 20
    assert sorted(sizes)[-3] < 1 << 16


def test_a_sampler_within_others_travels_once(client, monkeypatch):
    from flintibp.tasks.cluster import Cluster

    x, y, z = polynomial_ring("xyz").gens()
    box, original, sizes = Box([RationalFunction((x + y + 2 * z) ** 4, x - y)]), Cluster.share, []
    box.ballast = bytes(1 << 20)
    monkeypatch.setattr(
        Cluster, "share", lambda *given: sizes.append(sys.getsizeof(payloads.Payload(given[1]))) or original(*given)
    )
    (function,) = flintibp.reconstruct(box, list("xyz"), executor=client)
    assert function == RationalFunction((x + y + 2 * z) ** 4, x - y)
    assert sum(size > 1 << 20 for size in sizes) == 1


def test_workers_keep_their_copies_of_a_resident_value_between_rounds(client):
    from flintibp.tasks.cluster import open_cluster

    def copies_once_dask_has_tidied(future):
        for worker in cluster.nodes():
            cluster.fetch(cluster.call(len, inputs=[future], workers=[worker]))
        client.amm.run_once()
        return len(client.who_has([future])[future.key])

    with open_cluster(client, None) as cluster:
        resident, plain = cluster.resident(bytes(100)), cluster.shared(bytes(200))
        assert copies_once_dask_has_tidied(resident) == len(cluster.nodes()) > 1
        copies_once_dask_has_tidied(plain)
        deadline = time.monotonic() + 30
        while len((copies := client.who_has([resident, plain]))[plain.key]) > 1 and time.monotonic() < deadline:
            time.sleep(0.05)
        assert (len(copies[resident.key]), len(copies[plain.key])) == (len(cluster.nodes()), 1)
    assert not left_behind(client)


def test_the_parts_are_recorded_and_checked_by_tasks(client, solve, expected, monkeypatch):
    from flintibp.tasks.cluster import Cluster

    original, names = Cluster.call_each, []
    monkeypatch.setattr(
        Cluster, "call_each", lambda *given, **more: names.append(given[1].__name__) or original(*given, **more)
    )
    monkeypatch.setattr("flintibp.api.directed._candidates", lambda *_: [])
    monkeypatch.setattr("flintibp.elimination.choice.PART_PRODUCTS", 1)
    monkeypatch.setattr("flintibp.elimination.choice._BACKWARD_SHARE", 0)
    monkeypatch.setattr("flintibp.elimination.recorded.planning._SECONDS_WORTH_A_CLUSTER", 0)
    monkeypatch.setattr("flintibp.solving.check._TERMS_WORTH_A_TASK", 0)
    monkeypatch.setattr("flintibp.sampling.resident.placement._SECONDS_WORTH_SPLITTING_AN_ITEM", 0)
    assert dict(solve(executor=client)) == expected
    assert names.count("_record_apart") == names.count("_rows_apart") == 1


def test_differential_equations_and_masters_come_from_a_worker(client):
    family = families.double_box()
    local, directed = (flintibp.differential_equations(family, **options) for options in ({}, {"executor": client}))
    assert (directed.basis, directed.matrices) == (local.basis, local.matrices)
    targets = (target for target in ["db[1,1,1,1,1,1,1,-2,-1]"])
    assert flintibp.masters(family, targets, executor=client) == flintibp.masters(family, ["db[1,1,1,1,1,1,1,-2,-1]"])


def test_a_directors_warnings_errors_and_stages_reach_the_client(client):
    family, progress = families.double_box(), flintibp.Progress()
    for _ in range(2):
        with pytest.warns(flintibp.UnreducedWarning, match="wider seeds"):
            seeds = flintibp.Range(7, 0)
            flintibp.reduce(family, ["db[1,1,1,1,1,1,1,-3,0]"], seeds=seeds, executor=client, progress=progress)
    assert {"seeding", "generating"} <= progress.seconds.keys()
    with pytest.raises(flintibp.InputError, match="unknown"):
        flintibp.reduce(family, ["unknown[1,1]"], executor=client)


def test_points_run_on_the_cluster_and_resume(client, system, tmp_path):
    target, prime = ["db[1,1,1,1,1,1,1,-2,-1]"], 2**61 - 1
    points = {name: [*range(place + 3, 500, 3)][:150] for place, name in enumerate(system.variables)}
    with warnings.catch_warnings(action="ignore", category=flintibp.PoleWarning):
        local = flintibp.solve_points(system, target, points, prime=prime)
        found = flintibp.solve_points(system, target, points, prime=prime, executor=client, checkpoint=tmp_path)
        with mock.patch.object(Evaluation, "__call__", None):
            resumed = flintibp.solve_points(system, target, points, prime=prime, checkpoint=tmp_path)
        later = found.at(points, prime)
    assert local.poles
    assert local.values.tolist() == found.values.tolist() == resumed.values.tolist() == later.values.tolist()


@pytest.mark.parametrize("variables", ["dst", pytest.param("dstuvw", marks=pytest.mark.slow)])
def test_samples_stay_on_the_workers(variables, client, monkeypatch):
    from flintibp.sampling import source

    for name, value in {"_FAN": 2, "_MOST_SEPARATE": 3, "_JOINED_BYTES": 50_000}.items():
        monkeypatch.setattr(f"flintibp.tasks.shuffle.{name}", value)
    monkeypatch.setattr("flintibp.sampling.resident.on_cluster._SHARD_SECONDS", (1e-9, 1e-9))
    monkeypatch.setattr("flintibp.tasks.shuffle._BYTES_WORTH_CUTTING", 0)
    monkeypatch.setattr("flintibp.sampling.resident.on_cluster._MOST_TASK_BYTES", 30_000)
    functions, original, gathered = ibp_like(variables, 70, seed=1, poles=3), source.Source.stream, []
    monkeypatch.setattr(
        source.Source, "stream", lambda *given, **more: gathered.append(len(given[2])) or original(*given, **more)
    )
    assert flintibp.reconstruct(Box(functions), list(variables), executor=client) == functions
    # The test for homogeneity, the witness and the check.
    assert sum(gathered) <= len(variables) + 4


def test_workers_write_a_checkpoint_that_any_run_resumes(client, local_table, tmp_path):
    kept, path = tmp_path / "kept", tmp_path / "table.m"
    assert reduce_ttbar(path, executor=client, checkpoint=kept)[0] == local_table
    for options in ({"workers": 1}, {"executor": client}):
        table, counts = reduce_ttbar(path, checkpoint=kept, **options)
        assert table == local_table
        assert counts.restored_samples == counts.samples > 0


def test_a_killed_client_leaves_nothing(client, tmp_path):
    arguments = [*TTBAR, "-o", tmp_path / "table.m", "--scheduler", client.scheduler.address]
    assert not left_behind(client)
    with subprocess.Popen(command_line(*arguments)) as process:
        while process.poll() is None and not client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)):
            time.sleep(0.01)
        process.kill()
    assert process.returncode == -signal.SIGKILL
    assert not left_behind(client)


@pytest.mark.parametrize("moment", [("sampling", "prime 1"), ("reconstructing", "prime 1"), ("sampling", "prime 3")])
def test_a_worker_is_killed_part_way(moment, client):
    victims = list(client.run(os.getpid).values())[:1]
    functions = ibp_like("dst", 70, seed=2, digits=12, poles=4)

    class Killer(flintibp.Progress):
        def stage(self, name, detail="", total=0):
            if (name, detail) == moment and victims:
                os.kill(victims.pop(), signal.SIGKILL)

    assert flintibp.reconstruct(Box(functions), list("dst"), executor=client, progress=Killer()) == functions
    assert not victims


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"__init__.py": "raise ModuleNotFoundError(\"No module named 'flintibp'\")"}, "cannot import flintibp"),
        pytest.param(
            {"__init__.py": "", "tasks/__init__.py": ""}, "has flintibp of an earlier", marks=pytest.mark.slow
        ),
        ({"__init__.py": "", "tasks/__init__.py": "", "tasks/nodes.py": "BUILD = '9.9'"}, "has flintibp 9.9"),
    ],
)
def test_a_worker_with_another_flintibp_is_named_in_one_line(files, cause, tmp_path):
    (tmp_path / "other" / "flintibp" / "tasks").mkdir(parents=True)
    for name, text in files.items():
        (tmp_path / "other" / "flintibp" / name).write_text(text)
    with cluster_of(tmp_path, tmp_path / "other") as client:
        (address,) = client.nthreads()
        with pytest.raises(flintibp.ClusterError, match=f"^the worker {address} {cause}[^\n]*every node$"):
            flintibp.solve(SUNRISE, executor=client)


def test_a_bad_address_is_named(solve):
    with pytest.raises(flintibp.ClusterError, match="nonsense"):
        solve(scheduler="nonsense://127.0.0.1:1")
