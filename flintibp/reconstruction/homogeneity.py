"""Functions that scale with a power, when their variables are scaled, need one variable less."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import limits
from ..modular.dice import LANE_BITS, Dice
from ..modular.evaluation import monomial_values, multiply
from ..runtime.arrays import Array
from ..sampling.sampler import BLOCK, Sampler
from ..sampling.source import Source


class Scaling(NamedTuple):
    """f(c^weights * x) = c^degrees[f] * f(x). The variable `axis` has weight one."""

    weights: tuple[int, ...]
    axis: int
    degrees: Array


def find_scaling(source: Source, dice: Dice, hint: Sequence[int] | None) -> Scaling | None:
    """Try the hinted weights, then equal weights on all variables, and on all but one."""
    count = source.sampler.variable_count
    candidates = [tuple(int(axis != fixed) for axis in range(count)) for fixed in range(-1, count)]
    if hint is not None and 1 in hint:
        candidates.insert(0, tuple(hint))
    candidates = candidates[: BLOCK - 1]
    prime = dice.prime(LANE_BITS)
    point, factor = dice.residues(prime, count), int(dice.residues(prime, 1)[0])
    scales = np.array([[pow(factor, weight, prime) for weight in weights] for weights in [(0,) * count, *candidates]])
    plain, *scaled = source.values(prime, multiply(scales, point, prime), source.all_functions).T
    exponents = range(-limits.EXPONENT // 10, limits.EXPONENT // 10)
    powers = monomial_values(np.array(exponents)[:, None], np.array([factor], np.uint64), prime)
    degree_of = dict(zip(powers.tolist(), exponents))
    for weights, values in zip(candidates, scaled):
        degrees = []
        for before, after in zip(map(int, plain), map(int, values)):
            degree = degree_of.get(after * pow(before, -1, prime) % prime) if before else 0
            if degree is None:
                break
            degrees.append(degree)
        else:
            return Scaling(weights, count - 1 - weights[::-1].index(1), np.array(degrees, np.int32))
    return None


class WithOne:
    """A sampler with one variable set to one."""

    def __init__(self, sampler: Sampler, axis: int) -> None:
        self._sampler, self._axis = sampler, axis
        self.variable_count = sampler.variable_count - 1
        self.function_count = sampler.function_count
        self.seconds, self.scratch_bytes = sampler.seconds, sampler.scratch_bytes
        self.samples_per_point = getattr(sampler, "samples_per_point", 1)

    def __call__(self, prime: int, points: Array, functions: Array) -> Array:
        return self._sampler(prime, np.insert(points, self._axis, 1, axis=1), functions)
