"""Elimination on python-flint's own numbers, with no kernel and no chance.

It is the reference, and takes primes too large for the kernels. It also wins where few steps give long numbers.
"""

from collections.abc import Generator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat, fmpz_mod_ctx

from .matrix import Numbers, SparseMatrix
from .reduced import ReducedRows

Row = dict[int, Any]


def eliminate(matrix: SparseMatrix, leading: Sequence[int] = ()) -> Generator[None, None, ReducedRows]:
    """The pivots are the first columns that can be, once the `leading` ones are put in front. It yields often."""
    order = _with_leading(leading, matrix.width)
    rows = filter(None, _rows_in_field(replace(matrix, columns=np.argsort(order)[matrix.columns])))
    solved: dict[int, Row] = {}
    for row in sorted(rows, key=lambda row: (-min(row), len(row))):
        while row and (pivot := min(row)) in solved:
            _subtract(row, row.pop(pivot), solved[pivot])
            yield
        if row:
            scale = 1 / row.pop(pivot)
            solved[pivot] = {column: x * scale for column, x in row.items()}
    for pivot in sorted(solved, reverse=True):
        for column in solved[pivot].keys() & solved.keys():
            _subtract(solved[pivot], solved[pivot].pop(column), solved[column])
            yield
    return _result({pivot: {pivot: 1, **row} for pivot, row in solved.items()}, order, matrix)


def eliminate_densely(matrix: SparseMatrix, leading: Sequence[int] = ()) -> ReducedRows:
    """The same, by FLINT, over Q."""
    order = _with_leading(leading, matrix.width)
    dense = fmpq_mat(*matrix.shape, [row.get(column, 0) for row in matrix.rows(fmpq) for column in order])
    reduced, rank = dense.rref()
    rows = ({place: x for place, x in enumerate(row) if x} for row in reduced.tolist()[:rank])
    return _result({min(row): row for row in rows}, order, matrix)


def spans(reduced: ReducedRows, matrix: SparseMatrix) -> bool:
    """Whether each row of the matrix is a sum of the reduced ones."""
    solved = dict(zip(reduced, _rows_in_field(reduced.matrix)))
    for row in _rows_in_field(matrix):
        for pivot in row.keys() & solved.keys():
            _subtract(row, row[pivot], solved[pivot])
        if row:
            return False
    return True


def _with_leading(leading: Sequence[int], width: int) -> list[int]:
    return list(dict.fromkeys([*leading, *range(width)]))


def _rows_in_field(matrix: SparseMatrix) -> list[Row]:
    if matrix.prime is None:
        return matrix.rows(fmpq)
    field = fmpz_mod_ctx(matrix.prime)
    return matrix.rows(lambda residue, _=1: field(residue))


def _subtract(row: Row, factor: Any, other: Row) -> None:
    factor = -factor
    for column, entry in other.items():
        if column not in row:
            row[column] = factor * entry
        elif rest := row[column] + factor * entry:
            row[column] = rest
        else:
            del row[column]


def _result(rows: dict[int, Row], order: Sequence[int], like: SparseMatrix) -> ReducedRows:
    """The rows come with places in the `order` for their columns."""
    pivots = sorted(rows, key=order.__getitem__)
    entries = [x for pivot in pivots for x in rows[pivot].values()]
    values = Numbers.from_list(list(map(int, entries)) if like.prime else entries)
    columns = np.array([order[place] for pivot in pivots for place in rows[pivot]], np.int32)
    numbers = np.repeat(np.arange(len(pivots)), [len(rows[pivot]) for pivot in pivots])
    matrix = SparseMatrix.from_triples(numbers, columns, values, (len(pivots), like.width))
    return ReducedRows(np.array([order[pivot] for pivot in pivots], np.int64), replace(matrix, prime=like.prime))
