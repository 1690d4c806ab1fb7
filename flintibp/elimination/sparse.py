"""A sampler that replays a recorded elimination on a block of points, one in each vector lane."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from .._kernels import lanes
from .._kernels.schedule import prune
from ..errors import UnluckyError
from ..modular.evaluation import Evaluator
from ..runtime.arrays import Array, marks
from ..sampling.sampler import BLOCK

# Pruning costs about one replay. It waits for this many that each use less than this share of their functions.
_WASTEFUL_REPLAYS, _WASTEFUL_SHARE = 16, 0.7

# The raw code, the raw output slots, and the counts of slots, products and inversions.
Compiled = tuple[Any, Any, int, int, int]


class _Pruned(NamedTuple):
    """The code for some of the functions."""

    size: int
    holds: Array
    code: Array


class Scratch:
    """Space for slots, of which each thread borrows one piece."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._spare: list[Array] = []

    def __reduce__(self) -> tuple[Any, ...]:
        return Scratch, (self._size,)

    @contextmanager
    def borrowed(self) -> Iterator[Array]:
        try:
            piece = self._spare.pop()
        except IndexError:
            piece = np.empty(self._size // 8)
        yield piece
        self._spare.append(piece)


class Program:
    def __init__(self, compiled: Compiled, evaluator: Evaluator, variable_count: int, input_count: int) -> None:
        code, outputs, self.slots, self.products, self.inversions = compiled
        self.code, self.outputs = np.frombuffer(code, np.uint32), np.frombuffer(outputs, np.uint32)
        self.evaluator = evaluator
        self.variable_count, self.function_count = variable_count, len(self.outputs)
        self.seconds = 1e-8 * (self.products + 10 * input_count) + 3e-5
        self.scratch_bytes = 8 * BLOCK * (self.slots + 1)
        self._scratch = Scratch(self.scratch_bytes)
        self._pruned: list[_Pruned] = []
        self._wasteful_replays = 0

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_pruned": []}

    def __call__(self, prime: int, points: Array, functions: Array) -> Array:
        with self._scratch.borrowed() as scratch:
            return self.replay(prime, self.evaluator(prime, points), functions, scratch)

    def replay(self, prime: int, inputs: Array, functions: Array, scratch: Array) -> Array:
        values = np.empty((len(functions), inputs.shape[1]), np.uint64)
        if not lanes.replay(self._code_for(functions), scratch, prime, inputs, self.outputs[functions], values):
            raise UnluckyError(f"a pivot vanishes at a point modulo {prime}")
        return values

    def _code_for(self, functions: Array) -> Array:
        """Later points and primes serve ever fewer functions. Other threads may lag, so the last parts are kept."""
        parts = self._pruned
        part = next((part for part in parts if part.size >= len(functions) and part.holds[functions].all()), None)
        size, code = (part.size, part.code) if part else (self.function_count, self.code)
        self._wasteful_replays = self._wasteful_replays + 1 if len(functions) < _WASTEFUL_SHARE * size else 0
        if self._wasteful_replays >= _WASTEFUL_REPLAYS:
            self._wasteful_replays = 0
            code = np.frombuffer(prune(code, self.outputs[functions], self.slots), np.uint32)
            self._pruned = [_Pruned(len(functions), marks(functions, self.function_count), code), *parts[:2]]
        return code
