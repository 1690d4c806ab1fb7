"""The one place where symbols become numbers: in families, systems, targets, bases and relations alike."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

from ..algebra.expression import as_functions, as_numbers
from ..algebra.rational import Polynomial, usual_order
from ..errors import InputError
from ..integrals.family import Family
from ..systems.integral import Integral
from ..systems.system import Combination, LinearSystem, Target, Terms

Values = Mapping[str, object]
Numbers = dict[str, Fraction]


def variables_of_sums(*lists: Iterable[Target] | None) -> set[str]:
    return {name for items in lists for item in items or () if isinstance(item, Combination) for name in item.variables}


def set_in_sums(items: Iterable[Target], numbers: Numbers) -> list[Target]:
    return [item.substitute(numbers) if numbers and isinstance(item, Combination) else item for item in items]


def set_in_system(system: LinearSystem, numbers: Numbers) -> LinearSystem:
    own = {name: number for name, number in numbers.items() if name in system.variables}
    return system.substitute(own) if own else system


def set_in_families(families: Sequence[Family], numbers: Numbers) -> list[Family]:
    """The dimension stays a symbol, which the search for equations sets last."""
    own = {name: number for name, number in numbers.items() if name in families[0].symbols}
    return [family.replace(values={**family.values, **own}) if own else family for family in families]


def numbers_for(families: Sequence[Family], lists: Iterable[Iterable[Target]], values: Values) -> Numbers:
    """The values as exact numbers. Each must belong to a symbol of the families or of the sums."""
    return as_numbers(values, usual_order(["d", *families[0].symbols, *variables_of_sums(*lists)]))


def with_d_for_eps(families: Sequence[Family], values: Values) -> Values:
    """A value for eps is one for d = 4 - 2 eps, unless a family has a symbol of that name."""
    named = {str(name): value for name, value in values.items()}
    if "eps" not in named or any("eps" in family.symbols for family in families):
        return values
    numbers = as_numbers({name: named.pop(name) for name in ("d", "eps") if name in named}, ("d", "eps"))
    if numbers.setdefault("d", 4 - 2 * numbers["eps"]) != 4 - 2 * numbers["eps"]:
        raise InputError(f"the values d = {numbers['d']} and eps = {numbers['eps']} contradict d = 4 - 2 eps")
    return named | {"d": numbers["d"]}


def split_fixed(families: Sequence[Family], values: Values) -> tuple[dict[str, object], dict[str, object]]:
    """The values of symbols that the families fix, which must be set beforehand, and those of a point."""
    named, fixed = {str(name): value for name, value in values.items()}, families[0].values
    return {name: named.pop(name) for name in fixed if name in named}, named


def with_free_mass(families: Sequence[Family], relations: Iterable[Terms]) -> list[Family]:
    """The families without the value that their config gives to one symbol."""
    for name in families[0].values:
        require_written_out(name, families[0], relations)
    return [family.replace(values={}) for family in families]


def require_written_out(symbol: str, family: Family, relations: Iterable[Terms]) -> None:
    """A relation that was written with the symbol at one is false at other values, and would make integrals vanish."""
    dimensions = family.mass_dimensions or {}
    for number, relation in enumerate(relations, 1):
        if dimensions.get(symbol) and not _has_one_dimension(relation, dimensions):
            raise InputError(
                f"the terms of relation {number} differ in mass dimension, so it cannot be used with {symbol} "
                f"restored (reconstruct_mass); write {symbol} out in it"
            )


def _has_one_dimension(relation: Terms, dimensions: Mapping[str, int]) -> bool:
    """As in Kira, each propagator counts as a squared mass."""
    variables, functions = as_functions(list(relation.values()))
    weights = [dimensions.get(name, 0) for name in variables]

    def degrees(polynomial: Polynomial) -> set[int]:
        return {sum(weight * int(power) for weight, power in zip(weights, powers)) for powers in polynomial.monoms()}

    found = set()
    for name, function in zip(relation, functions):
        integral = Integral.parse(name) if isinstance(name, str) else name
        power = sum(integral.indices if isinstance(integral, Integral) else integral)
        found |= {a - b - 2 * power for a in degrees(function.numerator) for b in degrees(function.denominator)}
    return len(found) <= 1
