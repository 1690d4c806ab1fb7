"""The result of a reduction."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from ..runtime.arrays import split_runs
from ..errors import InputError, UnluckyError
from ..algebra.expression import as_numbers
from ..systems.integral import Integral
from ..algebra.rational import RationalFunction
from ..solving.at_points import residues_of
from ..solving.solution import Solution


class Statistics(NamedTuple):
    method: str
    equations: int
    needed_equations: int
    samples: int
    restored_samples: int  # those of the samples that came from a checkpoint
    primes: int
    seed: int


class Table(Mapping[Any, dict[Any, RationalFunction]]):
    """Maps each reduced target to its coefficient for each master. A target that is a master has no entry.

    `masters` lists those that occur or are targets, simplest first. `unreduced` lists those of them that wider
    seeds would reduce. An integral may be looked up by its text.
    """

    def __init__(
        self,
        solution: Solution,
        names: Mapping[int, Hashable],
        variables: Sequence[str],
        statistics: Statistics | None = None,
        unreduced: Sequence[Hashable] = (),
    ) -> None:
        """`names` holds the targets' and the masters' columns."""
        self.solution, self.names = solution, names
        self.variables, self.statistics, self.unreduced = tuple(variables), statistics, list(unreduced)
        solved = set(solution.pattern.solved.tolist())
        self.masters: list[Any] = [names[column] for column in sorted(names) if column not in solved]

    @classmethod
    def from_rules(
        cls, rules: Mapping[Any, Mapping[Any, RationalFunction]], variables: Sequence[str], masters: Iterable[Any] = ()
    ) -> Self:
        """`masters` may give their order, simplest first, and add some that occur in no rule."""
        masters = dict.fromkeys([*masters, *(master for rule in rules.values() for master in reversed(list(rule)))])
        if both := [master for master in masters if master in rules]:
            raise InputError(f"{both[0]} has a rule and also occurs as a master")
        column_of = {name: column for column, name in enumerate([*masters, *rules])}
        rows = {column_of[name]: {column_of[m]: c for m, c in rule.items()} for name, rule in rules.items()}
        return cls(Solution.from_rows(rows, "read", 0), dict(enumerate(column_of)), variables)

    @cached_property
    def _places(self) -> dict[Any, int]:
        return {self.names[column]: place for place, column in enumerate(self.solution.pattern.solved.tolist())}

    def _place(self, target: object) -> int:
        if isinstance(target, str) and target not in self._places and "[" in target:
            target = Integral.parse(target)
        return self._places[target]

    def __getitem__(self, target: Any) -> dict[Any, RationalFunction]:
        return {self.names[column]: entry for column, entry in self.solution.row(self._place(target)).items()}

    def __contains__(self, target: object) -> bool:
        try:
            return self._place(target) >= 0
        except (KeyError, InputError):
            return False

    def __iter__(self) -> Iterator[Any]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self.solution.pattern.solved)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.summary()}>"

    def summary(self) -> str:
        text = f"{len(self):,} rules in {len(self.masters):,} masters"
        if counts := self.statistics:
            text += f"; {counts.needed_equations:,} of {counts.equations:,} equations needed"
            text += f", {counts.samples:,} samples, {counts.primes} primes"
            text += f", {counts.restored_samples:,} samples from the checkpoint" * bool(counts.restored_samples)
        return text

    def restricted(self, targets: Iterable[Any]) -> Self:
        """The rules of these targets alone. Those that have none are passed over."""
        places = np.array(sorted({self._place(target) for target in targets if target in self}), np.int64)
        solution = self.solution.restricted(places)
        columns = {*solution.pattern.solved.tolist(), *solution.pattern.columns.tolist()}
        return type(self)(solution, {column: self.names[column] for column in columns}, self.variables, self.statistics)

    def evaluate(self, values: Mapping[str, object], prime: int) -> dict[Any, dict[Any, int]]:
        """The residue of each coefficient at a point."""
        point = residues_of(as_numbers(values, self.variables), self.variables, prime)
        try:
            residues = self.solution.functions.values_at(prime, point)[self.solution.numbers].tolist()
        except UnluckyError:
            raise InputError(f"a coefficient has a pole at this point modulo {prime}") from None
        terms = list(zip(map(self.names.__getitem__, self.solution.pattern.columns.tolist()), residues))
        return dict(zip(self, map(dict, split_runs(terms, self.solution.pattern.starts))))
