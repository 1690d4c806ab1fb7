"""A Dask scheduler in this process, and workers in their own, all on loopback."""

import os
import subprocess
import sys
from contextlib import contextmanager

_LOOPBACK, _ANY_PORT = "127.0.0.1", "127.0.0.1:0"


@contextmanager
def worker_processes(address, directory, import_paths, flags=()):
    """A worker of one thread for each of the paths, which is searched before all others."""
    line = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--host", _LOOPBACK, "--nthreads", "1"]
    line += ["--no-nanny", "--no-dashboard", "--dashboard-address", _ANY_PORT, "--local-directory", directory]
    workers = []
    try:
        for path in import_paths:
            environment = {**os.environ, "PYTHONPATH": os.pathsep.join([str(path), *sys.path])}
            workers.append(subprocess.Popen([*line, *flags], env=environment, cwd=directory, stderr=subprocess.DEVNULL))
        yield workers
    finally:
        for worker in workers:
            worker.kill()
            worker.wait()


@contextmanager
def cluster_of(directory, *import_paths, flags=()):
    import distributed

    settings = {"host": _LOOPBACK, "dashboard_address": _ANY_PORT, "scheduler_kwargs": {"dashboard": False}}
    with (
        distributed.LocalCluster(n_workers=0, **settings) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
        worker_processes(cluster.scheduler_address, directory, import_paths, flags),
    ):
        client.wait_for_workers(len(import_paths), timeout=120)
        yield client
