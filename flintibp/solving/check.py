"""The final check: a second elimination of all the equations, at a new prime and point."""

from collections.abc import Callable
from functools import cached_property
from typing import Self

import numpy as np

from ..elimination.pointwise import RowsAtPoint, rows_at
from ..elimination.problem import Pattern, Problem
from ..errors import UnluckyError
from ..modular.random_streams import WORD_BITS, RandomStream
from ..runtime.arrays import Array
from ..sampling.run import Run
from ..sampling.sampler import Witness
from ..tasks.opening import cluster_of
from ..tasks.threads import Threads
from .solution import Solution

_TERMS_WORTH_A_THREAD, _TERMS_WORTH_A_TASK = 20_000, 1_000_000
# Two eliminations at once take up to this much for each term of the equations.
_BYTES_PER_TERM = 60


class Check:
    """It shares nothing with the first elimination but the equations, so it runs beside it, until its block ends.
    If memory is short, it runs only when it is asked for. On a cluster it is another worker's task.

    Each `require_` method raises UnluckyError if the result differs.
    """

    def __init__(self, problem: Problem, run: Run, rng: RandomStream, prime_bits: int = WORD_BITS) -> None:
        self._watch = run.watch.quiet("checking")
        self.prime = rng.prime(prime_bits)
        self.point = rng.residues(self.prime, len(problem.variables))
        if (cluster := cluster_of(run.workers)) and len(problem.columns) > _TERMS_WORTH_A_TASK:
            inputs = [cluster.shared(problem)]
            task = cluster.call(_rows_apart, self.prime, self.point, inputs=inputs, **cluster.elsewhere())
            self._wait: Callable[[], RowsAtPoint] = lambda: cluster.fetch(task)
            return
        runs_beside = _TERMS_WORTH_A_THREAD < len(problem.columns) < run.options.memory // _BYTES_PER_TERM
        threads = run.options.workers if runs_beside else 1
        self._wait = Threads(threads).start(lambda: rows_at(problem, self.prime, self.point, self._watch))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._watch.stop()
        del self._wait

    @cached_property
    def _outcome(self) -> RowsAtPoint:
        return self._wait()

    @property
    def is_solved(self) -> Array:
        """The mask of the pivots."""
        return self._outcome.is_solved

    @property
    def witness(self) -> Witness:
        """The value of each coefficient, in the order of the pattern."""
        return Witness(self.prime, self.point, self._outcome.values)

    def require_pattern(self, pattern: Pattern) -> None:
        if not pattern.matches(self._outcome.pattern):
            raise UnluckyError("the masters differed at the checking point")

    def require_values(self, pattern: Pattern, values_at: Callable[[int, Array], Array]) -> None:
        """`values_at` takes a prime and a point, and gives the coefficients in the order of the pattern."""
        self.require_pattern(pattern)
        if not np.array_equal(values_at(self.prime, self.point), self.witness.values):
            raise UnluckyError("the result failed at the checking point")

    def require_solution(self, solution: Solution) -> None:
        self.require_values(solution.pattern, lambda *at: solution.functions.values_at(*at)[solution.numbers])


def _rows_apart(prime: int, point: Array, problem: Problem) -> RowsAtPoint:
    """In a worker."""
    from ..tasks.cluster import watch_of_a_task

    return rows_at(problem, prime, point, watch_of_a_task("checking"))
