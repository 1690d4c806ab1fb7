"""Tensor reduction of vacuum integrals: the average over all rotations of the loop momenta.

The average of a product of l_a.s_j is a sum of monomials in the l_a.l_b. The operators d/dl_a . d/dl_b commute with
the averaging, so products of them that leave no l give a linear system for the monomials' factors.
"""

from collections import Counter
from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import NamedTuple, TypeAlias

from flint import fmpz_poly

from ...algebra.rational import RationalFunction, clear_denominators, polynomial_ring
from ...calculus.functions import inverse

# A product of scalar products, as the sorted pairs of the momenta's numbers.
Pairs: TypeAlias = tuple[tuple[int, int], ...]


class Projector(NamedTuple):
    """The average is the sum of monomials[i] * numerators[i][j] * contracted(monomials[j], ...) / denominator."""

    monomials: list[Pairs]
    numerators: list[list[fmpz_poly]]
    denominator: fmpz_poly


@cache
def projector(loops: tuple[int, ...]) -> Projector:
    """For tensors that have these loop momenta as their factors, in order. The polynomials are in d."""
    monomials, ring = sorted(set(_pairings(loops))), polynomial_ring(["d"])

    def function(polynomial: fmpz_poly) -> RationalFunction:
        return RationalFunction(ring.from_dict({(power,): c for power, c in enumerate(polynomial.coeffs()) if c}))

    solved = inverse([[function(_traced(operators, monomial)) for monomial in monomials] for operators in monomials])
    assert solved
    numerators, denominator = clear_denominators([entry for row in solved for entry in row])
    *entries, below = (
        fmpz_poly([x[(power,)] for power in range(x.total_degree() + 1)]) for x in [*numerators, denominator]
    )
    size = len(monomials)
    return Projector(monomials, [entries[start : start + size] for start in range(0, size * size, size)], below)


@cache
def _pairings(loops: tuple[int, ...]) -> set[Pairs]:
    if not loops:
        return {()}
    first, others = loops[0], loops[1:]
    rests = {other: _without(others, others.index(other)) for other in others}
    return {tuple(sorted([(first, other), *pairs])) for other, rest in rests.items() for pairs in _pairings(rest)}


def _pair(a: int, b: int) -> tuple[int, int]:
    return min(a, b), max(a, b)


def _without(items: tuple, *places: int) -> tuple:
    return tuple(item for place, item in enumerate(items) if place not in places)


@cache
def _traced(operators: Pairs, monomial: Pairs) -> fmpz_poly:
    """What the operators make of a monomial in the l_a.l_b."""
    if not operators:
        return fmpz_poly([1])
    total = fmpz_poly([])
    for (i, left), (j, right) in product(*(list(_ends(monomial, loop)) for loop in operators[0])):
        if i != j:
            joined = _pair(monomial[i][1 - left], monomial[j][1 - right])
            total += _traced(operators[1:], tuple(sorted([*_without(monomial, i, j), joined])))
        elif left != right:
            total += fmpz_poly([0, 1]) * _traced(operators[1:], _without(monomial, i))
    return total


def _ends(monomial: Pairs, loop: int) -> Iterator[tuple[int, int]]:
    return ((place, side) for place, pair in enumerate(monomial) for side in (0, 1) if pair[side] == loop)


@cache
def contracted(operators: Pairs, factors: Pairs) -> Counter[Pairs]:
    """What the operators make of a product of l_a.s_j: how often each monomial in the s_j.s_k occurs."""
    if not operators:
        return Counter([()])
    total = Counter[Pairs]()
    for i, j in product(*([i for i, (a, _) in enumerate(factors) if a == loop] for loop in operators[0])):
        if i != j:
            joined = _pair(factors[i][1], factors[j][1])
            for pairs, count in contracted(operators[1:], _without(factors, i, j)).items():
                total[tuple(sorted([*pairs, joined]))] += count
    return total
