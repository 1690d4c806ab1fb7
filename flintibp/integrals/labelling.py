"""The canonical orders of a polynomial's variables, by colour refinement and branching."""

from collections.abc import Iterator

import numpy as np

from ..runtime.arrays import Array


def scrambled(values: Array) -> Array:
    values = (values + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    return (values ^ values >> np.uint64(29)) * np.uint64(0xBF58476D1CE4E5B9)


def canonical_orders(exponents: Array, coefficients: Array, marks: Array) -> tuple[bytes, list[tuple[int, ...]]]:
    """A form that two polynomials share exactly if a permutation maps one to the other and keeps the marks,
    and every order of the variables that gives this form. Hashes only guide the search."""
    exponents = exponents.astype(np.uint64)
    best, orders = b"", list[tuple[int, ...]]()
    for order in _leaves(scrambled(exponents), scrambled(coefficients), marks.astype(np.uint64)):
        terms = np.column_stack([exponents[:, order], coefficients])
        form = marks[order].tobytes() + terms[np.lexsort(terms.T)].tobytes()
        if form > best:
            best, orders = form, []
        if form == best:
            orders.append(tuple(order.tolist()))
    return best, orders


def _leaves(entries: Array, terms: Array, colours: Array) -> Iterator[Array]:
    count = 0
    while count < (count := len(set(colours.tolist()))) < len(colours):
        colours = scrambled(colours + scrambled(terms + entries @ scrambled(colours)) @ entries)
    listed = colours.tolist()
    tied = min((colour for colour in listed if listed.count(colour) > 1), default=None)
    if tied is None:
        yield np.argsort(colours)
    for variable, colour in enumerate(listed):
        if colour == tied:
            singled = colours.copy()
            singled[variable : variable + 1] += np.uint64(1)
            yield from _leaves(entries, terms, singled)
