"""Hypothesis strategies. `sympy_bridge.testing` offers them."""

from collections.abc import Sequence
from typing import Any

import sympy
from hypothesis import strategies
from hypothesis.strategies import SearchStrategy
from sympy import Expr

from flintibp.errors import InputError


def polynomials(symbols: Sequence[Expr], max_degree: int = 2, max_coefficient: int = 9) -> SearchStrategy[Expr]:
    """Expanded polynomials with up to four terms and at most this degree in each symbol."""
    powers = strategies.tuples(*(strategies.integers(0, max_degree) for _ in symbols))
    terms = strategies.dictionaries(powers, strategies.integers(-max_coefficient, max_coefficient), max_size=4)
    return terms.map(lambda found: sympy.Add(*(sympy.Mul(c, *map(pow, symbols, key)) for key, c in found.items())))


@strategies.composite
def polynomial_matrices(
    draw: Any,
    rows: Any = None,
    columns: Any = None,
    *,
    rank: int | None = None,
    symbols: Sequence[Expr] = (sympy.Symbol("d"),),
    max_degree: int = 1,
    max_coefficient: int = 9,
) -> sympy.Matrix:
    """Matrices of exactly this rank, by construction. Sizes are integers or strategies, and by default small.

    Each is a product of two echelon factors, whose entries have at most `max_degree`, with its rows shuffled.
    """

    def size(given: Any) -> int:
        least = rank or 0
        return (
            given if isinstance(given, int) else draw(strategies.integers(least, least + 4) if given is None else given)
        )

    height, width = size(rows), size(columns)
    inner = draw(strategies.integers(0, min(height, width))) if rank is None else rank
    if not 0 <= inner <= min(height, width):
        raise InputError(f"a {height} x {width} matrix cannot have rank {inner}")
    entries = polynomials(symbols, max_degree, max_coefficient)

    def echelon(length: int) -> sympy.Matrix:
        pivots = sorted(draw(strategies.permutations(range(length)))[:inner])
        factor = sympy.zeros(inner, length)
        for number, pivot in enumerate(pivots):
            factor[number, pivot] = draw(entries) or 1
            for column in range(pivot + 1, length):
                factor[number, column] = draw(entries)
        return factor

    product = (echelon(height).T * echelon(width)).expand()
    return product.extract(list(draw(strategies.permutations(range(height)))), list(range(width)))
