"""The values that a transport begins with."""

import cmath
import re
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from flint import acb, arb

from ...errors import InputError
from ..estimates import Estimate, LaurentSeries
from ..exact import Complex, as_complex
from ..solving.numbers import exactly, rational
from ..solving.samples import Problem, Sample

_DECIMAL = re.compile(r"\s*[-+]?(\d+\.\d*|\.\d+|\d+(?=e))(e[-+]?\d{1,4})?\s*", re.IGNORECASE)
# No two errors point the same way, so that they do not cancel by the system's structure.
_GOLDEN_ANGLE = 2.399963


class Selection(Problem):
    """Some of a problem's functions."""

    def __init__(self, problem: Problem, places: Sequence[int]) -> None:
        self._problem, self._places = problem, places

    @property
    def terms(self) -> int:
        return self._problem.terms

    def values(self, sample: Sample) -> tuple[list[acb], float]:
        values, finite_bits = self._problem.values(sample)
        return [values[place] for place in self._places], finite_bits


class _Number(NamedTuple):
    value: Complex
    error: Fraction


class Given(Problem):
    """A user's values. Each is a number, a series as a mapping from powers of eps, or a function of eps.

    The first route gets them with their errors added, and with a made-up term after the end of each series. So the
    routes differ by what the values leave open.
    """

    def __init__(self, values: Sequence[Any], names: Sequence[str]) -> None:
        if isinstance(values, str) or not isinstance(values, Sequence) or len(values) != len(names):
            raise InputError(f"expected an Evaluation, or a list with the known values of {len(names)} functions")
        self._functions: list[Callable[[acb], Any] | dict[int, _Number]] = []
        for name, value in zip(names, values):
            try:
                is_function = callable(value) and not hasattr(value, "is_number")
                self._functions.append(value if is_function else _read_series(value))
            except InputError as error:
                raise InputError(f"the known value of {name}: {error}") from None
        series = {place: x for place, x in enumerate(self._functions) if isinstance(x, dict)}
        ends = {place: max(series[place]) for place, value in enumerate(values) if isinstance(value, Mapping)}
        self.through, self.lowest = min(ends.values(), default=None), min(map(min, series.values()), default=0)
        self.has_eps = bool(ends) or len(series) < len(values)
        for place, end in ends.items():
            sizes = [max(map(abs, number.value)) for number in series[place].values()]
            series[place][end + 1] = _Number(Complex(Fraction(0)), max(sizes) or Fraction(1))

    @property
    def terms(self) -> int:
        return len(self._functions)

    def identity(self) -> object:
        """For a checkpoint. A function is known only by what it returns."""
        return self(Sample(Fraction(27, 7), 256, 0)), [x for x in self._functions if isinstance(x, dict)]

    def values(self, sample: Sample) -> tuple[list[acb], float]:
        eps, values = acb(rational((4 - sample.dimension) / 2)), []
        for place, function in enumerate(self._functions):
            values.append(acb(0) if isinstance(function, dict) else _called(function, eps))
            for order, ((real, imag), error) in function.items() if isinstance(function, dict) else ():
                turn = 0 if sample.route else cmath.rect(1, _GOLDEN_ANGLE * (place + 0.3 * order + 1))
                values[-1] += (acb(rational(real), rational(imag)) + acb(turn) * rational(error)) * eps**order
        return values, float("inf")


def _called(function: Callable[[acb], Any], eps: acb) -> acb:
    value = function(eps)
    if not isinstance(value, acb | arb | int) or not acb(value).is_finite():
        raise InputError(f"a function for a known value must return a finite acb, got {value!r:.80}")
    return acb(value)


def _read_series(value: Any) -> dict[int, _Number]:
    if isinstance(value, LaurentSeries):
        value = {order: value[order] for order in [*value, value.through]}
    if not isinstance(value, Mapping):
        return {0: _read_number(value)}
    if not value or not all(re.fullmatch(r"-?\d{1,3}", str(order)) for order in value):
        raise InputError(f"expected powers of eps as the keys, got {list(value)!r:.80}")
    return {int(order): _read_number(number) for order, number in value.items()}


def _read_number(value: Any) -> _Number:
    """A decimal or floating-point number is taken to be rounded at its last place."""
    if isinstance(value, Estimate):
        return _Number(Complex(value.real, value.imag), value.error)
    if isinstance(value, complex | acb) or hasattr(value, "_mpc_"):
        value = value.real, value.imag
    if isinstance(value, list | tuple) and len(value) == 2:
        real, imaginary = map(_read_number, value)
        parts = real.value.real - imaginary.value.imag, real.value.imag + imaginary.value.real
        return _Number(Complex(*parts), real.error + imaginary.error)
    if isinstance(value, str) and _DECIMAL.fullmatch(value):
        last_place = int(Decimal(value).as_tuple().exponent)
        return _Number(Complex(Fraction(Decimal(value))), Fraction(10) ** last_place / 2)
    if isinstance(value, float | arb) or hasattr(value, "_mpf_"):
        return _read_binary(value)
    return _Number(as_complex("it", value), Fraction(0))


def _read_binary(value: Any) -> _Number:
    if not (ball := value if isinstance(value, arb) else arb(value)).is_finite():
        raise InputError(f"expected a finite number, got {value}")
    number = exactly(ball)
    if isinstance(value, arb):
        return _Number(Complex(number), exactly(ball.rad()))
    return _Number(Complex(number), abs(number) / 2 ** max(53, abs(int(ball.mid().man_exp()[0])).bit_length()))
