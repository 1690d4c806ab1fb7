"""A basis with radicals. The equations are derived for a rational one, and then take the radicals in."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ..algebra.rational import RationalFunction
from ..calculus.equations import Parts
from ..calculus.functions import Matrix
from ..calculus.sums import Sum
from ..formats.differential_equations import DifferentialEquations
from ..integrals.family import Family
from ..systems.system import Combination, add_terms
from .bases import Basis, Operator, Operators, listed
from .elements import RATIONAL, Element, as_element

# An element that adds several radicals stands in with a number for each. These are unlike any in a paper.
_FIRST_WEIGHT = 1009


class TypedBasis:
    def __init__(self, basis: Any, families: Sequence[Family]) -> None:
        is_listed = basis is not None and not (isinstance(basis, str) and basis == "factorized")
        self._items = [as_element(item, families) for item in listed(basis)] if is_listed else []
        elements = [item for item in self._items if isinstance(item, Element)]
        self.has_radicals = not all(element.is_rational for element in elements)
        factors = dict.fromkeys(factor for element in elements for factor in element.parts)
        self._weights = {factor: _FIRST_WEIGHT + number**2 for number, factor in enumerate(factors)}
        self._most_parts = max((len(element.parts) for element in elements if len(element.parts) > 1), default=0)
        self.rational_items = list(map(self._stand_in, self._items)) if is_listed else basis

    def _stand_in(self, item: Any) -> Any:
        if not isinstance(item, Element):
            return item
        weights = self._weights if len(item.parts) > 1 else dict.fromkeys(item.parts, 1)
        terms = ((integral, x * weights[factor]) for factor, part in item.parts.items() for integral, x in part.items())
        return Combination(item.name, add_terms(terms))

    def _elements(self, items: Sequence[Any]) -> Iterator[Element | None]:
        """For each item of the basis as it is in the end, the element with radicals that it stands for."""
        sums = (item for item in self._items if isinstance(item, Element | Combination))
        for item in items:
            original = next(sums) if isinstance(item, Combination) else None
            yield original if isinstance(original, Element) and not original.is_rational else None

    def operators(self, basis: Basis, derivatives: Operators) -> dict[str, Operator]:
        """They give the n-th part of each element that has several, and its derivatives."""
        pairs = zip(basis.items, self._elements(basis.items))
        mixed = [
            (basis.terms(item), list(element.parts.values()))
            for item, element in pairs
            if element and len(element.parts) > 1
        ]

        def part(number: int, then: Operator, terms: Sum) -> Sum:
            found = next((parts for stand_in, parts in mixed if stand_in == terms), [])
            return then(basis.terms(Combination("", found[number]))) if number < len(found) else {}

        afterwards: Operators = {"": dict, **derivatives}
        return {
            _key(n, name): partial(part, n, then) for n in range(self._most_parts) for name, then in afterwards.items()
        }

    def with_radicals(self, system: DifferentialEquations, of_parts: Mapping[str, Matrix]) -> DifferentialEquations:
        """`of_parts` has the matrices of the `operators`."""
        elements, places = list(self._elements(system.basis)), range(len(system.basis))
        factors = [list(element.parts) if element else [RATIONAL] for element in elements]
        unit = [[RationalFunction.constant(int(i == j), system.variables) for j in places] for i in places]
        prefactors, parts = [[own[0] if len(own) == 1 else "0" for own in factors]], [Parts(unit, system.matrices)]
        for n in range(self._most_parts):
            prefactors.append([own[n] if len(own) > max(n, 1) else "0" for own in factors])
            parts.append(Parts(of_parts[_key(n, "")], {name: of_parts[_key(n, name)] for name in system.matrices}))
        basis = [element.spelled_out() if element else item for item, element in zip(system.basis, elements)]
        return replace(system.with_prefactors(prefactors, parts), basis=basis)


def _key(number: int, symbol: str) -> str:
    return f"part {number} {symbol}"
