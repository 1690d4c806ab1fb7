"""Laurent series in eps from samples at small values of eps, with as many samples and bits as the digits need.

Everything is done twice, at other values of eps, with other precisions and on other routes. The second solution is a
little better than the first. It is the result, and their difference gives its error.
"""

from collections.abc import Sequence
from fractions import Fraction
from math import ceil, inf, log2
from typing import NamedTuple

from flint import acb, acb_mat, arb, ctx, fmpq_mat

from ..errors import InputError, PrecisionError
from .estimates import Estimate, LaurentSeries
from .sampler import Sampler
from .solving.numbers import bits_below, exactly, rational, to_acb
from .solving.rows import SpecialDimension
from .solving.samples import PRECISION_LOCK, Sample, Solution

# The error must be this much below the last digit, so that a further digit can be written to files.
_SPARE_DIGITS = 2
# The stated error is this many times the difference of the two solutions.
_SAFETY = 4
_SPARE_BITS, _BETTER_BITS = 8, 12
_ATTEMPTS = 5
# The time of a sample grows as (bits + _OVERHEAD_BITS) to this power.
_OVERHEAD_BITS, _COST_POWER = 120, 2.3


class Goal(NamedTuple):
    """With d = dimension - 2 eps, the powers of eps from `lowest` through `through`.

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
    """The two solutions' grids, and the bits that must be right in a sample."""

    grids: tuple[_Grid, _Grid]
    bits: int
    smallness: int  # eps is about 2 to the minus this

    @classmethod
    def of(cls, goal: Goal, bits: int) -> "_Design":
        """A smaller eps needs fewer samples but more bits."""
        orders = goal.through - goal.lowest
        if goal.is_value and not orders:
            return cls((_Grid(1, 1), _Grid(1, 1)), bits, 0)

        def design(smallness: int) -> _Design:
            count = orders + ceil(bits / (smallness - goal.growth)) + 1
            # Odd denominators with no common factor keep the grids apart, and away from special values of d.
            denominator = count << smallness - 1 | 1
            grids = _Grid(count, denominator), _Grid(count + 1, denominator + 2 * (denominator // 7))
            return cls(grids, bits + orders * smallness, smallness)

        def cost(design: _Design) -> float:
            lost = -goal.lowest * design.smallness
            return (design.grids[0].count + 1.5) * (design.bits + lost + _OVERHEAD_BITS) ** _COST_POWER

        return min(map(design, range(ceil(goal.growth) + 6, ceil(goal.growth) + 8 + bits)), key=cost)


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
        return LaurentSeries(coefficients, goal.through, goal.digits)


def find_series(sampler: Sampler, names: Sequence[str], goal: Goal, advice: str = "") -> list[LaurentSeries]:
    """Of each of the problem's functions. `advice` ends the message if the digits cannot be had."""
    if goal.through < goal.lowest:
        return [LaurentSeries({}, goal.through, goal.digits) for _ in names]
    if not goal.is_value:
        return _until_accurate(sampler, names, goal, advice)
    try:
        return _until_accurate(sampler, names, goal._replace(lowest=0), advice)
    except SpecialDimension:
        found = _until_accurate(sampler, names, goal._replace(is_value=False), advice)
    if poles := [name for name, series in zip(names, found) if min(series, default=0) < 0]:
        raise InputError(f"{poles[0]} has a pole at d = {goal.dimension}; ask for its series around that dimension")
    return found


def _until_accurate(sampler: Sampler, names: Sequence[str], goal: Goal, advice: str) -> list[LaurentSeries]:
    bits, first_errors, earlier = goal.bits + _SPARE_BITS, list[arb](), inf
    for attempt in range(_ATTEMPTS):
        design = _Design.of(goal, bits)
        fits, finite_bits = _solve_twice(sampler, goal, design)
        with PRECISION_LOCK, ctx.workprec(2 * design.bits):
            comparisons = [_Comparison(first, second, goal, design.bits) for first, second in zip(*fits)]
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
        if attempt and not goal.is_value:
            # A pole of a higher order than expected would spoil both fits.
            goal = goal._replace(lowest=goal.lowest - 1)
    held = max(0, goal.digits - ceil(min(missing, goal.bits) / log2(10)))
    place = name if goal.is_value else f"the coefficient of eps^{order} in {name}"
    raise PrecisionError(
        f"two independent solutions agree in only {held} of {goal.digits} digits of {place}, although the precision "
        f"was raised to {design.bits} bits{advice}"
    )


def _solve_twice(sampler: Sampler, goal: Goal, design: _Design) -> tuple[list[list[list[acb]]], float]:
    bits = _working_bits(sampler, goal, design)
    first, second = (x.samples(goal.dimension, bits + i * _BETTER_BITS, i) for i, x in enumerate(design.grids))
    solutions = sampler.take([*first, *second], "solving")
    with PRECISION_LOCK, ctx.workprec(2 * bits):
        parts = solutions[: len(first)], solutions[len(first) :]
        fits = [grid.fit(part, goal.lowest) for grid, part in zip(design.grids, parts)]
    return fits, min(solution.finite_bits for solution in solutions)


def _working_bits(sampler: Sampler, goal: Goal, design: _Design) -> int:
    """Both routes are tried at the smallest eps, which shows how many bits cancel on the way."""
    grid = design.grids[1]
    dimension = goal.dimension - Fraction(2 * min(grid.multiples, key=abs), grid.denominator)
    bits = design.bits + 2 * design.smallness + 4 * _SPARE_BITS
    for _ in range(2):
        first, second = sampler.take([Sample(dimension, bits, route) for route in (0, 1)], "choosing the precision")
        with PRECISION_LOCK, ctx.workprec(2 * bits):
            pairs = zip(map(to_acb, first.values), map(to_acb, second.values))
            right = min(bits, *(bits_below(a - b, b) for a, b in pairs))
        if right > _SPARE_BITS:
            return ceil(bits - right) + design.bits + _SPARE_BITS
        bits *= 2
    return bits // 2
