"""A sparse homogeneous linear system over rational functions."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from ..algebra.expression import Coefficient, as_functions, as_numbers
from ..algebra.rational import RationalFunction
from ..errors import InputError
from ..runtime.arrays import Array, split_runs, starts_from
from ..runtime.paging import on_disk_if_large
from .integral import Unknown
from .unknowns import IntegralTable, ListedUnknowns, Unknowns

Terms = Mapping[Unknown, Coefficient]


@dataclass(frozen=True)
class Combination:
    """A named sum of unknowns: an amplitude as a target, or a basis element as a preferred master."""

    name: Hashable
    terms: Terms

    @property
    def variables(self) -> tuple[str, ...]:
        return as_functions(list(self.terms.values()), place=lambda _: str(self.name))[0]

    def substitute(self, values: Mapping[str, object]) -> "Combination":
        """With symbols set to exact numbers: integers, fractions or texts such as "-1/3". Others are passed over."""
        variables, functions = as_functions(list(self.terms.values()), place=lambda _: str(self.name))
        numbers = as_numbers(values, list(map(str, values)))
        return Combination(self.name, dict(zip(self.terms, set_variables(functions, variables, numbers)[1])))


Target: TypeAlias = Unknown | Combination
# One target or several, as a user may spell them: texts, integrals, lists of indices, combinations or ranges.
TargetsLike: TypeAlias = object


@dataclass(frozen=True, eq=False, repr=False)
class LinearSystem:
    """Equation i says that the terms starts[i]:starts[i + 1] sum to zero.

    A term is a position in `unknowns` and one in `coefficients`, the table of distinct coefficients.
    """

    starts: Array
    term_unknowns: Array
    term_coefficients: Array
    coefficients: Sequence[RationalFunction]
    variables: tuple[str, ...]
    unknowns: Unknowns

    @classmethod
    def from_equations(cls, equations: Iterable[Terms], unknowns: Sequence[Hashable] | None = None) -> "LinearSystem":
        """Each equation maps unknowns to coefficients: texts, integers, fractions or rational functions.

        `unknowns` lists any names in the order of elimination. Without it they must be integrals or integers.

        >>> LinearSystem.from_equations([{"F[2]": "2*m2", "F[1]": "2-d"}])
        <LinearSystem of 1 equations in d, m2>
        """
        equations = list(equations)
        names = [name for equation in equations for name in equation]
        table: Unknowns
        if unknowns is not None:
            if unlisted := set(names) - set(unknowns):
                raise InputError(f"the unknown {min(map(str, unlisted))} is not in the list of unknowns")
            table = ListedUnknowns(list(unknowns))
        elif not names or isinstance(names[0], int):
            table = ListedUnknowns([], by_weight=True)
        else:
            table = IntegralTable.empty()
        no_terms = np.empty(0, np.int32)
        return cls(starts_from([]), no_terms, no_terms, [], (), table).with_equations(equations)

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __repr__(self) -> str:
        return f"<LinearSystem of {len(self)} equations in {', '.join(self.variables) or 'no variable'}>"

    def with_equations(self, equations: Sequence[Terms]) -> "LinearSystem":
        """This system and more equations, which may bring new unknowns and variables."""
        if not equations:
            return self
        unknowns: dict[Hashable, int] = {}
        numbers: dict[tuple[type, str], int] = {}
        coefficients: list[Coefficient] = list(self.coefficients)
        term_unknowns, term_coefficients, places = [], [], {}
        for number, equation in enumerate(equations, 1):
            for name, coefficient in equation.items():
                term_unknowns.append(unknowns.setdefault(name, len(self.unknowns) + len(unknowns)))
                key = type(coefficient), hex(coefficient) if isinstance(coefficient, int) else str(coefficient)
                if key not in numbers:
                    numbers[key] = len(coefficients)
                    places[len(coefficients)] = f"equation {number}, coefficient of {name}"
                    coefficients.append(coefficient)
                term_coefficients.append(numbers[key])
        variables, functions = as_functions(coefficients, self.variables, places.__getitem__)
        return LinearSystem(
            np.concatenate([self.starts, self.starts[-1] + starts_from([len(terms) for terms in equations])[1:]]),
            on_disk_if_large(np.concatenate([self.term_unknowns, np.array(term_unknowns, np.int32)])),
            on_disk_if_large(np.concatenate([self.term_coefficients, np.array(term_coefficients, np.int32)])),
            functions,
            variables,
            self.unknowns.extended(list(unknowns)),
        )

    def substitute(self, values: Mapping[str, object]) -> "LinearSystem":
        """The system with variables set to exact numbers: integers, fractions or texts such as "-1/3"."""
        variables, functions = set_variables(self.coefficients, self.variables, as_numbers(values, self.variables))
        return replace(self, coefficients=functions, variables=variables)

    def equations(self) -> list[dict[Unknown, RationalFunction]]:
        """Each equation as a dictionary, with repeated unknowns added."""
        names = self.unknowns.names(np.arange(len(self.unknowns)))
        pairs = zip(self.term_unknowns.tolist(), self.term_coefficients.tolist())
        terms = [(names[unknown], self.coefficients[number]) for unknown, number in pairs]
        return list(map(add_terms, split_runs(terms, self.starts)))


def add_terms(terms: Iterable[tuple[Unknown, RationalFunction]]) -> dict[Unknown, RationalFunction]:
    """The nonzero total for each name."""
    totals: dict[Unknown, RationalFunction] = {}
    for name, coefficient in terms:
        totals[name] = totals[name] + coefficient if name in totals else coefficient
    return {name: total for name, total in totals.items() if total}


def set_variables(
    functions: Iterable[RationalFunction], variables: Sequence[str], values: Mapping[str, Fraction]
) -> tuple[tuple[str, ...], list[RationalFunction]]:
    """The remaining variables, and the functions of them."""
    remaining, results = tuple(name for name in variables if name not in values), []
    for function in functions:
        try:
            results.append(function.substitute(values).in_variables(remaining))
        except ZeroDivisionError:
            point = ", ".join(f"{name} = {value}" for name, value in values.items())
            raise InputError(f"the coefficient {function} has a pole at {point}") from None
    return remaining, results
