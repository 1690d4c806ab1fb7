"""Families in which every mass and invariant is a symbol of its own."""

from itertools import combinations

from flintibp import Family


def one_loop(lines, masses=True, massive_legs=True):
    momenta = [f"p{leg}" for leg in range(1, lines)]
    propagators = ["+".join(["k", *momenta[:line]]) for line in range(lines)]
    squares = {
        f"({'+'.join(momenta[i:j])})^2": f"s{i}{j}" if massive_legs or 1 < j - i < lines - 1 else 0
        for i, j in combinations(range(lines), 2)
    }
    with_masses = [(momentum, f"m{line}") for line, momentum in enumerate(propagators)]
    return Family("F", ["k"], with_masses if masses else propagators, external_momenta=momenta, scalar_products=squares)


def sunrise():
    lines = [("k", "a"), ("l", "b"), ("k+l+p", "c"), "k+p", "l+p"]
    return Family("S", ["k", "l"], lines, top_sectors=[7], external_momenta=["p"], scalar_products={"p^2": "s"})


def kite():
    lines = [("k", "a"), ("l", "b"), ("l+p", "c"), ("k+p", "e"), ("k-l", "g")]
    return Family("K", ["k", "l"], lines, external_momenta=["p"], scalar_products={"p^2": "s"})
