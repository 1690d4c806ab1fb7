"""Prepares a problem once, and then gives its coefficients at any points."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial

import numpy as np

from ...elimination.problem import Problem
from ...errors import CheckError, LimitError, UnluckyError
from ...runtime.arrays import Array
from ...runtime.progress import Progress
from ...sampling.attempts import until_lucky
from ...sampling.run import Run
from ...sampling.sampler import BLOCK
from ...tasks.interface import Tasks, Workers
from ...tasks.threads import Threads
from ..check import Check
from ..modes import solve_problem
from ..preparation import Preparation, prepare
from .blocks import Blocks
from .evaluation import Evaluation, residue_of

# So many points are one task, and one block of a checkpoint.
CHUNK = 64
_CHUNKS_PER_WORKER = 4
# A value and its mark, as found and as handed out.
_BYTES_PER_VALUE = 18
# In a checkpoint, in place of a value. The primes are below 2^63.
_POLE = np.uint64(1 << 63)


class PointSolver:
    """Coefficient i of `pattern` is function numbers[i]. A result has a row for each point and a mask of its poles."""

    def __init__(self, problem: Problem, run: Run, point_count: int) -> None:
        self._problem, self._run, self.progress = problem, run, run.progress
        self._preparation = until_lucky(lambda attempt: self._prepare(point_count, attempt))
        self.pattern, self.numbers, witness, parts, self.needed_equations = self._preparation[:5]
        resources = run.options.memory, run.options.workers, run.watch
        self._evaluation = Evaluation(problem.coefficients, parts, run.rng("evaluation"), *resources)
        self._elsewhere: Workers | None = None if isinstance(run.workers, Threads) else run.workers
        self._kept = run.blocks(lambda: ["points", *problem.identity(), *witness])
        self._reference = None if run.options.mode == "fast" else solve_problem(problem, run)

    def outlive_the_run(self) -> None:
        """Its progress line, its workers and its checkpoint end with it."""
        self.progress, self._elsewhere, self._kept = Progress(), None, None

    @property
    def points_for_all_workers(self) -> int:
        """A call with fewer leaves some idle."""
        fitting = self._run.options.memory // (4 * CHUNK * _BYTES_PER_VALUE * len(self.numbers) + 1)
        return CHUNK * min(_CHUNKS_PER_WORKER * self._elsewhere.size, fitting) if self._elsewhere else 0

    def _prepare(self, point_count: int, attempt: int) -> Preparation:
        """Checked against an elimination of all the equations, which shares nothing else with it."""
        problem, run = self._problem, self._run

        def replayed_at(prime: int, point: Array) -> Array:
            found = np.zeros((1, len(preparation.witness.values)), np.uint64)
            if Blocks(preparation.parts).replay(prime, point[None, :], found).any():
                raise UnluckyError("a pivot vanished at the checking point")
            return found[0, preparation.numbers]

        with Check(problem, run, run.rng("check", attempt)) as check:
            preparation = prepare(problem, run, run.rng("points", attempt), samples=point_count)
            run.watch.stage("checking")
            check.require_values(preparation.pattern, replayed_at)
        return preparation

    def residues(self, prime: int, points: Array) -> tuple[Array, Array]:
        values, poles = self._residues(prime, points, self.progress, may_lift=True)
        if self._reference:
            for point, found, is_pole in zip(points.tolist(), values, poles):
                self._compare(point, found, is_pole, lambda x: residue_of(x, prime))
        return values, poles

    def rationals(self, points: Sequence[Sequence[Fraction]]) -> tuple[Array, Array]:
        values, poles = self._evaluation.rationals(points, partial(self._residues, progress=Progress(), may_lift=False))
        self.progress.advance(len(points))
        if self._reference:
            for point, found, is_pole in zip(points, values, poles):
                self._compare(point, found, is_pole, lambda x: x)
        return values, poles

    def _residues(self, prime: int, points: Array, progress: Progress, may_lift: bool) -> tuple[Array, Array]:
        if _BYTES_PER_VALUE * len(points) * len(self.numbers) > self._run.options.memory:
            size = f"{len(self.numbers):,} values at each of {len(points):,} points"
            raise LimitError(f"{size} would pass the memory budget; ask for fewer points at a time")
        self._run.samples += len(points)
        self._run.primes.add(prime)
        if self._elsewhere is None and self._kept is None:
            return self._evaluation(prime, points, may_lift, progress)
        return self._in_chunks(prime, points, progress, may_lift)

    def _in_chunks(self, prime: int, points: Array, progress: Progress, may_lift: bool) -> tuple[Array, Array]:
        functions, evaluation = np.arange(self._evaluation.function_count), self._evaluation
        marked, missing = np.empty((len(points), len(functions)), np.uint64), []
        for chunk in (slice(begin, begin + CHUNK) for begin in range(0, len(points), CHUNK)):
            if self._kept and (known := self._kept.load(prime, points[chunk], functions)) is not None:
                marked[chunk] = known.T
                self._run.restored_samples += known.shape[1]
                progress.advance(known.shape[1])
            else:
                missing.append(chunk)

        def keep(chunk: slice, found: Sequence[Array]) -> None:
            marked[chunk] = np.where(found[1], _POLE, found[0])
            if self._kept:
                self._kept.store(prime, points[chunk], functions, np.ascontiguousarray(marked[chunk].T))
            progress.advance(len(found[0]))

        if self._elsewhere:
            seconds = len(missing) * CHUNK / BLOCK * evaluation.block_seconds
            self._elsewhere.run(Tasks(evaluation, missing, seconds, lambda x: (prime, points[x], may_lift), keep, True))
        else:
            step = _CHUNKS_PER_WORKER * self._run.options.workers
            for group in (missing[first : first + step] for first in range(0, len(missing), step)):
                found = evaluation(prime, np.concatenate([points[chunk] for chunk in group]), may_lift)
                for place, chunk in enumerate(group):
                    keep(chunk, [part[CHUNK * place : CHUNK * (place + 1)] for part in found])
        return marked & ~_POLE, marked == _POLE

    def _compare(
        self, point: Sequence[int | Fraction], values: Array, poles: Array, image: Callable[[Fraction], object]
    ) -> None:
        """With the reference's functions, wherever those have a value."""
        assert self._reference
        if not self.pattern.matches(self._reference.pattern):
            raise CheckError("the fast path and the reference differ on the masters")
        numbers = dict(zip(self._problem.variables, point))
        for own, theirs in dict(zip(self.numbers.tolist(), self._reference.numbers.tolist())).items():
            try:
                exact = self._reference.functions[theirs].substitute(numbers).as_fraction()
            except ZeroDivisionError:
                continue
            assert exact is not None
            if not poles[own] and image(exact) not in (None, values[own]):
                raise CheckError(f"the fast path and the reference differ at {numbers}: {values[own]}, {image(exact)}")
