"""Replays the recorded programs on a block of points, modulo any odd prime below 2^63."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ..._kernels import replays
from ...elimination.sparse import Program
from ...errors import UnluckyError
from ...modular.dice import LANE_BITS
from ...runtime.arrays import Array
from ...sampling.sampler import BLOCK as LANE_BLOCK
from ..preparation import Part

BLOCK = min(LANE_BLOCK, replays.WIDTH)


def replay_block(parts: Sequence[Part], prime: int, points: Array, values: Array) -> Array:
    """Fill one row of `values` for each point, and mark the points at which a division failed."""
    is_special = np.zeros(len(points), bool)
    for program, functions in parts:
        found, failed = _replay(program, prime, points)
        values[:, functions] = found.T
        is_special |= failed
    return is_special


def _replay(program: Program, prime: int, points: Array) -> tuple[Array, Array]:
    # The vector lanes are faster, but hold fewer bits and do not tell which point failed.
    if prime.bit_length() <= LANE_BITS:
        with suppress(UnluckyError):
            functions = np.arange(program.function_count, dtype=np.int32)
            return program(prime, points, functions), np.zeros(len(points), bool)
    values = np.zeros((program.function_count, len(points)), np.uint64)
    inputs, failed = _inputs(program, prime, points)
    if inputs is not None:
        mask = replays.on_words(program.code, program.slots, prime, inputs, program.outputs, values)
        failed |= (mask >> np.arange(len(points)) & 1).astype(bool)
    return values, failed


def _inputs(program: Program, prime: int, points: Array) -> tuple[Array | None, Array]:
    """A point at which one has a pole is marked, and another stands in for it."""
    failed = np.zeros(len(points), bool)
    with suppress(UnluckyError):
        return program.evaluator(prime, points), failed
    for place, point in enumerate(points):
        try:
            program.evaluator.at(prime, point)
        except UnluckyError:
            failed[place] = True
    if failed.all():
        return None, failed
    return program.evaluator(prime, np.where(failed[:, None], points[failed.argmin()], points)), failed
