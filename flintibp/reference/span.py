"""Linear relations modulo a prime."""

from collections.abc import Iterable
from typing import Any, TypeAlias

from .univariate import subtract

Sum: TypeAlias = dict[Any, int]  # the nonzero coefficient of each unknown; the unknowns can be compared


def collect(terms: Iterable[tuple[Any, int]], prime: int) -> Sum:
    total: Sum = {}
    for unknown, coefficient in terms:
        total[unknown] = (total.get(unknown, 0) + coefficient) % prime
    return {unknown: coefficient for unknown, coefficient in total.items() if coefficient}


class Span:
    """Sums that are known to vanish, each solved for its greatest unknown.

    >>> span = Span(7)
    >>> span.add({"y": 1, "x": 5}), span.add({"y": 2, "x": 3}), span.remainder({"y": 3})
    (True, False, {'x': 6})
    """

    def __init__(self, prime: int) -> None:
        self._prime = prime
        self._solved: dict[Any, Sum] = {}

    def remainder(self, terms: Sum) -> Sum:
        """The same sum in the unsolved unknowns. It is empty if the sum follows from the relations."""
        terms, rest = dict(terms), {}
        while terms:
            unknown = max(terms)
            coefficient = terms.pop(unknown)
            if unknown in self._solved:
                subtract(terms, coefficient, self._solved[unknown], self._prime)
            else:
                rest[unknown] = coefficient
        return rest

    def add(self, terms: Sum) -> bool:
        """Take the sum to vanish, and return whether that is news."""
        rest = self.remainder(terms)
        if not rest:
            return False
        pivot = max(rest)
        inverse = pow(rest.pop(pivot), -1, self._prime)
        self._solved[pivot] = {unknown: c * inverse % self._prime for unknown, c in rest.items()}
        return True
