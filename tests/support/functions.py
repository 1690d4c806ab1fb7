"""Known rational functions, and black boxes for them that share no code with the reconstruction."""

from math import prod
from random import Random

from flint import nmod_mpoly_ctx

from flintibp import RationalFunction
from flintibp.algebra.rational import polynomial_ring


class Box:
    """It can be sent to workers. `calls` lists the prime of each call in this process."""

    def __init__(self, functions):
        parts = [part for function in functions for part in (function.numerator, function.denominator)]
        self._parts = [{tuple(map(int, monomial)): int(c) for monomial, c in part.terms()} for part in parts]
        self._reduced, self.calls = {}, []

    def __getstate__(self):
        return {**self.__dict__, "_reduced": {}}

    def __call__(self, point, prime):
        self.calls.append(prime)
        if prime not in self._reduced:
            ring = nmod_mpoly_ctx.get(("x", len(point)), modulus=prime)
            self._reduced[prime] = [ring.from_dict({m: c % prime for m, c in part.items()}) for part in self._parts]
        values = [int(part(*point)) for part in self._reduced[prime]]
        return [above * pow(below, -1, prime) for above, below in zip(values[::2], values[1::2])]


def random_polynomial(random, variables, terms, degree, digits=1):
    """In the given generators of a ring, and not constant."""
    while True:
        monomials = (prod(random.choices([1, *variables], k=degree), start=variables[0] ** 0) for _ in range(terms))
        total = sum(random.choice([-1, 1]) * random.randint(1, 10**digits) * monomial for monomial in monomials)
        if not total.is_constant():
            return total


def ibp_like(variables, count, seed, digits=1, poles=8):
    """Sums of poles in the first variable, each with a few of the shared denominators in the others.

    The first two functions have this many poles, and the others one or two.
    """
    random, (d, *others) = Random(seed), polynomial_ring(variables).gens()
    factors = [random_polynomial(random, others, 2, 1, digits) for _ in range(8)]
    in_d = [RationalFunction(d**0, pole) for pole in (d - 4, (d - 4) ** 2, d - 3, 3 * d - 10, 2 * d - 7, d - 6)]
    in_d += [RationalFunction(d**0), RationalFunction(d)]

    def term():
        return RationalFunction(random_polynomial(random, others, 2, 1, digits), prod(random.sample(factors, 2)))

    sizes = [poles] * 2 + [random.randint(1, 2) for _ in range(count - 2)]
    return [sum(pole * term() for pole in random.sample(in_d, size)) for size in sizes]
