"""Partial fractions of lines that depend on each other, as in a region or where a Gram determinant vanishes."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import prod

from flint import fmpq, fmpq_mat, fmpq_mpoly_ctx

from .topologies import Indices, Line, Momenta, Scales, Term, Topologies, Topology, independent, places_in, sector_of


class DependentLines:
    """Turns powers of lines that may depend on each other, times scalar products, into integrals of topologies.

    The lines must be oriented, and have no widths.
    """

    def __init__(self, momenta: Momenta, lines: Sequence[Line], topologies: Topologies) -> None:
        self._momenta, self._lines, self._topologies = momenta, lines, topologies
        self._scalars, self.scales = list(map(momenta.scalar, lines)), Scales(momenta, lines)
        self._ring = fmpq_mpoly_ctx.get(("line", len(momenta.pairs)), "lex")
        self._fractions: dict[Indices, dict[Indices, fmpq]] = {}
        self._homes: dict[int, Topology] = {}
        self._products: dict[Topology, list] = {}
        self._integrals: dict[tuple[Indices, Indices], dict[Term, fmpq]] = {}

    def integrals(self, powers: Indices, monomial: Indices) -> dict[Term, fmpq]:
        """`monomial` has the power of each product of momenta. Scaleless integrals are left out."""
        if (powers, monomial) not in self._integrals:
            total: dict[Term, fmpq] = defaultdict(fmpq)
            for fraction, weight in self._partial_fractions(powers).items():
                for term, factor in self._with_numerator(fraction, monomial):
                    total[term] += weight * factor
            self._integrals[powers, monomial] = {term: factor for term, factor in total.items() if factor}
        return self._integrals[powers, monomial]

    def _partial_fractions(self, powers: Indices) -> dict[Indices, fmpq]:
        if powers not in self._fractions:
            places = places_in(sector_of(powers))
            if not self.scales.has_scale(sector_of(powers)):
                self._fractions[powers] = {}
            elif len(independent([self._scalars[place][:-1] for place in places])) == len(places):
                self._fractions[powers] = {powers: fmpq(1)}
            else:
                total = self._fractions[powers] = defaultdict(fmpq)
                for shifted, weight in self._times_one(powers, places):
                    for fraction, factor in self._partial_fractions(shifted).items():
                        total[fraction] += weight * factor
        return self._fractions[powers]

    def _times_one(self, powers: Indices, places: list[int]) -> Iterator[tuple[Indices, fmpq]]:
        """A relation among the lines is divided by its constant, or if it has none, by its last line."""
        columns = fmpq_mat([self._scalars[place][:-1] for place in places]).transpose()
        null = columns.numer_denom()[0].nullspace()[0]
        relation = {place: fmpq(null[row, 0]) for row, place in enumerate(places) if null[row, 0]}
        divisor, raised = sum(x * self._scalars[place][-1] for place, x in relation.items()), None
        if not divisor:
            raised = max(relation)
            divisor = -relation.pop(raised)
        for lowered, factor in relation.items():
            yield tuple(x - (i == lowered) + (i == raised) for i, x in enumerate(powers)), factor / divisor

    def _with_numerator(self, powers: Indices, monomial: Indices) -> Iterator[tuple[Term, fmpq]]:
        topology, one = self._home(sector_of(powers)), self._ring.constant(1)
        if topology not in self._products:
            scalars = [self._momenta.product(*map(self._momenta.unit, pair)) for pair in self._momenta.pairs]
            self._products[topology] = [topology.polynomial(x, self._ring.gens(), one) for x in scalars]
        places = {place: topology.lines.index(self._lines[place]) for place in places_in(sector_of(powers))}
        start = [sum(powers[i] for i, place in places.items() if place == line) for line in range(len(topology.lines))]
        numerator = prod((x**power for x, power in zip(self._products[topology], monomial) if power), start=one)
        for lowered, factor in numerator.terms():
            indices = tuple(index - int(power) for index, power in zip(start, lowered))
            if self.scales.has_scale(sum(1 << i for i, place in places.items() if indices[place] > 0)):
                yield Term(topology, indices), factor

    def _home(self, sector: int) -> Topology:
        """It has as many of the other lines as it can, so that few topologies serve all sectors."""
        if sector not in self._homes:
            order = [*places_in(sector), *range(len(self._lines))]
            kept = sorted(order[i] for i in independent([self._scalars[place][:-1] for place in order]))
            self._homes[sector] = self._topologies.with_lines(self._momenta, [self._lines[place] for place in kept])
        return self._homes[sector]
