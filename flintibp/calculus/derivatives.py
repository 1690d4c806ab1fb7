"""Derivatives of integrals in an invariant or a mass."""

from collections.abc import Mapping
from itertools import combinations_with_replacement

from ..algebra.rational import RationalFunction
from ..errors import InputError
from ..integrals.family import Family
from ..integrals.kinematics import Expansion, Kinematics
from ..systems.integral import Integral
from ..systems.system import add_terms
from .functions import derivative, some_solution
from .sums import Sum, in_lines, linear_image, require_integer_powers, shifted


class Derivative:
    """In one symbol, with all others fixed. The families must leave the symbol free."""

    def __init__(self, families: Mapping[str, Family], symbol: str) -> None:
        self._symbol = symbol
        self._changes = {name: _changes_of_lines(family, symbol) for name, family in families.items()}

    def __call__(self, terms: Sum) -> Sum:
        of_coefficients = {integral: derivative(c, self._symbol) for integral, c in terms.items()}
        return add_terms([*of_coefficients.items(), *linear_image(terms, self._of_integral).items()])

    def _of_integral(self, integral: Integral) -> Sum:
        lines = range(len(integral.indices))
        return add_terms(
            (shifted(integral, [(line == raised) - (line == lowered) for line in lines]), -index * coefficient)
            for raised, index in enumerate(integral.indices)
            for lowered, coefficient in self._changes[integral.family][raised].items()
        )


def _changes_of_lines(family: Family, symbol: str) -> list[dict[int, RationalFunction]]:
    """The derivative of each line, as a sum over the lines."""
    require_integer_powers(family)
    velocities = _velocities(family.kinematics, symbol)

    def change(line: Expansion) -> Expansion:
        # The constant term holds the external products by their values, so it needs no velocity.
        explicit = [(key, derivative(coefficient, symbol)) for key, coefficient in line.items()]
        moved = [
            ((key[0], momentum), coefficient * weight)
            for key, coefficient in line.items()
            if key
            for momentum, weight in velocities.get(key[1], {}).items()
        ]
        return add_terms(explicit + moved)

    return [in_lines(family, change(line)) for line in family.propagators]


def _velocities(kinematics: Kinematics, symbol: str) -> dict[int, dict[int, RationalFunction]]:
    """How the external momenta move within their span, so that each of their products changes as its value does.

    That keeps the on-shell conditions. With the Gram matrix G, the velocities V solve V G + G V^T = dG/dx.
    """
    externals = range(kinematics.loop_count, len(kinematics.momenta))
    pairs = [(a, b) for a in externals for b in externals]
    column_of = {pair: column for column, pair in enumerate(pairs, 1)}
    gram = {(a, b): kinematics.external_products[min(a, b), max(a, b)] for a, b in pairs}

    def moved(a: int, b: int) -> list[tuple[int, RationalFunction]]:
        return [(column_of[a, c], gram[c, b]) for c in externals]

    def equation(a: int, b: int, other_half: list[tuple[int, RationalFunction]]) -> dict[int, RationalFunction]:
        return add_terms([(0, -derivative(gram[a, b], symbol)), *moved(a, b), *other_half])

    # V G = (dG/dx) / 2 falls apart into small systems, and has a solution unless G is singular.
    halves = [some_solution([equation(a, b, moved(a, b)) for b in externals]) for a in externals]
    solution: dict[int, RationalFunction] | None
    if all(half is not None for half in halves):
        solution = {column: value for half in halves for column, value in (half or {}).items()}
    else:
        solution = some_solution([equation(a, b, moved(b, a)) for a, b in combinations_with_replacement(externals, 2)])
    if solution is None:
        raise InputError(f"the external momenta are degenerate, and no motion of them changes {symbol} alone")
    return {a: {b: solution[column_of[a, b]] for b in externals if column_of[a, b] in solution} for a in externals}
