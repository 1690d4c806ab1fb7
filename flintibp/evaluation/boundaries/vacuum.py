"""Vacuum integrals with one massive line."""

from collections.abc import Iterator
from itertools import product
from math import comb, factorial, prod
from typing import NamedTuple

from flint import fmpq, fmpq_mat

from ...algebra.rational import RationalFunction
from ..exact import DIMENSION, constant
from .topologies import Indices, Line, Momenta, Term, Topologies, Topology, independent, places_in, sector_of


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
