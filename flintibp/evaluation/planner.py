"""The recursion: from sums of integrals to a plan, through flows whose boundaries are simpler integrals.

Sums wait until all others with the same momenta are known. Then they are reduced together, so that equal sectors of
different topologies meet in one master.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from itertools import count
from typing import TypeAlias

from flint import fmpq

from ..algebra.rational import RationalFunction
from ..calculus import sums
from ..errors import CheckError
from ..runtime.watch import Watch
from ..systems.integral import Integral
from ..systems.system import add_terms
from .boundaries.regions import Products, Region, find_regions
from .boundaries.topologies import Indices, Momenta, Term, Topologies, Topology, Weights, sector_of
from .boundaries.vacuum import Opened, only_massive_line
from .choice import choose_lines
from .equations import VARIABLES, Derivation, Equations, Reducer, derivative_in_eta, fuchsian_forms, numbered
from .exact import DIMENSION, IN_D, as_fraction, function_of_d
from .flows import Flow
from .plan import FlowStep, OpenedLine, Plan, Power, Step, Sum, Target
from .solving.fuchsian import AT_INFINITY, AT_ZERO, Exponent, IrregularPoint
from .solving.rows import Ratio, Rows
from .solving.singular import Block

Terms: TypeAlias = Mapping[Term, RationalFunction]
# A sum of integrals of one topology.
OwnTerms: TypeAlias = Mapping[Indices, RationalFunction]
# A function of d, and the steps whose values multiply it.
Product: TypeAlias = tuple[RationalFunction, tuple[int, ...]]
ONE = DIMENSION**0


class Planner:
    """A value is known by the number of the step that will give it."""

    def __init__(self, reduce: Reducer, watch: Watch) -> None:
        self.topologies = Topologies()
        # For the first flow of a topology, in place of the usual choice.
        self.chosen_lines: dict[Topology, Weights] = {}
        self._reduce, self._watch, self._numbers = reduce, watch, count()
        self._steps: dict[int, Step] = {}
        self._waiting: dict[Momenta, dict[int, Terms]] = defaultdict(dict)
        self._with_widths: dict[Topology, dict[int, OwnTerms]] = defaultdict(dict)
        self._requested: dict[Momenta, dict[Term, int]] = defaultdict(dict)
        self._opened: dict[tuple[Topology, int], Opened] = {}

    def plan(self, results: Sequence[int]) -> Plan:
        for topology, wanted in self._with_widths.items():
            self._flow(topology, wanted)
        while self._waiting:
            # Nothing that comes later in this order asks for something earlier.
            momenta = max(self._waiting, key=lambda momenta: (momenta.loops, len(momenta.gram)))
            # The flows of this round must not wait for a value that they give themselves.
            self._requested.pop(momenta, None)
            self._reduce_together(self._waiting.pop(momenta))
        return Plan(self._steps, results)

    def add(self, step: Step) -> int:
        self._steps[number := next(self._numbers)] = step
        return number

    def total(self, products: Iterable[Product]) -> int:
        return self.add(_sum(products))

    def powers(self, base: fmpq, halves: int) -> tuple[int, ...]:
        return () if base == 1 else (self.add(Power(as_fraction(base), halves)),)

    def request(self, terms: Terms) -> int:
        """The value of a sum of integrals."""
        products: list[Product] = []
        plain: dict[Momenta, dict[Term, RationalFunction]] = defaultdict(dict)
        apart: dict[tuple[Topology, int | None], dict[Indices, RationalFunction]] = defaultdict(dict)
        for term, factor in terms.items():
            if not term.topology.momenta.loops:
                products.append((factor, ()))
            elif term.topology.widths:
                apart[term.topology, None][term.indices] = factor
            elif (place := only_massive_line(term)) is not None:
                apart[term.topology, place][term.indices] = factor
            else:
                plain[term.topology.momenta][term] = factor
        for momenta, part in plain.items():
            self._waiting[momenta][number := next(self._numbers)] = part
            products.append((ONE, (number,)))
        for (topology, place), integrals in apart.items():
            if place is None:
                self._with_widths[topology][number := next(self._numbers)] = integrals
                products.append((ONE, (number,)))
            else:
                products.append((ONE, self._through_propagators(topology, place, integrals)))
        return self.total(products)

    def request_one(self, term: Term) -> int:
        requested = self._requested[term.topology.momenta]
        if term not in requested:
            requested[term] = self.request({term: ONE})
        return requested[term]

    def _through_propagators(self, vacuum: Topology, place: int, terms: OwnTerms) -> tuple[int, ...]:
        if (vacuum, place) not in self._opened:
            self._opened[vacuum, place] = Opened.at(vacuum, place, self.topologies)
        opened, loops = self._opened[vacuum, place], vacuum.momenta.loops
        propagators = add_terms(
            (x, factor * c) for indices, factor in terms.items() for x, c in opened.propagators(indices)
        )
        powers = *self.powers(opened.mass, loops), *self.powers(opened.jacobian, 1)
        return self.request(propagators), self.add(OpenedLine(loops)), *powers

    def _reduce_together(self, requests: Mapping[int, Terms]) -> None:
        sectors: dict[Topology, set[int]] = defaultdict(set)
        for topology, indices in {term for terms in requests.values() for term in terms}:
            sectors[topology].add(sector_of(indices))
        # Masters gather in the first families, which should then be the largest.
        order = sorted(sectors, key=lambda x: (-max(map(int.bit_count, sectors[x])), len(x.name), x.name))
        named = {topology.name: topology for topology in order}
        wanted = [{Integral(x.topology.name, x.indices): c for x, c in terms.items()} for terms in requests.values()]
        targets = numbered("sum", wanted)
        with self._reduce([topology.family(sectors[topology], {}) for topology in order], targets) as seeded:
            table = seeded.reduction()
        values: dict[Integral, int] = {}
        to_flow: dict[Topology, dict[int, OwnTerms]] = defaultdict(dict)
        for master in table.masters:
            term = Term(named[master.family], master.indices)
            if only_massive_line(term) is None:
                values[master] = next(self._numbers)
                to_flow[term.topology][values[master]] = {master.indices: ONE}
            else:
                values[master] = self.request_one(term)
        for number, target in zip(requests, targets):
            self._steps[number] = _sum((c, (values[master],)) for master, c in table.get(target.name, {}).items())
        for topology, masters in to_flow.items():
            self._flow(topology, masters)

    def _flow(self, topology: Topology, wanted: Mapping[int, OwnTerms]) -> None:
        sectors = sorted({sector_of(indices) for terms in wanted.values() for indices in terms})
        weights = topology.widths or self.chosen_lines.pop(topology, {}) or choose_lines(topology, sectors)
        targets = [{Integral(topology.name, x): c for x, c in terms.items()} for terms in wanted.values()]
        derivation = Derivation([topology.family(sectors, weights)], partial(derivative_in_eta, weights), self._reduce)
        equations = derivation.equations(targets)
        self._watch.stage("finding boundaries")
        try:
            flow = self.add(self._flow_step(topology, weights, equations))
        except IrregularPoint:
            raise CheckError("the equations in the auxiliary mass are not those of Feynman integrals") from None
        self._steps |= {number: Target(flow, place) for place, number in enumerate(wanted)}

    def _flow_step(self, topology: Topology, weights: Weights, equations: Equations) -> FlowStep:
        masters, matrix, targets, poles = equations
        # With these powers of 1/eta, all masters are of one size where all loop momenta are large.
        at_infinity = fuchsian_forms(matrix, VARIABLES, AT_INFINITY, [-sum(master.indices) for master in masters])
        at_zero = [] if topology.widths else fuchsian_forms(matrix, VARIABLES, AT_ZERO, [0] * len(masters))
        boundary = _Boundary(self, topology, weights, masters, self._watch)
        terms = [
            boundary.term({masters[place]: x for place, x in zip(places, row) if x}, exponent)
            for places, form in at_infinity
            for row, exponent in zip(form.forward, form.exponents)
        ]
        ends = ([Block.of(*block) for block in blocks] for blocks in (at_infinity, at_zero))
        return FlowStep(Flow(Rows(matrix), Rows(targets), poles, *ends), terms)


def _sum(products: Iterable[Product]) -> Sum:
    return Sum([(Ratio.of(factor), steps) for factor, steps in products])


class _Boundary:
    """Asks for the terms of a flow's masters at large eta."""

    def __init__(
        self, planner: Planner, topology: Topology, weights: Weights, masters: Sequence[Integral], watch: Watch
    ) -> None:
        lines = sector_of(map(max, zip(*(master.indices for master in masters))))
        self._planner, self._watch = planner, watch
        self._regions = find_regions(topology, lines, weights, planner.topologies) if masters else []
        self._terms: dict[tuple[Integral, int, int], int | None] = {}

    def term(self, function: sums.Sum, exponent: Exponent) -> int:
        """The factor of (1/eta)^exponent in a sum of masters whose factors are Laurent polynomials in eta."""
        large_loops, products = -2 * exponent.slope, []
        if large_loops.denominator == exponent.constant.denominator == 1:
            for master, factor in function.items():
                for power, coefficient in _by_power_of_eta(factor).items():
                    key = master, int(large_loops), -int(exponent.constant) - power
                    if key not in self._terms:
                        self._terms[key] = self._of_master(*key)
                    if (step := self._terms[key]) is not None:
                        products.append((coefficient, (step,)))
        return self._planner.total(products)

    def _of_master(self, master: Integral, large_loops: int, power: int) -> int | None:
        """The factor of eta^(power + large_loops d/2)."""
        products: list[Product] = []
        for region in self._regions:
            if region.large_loops == large_loops and (depth := region.depth(master.indices, power)) is not None:
                self._watch.advance()
                products += self._products(region, region.expansion(master.indices, depth))
        return self._planner.total(products) if products else None

    def _products(self, region: Region, expansion: Products) -> list[Product]:
        """On the side that has fewer integrals, each is asked for alone, and on the other the sum that goes with it."""
        planner, pairs = self._planner, expansion.numerators
        side = min((0, 1), key=lambda side: len({pair[side] for pair in pairs}))
        partners: dict[Term, dict[Term, RationalFunction]] = defaultdict(dict)
        for pair, numerator in pairs.items():
            partners[pair[side]][pair[1 - side]] = function_of_d(numerator)
        factor, jacobian = 1 / function_of_d(expansion.denominator), planner.powers(region.jacobian, 1)
        return [(factor, (planner.request_one(x), planner.request(terms), *jacobian)) for x, terms in partners.items()]


def _by_power_of_eta(function: RationalFunction) -> dict[int, RationalFunction]:
    eta, lowest = function.numerator.context().gen(1), int(function.denominator.degrees()[1])
    below = function.denominator / eta**lowest
    powers = {int(powers[1]) for powers in function.numerator.monoms()}
    return {k - lowest: RationalFunction(function.numerator // eta**k % eta, below).in_variables(IN_D) for k in powers}
