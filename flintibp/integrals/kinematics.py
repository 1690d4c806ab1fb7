"""Momenta, invariants, and the scalar products of the external momenta."""

import re
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import combinations_with_replacement
from typing import TypeAlias

from ..algebra.expression import Parser
from ..algebra.rational import RationalFunction, from_terms, usual_order
from ..elimination.direct.fraction_free import reduce_rows
from ..errors import InputError
from ..systems.system import add_terms, set_variables

# The coefficient of each product of momenta. A key lists none, one or two momenta by their place, in order.
Expansion: TypeAlias = dict[tuple[int, ...], RationalFunction]


class Kinematics:
    """`momenta` are the loop momenta and then the independent external ones."""

    def __init__(
        self,
        loops: Sequence[str],
        externals: Sequence[str],
        invariants: Sequence[str],
        conservation: Mapping[str, str],
        rules: Iterable[tuple[str, str]],
        values: Mapping[str, Fraction],
    ) -> None:
        externals = list(dict.fromkeys([*externals, *conservation]))
        names = [*loops, *externals, *invariants]
        for name in names:
            check_name(name, "a momentum or invariant")
            if name == "d" or names.count(name) > 1:
                raise InputError(f"the name {name} is used twice" + " (d is the dimension)" * (name == "d"))
        self.loop_count = len(loops)
        self.momenta = [*loops, *(name for name in externals if name not in conservation)]
        self.variables = usual_order(["d", *(name for name in invariants if name not in values)])
        self.momentum_names = {*loops, *externals}
        self._symbols, self.values = usual_order(["d", *invariants]), values
        self._parser = Parser([*self.momenta, *self._symbols])
        for name, text in conservation.items():
            self._parser.define(name, self._parse(text, "the momentum conservation"))
        self.external_products = self._solve_rules(rules)

    def _parse(self, text: str, role: str) -> RationalFunction:
        try:
            self.require_declared(names_beside_dots(text))
            # A dot between momenta is their scalar product.
            return self._parser.function(re.sub(r"(?<=[\w)])\s*\.\s*(?=[A-Za-z(])", "*", text))
        except InputError as error:
            raise InputError(f"{role}, {text!r}: {error}") from None

    def require_declared(self, vectors: Iterable[str]) -> None:
        if strangers := [name for name in vectors if name not in self.momentum_names]:
            raise InputError(
                f"{strangers[0]} stands in a scalar product, but is not among the momenta "
                f"{', '.join(sorted(self.momentum_names))}; declare it as an external momentum"
            )

    def expand(self, text: str, role: str) -> Expansion:
        function, count = self._parse(text, role), len(self.momenta)
        if any(degree > 0 for degree in function.denominator.degrees()[:count]):
            raise InputError(f"{role}, {text!r}: cannot divide by a momentum")
        parts: dict[tuple[int, ...], dict[tuple[int, ...], int]] = {}
        for powers, coefficient in function.numerator.terms():
            key = tuple(place for place in range(count) for _ in range(powers[place]))
            if len(key) > 2:
                raise InputError(f"{role}, {text!r}: a term has more than two momenta")
            parts.setdefault(key, {})[powers[count:]] = int(coefficient)
        below = {powers[count:]: coefficient for powers, coefficient in function.denominator.terms()}
        if len({len(key) % 2 for key in parts}) > 1:
            raise InputError(f"{role}, {text!r}: a momentum is added to a scalar")
        functions = [from_terms(self._symbols, part, below) for part in parts.values()]
        return add_terms(zip(parts, set_variables(functions, self._symbols, self.values)[1]))

    def scalar(self, text: str, role: str) -> Expansion:
        expansion = self.expand(text, role)
        if any(len(key) == 1 for key in expansion):
            raise InputError(f"{role}, {text!r}: expected a scalar, got a momentum")
        return expansion

    def propagator(self, number: int, text: str, mass: str) -> Expansion:
        role = f"propagator {number}"
        first = self.expand(text, role)
        if any(len(key) == 1 for key in first):
            first = dot(first, first)
        propagator = self.reduced(difference(first, self.scalar(mass, role)))
        if not any(propagator):
            raise InputError(f"{role}, {text!r}, holds no loop momentum")
        return propagator

    def reduced(self, scalar: Expansion) -> Expansion:
        """With the products of external momenta replaced by their values."""
        known = self.external_products
        return add_terms(((), c * known[key]) if key in known else (key, c) for key, c in scalar.items())

    def _solve_rules(self, rules: Iterable[tuple[str, str]]) -> dict[tuple[int, ...], RationalFunction]:
        products = list(combinations_with_replacement(range(self.loop_count, len(self.momenta)), 2))
        column_of = {key: column for column, key in enumerate([(), *products])}
        rows = []
        for left, right in rules:
            role = "the scalar-product rule"
            rule = difference(self.scalar(left, role), self.scalar(right, role))
            if not rule.keys() <= column_of.keys():
                raise InputError(f"{role} for {left} holds a loop momentum")
            rows.append({column_of[key]: coefficient for key, coefficient in rule.items()})
        solved = reduce_rows(rows)
        if 0 in solved:
            raise InputError("the scalar-product rules contradict each other or the momentum conservation")
        if free := [key for key in products if column_of[key] not in solved]:
            missing = ", ".join("*".join(self.momenta[place] for place in key) for key in free)
            raise InputError(f"the scalar-product rules leave products undetermined; add rules for {missing}")
        zero = RationalFunction.constant(0, self.variables)
        return {key: solved[column_of[key]].get(0, zero) for key in products}


def names_beside_dots(text: str) -> list[str]:
    sides = re.findall(r"(?:(?<!\w)([A-Za-z]\w*)|\))\s*\.\s*(?=([A-Za-z]\w*)|\()", text)
    return [name for pair in sides for name in pair if name]


def dot(left: Expansion, right: Expansion) -> Expansion:
    return add_terms((tuple(sorted(a + b)), x * y) for a, x in left.items() for b, y in right.items())


def difference(left: Expansion, right: Expansion) -> Expansion:
    return add_terms([*left.items(), *((key, -coefficient) for key, coefficient in right.items())])


def check_name(name: object, role: str) -> None:
    """Names reach output files and paths, so they are plain words."""
    if not (isinstance(name, str) and re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,199}", name)):
        raise InputError(f"expected a letter and then letters, digits or '_' as the name of {role}, got {name!r}")
