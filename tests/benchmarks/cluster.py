"""Dask clusters on this machine: who spends the CPU time, and what the workers hold and move."""

import filecmp
import os
import resource
import time
from statistics import mean

from ..support.clusters import cluster_of
from .measure import require, time_command
from .projects import project_of

_PROBLEMS, _WORKERS, _WORKER_MEMORY, _CLIENT_MEMORY = ("crossbox3-small", "pentabox3"), 8, "1.5GB", "600M"


def run(settings, report):
    headings = "local", "client", "CPU of the workers", "of the client", "of the scheduler", "share of the last two"
    report.table(f"{_WORKERS} workers of {_WORKER_MEMORY}", *headings, "the same, less an idle cluster's")
    for name in settings.only or _PROBLEMS:
        project, local, directed = project_of(name, settings), *(settings.scratch / x for x in ("local.m", "dask.m"))
        alone = time_command(*project.arguments(), "-o", local)
        with _cluster(settings, _WORKERS, "--memory-limit", _WORKER_MEMORY) as client:
            idle = _idle_share()
            before, flags = _cpu_seconds(client), ["--scheduler", client.scheduler.address, "--memory", _CLIENT_MEMORY]
            timing = time_command(*project.arguments(), "-o", directed, *flags)
            workers, own, scheduler = (after - first for after, first in zip(_cpu_seconds(client), before))
        require(local.read_bytes() == directed.read_bytes(), f"the cluster's table of {name}")
        shares = [(own + x) / (own + x + workers) for x in (scheduler, scheduler - idle * timing.seconds)]
        times = (f"{seconds:.1f} s" for seconds in (workers, own, scheduler))
        report.row(name, alone, timing, *times, *(f"{share:.1%}" for share in shares))


def run_memory(settings, report):
    headings = "workers", "time", "added by the fullest worker", "by the mean one", "sent by all workers"
    report.table("problem", *headings)
    for name in settings.only or ["pentagon5free-small"]:
        project, tables = project_of(name, settings), []
        for count in 4, 16:
            tables.append(settings.scratch / f"{count}.m")
            with _cluster(settings, count, "--memory-limit", "6GB") as client:
                idle = client.run(_in_a_worker())
                timing = time_command(*project.arguments(), "-o", tables[-1], "--scheduler", client.scheduler.address)
                after = client.run(_in_a_worker())
            added = [(after[address][0] - idle[address][0]) / 1024 for address in after]
            sizes = max(added), mean(added), sum(moved for _, moved in after.values()) / 2**20
            report.row(name, count, f"{timing.seconds:.0f} s", *(f"{size:,.0f} MB" for size in sizes))
        require(filecmp.cmp(*tables, shallow=False), f"the cluster's table of {name}")


def _cluster(settings, count, *flags):
    return cluster_of(settings.scratch, *[settings.scratch] * count, flags=flags)


def _in_a_worker():
    def peak_kilobytes_and_bytes_sent(dask_worker):
        import flintibp.api.directed  # noqa: F401

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, dask_worker.transfer_outgoing_bytes_total

    return peak_kilobytes_and_bytes_sent


def _cpu_seconds(client):
    """Of the workers, of this process's finished children, and of this process, which has the scheduler."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    workers = client.run(lambda: sum(os.times()[:4]))
    return sum(workers.values()), children.ru_utime + children.ru_stime, time.process_time()


def _idle_share(seconds=3):
    """Of a core, that the scheduler takes while it has nothing to do."""
    begun = time.process_time()
    time.sleep(seconds)
    return (time.process_time() - begun) / seconds
