"""Fraction-free Gauss-Jordan elimination over Z[x, y, ...]. Exact and simple, but only for small matrices."""

from collections import Counter
from functools import reduce
from operator import add, sub

from .types import Entry, Matrix, Polynomial, Reduced


def multiply(left: Polynomial, right: Polynomial) -> Polynomial:
    product: Counter[tuple[int, ...]] = Counter()
    for left_powers, a in left.items():
        for right_powers, b in right.items():
            product[tuple(map(add, left_powers, right_powers))] += a * b
    return {powers: c for powers, c in product.items() if c}


def subtract(left: Polynomial, right: Polynomial) -> Polynomial:
    return {powers: c for powers in left | right if (c := left.get(powers, 0) - right.get(powers, 0))}


def divide(dividend: Polynomial, divisor: Polynomial) -> Polynomial:
    """Long division, which must be exact."""
    quotient, lead, rest = {}, max(divisor), dict(dividend)
    while rest:
        top = max(rest)
        powers = tuple(map(sub, top, lead))
        quotient[powers], remainder = divmod(rest[top], divisor[lead])
        if remainder or min(powers, default=0) < 0:
            raise ArithmeticError("the division is not exact")
        for term, c in multiply({powers: quotient[powers]}, divisor).items():
            rest[term] = rest.get(term, 0) - c
            if rest[term] == 0:
                del rest[term]
    return quotient


def rref(matrix: Matrix) -> Reduced:
    """The entries are not in lowest terms."""
    rows, pivots, _ = _eliminate([cleared(row)[0] for row in matrix if row])
    return {
        pivot: {column: (entry, row[pivot]) for column, entry in row.items() if column != pivot}
        for pivot, row in zip(pivots, rows)
    }


def determinant(matrix: Matrix) -> Entry | None:
    """Of a square matrix that is not empty. None stands for zero."""
    parts = [cleared(row) for row in matrix if row]
    rows, pivots, sign = _eliminate([row for row, _ in parts])
    if len(pivots) < len(matrix):
        return None
    numerator = {powers: sign * c for powers, c in rows[-1][pivots[-1]].items()}
    return numerator, reduce(multiply, (denominator for _, denominator in parts))


def cleared(row: dict[int, Entry]) -> tuple[dict[int, Polynomial], Polynomial]:
    """The row times the product of its distinct denominators, and that product."""
    distinct = {frozenset(denominator.items()): denominator for _, denominator in row.values()}
    common = reduce(multiply, distinct.values())
    return {column: multiply(above, divide(common, below)) for column, (above, below) in row.items()}, common


def _eliminate(rows: list[dict[int, Polynomial]]) -> tuple[list[dict[int, Polynomial]], list[int], int]:
    """Bareiss: every entry stays a minor of the matrix, so the previous pivot divides each new one."""
    pivots: list[int] = []
    previous, sign = None, 1
    for column in sorted({column for row in rows for column in row}):
        rank = len(pivots)
        place = next((place for place in range(rank, len(rows)) if column in rows[place]), None)
        if place is None:
            continue
        rows[rank], rows[place], sign = rows[place], rows[rank], sign if place == rank else -sign
        top = rows[rank]
        for number, row in enumerate(rows):
            if number != rank:
                crossed = {
                    other: subtract(
                        multiply(top[column], row.get(other, {})), multiply(row.get(column, {}), top.get(other, {}))
                    )
                    for other in row | top
                }
                rows[number] = {other: divide(x, previous) if previous else x for other, x in crossed.items() if x}
        previous = top[column]
        pivots.append(column)
    return rows, pivots, sign
