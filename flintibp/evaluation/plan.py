"""The calculation of some integrals at any d, as a list of steps. Each step names the earlier ones that it needs."""

from collections.abc import Sequence
from fractions import Fraction
from graphlib import TopologicalSorter
from typing import Any, NamedTuple, TypeAlias

from flint import acb

from .flows import Flow
from .solving.numbers import rational
from .solving.rows import Ratio, SpecialDimension
from .solving.samples import Problem, Sample
from .solving.singular import Limit


class Sum(NamedTuple):
    """Of functions of d, each times the values of some steps."""

    terms: Sequence[tuple[Ratio, tuple[int, ...]]]

    @property
    def needs(self) -> set[int]:
        return {step for _, steps in self.terms for step in steps}

    def value(self, sample: Sample, values: dict[int, Any]) -> acb:
        total = acb(0)
        for ratio, steps in self.terms:
            term = ratio.at(sample.dimension)
            for step in steps:
                term *= values[step]
            total += term
        return total


class Power(NamedTuple):
    """(base - i0)^(count d/2)"""

    base: Fraction
    halves: int
    needs: tuple[int, ...] = ()

    def value(self, sample: Sample, _: object) -> acb:
        return (acb(rational(self.base)) ** rational(sample.dimension * self.halves / 2)).conjugate()


class OpenedLine(NamedTuple):
    """Gamma(L d/2) Gamma(-L d/2) / Gamma(d/2), which relates a vacuum integral with L loops to a propagator."""

    loops: int
    needs: tuple[int, ...] = ()

    def value(self, sample: Sample, _: object) -> acb:
        half = sample.dimension / 2
        if (half * self.loops).denominator == 1:
            raise SpecialDimension
        whole = rational(half * self.loops)
        return acb(-whole.pi() / (whole * whole.sin_pi()) * rational(half).rgamma())


class ImaginaryUnit(NamedTuple):
    needs: tuple[int, ...] = ()

    def value(self, *_: object) -> acb:
        return acb(0, 1)


class FlowStep(NamedTuple):
    """Its value is a list, with the limit of each target."""

    flow: Flow
    needs: Sequence[int]

    def value(self, sample: Sample, values: dict[int, Any]) -> list[Limit]:
        return self.flow.limits([values[step] for step in self.needs], sample)


class Target(NamedTuple):
    flow: int
    place: int

    @property
    def needs(self) -> tuple[int, ...]:
        return (self.flow,)

    def value(self, _: object, values: dict[int, Any]) -> acb:
        return values[self.flow][self.place].value


Step: TypeAlias = Sum | Power | OpenedLine | ImaginaryUnit | FlowStep | Target


class Plan(Problem):
    """Of the steps, it keeps those that the results need."""

    def __init__(self, steps: dict[int, Step], results: Sequence[int]) -> None:
        needs: dict[int, Any] = {}
        waiting = list(results)
        while waiting:
            if (number := waiting.pop()) not in needs:
                needs[number] = steps[number].needs
                waiting += needs[number]
        self._steps = {number: steps[number] for number in TopologicalSorter(needs).static_order()}
        self._results = results
        self.flows = {number: step.flow for number, step in self._steps.items() if isinstance(step, FlowStep)}

    @property
    def terms(self) -> int:
        return sum(flow.matrix.terms for flow in self.flows.values())

    def values(self, sample: Sample) -> tuple[list[acb], float]:
        values: dict[int, Any] = {}
        for number, step in self._steps.items():
            values[number] = step.value(sample, values)
        finite_bits = min((limit.finite_bits for flow in self.flows for limit in values[flow]), default=float("inf"))
        return [values[number] for number in self._results], finite_bits
