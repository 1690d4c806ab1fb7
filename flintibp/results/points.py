"""A reduction that is evaluated at points and never reconstructed."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..algebra.expression import as_number
from ..errors import InputError, PoleWarning
from ..modular.integers import require_prime
from ..runtime.arrays import Array, split_runs
from ..solving.points.solver import PointSolver

# Each variable's coordinates, or one row for each point.
Points: TypeAlias = Mapping[str, Any] | Array | Sequence[Sequence[Any]]

_POLES_SHOWN = 3


class Pole(NamedTuple):
    """The coefficient of `master` in `target` has no value at the point of this number, counted from zero."""

    point: int
    target: Any
    master: Any


class PointReducer:
    """A prepared reduction. `entries` lists the (target, master) of each coefficient that is not always zero."""

    def __init__(
        self,
        solver: PointSolver,
        names: Mapping[int, Any],
        variables: Sequence[str],
        values: Mapping[str, Fraction],
        fixed: Mapping[str, Fraction],
        unreduced: Sequence[Any],
    ) -> None:
        """`values` are coordinates that all points share, and `fixed` those that were set before the preparation."""
        self.solver, self.names, self.variables, self.unreduced = solver, names, tuple(variables), list(unreduced)
        self._shared, self._fixed = values, fixed
        solved, starts, columns = solver.pattern
        self.targets = [names[column] for column in solved.tolist()]
        self.masters = [names[column] for column in np.setdiff1d(list(names), solved).tolist()]
        rules = zip(self.targets, split_runs(columns.tolist(), starts))
        self.entries = [(target, names[column]) for target, rule in rules for column in rule]

    def at(self, points: Points, prime: int | None = None, variables: Sequence[str] | None = None) -> "PointValues":
        """Residues, or without a prime exact fractions. `variables` names the columns of an array of points."""
        found = self.quietly_at(points, prime, variables)
        if found.poles:
            warnings.warn(found.describe_poles(), PoleWarning, stacklevel=2)
        return found

    def quietly_at(self, points: Points, prime: int | None, variables: Sequence[str] | None) -> "PointValues":
        prime = checked_prime(prime)
        given = {name: _coordinates(name, column, prime) for name, column in as_columns(points, variables).items()}
        count = len(next(iter(given.values())))
        for name, value in {**self._fixed, **self._shared}.items():
            column = _coordinates(name, [value], prime) * count
            if given.get(name, column) != column:
                raise InputError(f"{name} is set to {value}, but the points give it other values")
        own = {name: _coordinates(name, [value], prime) * count for name, value in self._shared.items()} | given
        if missing := [name for name in self.variables if name not in own]:
            raise InputError(f"every variable needs a value at the points; missing: {', '.join(missing)}")
        rows = [[own[name][place] for name in self.variables] for place in range(count)]
        if prime is None:
            values, poles = self.solver.rationals(rows)
        else:
            values, poles = self.solver.residues(prime, np.array(rows, np.uint64).reshape(count, len(self.variables)))
        mask = poles[:, self.solver.numbers] if poles.any() else np.ma.nomask
        coordinates = np.array(list(given.values()), object if prime is None else np.uint64).T
        return PointValues(
            self, prime, tuple(given), coordinates, np.ma.MaskedArray(values[:, self.solver.numbers], mask)
        )


class PointValues:
    """`values[i, j]` is the coefficient `entries[j]` at `points[i]`, whose columns are `variables`.

    The array holds residues as uint64, or without a prime fractions. It is masked where a coefficient has a pole.
    `result[i]` is the table at one point, and `at` evaluates more points without preparing again.
    """

    def __init__(
        self, reducer: PointReducer, prime: int | None, variables: tuple[str, ...], points: Array, values: Array
    ) -> None:
        self.prime, self.variables, self.points, self.values = prime, variables, points, values
        self.targets, self.masters, self.entries = reducer.targets, reducer.masters, reducer.entries
        self.unreduced, self.at = reducer.unreduced, reducer.at
        places = np.argwhere(np.ma.getmask(values)).tolist() if np.ma.is_masked(values) else []
        self.poles = [Pole(point, *self.entries[entry]) for point, entry in places]

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, point: int) -> dict[Any, dict[Any, Any]]:
        """Each target's coefficient for each master: an integer, a fraction, or None at a pole."""
        table: dict[Any, dict[Any, Any]] = {target: {} for target in self.targets}
        for (target, master), value in zip(self.entries, self.values[point].tolist()):
            table[target][master] = value
        return table

    def __repr__(self) -> str:
        field = "exact" if self.prime is None else f"modulo {self.prime}"
        counts = f"{len(self.targets):,} rules in {len(self.masters):,} masters at {len(self):,} points"
        return f"<PointValues: {counts}, {field}>"

    def describe_poles(self) -> str:
        return summarize_poles(list(self.pole_texts().values()))

    def pole_texts(self) -> dict[int, str]:
        """For each point that has poles, its coordinates and the first of them."""
        by_point: dict[int, list[Pole]] = {}
        for pole in self.poles:
            by_point.setdefault(pole.point, []).append(pole)
        texts = {}
        for point, (first, *others) in by_point.items():
            place = ", ".join(f"{name} = {value}" for name, value in zip(self.variables, self.points[point]))
            texts[point] = f"the coefficient of {first.master} in {first.target} has a pole at {place}"
            texts[point] += f" modulo {self.prime}" * bool(self.prime) + f", as do {len(others)} more" * bool(others)
        return texts


def summarize_poles(texts: Sequence[str]) -> str:
    more = len(texts) - _POLES_SHOWN
    return "; ".join(texts[:_POLES_SHOWN]) + f"; and there are poles at {more:,} more points" * (more > 0)


def checked_prime(prime: int | None) -> int | None:
    if prime is not None:
        require_prime(prime)
        if prime >= 2**63:
            raise InputError(f"expected a prime below 2^63, got {prime}")
    return prime and int(prime)


def as_columns(points: Points, variables: Sequence[str] | None) -> dict[str, list[Any]]:
    """The coordinates of each variable. In a mapping, a single number stands for the same at all points."""
    if isinstance(points, Mapping) == (variables is not None):
        raise InputError("give the points as a mapping from names to coordinates, or as rows with their `variables`")
    if isinstance(points, Mapping):
        listed = {str(name): _as_list(item) for name, item in points.items() if np.ndim(item)}
        count = max(map(len, listed.values()), default=1)
        columns = {str(name): listed.get(str(name), [item] * count) for name, item in points.items()}
        if uneven := [name for name, column in columns.items() if len(column) != count]:
            raise InputError(f"expected {count} values of {uneven[0]}, got {len(columns[uneven[0]])}")
    else:
        names, rows = list(map(str, variables or ())), _as_list(points)
        if len(set(names)) < len(names):
            raise InputError(f"expected distinct variables, got {', '.join(names)}")
        if uneven_rows := [row for row in rows if not hasattr(row, "__len__") or len(row) != len(names)]:
            raise InputError(f"expected a value for each of {', '.join(names)}, got {uneven_rows[0]!r:.80}")
        columns = {name: [row[place] for row in rows] for place, name in enumerate(names)}
    if not columns:
        raise InputError("the points have no variable")
    return columns


def _as_list(items: Iterable[Any]) -> list[Any]:
    return items.tolist() if isinstance(items, np.ndarray) else list(items)


def _coordinates(name: str, column: list[Any], prime: int | None) -> list[Any]:
    try:
        numbers = [value if type(value) is int else as_number(value) for value in column]
    except InputError as error:
        raise InputError(f"a value of {name}: {error}") from None
    if prime is None:
        return list(map(Fraction, numbers))
    if poles := [number for number in numbers if number.denominator % prime == 0]:
        raise InputError(f"{name} = {poles[0]} has no residue modulo {prime}")
    return [number.numerator * pow(number.denominator, -1, prime) % prime for number in numbers]
