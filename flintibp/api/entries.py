"""Families, targets and ranges, from all the ways in which a caller may spell them."""

from collections.abc import Sequence
from typing import Any

from ..errors import InputError
from ..integrals.family import Family
from ..seeding.cells import Range
from ..systems.integral import Integral
from ..systems.system import Combination
from ..systems.unknowns import as_integral
from .systems import as_list


def as_families(family: Family | Sequence[Family]) -> list[Family]:
    """With one list of variables for all."""
    families: list[Any] = list(family) if isinstance(family, list | tuple) else [family]
    if not families or not all(isinstance(item, Family) for item in families):
        raise InputError(f"expected a Family or a list of them, got {family!r:.80}")
    if len({item.name for item in families}) < len(families) or len(set(map(len, families))) > 1:
        raise InputError("families that are reduced together need different names and equally many propagators")
    values = {name: value for item in families for name, value in item.values.items()}
    if clashes := [name for item in families for name, value in item.values.items() if values[name] != value]:
        raise InputError(f"families that are reduced together set {clashes[0]} to different numbers")
    if len({item.variables for item in families}) == 1:
        return families
    symbols = {name: (item.mass_dimensions or {}).get(name, 0) for item in families for name in item.symbols}
    return [item.replace(invariants=symbols, values=values) for item in families]


def as_ranges(seeds: Range | Sequence[Range]) -> Sequence[Range]:
    ranges = [seeds] if isinstance(seeds, Range) else seeds
    if not isinstance(ranges, Sequence) or not all(isinstance(item, Range) for item in ranges):
        raise InputError(f"expected the seeds as a Range or a list of them, got {seeds!r}")
    return ranges


def as_entries(items: Any, families: Sequence[Family]) -> list[Any]:
    """Integrals of the families, and combinations of them."""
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
