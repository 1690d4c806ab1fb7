"""The public Evaluation, which can be written for Mathematica or as JSON."""

import json
from collections.abc import Iterable
from decimal import Decimal

from ..evaluation.estimates import Estimate, LaurentSeries
from ..evaluation.results import Values
from ..systems.integral import Integral
from .differential_equations import choose_format
from .names import check_words, warn_of_words
from .output import output_file
from .text import PathLike

FORMAT, VERSION = "flintibp-values", 1
# With it, rounding leaves all the digits that were asked for.
_GUARD_DIGITS = 1


class Evaluation(Values):
    __doc__ = Values.__doc__

    def write(self, path: PathLike, format: str | None = None) -> None:
        """Write the values atomically. `format` is mathematica or json, else by the suffix."""
        text = _json(self) if choose_format(path, format) == "json" else _mathematica(self)
        with output_file(path) as file:
            file.write(text.encode())


def _json(values: Values) -> str:
    decimals = {
        str(name): {
            str(order): [f"{x:g}" for x in series[order].decimals(_GUARD_DIGITS)] for order in _orders(series, values)
        }
        for name, series in values.items()
    }
    content = {
        "format": FORMAT,
        "version": VERSION,
        "values": {name: str(value) for name, value in values.point.items()},
        "d": str(values.dimension) + "-2*eps" * (not values.is_at_dimension),
        "digits": values.digits,
        "through": values.through,
        "integrals": {name: {order: x[:2] for order, x in orders.items()} for name, orders in decimals.items()},
        "errors": {name: {order: x[2] for order, x in orders.items()} for name, orders in decimals.items()},
    }
    return json.dumps(content, indent=1) + "\n"


def _orders(series: LaurentSeries, values: Values) -> Iterable[int]:
    return [0] if values.is_at_dimension else series


def _mathematica(values: Values) -> str:
    """A list of rules. Each number carries its error, as an accuracy."""
    words = {name.family if isinstance(name, Integral) else str(name) for name in values}
    check_words(words, "mathematica")
    warn_of_words(words, "mathematica")
    point = "".join(f"{name} = {value}, " for name, value in values.point.items())
    dimension = f"d = {values.dimension}" + " - 2 eps" * (not values.is_at_dimension)

    def rule(name: object, series: LaurentSeries) -> str:
        if values.is_at_dimension:
            return f"{name} -> {_number(series[0])}"
        terms = [f"({_number(value)})" + f"*eps^({order})" * bool(order) for order, value in series.items()]
        return f"{name} -> " + (" +\n   ".join(terms) or "0")

    through = f", through eps^{values.through}" * (not values.is_at_dimension)
    rules = ",\n ".join(rule(*item) for item in values.items())
    return f"(* {point}{dimension}{through} *)\n{{{rules}}}\n"


def _number(value: Estimate) -> str:
    real, imaginary, error = value.decimals(_GUARD_DIGITS)

    def text(part: Decimal) -> str:
        return f"{part:f}``{-error.adjusted() - 1}" if part else "0"

    return text(real) + f" + ({text(imaginary)})*I" * bool(imaginary)
