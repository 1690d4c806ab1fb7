"""Samples that later primes will probably ask for, taken early on workers that would otherwise be idle."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..runtime.arrays import Array, is_among
from .sampler import BLOCK

# A prime, points and functions.
SampleRequest = tuple[int, Array, Array]


class Forecast:
    def __init__(self) -> None:
        self._expected: Iterable[tuple[int, Array]] = ()
        # By prime and point: the functions in increasing order, and their values.
        self._taken: dict[int, dict[bytes, tuple[Array, Array]]] = {}

    def expect(self, rounds: Iterable[tuple[int, Array]]) -> None:
        """The primes and points of the rounds after the next one."""
        self._expected = rounds

    def requests_like(self, functions: dict[int, Array], most: int) -> Iterator[SampleRequest]:
        """For whole rounds that ask for these functions in the block with each start."""
        expected, self._expected = iter(self._expected), ()
        for _, (prime, points) in zip(range(most // len(functions)), expected):
            if prime not in self._taken:
                yield from ((prime, points[begin : begin + BLOCK], np.sort(own)) for begin, own in functions.items())

    def keep(self, request: SampleRequest, values: Array) -> None:
        prime, points, functions = request
        own = self._taken.setdefault(prime, {})
        own |= {point.tobytes(): (functions, column) for point, column in zip(points, values.T)}

    def has(self, prime: int) -> bool:
        return prime in self._taken

    def recall(self, prime: int, points: Array, functions: Array) -> Array | None:
        columns = []
        for point in points:
            known, values = self._taken[prime].get(point.tobytes(), (functions[:0], functions))
            if not is_among(functions, known).all():
                return None
            columns.append(values[known.searchsorted(functions)])
        return np.column_stack(columns)

    def forget(self, prime: int) -> None:
        self._taken.pop(prime, None)
