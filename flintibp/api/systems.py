"""`solve`: from a linear system to a reduction."""

import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..algebra.expression import as_numbers
from ..elimination.pointwise import PointSolution
from ..errors import InputError
from ..formats.reduction import Reduction
from ..formats.systems import read_system
from ..formats.text import PathLike
from ..results.table import Statistics
from ..runtime.arrays import Array, marks
from ..runtime.options import Options
from ..sampling.run import Run, start_run
from ..solving.at_points import solve_at_point
from ..solving.modes import solve_problem
from ..solving.ordering import OrderedSystem
from ..systems.system import Combination, LinearSystem


def solve(
    system: "LinearSystem | PathLike | Iterable[PathLike]",
    targets: Iterable[Any] | None = None,
    *,
    preferred: Iterable[Any] = (),
    ordering: int = 5,
    values: Mapping[str, object] | None = None,
    prime: int | None = None,
    **options: Any,
) -> Reduction:
    """Express the targets, by default all unknowns, in master integrals.

    `system` may be the paths of files. `values` sets variables to exact numbers before solving. With `prime` it
    sets all of them, and the coefficients are the general ones' residues. docs/api.md lists the options.

    >>> tadpoles = LinearSystem.from_equations([{"T[2]": "2*m2", "T[1]": "2-d"}, {"T[3]": "4*m2", "T[2]": "4-d"}])
    >>> solve(tadpoles, ["T[3]"])["T[3]"]
    {T[1]: <RationalFunction (d^2-6*d+8)/(8*m2^2)>}
    """
    settings = Options.from_keywords(options)
    if not isinstance(system, LinearSystem):
        system = read_system(system)
    targets, preferred = None if targets is None else as_list(targets), as_list(preferred)
    if values and prime is None:
        system, (targets, preferred) = substitute_all(system, [targets, preferred], values)
    ordered = OrderedSystem(system, targets, preferred, ordering)
    if ordered.absent:
        others = f" (nor are {len(ordered.absent) - 1} more)" * (len(ordered.absent) > 1)
        raise InputError(f"the target {ordered.absent[0]} is not in the system{others}")
    with start_run(settings, ordered.problem.identity) as run:
        return reduce_ordered(ordered, run, values=values, prime=prime)


def as_list(items: Any) -> list[Any]:
    """One name stands for a list of one."""
    if isinstance(items, os.PathLike):
        raise InputError(f"expected integrals, got the path {items}; read it with flintibp.read_integrals")
    is_single = isinstance(items, str | int | Combination) or hasattr(items, "indices")
    return [items] if is_single else list(items)


def substitute_all(
    system: LinearSystem, lists: list[Any], values: Mapping[str, object]
) -> tuple[LinearSystem, list[Any]]:
    """Set variables in the system and in the linear combinations among the lists."""
    sums = [item for items in lists for item in items or () if isinstance(item, Combination)]
    numbers = as_numbers(values, sorted({*system.variables, *(name for item in sums for name in item.variables)}))
    lists = [items and [x.substitute(numbers) if isinstance(x, Combination) else x for x in items] for items in lists]
    return system.substitute({name: x for name, x in numbers.items() if name in system.variables}), lists


def reduce_ordered(
    ordered: OrderedSystem,
    run: Run,
    *,
    values: Mapping[str, object] | None = None,
    prime: int | None = None,
    weights: Sequence[int] | None = None,
    learned: list[PointSolution] | None = None,
    unreduced: Sequence[Hashable] = (),
) -> Reduction:
    problem, variables = ordered.problem, ordered.problem.variables
    if prime is None:
        solution = solve_problem(problem, run, weights, learned)
    else:
        solution, variables = solve_at_point(problem, run, as_numbers(values or {}, variables), prime), ()
    named: Array = np.flatnonzero(marks(np.concatenate([problem.targets, solution.pattern.columns]), problem.width))
    counts = problem.equation_count, solution.needed_equations, run.samples, run.restored_samples, len(run.primes)
    statistics = Statistics(solution.method, *counts, run.seed)
    return Reduction(solution, dict(zip(named.tolist(), ordered.names(named))), variables, statistics, unreduced)
