"""Puts a system's unknowns in order, which makes it a problem."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..algebra.rational import RationalFunction
from ..elimination.problem import Problem
from ..errors import InputError
from ..runtime.arrays import Array, marks
from ..systems.system import Combination, LinearSystem


class OrderedSystem:
    """From the simplest column up: preferred unknowns, preferred sums, the other unknowns, sums that are targets."""

    def __init__(
        self, system: LinearSystem, targets: Sequence[Any] | None, preferred: Sequence[Any] = (), ordering: int = 5
    ) -> None:
        """`targets` of None stands for all unknowns. Targets that no equation holds are listed in `absent`."""
        if ordering not in range(1, 9):
            raise InputError(f"expected an ordering from 1 to 8, got {ordering!r}")
        sums = [item for item in [*preferred, *(targets or ())] if isinstance(item, Combination)]
        if len({item.name for item in sums}) < len(sums):
            raise InputError("two linear combinations have the same name")
        first_of_sums = len(system.term_unknowns)
        # Each sum gets the equation sum - name = 0.
        system = system.with_equations([item.terms for item in sums])
        listed = [item for item in [*preferred, *(targets or ())] if not isinstance(item, Combination)]
        self._unknowns = system.unknowns.extended(listed)
        self._positions, ranks = self._unknowns.ranks(ordering)
        count = len(self._positions)
        listed_ranks, sum_ranks = iter(ranks[len(system.unknowns) :].tolist()), iter(range(count, count + len(sums)))
        chosen = [
            next(sum_ranks if isinstance(item, Combination) else listed_ranks)
            for item in [*preferred, *(targets or ())]
        ]
        self._sum_names = [item.name for item in sums]
        # As in Kira, every plain integral ranks below every sum, wherever it is listed.
        plain_first = sorted(dict.fromkeys(chosen[: len(preferred)]), key=lambda rank: rank >= count)
        lowest = np.array(plain_first, np.int32)
        self._ranks = np.concatenate([lowest, np.flatnonzero(~marks(lowest, count + len(sums)))])
        column_of = np.empty(len(self._ranks), np.int32)
        column_of[self._ranks] = np.arange(len(self._ranks))
        columns = column_of[ranks][system.term_unknowns]
        self._in_system = marks(columns[:first_of_sums], len(column_of))
        self._in_system[column_of[count:]] = True
        self.target_columns = column_of[chosen[len(preferred) :]]
        wanted = self._in_system if targets is None else marks(self.target_columns, len(column_of))
        in_targets = columns[system.starts[len(system) - sum(isinstance(t, Combination) for t in targets or ())] :]
        asked = np.concatenate([self.target_columns, in_targets])
        self.absent = self.names(asked[~self._in_system[asked]])
        self.problem = _with_names(system, columns, column_of[count:], len(column_of), np.flatnonzero(wanted))

    def keep_targets(self, count: int) -> None:
        """Forget all targets but the first ones. The columns stay as they are."""
        self.target_columns = self.target_columns[:count]
        wanted = np.flatnonzero(marks(self.target_columns, self.problem.width)).astype(np.int32)
        self.problem = self.problem.with_targets(wanted)

    def names(self, columns: Array) -> list[Any]:
        ranks = self._ranks[columns]
        count = len(self._positions)
        plain = iter(self._unknowns.names(self._positions[ranks[ranks < count]]))
        return [next(plain) if rank < count else self._sum_names[rank - count] for rank in ranks.tolist()]


def _with_names(system: LinearSystem, columns: Array, name_columns: Array, width: int, targets: Array) -> Problem:
    """Subtract each name from its sum, which is one of the last equations."""
    starts, numbers, coefficients = system.starts, system.term_coefficients, system.coefficients
    if count := len(name_columns):
        ends = starts[-count:]
        columns, numbers = np.insert(columns, ends, name_columns), np.insert(numbers, ends, len(coefficients))
        starts = np.concatenate([starts[:-count], ends + np.arange(1, count + 1)])
        coefficients = [*coefficients, RationalFunction.constant(-1, system.variables)]
    return Problem(starts, columns, numbers, coefficients, system.variables, width, targets.astype(np.int32))
