"""A sparse matrix of rational functions."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from ..algebra.expression import Coefficient, as_functions
from ..algebra.rational import RationalFunction, polynomial_ring
from ..algebra.tower import Tower, used_in
from ..elimination.problem import Problem, Row
from ..errors import InputError


class Matrix(NamedTuple):
    """Each row maps columns to nonzero entries, which are all in `variables`. A `tower` ties some of those."""

    rows: Sequence[Row]
    width: int
    variables: tuple[str, ...]
    tower: Tower | None = None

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
        return self._replace(rows=columns, width=len(self.rows))

    def with_columns(self, columns: Sequence[int]) -> "Matrix":
        place_of = {column: place for place, column in enumerate(columns)}
        rows = [{place_of[column]: entry for column, entry in row.items() if column in place_of} for row in self.rows]
        return self._replace(rows=rows, width=len(columns))

    def with_rows(self, numbers: Sequence[int]) -> "Matrix":
        return self._replace(rows=[self.rows[number] for number in numbers])

    def constant(self, value: int) -> RationalFunction:
        return RationalFunction.constant(value, self.variables)

    def used_variables(self) -> tuple[str, ...]:
        """Those of the entries, and those that define their generators."""
        used: set[str] = set()
        for row in self.rows:
            for entry in row.values():
                used.update(used_in(entry.numerator), used_in(entry.denominator))
            if len(used) == len(self.variables):
                break
        return tuple(filter((self.tower.needs(used) if self.tower else used).__contains__, self.variables))

    def narrowed(self) -> "Matrix":
        """In the variables that it uses."""
        variables = self.used_variables()
        if variables == self.variables:
            return self
        rows = [{column: moved(entry, variables) for column, entry in row.items()} for row in self.rows]
        return Matrix(rows, self.width, variables, self.tower and self.tower.restricted(variables))


def moved(function: RationalFunction, variables: tuple[str, ...]) -> RationalFunction:
    """`function.in_variables`, quicker, for variables that include all it uses and keep their order."""
    ring = polynomial_ring(variables)
    if ring is function.numerator.context():
        return function
    above, below = (
        ring.constant(part.leading_coefficient()) if part.is_constant() else part.project_to_context(ring)
        for part in (function.numerator, function.denominator)
    )
    return RationalFunction(above, below, coprime=True)
