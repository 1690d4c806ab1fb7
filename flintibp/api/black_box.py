"""`reconstruct`: exact rational functions from any function that evaluates them modulo primes."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, Unpack

import numpy as np

from ..algebra.rational import RationalFunction
from ..errors import InputError, UnluckyError
from ..modular.random_streams import LANE_BITS, RandomStream
from ..reconstruction.engine import reconstruct_functions
from ..runtime.arrays import Array
from ..runtime.options import Options
from ..sampling.attempts import until_lucky
from ..sampling.run import start_run
from ..sampling.source import Source
from ..storage.functions import PackedFunctions
from .options import CommonOptions

BlackBox = Callable[[list[int], int], Sequence[Any]]


def reconstruct(
    black_box: BlackBox, variables: Sequence[str], **options: Unpack[CommonOptions]
) -> list[RationalFunction]:
    """The functions whose residues black_box(point, prime) returns as a list.

    The box may raise ZeroDivisionError at a pole. It is called on one thread unless `workers` says otherwise.

    >>> def box(point, prime):
    ...     x, y = point
    ...     return [(x * x - y) * pow(3 * x + y, -1, prime)]
    >>> reconstruct(box, ["x", "y"])
    [<RationalFunction (x^2-y)/(3*x+y)>]
    """
    variables = [variables] if isinstance(variables, str) else list(variables)
    if len(set(variables)) < len(variables) or not all(name.isascii() and name.isidentifier() for name in variables):
        raise InputError(f"expected distinct ASCII names for the variables, got {variables}")
    settings = Options.from_keywords({"workers": 1, **options})
    if settings.mode != "fast":
        raise InputError("a black box has no reference mode")
    sampler = _PointByPoint(black_box, len(variables))
    if not sampler.function_count:
        return []
    # A box has no definition to compare, so its values at one fixed point identify it.
    with start_run(settings, lambda: [variables, sampler.fingerprint]) as run:
        source = Source(sampler, run, lambda: [sampler.fingerprint])

        def attempt(number: int) -> PackedFunctions:
            rng = run.rng("box", number)
            functions = reconstruct_functions(source, rng, variables, use_scaling=number == 0)
            check = source.witness(rng.branch("check"))
            if not np.array_equal(functions.values_at(check.prime, check.point), check.values):
                raise UnluckyError("the result failed at the checking point")
            return functions

        functions = until_lucky(attempt)
    return [functions[number] for number in range(sampler.function_count)]


class _PointByPoint:
    seconds = 1e-3
    scratch_bytes = 0

    def __init__(self, black_box: BlackBox, variable_count: int) -> None:
        self._black_box, self.variable_count = black_box, variable_count
        self.fingerprint = until_lucky(self._at_fixed_point)
        self.function_count = len(self.fingerprint)

    def _at_fixed_point(self, attempt: int) -> list[int]:
        rng = RandomStream(("fingerprint", attempt))
        prime = rng.prime(LANE_BITS)
        return self._at(rng.residues(prime, self.variable_count).tolist(), prime)

    def _at(self, point: list[int], prime: int) -> list[int]:
        try:
            values = self._black_box(point, prime)
        except (ZeroDivisionError, ValueError) as error:
            # pow(0, -1, prime) raises ValueError.
            if isinstance(error, ValueError) and "not invertible" not in str(error):
                raise
            raise UnluckyError(f"the black box divided by zero modulo {prime}") from None
        if not hasattr(values, "__len__") or any(isinstance(x, float | Fraction | str) for x in values):
            raise InputError(f"expected the black box to return a list of residues, got {values!r:.80}")
        return [int(value) % prime for value in values]

    def __call__(self, prime: int, points: Array, functions: Array) -> Array:
        samples = [self._at(point, prime) for point in points.tolist()]
        if any(len(values) != self.function_count for values in samples):
            raise InputError(f"expected the black box to return {self.function_count} values at every point")
        return np.ascontiguousarray(np.array(samples, np.uint64).T[functions])
