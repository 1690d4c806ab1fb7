"""Rows that are reduced: each has a one in its pivot's column, where all the others have zero."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._kernels.sparse import entries
from ..modular.random_streams import RandomStream
from ..runtime.arrays import Array, marks, select_runs
from .matrix import WORD, Number, Numbers, SparseMatrix, plain_number


class ReducedRows(Mapping[int, dict[int, Number]]):
    """Maps each pivot to its row. `matrix` holds the same rows, by increasing pivot."""

    def __init__(self, pivots: Array, matrix: SparseMatrix) -> None:
        self.pivots, self.matrix = pivots, matrix

    def __len__(self) -> int:
        return len(self.pivots)

    def __iter__(self) -> Iterator[int]:
        return iter(self.pivots.tolist())

    def __getitem__(self, pivot: int) -> dict[int, Number]:
        number = int(self.pivots.searchsorted(pivot))
        if number == len(self) or self.pivots[number] != pivot:
            raise KeyError(pivot)
        places = slice(*self.matrix.starts[number : number + 2])
        values = self.matrix.values[places].to_list()
        return {j: plain_number(int(x.p), int(x.q)) for j, x in zip(self.matrix.columns[places].tolist(), values)}

    def __repr__(self) -> str:
        return f"<ReducedRows of {repr(self.matrix)[1:-1]}>"

    def by_pivot(self, kind: Callable[..., Any] | None = None) -> dict[int, dict[int, Any]]:
        return dict(zip(self.pivots.tolist(), self.matrix.rows(kind)))

    def restricted(self, pivots: Sequence[int]) -> "ReducedRows":
        kept = np.flatnonzero(np.isin(self.pivots, pivots))
        starts, places = select_runs(self.matrix.starts, kept)
        columns, values = self.matrix.columns[places], self.matrix.values[places]
        return ReducedRows(self.pivots[kept], replace(self.matrix, starts=starts, columns=columns, values=values))

    def with_values(self, values: Numbers, prime: int | None = None) -> "ReducedRows":
        return ReducedRows(self.pivots, replace(self.matrix, values=values, prime=prime))

    def has_places_of(self, other: "ReducedRows") -> bool:
        mine, theirs = ((rows.pivots, rows.matrix.starts, rows.matrix.columns) for rows in (self, other))
        return all(map(np.array_equal, mine, theirs))

    def null_space(self) -> "ReducedRows":
        """Its pivots are the other columns. The null space of that is these rows again."""
        matrix, prime = self.matrix, self.matrix.prime
        if prime and prime < WORD:
            return self._complement(matrix.values.numerators, prime)
        # The kernel negates what it moves, and fills in ones. So it can find where the entries go, numbered from two.
        places = self._complement(-2 - np.arange(len(matrix.columns)), 0)
        values = Numbers(np.arange(2)).followed_by(-matrix.values)[places.matrix.values.numerators]
        return places.with_values(values.modulo(prime) if prime else values, prime)

    def _complement(self, values: Array, modulus: int) -> "ReducedRows":
        matrix = self.matrix
        row_of = np.full(matrix.width, -1, np.int32)
        row_of[self.pivots] = np.arange(len(self))
        free = np.flatnonzero(row_of < 0)
        count = len(matrix.columns) - len(self) + len(free)
        starts, columns, moved = np.empty(len(free) + 1, np.int64), np.empty(count, np.int32), np.empty(count, np.int64)
        entries.complement(matrix.starts, matrix.columns, values, row_of, modulus, starts, columns, moved)
        return ReducedRows(free, replace(matrix, starts=starts, columns=columns, values=Numbers(moved)))

    def spans_rows_of(self, matrix: SparseMatrix, rng: RandomStream) -> bool:
        """Whether a random null vector of these rows is one of the matrix, modulo the matrix's prime."""
        prime = matrix.prime
        assert prime
        vector = rng.residues(prime + 1, matrix.width) % np.uint64(prime) * ~marks(self.pivots, matrix.width)
        vector[self.pivots] = (np.uint64(prime) - self.matrix.modulo(prime).times(vector)) % np.uint64(prime)
        return not matrix.times(vector).any()
