"""`solve`: from a linear system to a reduction."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias, Unpack

from ..algebra.expression import as_numbers
from ..errors import InputError
from ..formats.reduction import Reduction
from ..formats.text import PathLike
from ..runtime.options import Options
from ..sampling.run import start_run
from ..solving.ordering import OrderedSystem
from ..systems.system import Combination, LinearSystem, Target
from ..systems.unknowns import IntegralTable
from .options import CommonOptions, is_for_a_cluster
from .prepared import Prepared, check_expand
from .values import Values, set_in_sums, set_in_system, variables_of_sums

SystemLike: TypeAlias = LinearSystem | PathLike | Iterable[PathLike]


def solve(
    system: SystemLike,
    targets: Iterable[Target] | None = None,
    *,
    preferred: Iterable[Target] = (),
    ordering: int = 5,
    values: Values | None = None,
    prime: int | None = None,
    expand: int | None = None,
    **options: Unpack[CommonOptions],
) -> Reduction:
    """Express the targets, by default all unknowns, in master integrals.

    `system` may be the paths of files. `values` sets variables to exact numbers before solving. With `prime` it
    sets all of them, and the coefficients are the general ones' residues. A system of plain numbers is solved
    modulo the prime alone. With `expand=N` the coefficients are Laurent polynomials in eps through eps^N, where
    d = 4 - 2 eps. docs/api.md lists the options.

    >>> tadpoles = LinearSystem.from_equations([{"T[2]": "2*m2", "T[1]": "2-d"}, {"T[3]": "4*m2", "T[2]": "4-d"}])
    >>> solve(tadpoles, ["T[3]"])["T[3]"]
    {T[1]: <RationalFunction (d^2-6*d+8)/(8*m2^2)>}
    """
    check_expand(expand, prime)
    # Unknowns of the user's own types may not survive the way there and back.
    if is_for_a_cluster(options) and isinstance((system := _as_system(system)).unknowns, IntegralTable):
        from .directed import call_on_a_worker

        keywords = {"preferred": preferred, "ordering": ordering, "values": values, "prime": prime, "expand": expand}
        return call_on_a_worker(solve, system, targets, options=options, **keywords)
    with prepare_system(system, targets, preferred, ordering, values if prime is None else None, options) as prepared:
        if prime is None:
            return prepared.reduction(expand)
        is_plain = not (values or prepared.ordered.problem.variables)
        return prepared.reduction_of_residues(prime) if is_plain else prepared.reduction_modulo(prime, values or {})


@contextmanager
def prepare_system(
    system: SystemLike,
    targets: Iterable[Target] | None,
    preferred: Iterable[Target],
    ordering: int,
    values: Values | None,
    options: CommonOptions,
) -> Iterator[Prepared]:
    """Every call on a system passes through here."""
    settings = Options.from_keywords(dict(options))
    system = _as_system(system)
    wanted, basis = None if targets is None else as_list(targets), as_list(preferred)
    if values:
        numbers = as_numbers(values, sorted({*system.variables, *variables_of_sums(wanted, basis)}))
        system, basis = set_in_system(system, numbers), set_in_sums(basis, numbers)
        wanted = wanted and set_in_sums(wanted, numbers)
    ordered = OrderedSystem(system, wanted, basis, ordering)
    if ordered.absent:
        others = f" (nor are {len(ordered.absent) - 1} more)" * (len(ordered.absent) > 1)
        raise InputError(f"the target {ordered.absent[0]} is not in the system{others}")
    with start_run(settings, ordered.problem.identity) as run:
        yield Prepared(run, system, ordered)


def _as_system(system: SystemLike) -> LinearSystem:
    if isinstance(system, LinearSystem):
        return system
    from ..formats.systems import read_system

    return read_system(system)


def as_list(items: Any) -> list[Target]:
    """One name stands for a list of one."""
    if isinstance(items, os.PathLike):
        raise InputError(f"expected integrals, got the path {items}; read it with flintibp.read_integrals")
    is_single = isinstance(items, str | int | Combination) or hasattr(items, "indices")
    return [items] if is_single else list(items)
