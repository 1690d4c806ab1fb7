"""The expansion by regions at large auxiliary mass.

In a region, some loop momenta are as large as sqrt(eta), and the others are small. Each line that has a large momentum
or eta is expanded. That leaves vacuum integrals of the large momenta, times integrals of the other lines.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from math import prod
from typing import NamedTuple

from flint import fmpq, fmpq_mat, fmpq_mpoly, fmpq_mpoly_ctx, fmpq_poly, fmpz_poly

from .tensors import Pairs, contracted, projector
from .topologies import (
    Indices,
    Line,
    Momenta,
    Scales,
    Term,
    Topologies,
    Topology,
    Weights,
    independent,
    places_in,
    sector_of,
)
from .vacuum import VacuumIntegrands


class Products(NamedTuple):
    """A sum of vacuum integrals times small integrals. Their factors are polynomials in d over one denominator."""

    numerators: dict[tuple[Term, Term], fmpq_poly]
    denominator: fmpz_poly


def find_regions(topology: Topology, lines: int, weights: Weights, topologies: Topologies) -> list["Region"]:
    """Those of the sector `lines` and of its subsectors. A region is known by the lines whose momenta are small."""
    loops, places = topology.momenta.loops, places_in(lines)
    vectors = {place: list(topology.lines[place].momentum[:loops]) for place in places}

    def spanned(basis: list[int]) -> int:
        null = fmpq_mat([vectors[place] for place in basis]).numer_denom()[0].nullspace()[0]
        overlaps = (fmpq_mat(list(vectors.values())) * fmpq_mat(null)).tolist()
        return sum(1 << place for place, row in zip(places, overlaps) if not any(row))

    # Small momenta that only lines with eta carry would give scaleless integrals.
    found: dict[int, list[int]] = {0: []}
    for rank in range(loops):
        for small, basis in [item for item in found.items() if len(item[1]) == rank]:
            for place in places:
                if place not in weights and not small >> place & 1:
                    found.setdefault(spanned([*basis, place]), [*basis, place])
    heavy = sum(1 << place for place in weights) & lines
    bases = [basis for small, basis in found.items() if heavy & ~small or len(basis) == loops]
    return [Region(topology, lines, weights, basis, topologies) for basis in bases]


class Region:
    """The momenta of the lines in `basis` span the small loop momenta."""

    def __init__(self, topology: Topology, lines: int, weights: Weights, basis: list[int], topologies: Topologies):
        loops, self._topologies = topology.momenta.loops, topologies
        self.large_loops = loops - len(basis)
        self._small, self._large = Momenta(len(basis), topology.momenta.gram), Momenta(self.large_loops)
        order = [*basis, *weights, *places_in(lines), *range(len(topology.lines))]
        vectors = [list(topology.lines[place].momentum[:loops]) for place in order]
        change = fmpq_mat([vectors[i] for i in independent(vectors)])
        # The measure gets this to the power d/2.
        self.jacobian = change.det() ** -2
        rerouted = (fmpq_mat([list(line.momentum[:loops]) for line in topology.lines]) * change.inv()).tolist()
        self._small_parts = [
            Line((*new[: len(basis)], *line.momentum[loops:]), line.mass) for new, line in zip(rerouted, topology.lines)
        ]
        self._large_parts = [
            Line(tuple(new[len(basis) :]), weights.get(place, fmpq(0))) for place, new in enumerate(rerouted)
        ]
        self._expanded = [place for place, line in enumerate(self._large_parts) if any(line.momentum) or line.mass]
        self._kept = [place for place in places_in(lines) if place not in self._expanded]
        large = {place: self._large_parts[place].oriented() for place in places_in(lines)}
        self._vacuum_lines = list(dict.fromkeys(line for line in large.values() if any(line.momentum)))
        self._vacuum_place = {i: self._vacuum_lines.index(line) for i, line in large.items() if any(line.momentum)}

    def depth(self, indices: Indices, power: int) -> int | None:
        """How many orders eta^(power + large_loops d/2) lies below the integral's first. None if that term vanishes."""
        depth = -sum(indices[place] for place in self._expanded) - power
        if depth < 0 or not self._small_scales.has_scale(sector_of(indices[place] for place in self._kept)):
            return None
        large = sum({1 << line for place, line in self._vacuum_place.items() if indices[place] > 0})
        return depth if self._vacuum.scales.has_scale(large) else None

    def expansion(self, indices: Indices, depth: int) -> Products:
        """The factor of the power of eta that lies so many orders below the first."""
        variables = self._variables
        orders = [variables.one, *(variables.one * 0 for _ in range(2 * depth))]
        for place, index in enumerate(indices):
            if index < 0 or (index and place in self._expanded):
                factor = self._line_series(place, index, len(orders))
                orders = [sum(orders[k - i] * x for i, x in enumerate(factor[: k + 1])) for k in range(len(orders))]
        averaged, denominator = variables.averaged(orders[-1])
        return Products(self._integrals(indices, averaged), denominator)

    def _line_series(self, place: int, index: int, count: int) -> list[fmpq_mpoly]:
        """Of the line to the power -index, in 1/sqrt(eta). A denominator's leading power is left out if it is large."""
        variables, large = self._variables, self._large_parts[place]
        mixed, small = variables.mixed(large, self._small_parts[place]), variables.small(self._small_parts[place])
        if place not in self._expanded:
            return [small**-index]
        series, power, binomial = [variables.one * 0] * count, [variables.one], fmpq(1)
        for k in range(count if index > 0 else min(count, 1 - index)):
            if index < 0:
                leading = variables.large(large) ** (-index - k)
            elif any(large.momentum):
                leading = variables.reciprocals[self._vacuum_place[place]] ** k
            else:
                leading = variables.one * (-large.mass) ** (-index - k)
            # `power` has the terms of (mixed + small / sqrt(eta))^k.
            for order, term in zip(range(k, count), power):
                series[order] = series[order] + term * leading * binomial
            power = [x * mixed + y * small for x, y in zip([*power, 0], [0, *power])][: count - k - 1]
            binomial *= fmpq(-index - k, k + 1)
        return series

    def _integrals(self, indices: Indices, integrand: fmpq_mpoly) -> dict[tuple[Term, Term], fmpq_poly]:
        topology, kept = self._small_topology, len(self._kept)
        small_start = [max(indices[place], 0) for place in self._kept] + [0] * (len(topology.lines) - kept)
        large_start = [0] * len(self._vacuum_lines)
        for place, line in self._vacuum_place.items():
            large_start[line] += max(indices[place], 0)
        numerators: dict[tuple[Term, Term], fmpq_poly] = defaultdict(fmpq_poly)
        for (raised, monomial, lowered), coefficient in self._variables.split(integrand):
            small = Term(topology, tuple(index - power for index, power in zip(small_start, lowered)))
            if self._small_scales.has_scale(sector_of(small.indices)):
                powers = tuple(index + power for index, power in zip(large_start, raised))
                for large, factor in self._vacuum.integrals(powers, monomial).items():
                    numerators[large, small] += coefficient * factor
        return {terms: numerator for terms, numerator in numerators.items() if not numerator.is_zero()}

    @cached_property
    def _small_scales(self) -> Scales:
        return Scales(self._small, [self._small_parts[place] for place in self._kept])

    @cached_property
    def _small_topology(self) -> Topology:
        others = [line for place, line in enumerate(self._small_parts) if not any(self._large_parts[place].momentum)]
        return self._topologies.with_lines(self._small, [*(self._small_parts[place] for place in self._kept), *others])

    @cached_property
    def _vacuum(self) -> VacuumIntegrands:
        return VacuumIntegrands(self._large, self._vacuum_lines, self._topologies)

    @cached_property
    def _variables(self) -> "_Variables":
        return _Variables(len(self._vacuum_lines), self._large, self._small_topology)


class _Variables:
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
        self.one = self._ring.constant(1)
        self._averages: dict[Pairs, fmpq_mpoly] = {}

    def large(self, line: Line) -> fmpq_mpoly:
        return sum((x * y for x, y in zip([*self._products, self.one], self._large.scalar(line))), self.one * 0)

    def small(self, line: Line) -> fmpq_mpoly:
        return self._small.polynomial(self._small.momenta.scalar(line), self._lines, self.one)

    def mixed(self, large: Line, small: Line) -> fmpq_mpoly:
        factors = (2 * large.momentum[a] * small.momentum[j] for a, j in self._mixed_pairs)
        return sum((x * factor for x, factor in zip(self._mixed, factors) if factor), self.one * 0)

    def averaged(self, integrand: fmpq_mpoly) -> tuple[fmpq_mpoly, fmpz_poly]:
        """Without the mixed products, and times the polynomial in d that is returned with it."""
        mixed, padding = self._groups[3], (0,) * (len(self._mixed) + 1)
        by_tensor: dict[Indices, dict[Indices, fmpq]] = defaultdict(dict)
        for powers, coefficient in integrand.terms():
            by_tensor[powers[mixed]][(*powers[: mixed.start], *padding)] = coefficient
        by_loops: dict[Indices, fmpq_mpoly] = defaultdict(lambda: self.one * 0)
        for powers, rest in by_tensor.items():
            factors = tuple(pair for pair, power in zip(self._mixed_pairs, powers) for _ in range(power))
            by_loops[tuple(a for a, _ in factors)] += self._average(factors) * self._ring.from_dict(rest)
        common = fmpz_poly([1])
        for loops in by_loops:
            common *= projector(loops).denominator / common.gcd(projector(loops).denominator)
        parts = (part * self._in_d(common / projector(loops).denominator) for loops, part in by_loops.items())
        return sum(parts, self.one * 0), common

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
                self.one * 0,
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
        return sum((self._dimension**power * c for power, c in enumerate(polynomial.coeffs())), self.one * 0)

    def split(self, averaged: fmpq_mpoly) -> Iterator[tuple[Sequence[Indices], fmpq_poly]]:
        """The powers of the first three groups of variables, each time with their polynomial in d."""
        by_monomial: dict[Indices, fmpq_poly] = defaultdict(fmpq_poly)
        for powers, coefficient in averaged.terms():
            by_monomial[powers[: self._groups[3].start]][int(powers[-1])] = coefficient
        for powers, polynomial in by_monomial.items():
            yield [tuple(map(int, powers[group])) for group in self._groups[:3]], polynomial
