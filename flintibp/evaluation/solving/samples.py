"""One numerical solution, at one d."""

from abc import ABC, abstractmethod
from fractions import Fraction
from typing import NamedTuple

from flint import acb

from .numbers import Dyadic, precision, to_dyadic

_GUARD_BITS = 32


class Sample(NamedTuple):
    """The two routes, 0 and 1, share no point of their paths but the ends."""

    dimension: Fraction
    bits: int
    route: int


class Solution(NamedTuple):
    """Terms that would make a limit infinite for all d are so many bits smaller than their functions."""

    values: list[Dyadic]
    finite_bits: float


class Problem(ABC):
    """Numbers that are functions of d. It pickles, so that its samples can be taken anywhere."""

    @abstractmethod
    def values(self, sample: Sample) -> tuple[list[acb], float]:
        """As in a Solution. May raise SpecialDimension."""

    @property
    @abstractmethod
    def terms(self) -> int:
        """A measure of a sample's work: the coefficients in all its matrices."""

    def __call__(self, sample: Sample) -> Solution:
        with precision(sample.bits + _GUARD_BITS):
            values, finite_bits = self.values(sample)
            return Solution(list(map(to_dyadic, values)), finite_bits)
