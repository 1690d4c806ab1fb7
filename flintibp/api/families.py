"""`reduce`: from families of integrals to a reduction."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from math import gcd
from typing import Any, NamedTuple

from ..algebra.expression import as_number, as_numbers
from ..algebra.rational import usual_order
from ..elimination.pointwise import PointSolution
from ..errors import InputError
from ..formats.reduction import Reduction
from ..integrals.family import Family
from ..runtime.options import Options
from ..sampling.run import Run, start_run
from ..seeding.cells import Range
from ..seeding.request import Request
from ..seeding.search import find_system
from ..solving.at_points import find_masters
from ..solving.ordering import OrderedSystem
from ..systems.integral import Integral
from ..systems.system import Combination, LinearSystem, Terms
from ..systems.unknowns import as_integral
from .systems import as_list, reduce_ordered


def reduce(
    family: Family | Sequence[Family],
    targets: Any,
    *,
    values: Mapping[str, object] | None = None,
    prime: int | None = None,
    **choices: Any,
) -> Reduction:
    """Express the targets in master integrals. A target is an integral, its text, a Range or a Combination.

    The choices are `preferred`, `ordering`, `symmetries`, `seeds`, `widen`, `relations` and the common options;
    docs/api.md describes them. `values` and `prime` work as in `solve`.

    >>> bubble = Family("B", ["k"], ["k", "k+p"], external_momenta=["p"], scalar_products={"p^2": "s"})
    >>> reduce(bubble, ["B[2,1]"])["B[2,1]"]
    {B[1,1]: <RationalFunction (-d+3)/s>}
    """
    with _prepare(family, targets, values=values if prime is None else None, **choices) as job:
        return reduce_ordered(
            job.ordered,
            job.run,
            values=values,
            prime=prime,
            weights=job.weights,
            learned=job.learned,
            unreduced=job.unreduced,
        )


def masters(family: Family | Sequence[Family], targets: Any, **choices: Any) -> list[Any]:
    """The masters that `reduce` would find, simplest first, with nothing reconstructed."""
    with _prepare(family, targets, **choices) as job:
        return job.ordered.names(find_masters(job.ordered.problem, job.run, job.learned))


def generate(family: Family | Sequence[Family], targets: Any, **choices: Any) -> LinearSystem:
    """The equations that `reduce` would solve."""
    with _prepare(family, targets, **choices) as job:
        return job.system


class _Job(NamedTuple):
    run: Run
    system: LinearSystem
    ordered: OrderedSystem
    learned: list[PointSolution]
    unreduced: list[Integral]
    weights: list[int] | None


@contextmanager
def _prepare(
    family: Family | Sequence[Family],
    targets: Any,
    *,
    preferred: Any = (),
    ordering: int = 5,
    symmetries: bool = True,
    seeds: Range | Sequence[Range] | None = None,
    widen: bool | None = None,
    relations: Iterable[Terms] = (),
    values: Mapping[str, object] | None = None,
    **options: Any,
) -> Iterator[_Job]:
    settings, families = Options.from_keywords(options), _checked_families(family)
    lists = [_entries(items, families) for items in (targets, preferred, [Combination("", x) for x in relations])]
    if values:
        families, lists = _substituted(families, lists, values)
    targets, preferred, sums = lists
    given = None if seeds is None else [cell for item in _as_ranges(seeds) for cell in item.cells(families)]
    widen = seeds is None if widen is None else widen
    relations = [item.terms for item in sums]

    def identity() -> list[Any]:
        return [*(item.identity() for item in families), lists, ordering, symmetries, seeds, widen]

    with start_run(settings, identity) as run:
        dimension = as_number(values["d"]) if values and "d" in values else None
        request = Request(families, targets, preferred, relations, ordering, symmetries, given, widen, dimension)
        system, ordered, learned, unreduced, *_ = find_system(request, run)
        yield _Job(run, system, ordered, learned, unreduced, _weights(families[0], ordered.problem.variables))


def _as_ranges(seeds: Range | Sequence[Range]) -> Sequence[Range]:
    ranges = [seeds] if isinstance(seeds, Range) else seeds
    if not isinstance(ranges, Sequence) or not all(isinstance(item, Range) for item in ranges):
        raise InputError(f"expected the seeds as a Range or a list of them, got {seeds!r}")
    return ranges


def _checked_families(family: Family | Sequence[Family]) -> list[Family]:
    """With one list of variables for all."""
    families: list[Any] = list(family) if isinstance(family, list | tuple) else [family]
    if not families or not all(isinstance(item, Family) for item in families):
        raise InputError(f"expected a Family or a list of them, got {family!r:.80}")
    if len({item.name for item in families}) < len(families) or len(set(map(len, families))) > 1:
        raise InputError("families that are reduced together need different names and equally many propagators")
    if len({item.variables for item in families}) == 1:
        return families
    symbols = {name: (item.mass_dimensions or {}).get(name, 0) for item in families for name in item.symbols}
    values = {name: value for item in families for name, value in item.values.items()}
    return [item.replace(invariants=symbols, values=values) for item in families]


def _entries(items: Any, families: Sequence[Family]) -> list[Any]:
    """Integrals and combinations of integrals, from all their spellings."""
    names, size = {family.name for family in families}, len(families[0])

    def integral(name: Any) -> Integral:
        if not isinstance(name, str | Integral) and isinstance(name, list | tuple) and len(names) == 1:
            name = Integral(families[0].name, tuple(name))
        found = as_integral(name, size)
        if found.family not in names:
            raise InputError(f"{found} is in none of the families {', '.join(sorted(names))}")
        return found

    entries: list[Any] = []
    for item in [items] if isinstance(items, Range) else as_list(items):
        if isinstance(item, Range):
            entries += item.integrals(families)
        elif isinstance(item, Combination):
            terms = {integral(name): coefficient for name, coefficient in item.terms.items()}
            if len(terms) < len(item.terms):
                raise InputError(f"the combination {item.name} spells one integral in two ways")
            entries.append(Combination(item.name, terms))
        else:
            entries.append(integral(item))
    return entries


def _substituted(
    families: list[Family], lists: list[list[Any]], values: Mapping[str, object]
) -> tuple[list[Family], list[list[Any]]]:
    in_sums = [name for items in lists for item in items if isinstance(item, Combination) for name in item.variables]
    numbers = as_numbers(values, usual_order([*families[0].variables, *in_sums]))
    own = {name: number for name, number in numbers.items() if name in families[0].symbols}
    families = [family.replace(values={**family.values, **own}) for family in families]
    return families, [[x.substitute(numbers) if isinstance(x, Combination) else x for x in items] for items in lists]


def _weights(family: Family, variables: Sequence[str]) -> list[int] | None:
    dimensions = [(family.mass_dimensions or {}).get(name, 0) for name in variables]
    unit = gcd(*dimensions)
    return [dimension // unit for dimension in dimensions] if unit else None
