"""Gram determinants in a text: Gram(p1, p2), Gram({k, p1}, {l, p1}) and mu(k, l)."""

import re
from collections.abc import Callable, Sequence
from functools import cache

from ..algebra.rational import RationalFunction
from ..errors import InputError

Product = Callable[[str, str], RationalFunction]

# With only numbers in the brackets it is an integral.
_CALL = re.compile(r"(?<!\w)([Gg]ram|mu)\s*[(\[](?![-+\d\s,]*\])")
_MOST_MOMENTA = 12


def without_grams(
    text: str, product: Product, externals: Sequence[str], name_of: Callable[[RationalFunction], str]
) -> str:
    """The text with name_of(value) for each. `product` gives the scalar product of two momenta."""
    while call := _CALL.search(text):
        arguments, end = _arguments(text, call.end())
        if call[1] == "mu":
            if len(arguments) != 2:
                raise InputError(f"expected two momenta in {text[call.start() : end]!r}")
            if not (external := _determinant(externals, externals, product) if externals else 1):
                raise InputError("mu is not defined, as the Gram determinant of the external momenta vanishes")
            value = -_determinant([arguments[0], *externals], [arguments[1], *externals], product) / external
        else:
            lists = [_arguments(argument, 1)[0] for argument in arguments if argument.startswith(("{", "["))]
            rows, columns = (lists[0], lists[-1]) if lists else (arguments, arguments)
            if (
                len(lists) not in (0, len(arguments))
                or len(lists) > 2
                or not len(rows) == len(columns) <= _MOST_MOMENTA
            ):
                raise InputError(
                    f"expected momenta, or two equally long lists of them, in {text[call.start() : end]!r}"
                )
            value = _determinant(rows, columns, product)
        text = f"{text[: call.start()]} {name_of(value)} {text[end:]}"
    return text


def _arguments(text: str, begin: int) -> tuple[list[str], int]:
    """Of the bracket that opens just before `begin`, and where that ends."""
    arguments, depth = [], 0
    for at, mark in enumerate(text[begin:], begin):
        depth += (mark in "([{") - (mark in ")]}")
        if depth < 0 or (mark == "," and not depth):
            arguments.append(text[begin:at].strip())
            begin = at + 1
        if depth < 0:
            return arguments, begin
    raise InputError("a bracket is not closed")


def _determinant(rows: Sequence[str], columns: Sequence[str], product: Product) -> RationalFunction:
    entries = [[product(row, column) for column in columns] for row in rows]

    @cache
    def minor(places: tuple[int, ...]) -> RationalFunction:
        row = entries[-len(places)]
        if len(places) == 1:
            return row[places[0]]
        terms = (row[place] * minor(places[:i] + places[i + 1 :]) * (-1) ** i for i, place in enumerate(places))
        return sum(terms, row[0] * 0)

    return minor(tuple(range(len(columns))))
