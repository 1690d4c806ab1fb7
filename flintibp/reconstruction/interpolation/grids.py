"""The primes of one attempt, each with the grid of points on which it is sampled."""

from collections.abc import Callable, Iterator
from itertools import count
from typing import NamedTuple, TypeVar

import numpy as np

from ...errors import LimitError, UnluckyError
from ...modular.evaluation import multiply
from ...modular.random_streams import LANE_BITS, RandomStream
from ...runtime.arrays import Array

Result = TypeVar("Result")

MOST_PRIMES = 5_000
_MOST_UNLUCKY_IN_A_ROW = 3


class Grid(NamedTuple):
    """The points anchor + k * steps, for vectors k of small integers. Each of its points is uniformly random."""

    prime: int
    anchor: Array
    steps: Array

    def points(self, multiples: Array) -> Array:
        return (self.anchor + multiply(multiples, self.steps, self.prime)) % np.uint64(self.prime)

    def require_room(self, nodes: int) -> None:
        if nodes >= self.prime:
            raise UnluckyError(f"the prime {self.prime} has fewer than {nodes} points on a line")


class Grids:
    """An endless list of grids with distinct primes, the same each time it is walked.

    With `twos`, each prime has roots of unity of the order 2^twos.
    """

    def __init__(self, rng: RandomStream, variable_count: int, twos: int | None = None) -> None:
        self.rng = rng
        self._variable_count, self._twos = variable_count, twos
        self._grids: list[Grid] = []

    def __getitem__(self, number: int) -> Grid:
        while len(self._grids) <= number:
            # The name of the stream decides the points, so checkpoints depend on it.
            rng = self.rng.branch("frame", len(self._grids))
            used = {grid.prime for grid in self._grids}
            primes = (rng.fourier_prime(LANE_BITS, self._twos) if self._twos else rng.prime(LANE_BITS) for _ in count())
            prime = next(prime for prime in primes if prime not in used)
            size = self._variable_count
            self._grids.append(Grid(prime, rng.residues(prime, size), rng.residues(prime, size)))
        return self._grids[number]

    def after(self, grid: Grid) -> Iterator[Grid]:
        yield from map(self.__getitem__, count(1 + [own.prime for own in self._grids].index(grid.prime)))

    def lucky(self, work: Callable[[Grid], Result]) -> Iterator[Result]:
        """The work's result in each grid in turn, skipping unlucky ones.

        Several in a row mean that the structure found earlier is at fault, so the error is passed on.
        """
        failures = 0
        for number in range(MOST_PRIMES):
            try:
                result = work(self[number])
            except UnluckyError:
                failures += 1
                if failures == _MOST_UNLUCKY_IN_A_ROW:
                    raise
            else:
                failures = 0
                yield result
        raise LimitError(f"the coefficients did not settle within the limit of {MOST_PRIMES} primes")


def is_time_to_lift(primes: int) -> bool:
    """After each of the first primes, and then ever more rarely, as a try costs the square of their number."""
    return primes % (1 << max(0, primes.bit_length() - 4)) == 0
