"""A sampler that replays a recorded elimination on a block of points, one in each vector lane."""

from typing import Any, NamedTuple

import numpy as np

from .._kernels import lanes
from .._kernels.record import Recorder
from .._kernels.schedule import prune, schedule
from ..errors import UnluckyError
from ..modular.dice import Dice
from ..modular.evaluation import Evaluator
from ..runtime.arrays import Array, marks
from ..sampling.sampler import BLOCK, Witness
from .pointwise import BUDGET, PointSolution
from .problem import Pattern, Problem

# Nodes among which inversions are gathered into batches. More saves inversions, and costs slots.
_WINDOW = 2048
_MASTER = 2
# Pruning costs about one replay. It waits for this many that each use less than this share of their functions.
_WASTEFUL_REPLAYS, _WASTEFUL_SHARE = 16, 0.7

# The raw code, the raw output slots, and the counts of slots, products and inversions.
Compiled = tuple[Any, Any, int, int, int]


class _Part(NamedTuple):
    """The code for some of the functions."""

    size: int
    holds: Array
    code: Array


class Program:
    def __init__(self, compiled: Compiled, evaluator: Evaluator, variable_count: int, input_count: int) -> None:
        code, outputs, self.slots, self.products, self.inversions = compiled
        self.code, self.outputs = np.frombuffer(code, np.uint32), np.frombuffer(outputs, np.uint32)
        self.evaluator = evaluator
        self.variable_count, self.function_count = variable_count, len(self.outputs)
        self.seconds = 1e-8 * (self.products + 10 * input_count) + 3e-5
        self.scratch_bytes = 8 * BLOCK * (self.slots + 1)
        self._spare_scratch: list[Array] = []
        self._parts: list[_Part] = []
        self._wasteful_replays = 0

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_spare_scratch": [], "_parts": []}

    def __call__(self, prime: int, points: Array, functions: Array) -> Array:
        try:
            scratch = self._spare_scratch.pop()
        except IndexError:
            scratch = np.empty(self.scratch_bytes // 8)
        values = np.empty((len(functions), len(points)), np.uint64)
        code, inputs = self._code_for(functions), self.evaluator(prime, points)
        succeeded = lanes.replay(code, scratch, prime, inputs, self.outputs[functions], values)
        self._spare_scratch.append(scratch)
        if not succeeded:
            raise UnluckyError(f"a pivot vanishes at a point modulo {prime}")
        return values

    def _code_for(self, functions: Array) -> Array:
        """Later points and primes serve ever fewer functions. Other threads may lag, so the last parts are kept."""
        parts = self._parts
        part = next((part for part in parts if part.size >= len(functions) and part.holds[functions].all()), None)
        size, code = (part.size, part.code) if part else (self.function_count, self.code)
        self._wasteful_replays = self._wasteful_replays + 1 if len(functions) < _WASTEFUL_SHARE * size else 0
        if self._wasteful_replays >= _WASTEFUL_REPLAYS:
            self._wasteful_replays = 0
            code = np.frombuffer(prune(code, self.outputs[functions], self.slots), np.uint32)
            self._parts = [_Part(len(functions), marks(functions, self.function_count), code), *parts[:2]]
        return code


def record_program(
    problem: Problem, learned: PointSolution, pattern: Pattern, needed: Array, values: Array, dice: Dice
) -> Program:
    """Its functions are those that have `values` at the learned point."""
    masters = np.flatnonzero(marks(pattern.columns, problem.width))
    roles = learned.depends_on(masters, dice).astype(np.uint8)
    roles[masters] = _MASTER
    layout = problem.starts, problem.columns, problem.term_coefficients
    recorder = Recorder(*layout, needed, roles, pattern.solved, learned.inputs, learned.prime)
    return _finish(recorder, problem, values)


def record_determinant(problem: Problem, witness: Witness) -> Program:
    """Of a square problem, whose determinant at the witness is not zero."""
    layout = problem.starts, problem.columns, problem.term_coefficients
    roles, inputs = np.ones(problem.width, np.uint8), problem.evaluator.at(witness.prime, witness.point)
    recorder = Recorder(*layout, problem.order, roles, np.empty(0, np.int32), inputs, witness.prime)
    recorder.multiplies_pivots = True
    return _finish(recorder, problem, witness.values)


def _finish(recorder: Recorder, problem: Problem, values: Array) -> Program:
    while not recorder.advance(BUDGET):
        pass
    if not recorder.choose_outputs(values):
        raise UnluckyError("the recording disagrees with the first elimination")
    return Program(schedule(recorder, _WINDOW), problem.evaluator, len(problem.variables), len(problem.coefficients))
