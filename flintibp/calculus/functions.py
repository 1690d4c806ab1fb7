"""Derivatives and substitutions of rational functions, and dense matrices of them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain
from typing import TypeAlias

from ..algebra.rational import Polynomial, RationalFunction, polynomial_ring
from ..elimination.direct.fraction_free import reduce_rows
from ..errors import InputError

Matrix: TypeAlias = list[list[RationalFunction]]

# Past this size, the entries swell in a plain inversion.
_LARGEST_INVERTED_BLOCK = 3


def derivative(function: RationalFunction, name: str) -> RationalFunction:
    if name not in function.variables:
        return function * 0
    above, below, place = function.numerator, function.denominator, function.variables.index(name)
    return RationalFunction(above.derivative(place) * below - above * below.derivative(place), below * below)


def compose(
    function: RationalFunction, images: Mapping[str, RationalFunction], variables: Sequence[str]
) -> RationalFunction:
    """Put in the images, which are functions of `variables`, all at once. A symbol without an image stays."""
    if (value := function.as_fraction()) is not None:
        return RationalFunction.constant(value, variables)
    used = function.used_variables()
    names = [name for name in function.variables if name in used]
    function, ring = function.in_variables(names), polynomial_ring(variables)
    inner = [images[name] if name in images else RationalFunction.variable(name, variables) for name in names]
    parts, arguments = [function.numerator, function.denominator], [image.numerator for image in inner]
    if not all(image.denominator.is_one() for image in inner):
        degrees = list(map(max, parts[0].degrees(), parts[1].degrees()))
        parts = [_homogenized(part, degrees) for part in parts]
        arguments += [image.denominator for image in inner]
    above, below = (part.compose(*arguments, ctx=ring) for part in parts)
    if below.is_zero():
        raise InputError(f"the substitution puts {function} on a pole")
    return RationalFunction(above, below)


def _homogenized(polynomial: Polynomial, degrees: Sequence[int]) -> Polynomial:
    """With a partner for each variable, which fills every term up to the given degree."""
    ring = polynomial_ring(f"x{place}" for place in range(2 * len(degrees)))
    terms = {(*powers, *(top - power for top, power in zip(degrees, powers))): c for powers, c in polynomial.terms()}
    return ring.from_dict(terms)


def with_dimension(function: RationalFunction, variables: Sequence[str]) -> RationalFunction:
    """In `variables`. Of d and eps, the one that they lack is written through the other: d = 4 - 2 eps."""
    images = {}
    if "d" in variables and "eps" not in variables:
        images["eps"] = (4 - RationalFunction.variable("d", variables)) / 2
    elif "eps" in variables and "d" not in variables:
        images["d"] = 4 - 2 * RationalFunction.variable("eps", variables)
    if images.keys() & function.used_variables():
        return compose(function, images, variables)
    return function.in_variables(variables)


def product(left: Matrix, right: Matrix) -> Matrix:
    result = []
    for row in left:
        totals = [right[0][0] * 0] * len(right[0])
        for factor, other in zip(row, right):
            if factor:
                totals = [total + factor * entry if entry else total for total, entry in zip(totals, other)]
        result.append(totals)
    return result


def divide(
    sides: Sequence[Matrix], matrix: Matrix, on_left: bool, tidy: Callable[[RationalFunction], RationalFunction]
) -> list[Matrix] | None:
    """Each side times the matrix's inverse, which stands on the left or the right. None if there is no inverse."""
    from ..matrices.structure import triangular_blocks

    def tidied(rows: Iterable[Iterable[RationalFunction]]) -> Matrix:
        return [list(map(tidy, row)) for row in rows]

    if (blocks := triangular_blocks([[j for j, x in enumerate(row) if x] for row in matrix])) is None:
        return None
    if max(len(block.rows) for block in blocks) <= _LARGEST_INVERTED_BLOCK:
        if not (found := inverse(matrix)):
            return None
        found = tidied(found)
        return [tidied(product(found, side) if on_left else product(side, found)) for side in sides]
    if on_left:
        solved = _solve(matrix, list(map(tidied, sides)))
        return solved and list(map(tidied, solved))
    solved = _solve(tidied(zip(*matrix)), [tidied(zip(*side)) for side in sides])
    return solved and [tidied(zip(*side)) for side in solved]


def _solve(matrix: Matrix, sides: Sequence[Matrix]) -> list[Matrix] | None:
    """The solutions are mostly far shorter than the inverse, which is never formed."""
    from .. import matrices

    size, zero = len(matrix), matrix[0][0] * 0
    joined = [{j: x for j, x in enumerate(chain(*rows)) if x} for rows in zip(matrix, *sides)]
    rows = matrices.rref(matrices.Matrix(joined, size * (1 + len(sides)), zero.variables), range(size))
    if len(rows) < size:
        return None
    return [
        [[rows[i].get(size * n + j, zero) for j in range(size)] for i in range(size)] for n in range(1, len(sides) + 1)
    ]


def inverse(matrix: Matrix) -> Matrix | None:
    """None if there is none. Each step cancels, as these matrices are mostly triangular and their minors large."""
    size, zero = len(matrix), matrix[0][0] * 0
    rows = [[*row, *(zero + int(i == j) for j in range(size))] for i, row in enumerate(matrix)]
    for column in range(size):
        holders = [number for number in range(column, size) if rows[number][column]]
        if not holders:
            return None
        chosen = min(holders, key=lambda number: sum(map(bool, rows[number])))
        rows[column], rows[chosen] = rows[chosen], rows[column]
        pivot = rows[column][column]
        rows[column] = [entry / pivot if entry else entry for entry in rows[column]]
        for number, row in enumerate(rows):
            if number != column and (factor := row[column]):
                rows[number] = [own - factor * entry if entry else own for own, entry in zip(row, rows[column])]
    return [row[size:] for row in rows]


def some_solution(equations: Sequence[Mapping[int, RationalFunction]]) -> dict[int, RationalFunction] | None:
    """The nonzero unknowns of a solution, or None. Each equation sums to zero, with the unknown 0 standing for one."""
    solved = reduce_rows([{column: entry for column, entry in row.items() if entry} for row in equations])
    return None if 0 in solved else {column: row[0] for column, row in solved.items() if 0 in row}
