"""What an evaluation returns."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from html import escape
from typing import Any, NamedTuple

from ..calculus.sums import Sum
from ..integrals.family import Family
from .estimates import LaurentSeries
from .exact import Complex
from .laurent import Goal
from .solving.samples import Problem

_SHOWN = 20


class Origin(NamedTuple):
    """How the values were found, which lets a transport have them to any precision."""

    families: Mapping[str, Family]
    sums: Mapping[str, Sum]
    problem: Problem
    goal: Goal

    def __reduce__(self) -> tuple[object, ...]:
        """A family does not pickle, but its definition does."""
        return _restored, ({name: dict(family.definition) for name, family in self.families.items()}, *self[1:])


def _restored(definitions: Mapping[str, Any], sums: Mapping[str, Sum], problem: Problem, goal: Goal) -> Origin:
    return Origin({name: Family(name, **definition) for name, definition in definitions.items()}, sums, problem, goal)


class Values(Mapping[Any, LaurentSeries]):
    """Maps each target to its Laurent series in eps, where d = `dimension` - 2 eps. A target may be given as its text.

    `point` has the values of the symbols. If `is_at_dimension`, each series is just the value at d = `dimension`.
    """

    def __init__(
        self, names: Sequence[Any], series: Sequence[LaurentSeries], point: Mapping[str, Complex], origin: Origin
    ) -> None:
        goal = origin.goal
        self._series, self._names = dict(zip(names, series)), {_spelling(name): name for name in names}
        self.point, self.origin = dict(point), origin
        self.dimension: Fraction = goal.dimension
        self.digits, self.through, self.is_at_dimension = goal.digits, goal.through, goal.is_value

    def __getitem__(self, target: Any) -> LaurentSeries:
        return self._series[self._names.get(_spelling(target), target)]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._series)

    def __len__(self) -> int:
        return len(self._series)

    def summary(self) -> str:
        what = f"at d = {self.dimension}" if self.is_at_dimension else f"through eps^{self.through}"
        return f"{len(self):,} value{'s' * (len(self) != 1)} {what}, to {self.digits} digits"

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.summary()}>"

    def __str__(self) -> str:
        return "\n".join(f"{name} = {x[0] if self.is_at_dimension else x}" for name, x in self.items())

    def _repr_html_(self) -> str:
        shown = list(self.items())[:_SHOWN]
        rows = [
            f"<tr><td>{escape(str(name)) * (order == min(series, default=order))}</td><td>{order}</td>"
            f'<td style="text-align:left"><code>{series[order]}</code></td>'
            f"<td>{series[order].decimals()[2]:.1e}</td></tr>"
            for name, series in shown
            for order in list(series) or [self.through]
        ]
        head = "<tr><th></th><th>power of eps</th><th>coefficient</th><th>error</th></tr>"
        more = f"<p>and {len(self) - len(shown):,} more</p>" * (len(self) > len(shown))
        return f"<p>{self.summary()}</p><table>{head}{''.join(rows)}</table>{more}"


def _spelling(name: Any) -> str:
    return "".join(str(name).split())
