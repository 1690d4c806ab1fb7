"""Laurent series in eps from samples at small values of eps, with as many samples and bits as the digits need.

Everything is done twice, at other values of eps, with other precisions and on other routes. The second solution is a
little better than the first. It is the result, and their difference gives its error.
"""

from collections.abc import Sequence
from fractions import Fraction
from math import ceil, inf, log2
from typing import NamedTuple

from flint import acb, acb_mat, arb, fmpq_mat

from ..errors import InputError, PrecisionError
from .estimates import Estimate, LaurentSeries
from .sampler import Sampler
from .solving.numbers import bits_below, exactly, precision, to_acb
from .solving.rows import SpecialDimension
from .solving.samples import Sample, Solution
from .trials import Trial, try_samples

# The error must be this much below the last digit, so that a further digit can be written to files.
_SPARE_DIGITS = 2
# The stated error is this many times the difference of the two solutions.
_SAFETY = 4
_SPARE_BITS, _BETTER_BITS = 8, 12
_BITS_LOST_AT_ONE_D = 64
# The time of a sample grows as (bits + _OVERHEAD_BITS) to this power.
_OVERHEAD_BITS, _COST_POWER = 120, 2.3


class Goal(NamedTuple):
    """With d = dimension - 2 eps, the powers of eps through `through`. None is expected below `lowest`.

    Each further coefficient may be 2^growth times larger. If `is_value`, the value at the dimension itself is wanted.
    """

    dimension: Fraction
    lowest: int
    through: int
    digits: int
    growth: float
    is_value: bool = False

    @property
    def bits(self) -> int:
        return ceil((self.digits + _SPARE_DIGITS) * log2(10) + log2(_SAFETY))


class _Grid(NamedTuple):
    """So many values of eps, at odd multiples of 1/denominator around zero. A single one is zero itself."""

    count: int
    denominator: int

    @property
    def multiples(self) -> range:
        return range(-self.count | 1, self.count, 2) if self.count > 1 else range(1)

    def samples(self, dimension: Fraction, bits: int, route: int) -> list[Sample]:
        return [Sample(dimension - Fraction(2 * k, self.denominator), bits, route) for k in self.multiples]

    def fit(self, solutions: Sequence[Solution], lowest: int) -> list[list[acb]]:
        """For each function, its coefficients from the lowest on."""
        weights = fmpq_mat([[k**power for power in range(self.count)] for k in self.multiples]).inv()
        values = [[to_acb(x) * acb(k) ** -lowest for x in own.values] for k, own in zip(self.multiples, solutions)]
        scales = [acb(self.denominator) ** order for order in range(lowest, lowest + self.count)]
        fitted = (acb_mat(weights) * acb_mat(values)).transpose().tolist()
        return [[(x * scale).mid() for x, scale in zip(row, scales)] for row in fitted]


class _Design(NamedTuple):
    """The two solutions' grids, the bits that must be right in a sample, and those to work with for that."""

    grids: tuple[_Grid, _Grid]
    right_bits: int
    bits: int

    @classmethod
    def of(cls, goal: Goal, bits: int, trial: Trial) -> "_Design":
        """For so many bits of each coefficient. A smaller eps needs fewer samples but more bits."""
        orders = goal.through - goal.lowest
        if goal.is_value:
            return cls((_Grid(1, 1), _Grid(1, 1)), bits, bits + _BITS_LOST_AT_ONE_D)

        def design(smallness: int) -> _Design:
            count, right_bits = orders + ceil(bits / (smallness - goal.growth)), bits + orders * smallness
            # Odd denominators keep the samples away from special values of d.
            denominator = count << smallness - 1 | 1
            grids = _Grid(count, denominator), _Grid(count + 1, denominator + 2 * (denominator // 7))
            return cls(grids, right_bits, right_bits + trial.lost_bits(log2(denominator)) + _SPARE_BITS)

        designs = map(design, range(ceil(goal.growth) + 5, ceil(goal.growth) + max(bits // 2, 6)))
        return min(designs, key=lambda x: (x.grids[0].count + 0.5) * (x.bits + _OVERHEAD_BITS) ** _COST_POWER)


class _Comparison:
    """Of one function's coefficients in the two solutions."""

    def __init__(self, first: Sequence[acb], second: Sequence[acb], goal: Goal, bits: int) -> None:
        self._values, self._goal, self._wanted = second, goal, goal.through - goal.lowest + 1
        self._errors = [(_SAFETY * abs(a - b) + abs(b) * arb((1, -bits))).mid() for a, b in zip(first, second)]
        self._is_zero = [bool(abs(x).mid() <= _SAFETY * error) for x, error in zip(second, self._errors)]
        self.largest_error = max(self._errors[: self._wanted], default=arb(0))

    def missing_bits(self, negligible: arb | None) -> tuple[float, int]:
        """The most that any coefficient lacks, and its order. A zero is measured by the least of the other ones.

        If all are zero, their errors must be `negligible`.
        """
        sizes = [(place, abs(x).mid()) for place, x in enumerate(self._values[: len(self._errors)])]
        sizes = [(place, size) for place, size in sizes if not self._is_zero[place]]
        scale = min([size for place, size in sizes if place < self._wanted] or [x for _, x in sizes[:1]], default=None)
        if scale is None:
            is_settled = self.largest_error.is_zero() or (negligible is not None and self.largest_error < negligible)
            return -inf if is_settled else inf, self._goal.through
        parts = zip(self._values[: self._wanted], self._errors, self._is_zero)
        found = [bits_below(error, scale if is_zero else x) for x, error, is_zero in parts]
        return self._goal.bits - log2(_SAFETY) - min(found), self._goal.lowest + found.index(min(found))

    def series(self) -> LaurentSeries:
        goal, coefficients = self._goal, {}
        for order, value, bound, is_zero in zip(
            range(goal.lowest, goal.through + 1), self._values, self._errors, self._is_zero
        ):
            error, parts = exactly(bound), [exactly(value.real), exactly(value.imag)]
            real, imag = (Fraction(0) if is_zero or abs(part) <= error else part for part in parts)
            error += abs(parts[0] - real) + abs(parts[1] - imag)
            coefficients[order] = Estimate(real, imag, error, goal.digits)
        return LaurentSeries(coefficients)


def find_series(sampler: Sampler, names: Sequence[str], goal: Goal, advice: str = "") -> list[LaurentSeries]:
    """Of each of the problem's functions. `advice` ends the message if the digits cannot be had."""
    if not goal.is_value:
        return _until_accurate(sampler, names, goal, advice)
    try:
        return _until_accurate(sampler, names, goal, advice)
    except SpecialDimension:
        found = _until_accurate(sampler, names, goal._replace(is_value=False), advice)
    if poles := [name for name, series in zip(names, found) if min(series, default=0) < 0]:
        raise InputError(f"{poles[0]} has a pole at d = {goal.dimension}; ask for its series around that dimension")
    return found


def _until_accurate(sampler: Sampler, names: Sequence[str], goal: Goal, advice: str) -> list[LaurentSeries]:
    """The first attempts begin at the trial's leading power. A pole that it overlooked would spoil both fits."""
    trial = Trial(None, 0, 0) if goal.is_value else try_samples(sampler, goal.dimension, goal.lowest)
    guess = min(goal.through, goal.lowest if trial.leading is None else trial.leading)
    lowest_orders = [guess, guess, *(min(guess, goal.lowest) - extra for extra in (0, 1, 2))]
    bits, first_errors, earlier = goal.bits + _SPARE_BITS, list[arb](), inf
    for attempt, lowest in enumerate(lowest_orders):
        goal = goal._replace(lowest=0 if goal.is_value else lowest)
        design = _Design.of(goal, bits, trial)
        comparisons, finite_bits = _solve_twice(sampler, goal, design)
        first_errors = first_errors or [comparison.largest_error for comparison in comparisons]
        # Only a function that stays zero while its error falls by all the digits is taken to vanish.
        negligible = [error * arb((1, -goal.bits)) for error in first_errors]
        (missing, order), name = max(zip(map(_Comparison.missing_bits, comparisons, negligible), names))
        if missing <= 0 and finite_bits >= goal.bits / 2:
            return [comparison.series() for comparison in comparisons]
        if missing <= 0 and attempt:
            raise PrecisionError("the point is at a singularity of the integrals that no value of d makes finite")
        if earlier - _SPARE_BITS < missing < inf and attempt > 1:
            break
        bits, earlier = bits + ceil(min(max(missing, _SPARE_BITS), bits) + 2 * _SPARE_BITS), missing
    held = max(0, goal.digits - ceil(min(missing, goal.bits) / log2(10)))
    place = name if goal.is_value else f"the coefficient of eps^{order} in {name}"
    raise PrecisionError(
        f"two independent solutions agree in only {held} of {goal.digits} digits of {place}, although the precision "
        f"was raised to {design.bits} bits{advice}"
    )


def _solve_twice(sampler: Sampler, goal: Goal, design: _Design) -> tuple[list[_Comparison], float]:
    first, second = (x.samples(goal.dimension, design.bits + i * _BETTER_BITS, i) for i, x in enumerate(design.grids))
    solutions = sampler.take([*first, *second], "solving")
    with precision(2 * design.bits):
        parts = solutions[: len(first)], solutions[len(first) :]
        fits = [grid.fit(part, goal.lowest) for grid, part in zip(design.grids, parts)]
        comparisons = [_Comparison(first, second, goal, design.right_bits) for first, second in zip(*fits)]
    return comparisons, min(solution.finite_bits for solution in solutions)
