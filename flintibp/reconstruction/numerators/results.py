"""Collects the finished numerators, and puts them on one table of monomials."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..._kernels.reconstruction import lift
from ...runtime.arrays import Array
from ...storage.spilling import SpillingList
from ..interpolation.batches import Finished
from ..interpolation.monomials import MonomialSet, merged_tables


class Numerators:
    def __init__(self, count: int) -> None:
        self._polynomials = SpillingList(count)
        self._tables: dict[int, Array] = {}  # of exponents, by function

    def __contains__(self, function: int) -> bool:
        return function in self._tables

    def missing(self) -> Array:
        return np.array([function for function in range(len(self._polynomials)) if function not in self], np.int64)

    def keep(self, results: Iterable[Finished], monomial_set: MonomialSet | None) -> None:
        """The monomial set is for those without exponents of their own."""
        for function, polynomial, exponents in results:
            if exponents is None:
                assert monomial_set
                exponents = monomial_set.exponents
            self._polynomials[function], self._tables[function] = polynomial, exponents

    def finished(self, functions: Array) -> Iterator[Finished]:
        """Of these, with their tables. Those that share one are together."""
        own = sorted(filter(self.__contains__, functions.tolist()), key=lambda function: id(self._tables[function]))
        return (Finished(function, self._polynomials[function], self._tables[function]) for function in own)

    def packed(self) -> tuple[Array, SpillingList]:
        """The table of monomials, and each function's polynomial."""
        tables = {id(own): own for own in self._tables.values()}
        if len(tables) == 1:
            return tables.popitem()[1], self._polynomials
        table, places = merged_tables(list(tables.values()))
        new_tags, retagged = dict(zip(tables, places)), SpillingList(len(self._polynomials))
        for function, own in self._tables.items():
            retagged[function] = lift.retag(self._polynomials[function], new_tags[id(own)])
        return table, retagged
