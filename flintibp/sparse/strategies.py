"""Ways to eliminate modulo a prime. Each is a generator, which does one slice of work at a time."""

from collections.abc import Callable, Generator
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from .._kernels.elimination.gauss import sort_equations
from .._kernels.sparse.reduction import MarkowitzReduction, OrderedReduction, Reduction
from ..runtime.arrays import Array
from ..runtime.watch import BUDGET, Watch
from .matrix import Numbers, SparseMatrix
from .reduced import ReducedRows

Result = TypeVar("Result")
_COLUMN_BYTES, _ROW_BYTES, _ENTRY_BYTES = 50, 24, 12
# Markowitz's rule copies the matrix, and lists it by columns too.
_LISTED_LINE_BYTES, _LISTED_ENTRY_BYTES = 80, 16


class Standing(NamedTuple):
    slices_left: float | None  # at the present pace, or None where the pace tells nothing
    held_entries: Callable[[], int]


Steps: TypeAlias = Generator[Standing, None, Result]


class Echelon(NamedTuple):
    """All pivots are found. Column i of the matrix is column places[i] in the kernel."""

    kernel: Reduction
    places: Array

    def pivots(self) -> Array:
        is_pivot = np.empty(len(self.places), bool)
        self.kernel.solved_columns(is_pivot)
        return np.flatnonzero(is_pivot[self.places])


# It is told whether the rows will be wanted, or only the pivots.
Pivoting: TypeAlias = Callable[[SparseMatrix, Watch, bool], Steps[Echelon]]
Strategy: TypeAlias = Callable[[SparseMatrix, Watch], Steps[Any]]


def first_column_first(matrix: SparseMatrix, watch: Watch, keeps_rows: bool) -> Steps[Echelon]:
    """The pivots of the reduced row echelon form."""
    return _in_order(matrix, np.arange(matrix.width, dtype=np.int32)[::-1].copy(), watch)


def last_column_first(matrix: SparseMatrix, watch: Watch, keeps_rows: bool) -> Steps[Echelon]:
    return _in_order(matrix, np.arange(matrix.width, dtype=np.int32), watch)


def rarest_column_first(matrix: SparseMatrix, watch: Watch, keeps_rows: bool) -> Steps[Echelon]:
    """In an IBP system this is close to Laporta's order, however the integrals are numbered."""
    places = np.empty(matrix.width, np.int32)
    places[np.argsort(np.bincount(matrix.columns, minlength=matrix.width), kind="stable")[::-1]] = np.arange(
        len(places)
    )
    return _in_order(matrix, places, watch)


def markowitz(matrix: SparseMatrix, watch: Watch, keeps_rows: bool) -> Steps[Echelon]:
    assert matrix.prime
    watch.require(_LISTED_LINE_BYTES * sum(matrix.shape) + _LISTED_ENTRY_BYTES * len(matrix.columns), "the matrix")
    kernel = MarkowitzReduction(*matrix.layout, matrix.width, matrix.prime, keeps_rows)
    while not kernel.eliminate(BUDGET // 2):
        yield Standing(None, kernel.entry_count)
    return Echelon(kernel, np.arange(matrix.width, dtype=np.int32))


def _in_order(matrix: SparseMatrix, places: Array, watch: Watch) -> Steps[Echelon]:
    """The column with the greatest place is eliminated first."""
    assert matrix.prime
    watch.require(_COLUMN_BYTES * matrix.width + _ROW_BYTES * matrix.height + 4 * len(matrix.columns), "the matrix")
    moved = replace(matrix, columns=places[matrix.columns])
    order = np.frombuffer(sort_equations(moved.starts, moved.columns), np.int32)
    kernel, before = OrderedReduction(*moved.layout, matrix.width, matrix.prime, order), 0
    while not kernel.eliminate(BUDGET):
        yield Standing((matrix.height - kernel.done) / (1 + kernel.done - before), kernel.entry_count)
        before = kernel.done
    return Echelon(kernel, places)


def rank_by(pivoting: Pivoting, matrix: SparseMatrix, watch: Watch) -> Steps[int]:
    return len((yield from pivoting(matrix, watch, False)).pivots())


def rank_of_transpose_by(pivoting: Pivoting, matrix: SparseMatrix, watch: Watch) -> Steps[int]:
    watch.require(_ENTRY_BYTES * len(matrix.columns) + _ROW_BYTES * matrix.width, "the transpose")
    return (yield from rank_by(pivoting, matrix.transposed(), watch))


def rows_by(pivoting: Pivoting, matrix: SparseMatrix, watch: Watch) -> Steps[ReducedRows]:
    echelon = yield from pivoting(matrix, watch, True)
    kernel, pivots, before = echelon.kernel, echelon.pivots(), 0
    while not kernel.substitute_back(BUDGET):
        yield Standing((matrix.width - kernel.substituted) / (1 + kernel.substituted - before), kernel.entry_count)
        before = kernel.substituted
    count = kernel.entry_count()
    watch.require(_ENTRY_BYTES * count, f"{count:,} entries")
    starts, columns, values = np.empty(len(pivots) + 1, np.int64), np.empty(count, np.int32), np.empty(count, np.int64)
    kernel.move_rows(echelon.places, starts, columns, values)
    return ReducedRows(pivots, replace(matrix, starts=starts, columns=columns, values=Numbers(values)))


def unique_rows_by(pivoting: Pivoting, matrix: SparseMatrix, watch: Watch) -> Steps[ReducedRows]:
    """The reduced row echelon form, from any pivots. Its null space is the one that is reduced from the right."""
    null_space = _null_space((yield from rows_by(pivoting, matrix, watch)), watch)
    return _null_space((yield from rows_by(last_column_first, null_space.matrix, watch)), watch)


def _null_space(rows: ReducedRows, watch: Watch) -> ReducedRows:
    watch.require(_ENTRY_BYTES * len(rows.matrix.columns), "the null space")
    return rows.null_space()
