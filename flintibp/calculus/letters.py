"""The letters of a system in epsilon form: A_x = eps * sum over the letters of M * d log(letter) / dx."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import combinations_with_replacement, islice
from math import prod
from random import Random

from flint import fmpq, fmpq_mat
from flint.utils.flint_exceptions import DomainError

from ..algebra.rational import Polynomial, RationalFunction, factor_order, factorize, polynomial_ring
from ..errors import InputError
from .divisors import OddLetters
from .functions import Matrix
from .radicals import Radicals

Letters = dict[RationalFunction, list[list[Fraction]]]
_Form = tuple[RationalFunction, ...]  # one component for each variable

# The first search for letters with roots, which finds the shortest, tries so many products of the others, each times
# these constants.
_MOST_PRODUCTS = 20_000
_CONSTANTS = [sign * 2**power for power in range(7) for sign in (1, -1)]


def find_letters(matrices: Mapping[str, Matrix], field: Radicals, proposed: Sequence[RationalFunction]) -> Letters:
    """The matrices are those without the factor eps. Letters that are proposed come before those that are guessed."""
    size = range(len(next(iter(matrices.values()), [])))
    entries = {(i, j): tuple(matrix[i][j] for matrix in matrices.values()) for i in size for j in size}
    entries = {place: form for place, form in entries.items() if any(form)}
    if not entries:
        return {}
    functions = {function for form in entries.values() for function in form}
    even = _even_letters(functions)
    roots = _roots_in(functions, field)
    candidates = [*proposed, *map(RationalFunction, even)]
    candidates += [_odd_letter(q, 2 * y) for y in roots for q in _partners(field.normal(4 * y**2).numerator, even)]
    weights, rests = _decompose(list(entries.values()), candidates, list(matrices), field)
    if any(map(any, rests)) and roots:
        candidates += _letters_from_residues(list(entries.values()), roots, even, list(matrices), field)
        weights, rests = _decompose(list(entries.values()), candidates, list(matrices), field)
    letters: Letters = {}
    for (i, j), own, rest in zip(entries, weights, rests):
        if any(rest):
            raise InputError(
                f"row {i + 1}, column {j + 1} is no sum of d log forms of the letters that were found; if it has "
                "others, pass them as candidates"
            )
        for number, weight in own.items():
            letters.setdefault(candidates[number], [[Fraction(0) for _ in size] for _ in size])[i][j] = weight
    return {letter: letters[letter] for letter in candidates if letter in letters}


def _decompose(
    entries: Sequence[_Form], candidates: Sequence[RationalFunction], moving: Sequence[str], field: Radicals
) -> tuple[list[dict[int, Fraction]], list[_Form]]:
    """The weights of the candidates in each entry, and exactly what they leave of it."""
    forms = [tuple(field.normal(field.derivative(x, name) / x) for name in moving) for x in candidates]
    weights, rests = _fit(forms, entries, len(field.variables)), []
    for rest, own in zip(entries, weights):
        for number, weight in own.items():
            factor = RationalFunction.constant(weight, field.variables)
            rest = tuple(component - factor * part for component, part in zip(rest, forms[number]))
        rests.append(rest)
    return weights, rests


def _even_letters(functions: set[RationalFunction]) -> list[Polynomial]:
    denominators = {str(function.denominator): function.denominator for function in functions}
    factors = {str(factor): factor for below in denominators.values() for factor, _ in factorize(below)[1]}
    return sorted(factors.values(), key=factor_order)


def _roots_in(functions: set[RationalFunction], field: Radicals) -> list[RationalFunction]:
    """The products of square roots that occur."""
    first, ring = len(field.symbols), polynomial_ring(field.variables)
    monomials = {tuple(powers[first:]) for function in functions for powers in function.numerator.monoms()}
    return [
        RationalFunction(ring.from_dict({(0,) * first + powers: 1}))
        for powers in sorted(filter(any, monomials))
        if all(radical.is_root for radical, power in zip(field.definitions.values(), powers) if power)
    ]


def _odd_letter(rational: Polynomial, root: RationalFunction) -> RationalFunction:
    return (RationalFunction(rational) - root) / (RationalFunction(rational) + root)


def _letters_from_residues(
    entries: Sequence[_Form],
    roots: Sequence[RationalFunction],
    even: list[Polynomial],
    moving: list[str],
    field: Radicals,
) -> Iterator[RationalFunction]:
    first = len(field.symbols)

    def coefficient(function: RationalFunction, root: RationalFunction) -> RationalFunction:
        (wanted,) = root.numerator.monoms()
        terms = {powers: c for powers, c in function.numerator.terms() if powers[first:] == wanted[first:]}
        return RationalFunction(root.numerator.context().from_dict(terms), function.denominator) / root

    for root in roots:
        forms = dict.fromkeys(tuple(coefficient(function, root) for function in entry) for entry in entries)
        search = OddLetters(field.normal(root**2).numerator, moving)
        yield from (_odd_letter(q, RationalFunction(p) * root) for q, p in search.find(list(filter(any, forms)), even))


def _partners(square: Polynomial, even: list[Polynomial]) -> Iterator[Polynomial]:
    """Each q for which q^2 - square is a small constant times a product of the even letters (Heller et al., 2019)."""
    degree = int(square.total_degree()) + 1
    choices = (choice for size in range(degree + 1) for choice in combinations_with_replacement(even, size))
    for choice in islice(choices, _MOST_PRODUCTS):
        if sum(int(factor.total_degree()) for factor in choice) <= degree:
            norm = prod(choice, start=square.context().constant(1))
            for constant in _CONSTANTS:
                try:
                    partner = (square + norm * constant).sqrt()
                except (DomainError, ValueError):
                    continue
                if not partner.is_zero():
                    yield partner


def _fit(forms: Sequence[_Form], entries: Sequence[_Form], variable_count: int) -> list[dict[int, Fraction]]:
    """The weights of the earliest independent forms in each entry, from their values at some points.

    A function in normal form is linear in each root, so the roots may take any values.
    """
    random, rows = Random(0), list[list[fmpq]]()
    while len(rows) < (len(forms) + 2) * len(entries[0]):
        point = [random.randrange(1, 1 << 24) for _ in range(variable_count)]
        for component in zip(*forms, *entries):
            below = [function.denominator(*point) for function in component]
            if all(below):
                rows.append([fmpq(function.numerator(*point), value) for function, value in zip(component, below)])
    reduced, rank = fmpq_mat(rows).rref()
    weights: list[dict[int, Fraction]] = [{} for _ in entries]
    for row in reduced.tolist()[:rank]:
        pivot = next(column for column, value in enumerate(row) if value)
        for own, value in zip(weights, row[len(forms) :]):
            if value and pivot < len(forms):
                own[pivot] = Fraction(int(value.p), int(value.q))
    return weights
