"""Measures what each way of recording would cost, asks `choice` for a plan, and records the parts on all cores."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ...modular.random_streams import RandomStream
from ...runtime.arrays import Array, distinct, marks
from ...runtime.paging import Allowance, on_disk_if_large
from ...runtime.watch import Watch
from ...sampling.run import Run
from ...tasks.interface import Tasks
from ...tasks.opening import cluster_of
from ...tasks.threads import Threads
from .. import choice
from ..learning import Learning
from ..problem import Problem
from .graphs import SubstitutionGraph
from .groups import group_masters, sample_reach, tile_masters
from .parts import Part, Parts
from .recording import MASTER, Recorded, Task, record_graph, record_program

if TYPE_CHECKING:
    from . import tiles

Recorder = Callable[[Task, choice.Plan, Watch], Recorded]

_SAMPLED_TARGETS = 6
_SECONDS_WORTH_A_CLUSTER = 2.0
_SECONDS_PER_PRODUCT, _SECONDS_PER_COLUMN = 2e-7, 3e-8


class RecordingPlanner:
    """For so many `samples` of the learning phase's functions. Recording makes that phase forget its rows."""

    def __init__(self, problem: Problem, learning: Learning, samples: int, rng: RandomStream, run: Run) -> None:
        self._problem, self._learning, self._samples, self._rng = problem, learning, samples, rng
        self._watch, self._workers, self._checkpoint = run.watch, run.options.workers, run.checkpoint
        self._cluster = cluster_of(run.workers)
        self._allowance = Allowance(run.watch.allowance_for_programs())
        self._function_masters = learning.pattern.columns[learning.firsts]
        self._masters = np.flatnonzero(marks(self._function_masters, problem.width))
        self._reach = sample_reach(problem, learning.solution, learning.needed, self._masters, rng.branch("reach"))

    def sampler(self) -> "Parts | tiles.Tiles":
        """The fastest for blocks of points."""
        reach, terms = self._reach, self._problem.term_count(self._learning.needed)
        products = reach.products(), self._backward_products
        is_spread = self._cluster and choice.suits_parts_on_a_cluster(*products, self._samples, self._cluster.size)
        # Each part would derive the coefficients again.
        if not self._problem.derived and (is_spread or not choice.suits_tiles(*products, terms, len(self._masters))):
            return Parts(self.parts(), self._workers)
        self._watch.stage("recording", f"{len(self._learning.needed):,} equations")
        ((task, functions),) = self._tasks([self._masters])
        masters = self._masters.searchsorted(self._function_masters)
        targets = self._learning.pattern.starts.searchsorted(self._learning.firsts, "right") - 1
        plan = choice.plan_tiles(
            self.products, min(len(self._masters), len(self._learning.pattern.solved)), self._samples
        )
        (recorded,) = self._record_all(record_graph, [task], plan, [0])
        program = recorded.program(self._problem)
        if not len(recorded.starts):
            return Parts([Part(program, functions)])
        ends = masters.astype(np.uint32), recorded.sinks[targets]
        graph = SubstitutionGraph(recorded.starts, recorded.edges, *ends, program.outputs, task.prime)
        tilings = self._tiling_of_masters(masters), self._tiling_of_targets(graph.sinks, terms)
        from . import tiles

        return tiles.Tiles(program, graph, tilings, self._allowance, self._workers)

    def _tiling_of_masters(self, function_masters: Array) -> "tiles.Tiling":
        from . import tiles

        groups, numbers = tile_masters(self._reach, tiles.WIDTH), np.empty(len(self._masters), np.int32)
        for number, group in enumerate(groups):
            numbers[group] = number
        return tiles.Tiling(function_masters, numbers, np.array([self._reach.terms(group) for group in groups]))

    def _tiling_of_targets(self, function_vertices: Array, terms: int) -> "tiles.Tiling":
        """Neighbours need much the same equations. Where targets are many, the last ones to be asked for need all."""
        examples, targets = distinct(function_vertices)
        from . import tiles

        count = -(-len(examples) // tiles.WIDTH)
        products = min(terms, self._backward_products / len(self._learning.pattern.solved))
        return tiles.Tiling(targets, np.arange(len(examples)) * count // len(examples), np.full(count, products))

    @property
    def products(self) -> float:
        """About those of the parts."""
        return min(self._reach.products(), self._backward_products)

    def parts(self) -> list[Part]:
        """Plain programs, which can also run on other numbers than the lanes'."""
        plan = choice.plan_recording(self._reach.products(), self._backward_products, self._samples)
        groups = [self._masters] if plan.goes_backwards else group_masters(self._reach)
        tasks, functions = zip(*self._tasks(groups))
        self._watch.stage("recording", f"{len(self._learning.needed):,} equations", len(self._masters))
        recorded = self._record_all(record_program, tasks, plan, list(map(len, groups)))
        return [Part(own.program(self._problem), outputs) for own, outputs in zip(recorded, functions)]

    def _record_all(
        self, record: Recorder, tasks: Sequence[Task], plan: choice.Plan, steps: Sequence[int]
    ) -> list[Recorded]:
        """A checkpoint keeps each finished part. Each task counts as so many steps of the progress."""
        checkpoint, finished = self._checkpoint, dict[int, Recorded]()

        def identity(number: int) -> list[object]:
            return [self._digest, record.__name__, *plan, *tasks[number].identity()]

        def keep(number: int, recorded: Recorded, is_new: bool = True) -> None:
            if checkpoint and is_new:
                checkpoint.store_part(identity(number), recorded)
            code, edges = self._allowance.keep(recorded.code), on_disk_if_large(recorded.edges)
            finished[number] = recorded._replace(code=code, edges=edges)
            self._watch.advance(steps[number])

        for number in range(len(tasks)):
            if checkpoint and (arrays := checkpoint.load_part(identity(number))):
                keep(number, Recorded(*arrays), is_new=False)
        missing = [number for number in range(len(tasks)) if number not in finished]
        seconds = _SECONDS_PER_PRODUCT * self._reach.products()
        if (cluster := self._cluster) and len(missing) > 1 and seconds > _SECONDS_WORTH_A_CLUSTER:
            inputs = ([cluster.shared(self._problem), cluster.share(tasks[number][1:])] for number in missing)
            futures = cluster.call_each(_record_apart, (([record, plan], own) for own in inputs))
            for place, future in cluster.as_they_end(futures):
                keep(missing[place], cluster.fetch(future))
        else:
            threads = Threads(self._workers)
            threads.run(Tasks(record, missing, seconds, lambda number: (tasks[number], plan, self._watch), keep))
        return [finished[number] for number in range(len(tasks))]

    @cached_property
    def _digest(self) -> str:
        from ...sampling.checkpoint import digest

        return digest(*self._problem.identity())

    def _tasks(self, groups: list[Array]) -> list[tuple[Task, Array]]:
        tasks: dict[int, tuple[Task, Array]] = {}
        seconds = _SECONDS_PER_COLUMN * self._problem.width * len(groups)
        Threads(self._workers).for_each(
            lambda x: tasks.setdefault(x, self._task(groups[x], x)), range(len(groups)), seconds
        )
        self._learning.solution.forget_rows()
        return [tasks[number] for number in range(len(groups))]

    def _task(self, masters: Array, number: int) -> tuple[Task, Array]:
        """To record the coefficients of these masters, and which functions those are."""
        learning, learned = self._learning, self._learning.solution
        roles = learned.depends_on(masters, self._rng.branch("group", number)).astype(np.uint8)
        roles[masters] = MASTER
        functions = np.flatnonzero(roles[self._function_masters] == MASTER).astype(np.int32)
        outputs = learning.pattern.solved, learned.inputs, learned.prime, learning.witness.values[functions]
        return Task(self._problem, learning.needed, roles, *outputs, learned.multipliers), functions

    @cached_property
    def _backward_products(self) -> float:
        """Going backwards, each target takes a product for each term of the equations that it needs."""
        pattern, learned = self._learning.pattern, self._learning.solution
        if (count := len(pattern.solved)) >= len(self._masters):
            return np.inf
        places = {int((step + 0.5) * count / _SAMPLED_TARGETS) for step in range(_SAMPLED_TARGETS)}
        alone = (pattern._replace(solved=pattern.solved[place, None]) for place in sorted(places))
        terms = [self._problem.term_count(learned.needed_equations(target, self._rng)) for target in alone]
        return count * float(np.mean(terms))


def _record_apart(record: Recorder, plan: choice.Plan, problem: Problem, rest: tuple[Any, ...]) -> Recorded:
    """In a worker. The problem travels alone, as all tasks share it."""
    from ...tasks.cluster import watch_of_a_task

    return record(Task(problem, *rest), plan, watch_of_a_task("recording"))
