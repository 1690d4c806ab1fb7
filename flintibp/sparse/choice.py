"""Which strategies race for each kind of result, and when FLINT's dense matrices are the better.

`python -m tests.benchmarks numbers` has a matrix for most of them.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from .strategies import (
    Strategy,
    first_column_first,
    last_column_first,
    markowitz,
    rank_by,
    rank_of_transpose_by,
    rarest_column_first,
    rows_by,
    unique_rows_by,
)

_ORDERS = first_column_first, last_column_first, rarest_column_first
# A result that needs so many will likely need many more, so the quickest strategy is worth finding.
PRIMES_BEFORE_A_SECOND_RACE = 8
SHARE_FOR_EXACT = 0.2
# Both happen in Python: lifting an entry that one prime does not give, and setting up an exact elimination.
SECONDS_TO_LIFT_AN_ENTRY, SECONDS_TO_CONVERT_AN_ENTRY = 1e-5, 2e-6
# FLINT's matrices are dense. Past this many places, the share of nonzero entries must be at least this.
_ALWAYS_DENSE, _DENSE_FILL = 60 * 60, 0.1


class Goal(NamedTuple):
    strategies: Sequence[Strategy]
    size_of: Callable[[Any], int] | None = None  # of a result, where the strategies give different ones
    favours_first: bool = False  # with half the turns, where the others' pace does not show all that they have left


RANK = Goal(
    [*(partial(rank_by, x) for x in (*_ORDERS, markowitz)), *(partial(rank_of_transpose_by, x) for x in _ORDERS)]
)
SPARSE_ROWS = Goal([partial(rows_by, x) for x in (*_ORDERS, markowitz)], lambda rows: len(rows.matrix.columns))
UNIQUE_ROWS = Goal(
    [partial(rows_by, _ORDERS[0]), *(partial(unique_rows_by, x) for x in (*_ORDERS[1:], markowitz))], favours_first=True
)


def suits_flint(rows: int, columns: int, nonzeros: int) -> bool:
    """Whether plain numbers should go to FLINT's own dense matrices."""
    return rows * columns <= _ALWAYS_DENSE or nonzeros >= _DENSE_FILL * rows * columns
