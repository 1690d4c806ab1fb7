"""Vacuum integrals: those of the large momenta in a region, and those with one massive line."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product
from math import comb, factorial, prod
from typing import NamedTuple

from flint import fmpq, fmpq_mat, fmpq_mpoly_ctx

from ...algebra.rational import RationalFunction
from ..exact import DIMENSION, constant
from .topologies import Indices, Line, Momenta, Scales, Term, Topologies, Topology, independent, places_in, sector_of


class VacuumIntegrands:
    """Turns powers of lines that may depend on each other, times scalar products, into integrals of topologies."""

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


def only_massive_line(term: Term) -> int | None:
    """Its place, if the integral is a vacuum integral that has just one."""
    massive = [place for place in places_in(sector_of(term.indices)) if term.topology.lines[place].mass]
    return massive[0] if len(massive) == 1 and not term.topology.momenta.gram else None


class Opened(NamedTuple):
    """A vacuum topology whose massive line is cut open, which leaves a massless propagator with p^2 = -1.

    With L loops and h = d/2, an integral is mass^(L h) jacobian^h Gamma(L h) Gamma(-L h) / Gamma(h) times the sum of
    its `propagators` (Liu and Ma, arXiv:2201.11637).
    """

    vacuum: Topology
    place: int
    propagator: Topology
    jacobian: fmpq

    @classmethod
    def at(cls, vacuum: Topology, place: int, topologies: Topologies) -> "Opened":
        momenta = [line.momentum for line in vacuum.lines]
        candidates = [momenta[place], *momenta]
        basis = fmpq_mat([list(candidates[i]) for i in reversed(independent(candidates))])
        others = (fmpq_mat([list(momentum) for momentum in momenta]) * basis.inv()).tolist()
        lines = [Line(tuple(momentum)) for other, momentum in enumerate(others) if other != place]
        propagator = topologies.with_lines(Momenta(vacuum.momenta.loops - 1, ((fmpq(-1),),)), lines)
        return cls(vacuum, place, propagator, basis.det() ** -2)

    @property
    def mass(self) -> fmpq:
        return self.vacuum.lines[self.place].mass

    def propagators(self, indices: Indices) -> Iterator[tuple[Term, RationalFunction]]:
        own, half = indices[self.place], DIMENSION * self.vacuum.momenta.loops / 2
        others = [pair for place, pair in enumerate(zip(self.vacuum.lines, indices)) if place != self.place]
        for choice in product(*(_without_mass(line, index) for line, index in others)):
            massless = tuple(index for index, _ in choice)
            rest = sum(massless)
            factor = prod(
                (x for _, x in choice), start=fmpq((-1) ** own, factorial(own - 1)) / self.mass ** (own + rest)
            )
            yield Term(self.propagator, massless), constant(factor) * _rising(-half, own + rest) * _rising(half, -rest)


def _without_mass(line: Line, index: int) -> list[tuple[int, fmpq]]:
    """A numerator with a mass as a sum of powers of the massless line."""
    if not line.mass:
        return [(index, fmpq(1))]
    return [(index + k, comb(-index, k) * (-line.mass) ** k) for k in range(1 - index)]


def _rising(start: RationalFunction, count: int) -> RationalFunction:
    """Gamma(start + count) / Gamma(start)."""
    one = start**0
    return prod((start + k for k in range(count)), start=one) / prod((start + k for k in range(count, 0)), start=one)
