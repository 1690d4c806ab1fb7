"""`reduce`: from families of integrals to a reduction."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from math import gcd
from typing import Any, NamedTuple, TypeAlias, Unpack

from ..formats.reduction import Reduction
from ..integrals.family import Family
from ..runtime.options import Options
from ..sampling.run import Run, start_run
from ..seeding.cells import Range
from ..seeding.request import Found, SearchRequest
from ..seeding.search import find_system
from ..systems.system import Combination, LinearSystem, TargetsLike, Terms
from .entries import as_entries, as_families, as_ranges, families_in_use
from .options import CommonOptions, is_for_a_cluster
from .prepared import Prepared, check_expand
from .values import Values, numbers_for, require_written_out, set_in_families, set_in_sums, split_fixed

Families: TypeAlias = Family | Sequence[Family]
Seeds: TypeAlias = Range | Sequence[Range] | None


class Choices(NamedTuple):
    """What decides the equations and the masters, besides the families and the targets."""

    preferred: TargetsLike = ()
    ordering: int = 5
    symmetries: bool = True
    seeds: Seeds = None
    widen: bool | None = None
    relations: Iterable[Terms] = ()
    basis: str | None = None


def reduce(
    family: Families,
    targets: TargetsLike,
    *,
    preferred: TargetsLike = (),
    ordering: int = 5,
    symmetries: bool = True,
    seeds: Seeds = None,
    widen: bool | None = None,
    relations: Iterable[Terms] = (),
    basis: str | None = None,
    values: Values | None = None,
    prime: int | None = None,
    expand: int | None = None,
    **options: Unpack[CommonOptions],
) -> Reduction:
    """Express the targets in master integrals. A target is an integral, its text, a Range or a Combination.

    `values`, `prime` and `expand` work as in `solve`. docs/api.md describes the other keywords.

    >>> bubble = Family("B", ["k"], ["k", "k+p"], external_momenta=["p"], scalar_products={"p^2": "s"})
    >>> reduce(bubble, ["B[2,1]"])["B[2,1]"]
    {B[1,1]: <RationalFunction (-d+3)/s>}
    """
    check_expand(expand, prime)
    choices = Choices(preferred, ordering, symmetries, seeds, widen, relations, basis)
    if is_for_a_cluster(options):
        from .directed import call_on_a_worker

        keywords = {**choices._asdict(), "values": values, "prime": prime, "expand": expand}
        return call_on_a_worker(reduce, family, targets, options=options, **keywords)
    if prime is None:
        with prepare_families(family, targets, choices, values, options, is_sampled=True) as prepared:
            return prepared.reduction(expand)
    fixed, point = split_fixed(as_families(family), values or {})
    with prepare_families(family, targets, choices, fixed, options) as prepared:
        return prepared.reduction_modulo(prime, point)


def masters(
    family: Families,
    targets: TargetsLike,
    *,
    preferred: TargetsLike = (),
    ordering: int = 5,
    symmetries: bool = True,
    seeds: Seeds = None,
    widen: bool | None = None,
    relations: Iterable[Terms] = (),
    basis: str | None = None,
    values: Values | None = None,
    **options: Unpack[CommonOptions],
) -> list[Any]:
    """The masters that `reduce` would find, simplest first, with nothing reconstructed."""
    choices = Choices(preferred, ordering, symmetries, seeds, widen, relations, basis)
    if is_for_a_cluster(options):
        from .directed import call_on_a_worker

        return call_on_a_worker(masters, family, targets, options=options, values=values, **choices._asdict())
    with prepare_families(family, targets, choices, values, options) as prepared:
        return prepared.masters()


def generate(
    family: Families,
    targets: TargetsLike,
    *,
    preferred: TargetsLike = (),
    ordering: int = 5,
    symmetries: bool = True,
    seeds: Seeds = None,
    widen: bool | None = None,
    relations: Iterable[Terms] = (),
    basis: str | None = None,
    values: Values | None = None,
    **options: Unpack[CommonOptions],
) -> LinearSystem:
    """The equations that `reduce` would solve, with the other identities of its seeds."""
    choices = Choices(preferred, ordering, symmetries, seeds, widen, relations, basis)
    with prepare_families(family, targets, choices, values, options, keeps_unused=True) as prepared:
        return prepared.system


@contextmanager
def prepare_families(
    family: Families,
    targets: TargetsLike,
    choices: Choices,
    values: Values | None,
    options: CommonOptions,
    keeps_unused: bool = False,
    is_sampled: bool = False,
) -> Iterator[Prepared]:
    """Every call on families passes through here. The last two are as in SearchRequest."""
    settings = Options.from_keywords(dict(options))
    request, identity = make_request(family, targets, choices, values or {})
    with start_run(settings, lambda: identity) as run:
        if choices.basis is not None:
            from .factorized import with_basis

            request = with_basis(request, choices.basis, run)
        found = _find_equations(request._replace(keeps_unused=keeps_unused, is_sampled=is_sampled), run)
        weights = _weights(request.families[0], found.ordered.problem.variables)
        yield Prepared(run, found.system, found.ordered, found.unreduced, weights)


def _find_equations(request: SearchRequest, run: Run) -> Found:
    if any(family.symbolic_powers for family in request.families):
        from ..seeding.symbolic import find_symbolic_system

        return find_symbolic_system(request, run)
    found = find_system(request, run)
    if run.options.mode != "fast":
        from .cross_check import check_equations

        check_equations(request, found, run)
    return found


def make_request(
    family: Families, targets: TargetsLike, choices: Choices, values: Values
) -> tuple[SearchRequest, list[Any]]:
    """The request, with all numbers set, and what identifies it to a checkpoint."""
    families = as_families(family)
    sums = [Combination("", terms) for terms in choices.relations]
    lists = [as_entries(items, families) for items in (targets, choices.preferred, sums)]
    numbers = numbers_for(families, lists, values) if values else {}
    for name, fixed in families[0].values.items():
        if numbers.get(name, fixed) != fixed:
            require_written_out(name, families[0], [item.terms for item in lists[2]])
    families = set_in_families(families, numbers)
    seeds, widen = choices.seeds, choices.seeds is None if choices.widen is None else choices.widen
    # Stored checkpoints hold a digest of exactly these texts.
    identity: list[object] = [*(item.identity() for item in families), [set_in_sums(items, numbers) for items in lists]]
    identity += [choices.ordering, choices.symmetries, seeds, widen]
    identity += [choices.basis] if choices.basis else []

    numbers |= families[0].values
    # The search works in a general dimension, where a relation with a number for d would be false.
    relations = set_in_sums(lists[2], {name: number for name, number in numbers.items() if name != "d"})
    request = SearchRequest(
        families,
        targets=set_in_sums(lists[0], numbers),
        preferred=set_in_sums(lists[1], numbers),
        relations=[item.terms for item in relations],
        ordering=choices.ordering,
        symmetries=choices.symmetries,
        given=None if seeds is None else [cell for item in as_ranges(seeds) for cell in item.cells(families)],
        widen=widen,
        dimension=numbers.get("d"),
    )
    if len(families) > 1:
        named = {item.family for item in request.integrals()} | {cell.family for cell in request.given or ()}
        request = request._replace(families=families_in_use(families, named))
    return request, identity


def _weights(family: Family, variables: Sequence[str]) -> list[int] | None:
    dimensions = [(family.mass_dimensions or {}).get(name, 0) for name in variables]
    unit = gcd(*dimensions)
    return [dimension // unit for dimension in dimensions] if unit else None
