"""The expansion by regions at large auxiliary mass.

In a region, some loop momenta are as large as sqrt(eta), and the others are small. Each line that has a large momentum
or eta is expanded. That leaves vacuum integrals of the large momenta, times integrals of the other lines.
"""

from collections import defaultdict
from functools import cached_property
from operator import mul
from typing import NamedTuple

from flint import fmpq, fmpq_mat, fmpq_mpoly, fmpq_poly, fmpz_poly

from .dependent import DependentLines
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
from .variables import Variables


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
        orders = [variables.one, *(variables.zero for _ in range(2 * depth))]
        for place, index in enumerate(indices):
            if index < 0 or (index and place in self._expanded):
                factor = self._line_series(place, index, len(orders))
                orders = [sum(map(mul, factor, orders[k::-1]), variables.zero) for k in range(len(orders))]
        averaged, denominator = variables.averaged(orders[-1])
        return Products(self._integrals(indices, averaged), denominator)

    def _line_series(self, place: int, index: int, count: int) -> list[fmpq_mpoly]:
        """Of the line to the power -index, in 1/sqrt(eta). A denominator's leading power is left out if it is large."""
        variables, large = self._variables, self._large_parts[place]
        mixed, small = variables.mixed(large, self._small_parts[place]), variables.small(self._small_parts[place])
        if place not in self._expanded:
            return [small**-index]
        series, power, binomial = [variables.zero] * count, [variables.one], fmpq(1)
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
            power = [x * mixed + y * small for x, y in zip([*power, variables.zero], [variables.zero, *power])][
                : count - k - 1
            ]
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
    def _vacuum(self) -> DependentLines:
        return DependentLines(self._large, self._vacuum_lines, self._topologies)

    @cached_property
    def _variables(self) -> Variables:
        return Variables(len(self._vacuum_lines), self._large, self._small_topology)
