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
_SPARE_BITS, _BETTER_BITS = 8, 16
_BITS_LOST_AT_ONE_D = 64
# After so many attempts that more bits did not help, the cause is not the precision.
_MOST_SETBACKS = 2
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

    size: int
    denominator: int

    @property
    def multiples(self) -> range:
        return range(-self.size | 1, self.size, 2) if self.size > 1 else range(1)

    def samples(self, dimension: Fraction, bits: int, route: int) -> list[Sample]:
        return [Sample(dimension - Fraction(2 * k, self.denominator), bits, route) for k in self.multiples]

    def fit(self, solutions: Sequence[Solution], lowest: int) -> list[list[acb]]:
        """For each function, its coefficients from the lowest on."""
        weights = fmpq_mat([[k**power for power in range(self.size)] for k in self.multiples]).inv()
        values = [[to_acb(x) * acb(k) ** -lowest for x in own.values] for k, own in zip(self.multiples, solutions)]
        scales = [acb(self.denominator) ** order for order in range(lowest, lowest + self.size)]
        fitted = (acb_mat(weights) * acb_mat(values)).transpose().tolist()
        return [[(x * scale).mid() for x, scale in zip(row, scales)] for row in fitted]


class _Design(NamedTuple):
    """The two solutions' grids, and the first one's precision."""

    grids: tuple[_Grid, _Grid]
    bits: int

    @classmethod
    def of(cls, goal: Goal, bits: int, trial: Trial) -> "_Design":
        """For so many bits of each coefficient. A smaller eps needs fewer samples but more bits."""
        orders = goal.through - goal.lowest
        if goal.is_value:
            return cls((_Grid(1, 1), _Grid(1, 1)), bits + _BITS_LOST_AT_ONE_D)

        def design(smallness: int) -> _Design:
            count, right_bits = orders + ceil(bits / (smallness - goal.growth)), bits + orders * smallness
            # Odd denominators keep the samples away from special values of d.
            denominator = count << smallness - 1 | 1
            grids = _Grid(count, denominator), _Grid(count + 1, denominator + 2 * (denominator // 7))
            return cls(grids, right_bits + trial.lost_bits(log2(denominator)) + _SPARE_BITS)

        designs = map(design, range(ceil(goal.growth) + 5, ceil(goal.growth) + max(bits // 2, 6)))
        return min(designs, key=lambda x: (x.grids[0].size + 0.5) * (x.bits + _OVERHEAD_BITS) ** _COST_POWER)


class _Comparison:
    """Of one function's coefficients in the two solutions. One that is no larger than its error counts as zero."""

    def __init__(self, first: Sequence[acb], second: Sequence[acb], goal: Goal) -> None:
        self._goal, self._orders = goal, range(goal.lowest, goal.through + 1)
        errors = [(_SAFETY * abs(a - b)).mid() for a, b in zip(first, second)]
        sizes = [size if (size := abs(x).mid()) > _SAFETY * error else None for x, error in zip(second, errors)]
        # A zero is measured by the least of the wanted coefficients, or else by the first one after them.
        scales = list(filter(None, sizes[: len(self._orders)])) or list(filter(None, sizes))[:1]
        self._scale = min(scales, default=None)
        self._coefficients = list(zip(self._orders, second, errors, sizes))
        self.largest_error = max(errors[: len(self._orders)])

    def missing_bits(self, gain: float) -> tuple[float, int]:
        """The most that any coefficient lacks, and its order.

        If all are zero, the last attempt's `gain` in bits must have been as large as all the digits.
        """
        if self._scale is None:
            return -inf if self.largest_error.is_zero() or gain >= self._goal.bits else inf, self._goal.through
        right, order = min((bits_below(error, size or self._scale), x) for x, _, error, size in self._coefficients)
        return self._goal.bits - log2(_SAFETY) - right, order

    def series(self) -> LaurentSeries:
        return LaurentSeries({order: self._estimate(x, error, size) for order, x, error, size in self._coefficients})

    def _estimate(self, value: acb, difference: arb, size: arb | None) -> Estimate:
        # Far beyond the digits that they were designed for, the solutions may agree by chance.
        error = exactly(difference) + exactly(size or self._scale or arb(0)) / 2 ** (self._goal.bits + _SPARE_BITS)
        parts = [exactly(value.real), exactly(value.imag)]
        real, imag = (part if size and abs(part) > error else Fraction(0) for part in parts)
        return Estimate(real, imag, error + abs(parts[0] - real) + abs(parts[1] - imag), self._goal.digits)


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
    trial = Trial(None, 0, 0) if goal.is_value else try_samples(sampler, goal.dimension, goal.lowest)
    bits, earlier, setbacks = goal.bits + _SPARE_BITS, list[_Comparison](), 0
    for lowest in _lowest_orders(goal, trial):
        design = _Design.of(goal := goal._replace(lowest=lowest), bits, trial)
        comparisons, finite_bits = _solve_twice(sampler, goal, design)
        gains = [bits_below(new.largest_error, old.largest_error) for new, old in zip(comparisons, earlier)]
        gains = gains or [0.0] * len(comparisons)
        (missing, order), gain, name = max(zip(map(_Comparison.missing_bits, comparisons, gains), gains, names))
        if missing <= 0 and finite_bits >= goal.bits:
            return [comparison.series() for comparison in comparisons]
        if earlier and (missing <= 0 or gain < _SPARE_BITS):
            setbacks += 1
        else:
            bits += ceil(min(max(missing, 0), bits)) + 3 * _SPARE_BITS
        if setbacks == _MOST_SETBACKS:
            break
        earlier = comparisons
    if missing <= 0:
        raise PrecisionError("the point is at a singularity of the functions that no value of d makes finite")
    held = max(0, goal.digits - ceil(min(missing, goal.bits) / log2(10)))
    place = name if goal.is_value else f"the coefficient of eps^{order} in {name}"
    raise PrecisionError(
        f"two independent solutions agree in only {held} of {goal.digits} digits of {place}, although the precision "
        f"was raised to {design.bits} bits{advice}"
    )


def _lowest_orders(goal: Goal, trial: Trial) -> list[int]:
    """For each attempt. The first ones trust the trial. A pole that it overlooked would spoil both of their fits."""
    guess = min(goal.through, goal.lowest if trial.leading is None else trial.leading)
    orders = [guess, guess, *(min(guess, goal.lowest) - extra for extra in (0, 1, 2, 2))]
    return [0 if goal.is_value else order for order in orders]


def _solve_twice(sampler: Sampler, goal: Goal, design: _Design) -> tuple[list[_Comparison], float]:
    first, second = (x.samples(goal.dimension, design.bits + i * _BETTER_BITS, i) for i, x in enumerate(design.grids))
    solutions = sampler.take([*first, *second], "solving")
    with precision(2 * design.bits):
        parts = solutions[: len(first)], solutions[len(first) :]
        fits = [grid.fit(part, goal.lowest) for grid, part in zip(design.grids, parts)]
        comparisons = [_Comparison(first, second, goal) for first, second in zip(*fits)]
    return comparisons, min(solution.finite_bits for solution in solutions)
