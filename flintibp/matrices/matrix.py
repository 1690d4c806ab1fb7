"""A sparse matrix of rational functions."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from ..algebra.expression import Coefficient, as_functions
from ..elimination.problem import Problem, Row
from ..errors import InputError


class Matrix(NamedTuple):
    """Each row maps columns to nonzero entries, which are all in `variables`."""

    rows: Sequence[Row]
    width: int
    variables: tuple[str, ...]

    @classmethod
    def from_lists(cls, rows: Sequence[Sequence[Coefficient]]) -> "Matrix":
        """Entries are texts, integers, fractions or rational functions."""
        width = len(rows[0]) if rows else 0
        if any(len(row) != width for row in rows):
            raise InputError(f"expected {width} entries in every row")
        flat = [entry for row in rows for entry in row]
        variables, entries = as_functions(flat, place=lambda number: f"entry {divmod(number, width)}")
        parts = (entries[number * width : (number + 1) * width] for number in range(len(rows)))
        return cls([{column: entry for column, entry in enumerate(part) if entry} for part in parts], width, variables)

    def problem(self, wanted: Collection[int] | None = None) -> Problem:
        """A problem eliminates its greatest column first, so the columns are mirrored."""
        last = self.width - 1
        targets = np.arange(self.width) if wanted is None else np.array(sorted({last - column for column in wanted}))
        rows = [{last - column: entry for column, entry in row.items()} for row in self.rows]
        return Problem.from_rows(rows, self.variables, self.width, targets)

    def transposed(self) -> "Matrix":
        columns: list[Row] = [{} for _ in range(self.width)]
        for number, row in enumerate(self.rows):
            for column, entry in row.items():
                columns[column][number] = entry
        return Matrix(columns, len(self.rows), self.variables)

    def with_columns(self, columns: Sequence[int]) -> "Matrix":
        place_of = {column: place for place, column in enumerate(columns)}
        rows = [{place_of[column]: entry for column, entry in row.items() if column in place_of} for row in self.rows]
        return Matrix(rows, len(columns), self.variables)
