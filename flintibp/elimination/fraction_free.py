"""Fraction-free elimination (Bareiss) on FLINT's multivariate polynomials, for small matrices."""

from collections.abc import Collection, Iterator, Sequence
from math import prod
from typing import NamedTuple

from ..rational import Polynomial, RationalFunction, clear_denominators
from .problem import Row


class _Minors(NamedTuple):
    """A row as of the last step that changed it. Later steps would only scale it, by their pivot over `pivot`."""

    entries: dict[int, Polynomial]
    pivot: Polynomial | int
    number: int


def reduce_rows(rows: Sequence[Row], wanted: Collection[int] | None = None) -> dict[int, Row]:
    """Each wanted pivot column as a sum of unsolved ones. The greatest column is eliminated first."""
    echelon = dict(_eliminate(_polynomial_rows(rows)[0]))
    needed = set(echelon if wanted is None else wanted)
    for column, row in echelon.items():
        if column in needed:
            needed.update(row.entries)
    solved: dict[int, Row] = {}
    # The last pivot is a denominator of every solution, so substituting back divides exactly.
    numerators: dict[int, dict[int, Polynomial]] = {}
    last = None
    for column, row in reversed(echelon.items()):
        pivot = row.entries[column]
        if last is None:
            last, sums = pivot, {other: entry for other, entry in row.entries.items() if other != column}
            numerators[column] = {other: -entry for other, entry in sums.items()}
        elif column in needed:
            sums = {}
            for other, entry in row.entries.items():
                if other != column:
                    for master, value in numerators.get(other, {other: last}).items():
                        sums[master] = sums.get(master, 0) - entry * value
            numerators[column] = {master: total / pivot for master, total in sums.items() if not total.is_zero()}
        if wanted is None or column in wanted:
            solved[column] = {master: RationalFunction(value, last) for master, value in numerators[column].items()}
    return solved


def determinant(rows: Sequence[Row]) -> RationalFunction | None:
    """Of a square matrix that is not empty, with its columns in decreasing order. None stands for zero."""
    polynomial_rows, denominators = _polynomial_rows(rows)
    steps = list(_eliminate(polynomial_rows))
    if len(steps) < len(rows):
        return None
    order = [row.number for _, row in steps]
    swaps = sum(earlier > later for place, earlier in enumerate(order) for later in order[place:])
    column, row = steps[-1]
    return RationalFunction((-1) ** swaps * row.entries[column], prod(denominators))


def _polynomial_rows(rows: Sequence[Row]) -> tuple[list[_Minors], list[Polynomial]]:
    polynomial_rows, denominators = [], []
    for number, row in enumerate(rows):
        if row:
            numerators, denominator = clear_denominators(list(row.values()))
            polynomial_rows.append(_Minors(dict(zip(row, numerators)), 1, number))
            denominators.append(denominator)
    return polynomial_rows, denominators


def _eliminate(rows: list[_Minors]) -> Iterator[tuple[int, _Minors]]:
    previous: Polynomial | int = 1
    while rows:
        column = max(max(row.entries) for row in rows)
        holders = [row for row in rows if column in row.entries]
        rows = [row for row in rows if column not in row.entries]
        chosen = min(holders, key=lambda row: (len(row.entries[column]), len(row.entries)))
        entries = chosen.entries
        if chosen.pivot is not previous:
            entries = {other: entry * previous / chosen.pivot for other, entry in entries.items()}
        previous = entries[column]
        yield column, chosen._replace(entries=entries)
        for row in holders:
            if row is not chosen and (combined := _combine(row, entries, column)):
                rows.append(_Minors(combined, previous, row.number))


def _combine(row: _Minors, pivot_row: dict[int, Polynomial], column: int) -> dict[int, Polynomial]:
    pivot, factor = pivot_row[column], row.entries[column]
    sums = {other: entry * pivot for other, entry in row.entries.items() if other != column}
    for other, entry in pivot_row.items():
        if other != column:
            sums[other] = sums.get(other, 0) - factor * entry
    return {other: total / row.pivot for other, total in sums.items() if not total.is_zero()}
