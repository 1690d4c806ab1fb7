"""The integrand of a region as a polynomial, and its average over the directions of the large momenta."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from math import prod

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpq_poly, fmpz_poly

from .tensors import Pairs, contracted, projector
from .topologies import Indices, Line, Momenta, Topology


class Variables:
    """Those of an expanded integrand: the reciprocals of the vacuum's lines, the products of two large momenta, the
    small topology's lines, the products of a large and a small momentum, and d."""

    def __init__(self, vacuum_lines: int, large: Momenta, small: Topology) -> None:
        self._large, self._small = large, small
        self._mixed_pairs = [(a, j) for a in range(large.loops) for j in range(small.momenta.size)]
        sizes = [vacuum_lines, len(large.pairs), len(small.lines), len(self._mixed_pairs), 1]
        self._ring = fmpq_mpoly_ctx.get(("v", sum(sizes)), "lex")
        self._groups = [slice(sum(sizes[:i]), sum(sizes[: i + 1])) for i in range(len(sizes))]
        groups = (self._ring.gens()[group] for group in self._groups)
        self.reciprocals, self._products, self._lines, self._mixed, (self._dimension,) = groups
        self.zero, self.one = self._ring.constant(0), self._ring.constant(1)
        self._averages: dict[Pairs, fmpq_mpoly] = {}

    def large(self, line: Line) -> fmpq_mpoly:
        return sum((x * y for x, y in zip([*self._products, self.one], self._large.scalar(line))), self.zero)

    def small(self, line: Line) -> fmpq_mpoly:
        return self._small.polynomial(self._small.momenta.scalar(line), self._lines, self.one)

    def mixed(self, large: Line, small: Line) -> fmpq_mpoly:
        factors = (2 * large.momentum[a] * small.momentum[j] for a, j in self._mixed_pairs)
        return sum((x * factor for x, factor in zip(self._mixed, factors) if factor), self.zero)

    def averaged(self, integrand: fmpq_mpoly) -> tuple[fmpq_mpoly, fmpz_poly]:
        """Without the mixed products, and times the polynomial in d that is returned with it."""
        mixed, padding = self._groups[3], (0,) * (len(self._mixed) + 1)
        by_tensor: dict[Indices, dict[Indices, fmpq]] = defaultdict(dict)
        for powers, coefficient in integrand.terms():
            by_tensor[powers[mixed]][(*powers[: mixed.start], *padding)] = coefficient
        by_loops: dict[Indices, fmpq_mpoly] = defaultdict(lambda: self.zero)
        for powers, rest in by_tensor.items():
            factors = tuple(pair for pair, power in zip(self._mixed_pairs, powers) for _ in range(power))
            by_loops[tuple(a for a, _ in factors)] += self._average(factors) * self._ring.from_dict(rest)
        common = fmpz_poly([1])
        for loops in by_loops:
            common *= projector(loops).denominator / common.gcd(projector(loops).denominator)
        parts = (part * self._in_d(common / projector(loops).denominator) for loops, part in by_loops.items())
        return sum(parts, self.zero), common

    def _average(self, factors: Pairs) -> fmpq_mpoly:
        """Times the projector's denominator."""
        if factors not in self._averages:
            monomials, numerators, _ = projector(tuple(a for a, _ in factors))
            traces = [
                sum(count * self._of_small(pairs) for pairs, count in contracted(operators, factors).items())
                for operators in monomials
            ]
            self._averages[factors] = sum(
                (
                    prod((self._products[self._large.pairs.index(pair)] for pair in monomial), start=self.one)
                    * sum(self._in_d(numerator) * trace for numerator, trace in zip(row, traces))
                    for monomial, row in zip(monomials, numerators)
                ),
                self.zero,
            )
        return self._averages[factors]

    def _of_small(self, pairs: Pairs) -> fmpq_mpoly:
        return prod((self._small_products[pair] for pair in pairs), start=self.one)

    @cached_property
    def _small_products(self) -> dict[tuple[int, int], fmpq_mpoly]:
        momenta = self._small.momenta
        pairs = [(j, k) for j in range(momenta.size) for k in range(j, momenta.size)]
        scalars = (momenta.product(momenta.unit(j), momenta.unit(k)) for j, k in pairs)
        return {pair: self._small.polynomial(scalar, self._lines, self.one) for pair, scalar in zip(pairs, scalars)}

    def _in_d(self, polynomial: fmpz_poly) -> fmpq_mpoly:
        return sum((self._dimension**power * c for power, c in enumerate(polynomial.coeffs())), self.zero)

    def split(self, averaged: fmpq_mpoly) -> Iterator[tuple[Sequence[Indices], fmpq_poly]]:
        """The powers of the first three groups of variables, each time with their polynomial in d."""
        by_monomial: dict[Indices, fmpq_poly] = defaultdict(fmpq_poly)
        for powers, coefficient in averaged.terms():
            by_monomial[powers[: self._groups[3].start]][int(powers[-1])] = coefficient
        for powers, polynomial in by_monomial.items():
            yield [tuple(map(int, powers[group])) for group in self._groups[:3]], polynomial
