"""A model of a large cluster: a real run's graph of tasks, with their CPU times and sizes, replayed on more cores."""

import heapq
from collections import Counter

import numpy as np

from ..support.clusters import cluster_of
from .measure import time_command
from .projects import project_of

_PROBLEMS, _CORES = ("rapidity3", "crossbox3"), (100, 1000)
_BYTES_PER_SECOND, _SCHEDULER_SECONDS_PER_TASK = 1e9, 1e-3
# The director's threads have the cores of one node.
_CORES_OF_A_NODE = 32


def run(settings, report):
    gains = [f"model: {cores:,} cores against one" for cores in _CORES]
    report.table("problem", "CPU time", "tasks", *gains, f"the director's longest stages on {_CORES[0]} cores")
    for name in settings.only or _PROBLEMS:
        with cluster_of(settings.scratch, settings.scratch, flags=["--memory-limit", "14GB"]) as client:
            client.run(_recorder(), _CORES[0])
            table = settings.scratch / "table.m"
            time_command(*project_of(name, settings).arguments(), "-o", table, "--scheduler", client.scheduler.address)
            ((steps, tasks),) = client.run(lambda dask_worker: dask_worker.recorded).values()
        # The director is a task too, but not one that it has given.
        tasks = {step[2][0]: tasks.get(step[2][0], (0, 0)) for step in steps if step[0] == "task"}
        total = sum(seconds for seconds, _ in tasks.values()) + sum(sum(step[2]) for step in steps if step[0] == "work")
        stages = [replay(steps, tasks, cores) for cores in _CORES]
        longest = ", ".join(f"{stage} {seconds:.1f} s" for stage, seconds in stages[0].most_common(4))
        report.row(name, f"{total:.0f} s", f"{len(tasks):,}", *(f"{total / x.total():.1f}x" for x in stages), longest)


def replay(steps, tasks, cores):
    """The director's seconds in each stage. Each task goes to the core that can start it with the least idling."""
    now, scheduler, free = 0.0, 0.0, np.zeros(cores)
    ends, holders, stages = {}, {}, Counter()
    for kind, stage, detail in steps:
        before = now
        if kind == "work":
            now += _makespan(detail, min(cores, _CORES_OF_A_NODE))
        elif kind == "wait":
            key, is_fetched = detail
            now = max(now, ends[key]) + is_fetched * tasks[key][1] / _BYTES_PER_SECOND
        else:
            key, inputs = detail
            scheduler = max(scheduler, now) + _SCHEDULER_SECONDS_PER_TASK
            ready = max([scheduler, *(ends[own] for own in inputs)])
            core = int(np.where(free <= ready, free, -1).argmax() if free.min() <= ready else free.argmin())
            moved = sum(tasks[own][1] for own in inputs if core not in holders[own])
            free[core] = ends[key] = max(ready, free[core]) + moved / _BYTES_PER_SECOND + tasks[key][0]
            holders[key] = {core} if inputs else set()
            for own in inputs:
                holders[own].add(core)
        stages[stage] += now - before
    return stages


def _makespan(seconds, cores):
    loads = [0.0] * cores
    for own in seconds:
        heapq.heapreplace(loads, loads[0] + own)
    return max(loads)


def _recorder():
    def record(cores, dask_worker):
        """In the only worker. The director's threads are made to take turns, so that each item can be timed."""
        import sys
        import time
        from types import SimpleNamespace

        from flintibp.runtime.watch import Watch
        from flintibp.tasks import cluster, director
        from flintibp.tasks.threads import Threads

        steps, tasks = dask_worker.recorded = [], {}
        own = SimpleNamespace(stage="starting", last=None)

        def is_director():
            return hasattr(director._thread, "post")

        def note_work():
            now, last = time.thread_time(), own.last
            steps.append(("work", own.stage, [now - (last or now)]))
            own.last = now

        def wrap(owner, name, note):
            def wrapper(*arguments, usual=getattr(owner, name), **keywords):  # noqa: B008
                if not is_director():
                    return usual(*arguments, **keywords)
                note_work()
                result = usual(*arguments, **keywords)
                note(result, *arguments[1:])
                return result

            setattr(owner, name, wrapper)

        def in_turn(work, items):
            """Items that wait for tasks are counted one after the other."""
            note_work()
            first, seconds = len(steps), []
            for item in items:
                begun = time.thread_time()
                yield work(item)
                seconds.append(time.thread_time() - begun)
            note_work()
            if all(kind == "work" for kind, *_ in steps[first:]):
                steps[first:] = [("work", own.stage, seconds or [0])]

        def run_in_turn(self, given, usual=Threads.run):
            if not is_director() or given.seconds < 0.001:
                return usual(self, given._replace(seconds=0) if is_director() else given)
            list(in_turn(lambda item: given.consume(item, given.work(*given.arguments(item))), given.items))

        def as_they_end(self, futures, usual=cluster.Cluster.as_they_end):
            for number, future in usual(self, futures):
                note_work()
                steps.append(("wait", own.stage, (future.key, False)))
                yield number, future

        def timed(function):
            def task(*arguments):
                begun, result = time.thread_time(), function(*arguments)
                tasks[dask_worker.get_current_task()] = time.thread_time() - begun, sys.getsizeof(result)
                return result

            task.__name__ = task.__qualname__ = function.__name__
            task.__module__ = function.__module__
            setattr(cluster, function.__name__, task)

        def keys_in(arguments):
            for argument in arguments:
                if isinstance(argument, list):
                    yield from keys_in(argument)
                elif hasattr(argument, "key"):
                    yield argument.key

        def note_tasks(futures, _, __, rows):
            steps.extend(("task", own.stage, (future.key, list(keys_in(row)))) for future, row in zip(futures, rows))

        for function in cluster._run_task, cluster._keep, cluster._offer:
            timed(function)
        wrap(cluster.Cluster, "_new_tasks", note_tasks)
        wrap(cluster.Cluster, "fetch", lambda _, future: steps.append(("wait", own.stage, (future.key, True))))
        wrap(Watch, "stage", lambda _, name, *details: setattr(own, "stage", name))
        wrap(cluster.Cluster, "close", lambda _: None)
        Threads.run, Threads.start = run_in_turn, lambda _, function: function
        Threads.in_order = lambda _, work, items: in_turn(work, items)
        sys.modules["flintibp.tasks.threads"].interruptibly.__code__ = (lambda function: function()).__code__
        cluster.Cluster.as_they_end, cluster.Cluster.size = as_they_end, cores

    return record
