"""Takes a problem's samples on the run's workers, and keeps them in its checkpoint."""

import json
from collections.abc import Sequence

import numpy as np

from ..sampling.run import Run
from ..tasks.interface import Tasks, Workers
from ..tasks.processes import Processes
from .solving.samples import Problem, Sample, Solution

# For each coefficient in the matrices and each bit of precision. Only its order of magnitude matters.
_SECONDS = 2e-7


class Sampler:
    """`name` tells the problem from the others of its run."""

    def __init__(self, problem: Problem, run: Run, name: object = "") -> None:
        self._problem, self._run, self._name = problem, run, name

    def take(self, samples: Sequence[Sample], stage: str) -> list[Solution]:
        run = self._run
        solutions = {sample: found for sample in samples if (found := self._load(sample))}
        run.restored_samples += len(solutions)
        run.samples += len(samples)
        missing = [sample for sample in samples if sample not in solutions]

        def keep(sample: Sample, solution: Solution) -> None:
            solutions[sample] = solution
            self._store(sample, solution)
            run.watch.advance(1)

        run.watch.stage(stage, f"{max(sample.bits for sample in samples)} bits", len(missing))
        seconds = _SECONDS * self._problem.terms * sum(sample.bits for sample in missing)
        self._workers().run(Tasks(self._problem, missing, seconds, consume=keep, is_work_large=True))
        return [solutions[sample] for sample in samples]

    def _workers(self) -> Workers:
        """Most of a small sample's time is Python's, so threads would wait for each other."""
        options, watch = self._run.options, self._run.watch
        if options.executor is None and options.scheduler is None:
            return Processes(watch.children_that_fit(options.workers), watch.advance)
        return self._run.workers

    def _load(self, sample: Sample) -> Solution | None:
        checkpoint = self._run.checkpoint
        if not checkpoint or (parts := checkpoint.load_part([self._name, *sample])) is None:
            return None
        values, finite_bits = json.loads(parts[0].tobytes())
        return Solution(
            [(int(real, 16), int(imaginary, 16), exponent) for real, imaginary, exponent in values], finite_bits
        )

    def _store(self, sample: Sample, solution: Solution) -> None:
        if self._run.checkpoint:
            values = [(hex(real), hex(imaginary), exponent) for real, imaginary, exponent in solution.values]
            data = json.dumps([values, solution.finite_bits]).encode()
            self._run.checkpoint.store_part([self._name, *sample], [np.frombuffer(data, np.uint8)])
