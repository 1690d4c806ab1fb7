"""`solve_points` and `reduce_points`: a reduction's values at many points, with nothing reconstructed."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Unpack

from ..algebra.expression import as_number
from ..errors import InputError
from ..integrals.family import Family
from ..results.points import PointReducer, Points, PointValues, as_columns, checked_prime
from ..systems.system import Target, TargetsLike, Terms
from .entries import as_families
from .families import Choices, Families, Seeds, prepare_families
from .options import CommonOptions
from .prepared import Prepared
from .systems import SystemLike, prepare_system
from .values import Numbers, Values, require_written_out, split_fixed

# They take as long as the search for their equations.
_MANY_POINTS = 3_000


def solve_points(
    system: SystemLike,
    targets: Iterable[Target] | None,
    points: Points,
    *,
    variables: Sequence[str] | None = None,
    prime: int | None = None,
    preferred: Iterable[Target] = (),
    ordering: int = 5,
    values: Values | None = None,
    **options: Unpack[CommonOptions],
) -> PointValues:
    """The coefficients of `solve` at each point: residues modulo `prime`, or without one exact fractions.

    `points` maps each variable to its values, or is an array with a row for each point and a column for each of
    `variables`. `values` gives the coordinates that all points share.

    >>> from flintibp import LinearSystem
    >>> tadpoles = LinearSystem.from_equations([{"T[2]": "2*m2", "T[1]": "2-d"}])
    >>> found = solve_points(tadpoles, ["T[2]"], {"d": [3, 5], "m2": "1/4"})
    >>> found.entries, found.values.tolist()
    ([(T[2], T[1])], [[Fraction(2, 1)], [Fraction(6, 1)]])
    """
    columns, prime = as_columns(points, variables), checked_prime(prime)
    with system_at_points(system, targets, preferred, ordering, values or {}, _count(columns), options) as reducer:
        return reducer.at(columns, prime)


def reduce_points(
    family: Families,
    targets: TargetsLike,
    points: Points,
    *,
    variables: Sequence[str] | None = None,
    prime: int | None = None,
    preferred: TargetsLike = (),
    ordering: int = 5,
    symmetries: bool = True,
    seeds: Seeds = None,
    widen: bool | None = None,
    relations: Iterable[Terms] = (),
    basis: str | None = None,
    values: Values | None = None,
    **options: Unpack[CommonOptions],
) -> PointValues:
    """The coefficients of `reduce` at each point. The points are given as in `solve_points`."""
    columns, prime = as_columns(points, variables), checked_prime(prime)
    choices = Choices(preferred, ordering, symmetries, seeds, widen, relations, basis)
    with families_at_points(family, targets, choices, values or {}, columns, options) as reducer:
        return reducer.at(columns, prime)


@contextmanager
def system_at_points(
    system: SystemLike,
    targets: Iterable[Target] | None,
    preferred: Iterable[Target],
    ordering: int,
    values: Values,
    count: int,
    options: CommonOptions,
) -> Iterator[PointReducer]:
    with prepare_system(system, targets, preferred, ordering, None, options) as prepared:
        yield from _within_the_run(prepared, values, {}, count)


@contextmanager
def families_at_points(
    family: Families,
    targets: TargetsLike,
    choices: Choices,
    values: Values,
    columns: dict[str, list[Any]],
    options: CommonOptions,
) -> Iterator[PointReducer]:
    """A symbol that the families fix is freed if the points give it other values."""
    choices = choices._replace(relations=list(choices.relations))
    families = _with_varying_symbols(as_families(family), columns, choices.relations)
    fixed, shared = split_fixed(families, values)
    is_sampled = _count(columns) >= _MANY_POINTS
    with prepare_families(families, targets, choices, fixed, options, is_sampled=is_sampled) as prepared:
        numbers = families[0].values | {name: as_number(value) for name, value in fixed.items()}
        yield from _within_the_run(prepared, shared, numbers, _count(columns))


def _with_varying_symbols(
    families: list[Family], columns: dict[str, list[Any]], relations: Iterable[Terms]
) -> list[Family]:
    kept = dict(families[0].values)
    for name, value in families[0].values.items():
        try:
            varies = any(as_number(other) != value for other in columns.get(name, ()))
        except InputError as error:
            raise InputError(f"a value of {name}: {error}") from None
        if varies:
            require_written_out(name, families[0], relations)
            del kept[name]
    return families if kept == families[0].values else [family.replace(values=kept) for family in families]


def _within_the_run(prepared: Prepared, values: Values, fixed: Numbers, count: int) -> Iterator[PointReducer]:
    reducer = prepared.point_reducer(values, fixed, count)
    yield reducer
    reducer.solver.outlive_the_run()


def _count(columns: dict[str, list[Any]]) -> int:
    return len(next(iter(columns.values())))
