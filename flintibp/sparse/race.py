"""Runs several strategies in turns, until one is done. Turns are counted in work, so the result is reproducible.

No rule tells beforehand which pivots will fill in least, and a poor choice can cost a thousand times a good one.
"""

from time import thread_time
from typing import Any

from ..errors import LimitError
from ..runtime.watch import BUDGET, Watch
from .choice import Goal
from .matrix import SparseMatrix
from .strategies import Standing, Steps, Strategy

# A strategy is set up only once the earlier ones expect to take more than this. An IBP system in Laporta's order takes
# 3 to 10 products for each entry.
_FIRST_SLICES, _FIRST_PRODUCTS_FOR_EACH_ENTRY = 8, 16
# A pace can mislead, so the work that a strategy has left is taken to lie between these multiples of what it has had.
_LEAST_FORECAST, _GREATEST_FORECAST = 0.25, 16
_SLICES_FOR_A_SHORTER_RESULT = 2


class _Runner:
    def __init__(self, strategy: Strategy, matrix: SparseMatrix, watch: Watch) -> None:
        self.strategy, self._start = strategy, lambda: strategy(matrix, watch)
        self._steps: Steps[Any] | None = None
        self.slices, self.result, self.standing = 0, None, Standing(None, int)
        self.seconds = 0.0
        self.forecast: float = _FIRST_SLICES + _FIRST_PRODUCTS_FOR_EACH_ENTRY * len(matrix.columns) / BUDGET

    def advance(self) -> None:
        self.slices, begun = self.slices + 1, thread_time()
        self._steps = self._steps or self._start()
        try:
            self.standing = next(self._steps)
        except StopIteration as end:
            self.result = end.value
        else:
            left = self.slices if self.standing.slices_left is None else self.standing.slices_left
            self.forecast = min(max(left, _LEAST_FORECAST * self.slices), _GREATEST_FORECAST * self.slices)
        self.seconds += thread_time() - begun


def race(goal: Goal, matrix: SparseMatrix, watch: Watch, is_thorough: bool = False) -> tuple[Any, Strategy]:
    """The result and who found it. Each turn goes to the strategy that expects to end soonest.

    A result that is larger than the matrix gives way to a smaller one that another strategy finds quickly. In a
    thorough race all get as many turns as the first to end, and the quickest wins.
    """
    runners, size_of = [_Runner(strategy, matrix, watch) for strategy in goal.strategies], goal.size_of
    while not (done := [runner for runner in runners if runner.result is not None]):
        is_owed = goal.favours_first and 2 * runners[0].slices < sum(runner.slices for runner in runners)
        _take_turn(runners[0] if is_owed else min(runners, key=lambda runner: runner.forecast), runners, watch)
    (winner,) = done
    if is_thorough:
        winner = min(_done_within(winner.slices, runners, watch), key=lambda runner: runner.seconds)
    elif size_of and size_of(winner.result) > len(matrix.columns):
        done = _done_within(_SLICES_FOR_A_SHORTER_RESULT, runners, watch)
        winner = min(done, key=lambda runner: size_of(runner.result))
    return winner.result, winner.strategy


def _done_within(slices: int, runners: list[_Runner], watch: Watch) -> list[_Runner]:
    for runner in runners.copy():
        while runner in runners and runner.result is None and runner.slices < slices:
            _take_turn(runner, runners, watch)
    return [runner for runner in runners if runner.result is not None]


def _take_turn(runner: _Runner, runners: list[_Runner], watch: Watch) -> None:
    """A strategy gives up if its next step does not fit in memory, or if the budget is passed and it holds most."""
    try:
        runner.advance()
    except LimitError:
        runners.remove(runner)
        if not runners:
            raise
    try:
        watch.advance()
    except LimitError:
        if len(runners) == 1 or not (unfinished := [other for other in runners if other.result is None]):
            raise
        runners.remove(max(unfinished, key=lambda other: other.standing.held_entries()))
