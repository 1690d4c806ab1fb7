"""The result of a reduction."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from ..algebra.expression import as_numbers
from ..algebra.laurent import DIMENSION, check_expansion, with_epsilon
from ..algebra.rational import RationalFunction
from ..errors import InputError, UnluckyError
from ..expansion.functions import LaurentFunctions
from ..modular.random_streams import RandomStream
from ..runtime.arrays import Array, split_runs
from ..runtime.options import chosen_seed
from ..runtime.watch import Watch
from ..solving.at_points import residues_of
from ..solving.solution import Solution
from ..storage.functions import Functions
from ..systems.integral import Integral
from ..systems.system import Target
from ..tasks.interface import Workers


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

    `expanded_through` is None, or N if the coefficients are Laurent polynomials in eps = (4 - d)/2 that are cut off
    after eps^N. A rule then leaves out a master whose coefficient begins later.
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
        self.expanded_through: int | None = None
        if isinstance(solution.functions, LaurentFunctions):
            self.expanded_through, variables = solution.functions.order, solution.functions.variables
            from ..expansion.after_solving import without_vanishing_terms

            solution = without_vanishing_terms(solution)
        self.solution, self.names = solution, names
        self.variables, self.statistics, self.unreduced = tuple(variables), statistics, list(unreduced)
        solved = set(solution.pattern.solved.tolist())
        self.masters: list[Any] = [names[column] for column in sorted(names) if column not in solved]

    @classmethod
    def from_rules(
        cls,
        rules: Mapping[Any, Mapping[Any, RationalFunction]],
        variables: Sequence[str],
        masters: Iterable[Any] = (),
        expanded_through: int | None = None,
    ) -> Self:
        """`masters` may give their order, simplest first, and add some that occur in no rule."""
        masters = dict.fromkeys([*masters, *(master for rule in rules.values() for master in reversed(list(rule)))])
        if both := [master for master in masters if master in rules]:
            raise InputError(f"{both[0]} has a rule and also occurs as a master")
        column_of = {name: column for column, name in enumerate([*masters, *rules])}
        rows = {column_of[name]: {column_of[m]: c for m, c in rule.items()} for name, rule in rules.items()}
        solution = Solution.from_rows(rows, "read", 0)
        if expanded_through is not None:
            check_expansion(expanded_through, [DIMENSION])
            if DIMENSION in variables:
                raise InputError("a table that is expanded in eps cannot have the variable d")
            from ..expansion.after_solving import truncate_solution

            solution = truncate_solution(solution, with_epsilon(variables), expanded_through)
        return cls(solution, dict(enumerate(column_of)), variables)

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
        if self.expanded_through is not None:
            text += f", through eps^{self.expanded_through}"
        if counts := self.statistics:
            text += f"; {counts.needed_equations:,} of {counts.equations:,} equations needed"
            text += f", {counts.samples:,} samples, {counts.primes} primes"
            text += f", {counts.restored_samples:,} samples from the checkpoint" * bool(counts.restored_samples)
        return text

    def restricted(self, targets: Iterable[Target]) -> Self:
        """The rules of these targets alone. Those that have none are passed over."""
        return self._at_places(sorted({self._place(target) for target in targets if target in self}))

    def in_order_of(self, targets: Iterable[Target]) -> Self:
        """As `restricted`, but a rule is written where, and as often as, its target stands in the list."""
        return self._at_places([self._place(target) for target in targets if target in self])

    def _at_places(self, places: list[int]) -> Self:
        solution = self.solution.restricted(np.array(places, np.int64))
        columns = {*solution.pattern.solved.tolist(), *solution.pattern.columns.tolist()}
        return type(self)(solution, {column: self.names[column] for column in columns}, self.variables, self.statistics)

    def expanded(self, order: int, *, seed: int | None = None) -> Self:
        """The table through eps^order, with d = 4 - 2 eps. `expand=order` gets there without the exact table.

        The seed of its check is by default that of the run that made the table.
        """
        if self.expanded_through is None:
            check_expansion(order, self.variables)
            seed = self.statistics.seed if seed is None and self.statistics else chosen_seed(seed)
            from ..expansion.after_solving import expand_solution

            solution = expand_solution(self.solution, self.variables, order, RandomStream(seed))
        else:
            check_expansion(order, [DIMENSION])
            if order > self.expanded_through:
                raise InputError(f"the table is known only through eps^{self.expanded_through}, not eps^{order}")
            from ..expansion.after_solving import truncate_solution

            solution = truncate_solution(self.solution, self.variables, order)
        return type(self)(solution, self.names, self.variables, self.statistics, self.unreduced)

    def in_partial_fractions(self, workers: int | Workers = 1, watch: Watch | None = None) -> Self:
        """The same table, which holds each coefficient as its partial fractions, or each of its terms in eps."""
        from ..reconstruction.apart import in_partial_fractions

        solution, seed = self.solution, self.statistics.seed if self.statistics else 0

        def split(functions: Functions, numbers: Array) -> tuple[Functions, Array]:
            used, places = np.unique(numbers, return_inverse=True)
            sums = in_partial_fractions(functions.summed(), used, seed, workers, watch or Watch())
            return sums, places.astype(np.int32)

        if isinstance(series := solution.functions, LaurentFunctions):
            coefficients, numbers = split(series.coefficients, series.numbers)
            solution = replace(solution, functions=replace(series, coefficients=coefficients, numbers=numbers))
        else:
            functions, numbers = split(solution.functions, solution.numbers)
            solution = replace(solution, functions=functions, numbers=numbers)
        return type(self)(solution, self.names, self.variables, self.statistics, self.unreduced)

    def series(self, target: Any) -> dict[Any, dict[int, RationalFunction]]:
        """Of an expanded table: for each master, the nonzero coefficient of each power of eps."""
        functions, (_, starts, columns), place = self.solution.functions, self.solution.pattern, self._place(target)
        if not isinstance(functions, LaurentFunctions):
            raise InputError("the table is exact in d; expand it first, with expanded(order)")
        terms = range(starts[place], starts[place + 1])
        return {self.names[int(columns[term])]: functions.terms(self.solution.numbers[term]) for term in terms}

    def evaluate(self, values: Mapping[str, object], prime: int) -> dict[Any, dict[Any, int]]:
        """The residue of each coefficient at a point."""
        point = residues_of(as_numbers(values, self.variables), self.variables, prime)
        try:
            residues = self.solution.functions.values_at(prime, point)[self.solution.numbers].tolist()
        except UnluckyError:
            raise InputError(f"a coefficient has a pole at this point modulo {prime}") from None
        terms = list(zip(map(self.names.__getitem__, self.solution.pattern.columns.tolist()), residues))
        return dict(zip(self, map(dict, split_runs(terms, self.solution.pattern.starts))))
