"""Lists of exact rational functions that can be evaluated and printed in bulk."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import gcd, prod
from typing import NamedTuple, Protocol, TypeAlias, TypeVar

import numpy as np
from flint import fmpq_mpoly, fmpq_mpoly_ctx, fmpz

from .._kernels.reconstruction import packed
from .._kernels.text import printing
from ..algebra.rational import (
    Factors,
    Polynomial,
    RationalFunction,
    factor_order,
    factorize,
    polynomial_ring,
    polynomial_text,
    usual_order,
)
from ..algebra.sums import FractionSum, fractions_of
from ..errors import UnluckyError
from ..modular.evaluation import Evaluator, monomial_values, multiply, sum_runs
from ..runtime.arrays import Array, select_runs, starts_from
from .spilling import SpillingList

Key = TypeVar("Key")

_DENOMINATOR_BYTES = 50

# Takes n + 1 separators and n numbers of functions, and returns them interleaved.
Printer: TypeAlias = Callable[[list[bytes], Array], bytes]


def joining(text_of: Callable[[int], str]) -> Printer:
    """The printer that takes one function at a time."""

    def join(separators: list[bytes], numbers: Array) -> bytes:
        texts = [text_of(number).encode() for number in numbers.tolist()]
        return b"".join(part for pair in zip(separators, [*texts, b""]) for part in pair)

    return join


class FactoredText(NamedTuple):
    """numerator / denominator * the product of factor^power, with two integers and irreducible factors."""

    numerator: str
    denominator: str
    factors: list[tuple[str, int]]


class Functions(Protocol):
    def __getitem__(self, number: int) -> RationalFunction: ...

    def values_at(self, prime: int, point: Array) -> Array:
        """Raises UnluckyError at a pole."""

    def sizes(self) -> Array:
        """Rough bytes of each."""

    def printer(self, for_form: bool) -> Printer:
        """Numerators are expanded and denominators factored."""

    def factored(self, number: int) -> FactoredText: ...

    def summed(self) -> "SummedFunctions":
        """The same functions, each as the sum that it is stored as."""


@dataclass(eq=False, repr=False)
class PackedFunctions:
    """Function f is x^shifts[f] * polynomials[f] / product of factors^powers[f], at a dozen bytes for each term."""

    variables: Sequence[str]
    monomials: Array
    polynomials: SpillingList
    shifts: Array
    factors: list[Polynomial]
    powers: Array

    def __getitem__(self, number: int) -> RationalFunction:
        numerator, divisor, factors = self._parts(number)
        denominator = prod((factor**power for factor, power in factors), start=numerator.context().constant(divisor))
        return RationalFunction(numerator, denominator, coprime=True)

    def factored(self, number: int) -> FactoredText:
        return _factored_text(*self._parts(number))

    def summed(self) -> "SummedFunctions":
        return SummedFunctions(np.arange(len(self.polynomials) + 1), self)

    @classmethod
    def of(cls, functions: Sequence[RationalFunction], variables: Sequence[str]) -> "PackedFunctions":
        """None of them may be zero."""
        packer, polynomials, rows = packed.Packer(variables), [], []
        factors: dict[str, Polynomial] = {}
        known: dict[str, tuple[bytes, dict[str, int]]] = {}
        for function in functions:
            if (key := str(function.denominator)) not in known:
                content, own = factorize(function.denominator)
                factors |= {str(factor): factor for factor, _ in own}
                known[key] = str(fmpz(content)).encode(), {str(factor): power for factor, power in own}
            polynomials.append(packer.pack(known[key][0], str(function.numerator).encode()))
            rows.append(known[key][1])
        return cls.from_packer(packer, variables, polynomials, factors, rows)

    @classmethod
    def from_packer(
        cls,
        packer: packed.Packer,
        variables: Sequence[str],
        polynomials: list[bytes],
        factors: Mapping[Key, Polynomial],
        powers: Sequence[Mapping[Key, int]],
    ) -> "PackedFunctions":
        """Each denominator is given by the powers of its factors, whose keys are any."""
        monomials = _monomials_of(packer, len(variables))
        used = sorted(set().union(*powers), key=lambda key: factor_order(factors[key]))
        table = np.array([[own.get(key, 0) for key in used] for own in powers], np.int16).reshape(
            len(powers), len(used)
        )
        shifts = np.zeros((len(powers), len(variables)), np.int32)
        return cls(variables, monomials, SpillingList.of(polynomials), shifts, [factors[key] for key in used], table)

    def composed(self, images: Sequence[Polynomial]) -> "PackedFunctions":
        """With the images in place of the variables. No factor splits, as the map must be linear and invertible."""
        ring = images[0].context()
        new = [factorize(factor.compose(*images, ctx=ring)) for factor in self.factors]
        contents, factors = [content for content, _ in new], [factor for _, ((factor, _),) in new]
        packer, polynomials = packed.Packer(ring.names()), SpillingList(len(self.powers))
        for number, powers in enumerate(self.powers):
            old, divisor, _ = self._parts(number)
            numerator = old.compose(*images, ctx=ring)
            divisor *= prod(map(pow, contents, powers.tolist()))
            common = gcd(divisor, *map(int, numerator.coeffs())) * (1 if divisor > 0 else -1)
            polynomials[number] = packer.pack(str(fmpz(divisor // common)).encode(), str(numerator / common).encode())
        monomials = _monomials_of(packer, ring.nvars())
        return PackedFunctions(ring.names(), monomials, polynomials, np.zeros_like(self.shifts), factors, self.powers)

    def _parts(self, number: int) -> tuple[Polynomial, int, Factors]:
        """The numerator, and the content and factors of the denominator."""
        divisor, rows, coefficients = packed.unpack(self.polynomials[number])
        exponents = (self.monomials[rows] + self.shifts[number]).tolist()
        numerator = polynomial_ring(self.variables).from_dict(dict(zip(map(tuple, exponents), coefficients)))
        return numerator, divisor, [pair for pair in zip(self.factors, self.powers[number].tolist()) if pair[1]]

    def values_at(self, prime: int, point: Array) -> Array:
        bases = self.reciprocals_at(prime, point)
        if not point.all() and self.monomials.min(initial=0) < 0:
            return Evaluator([self[number] for number in range(len(self.powers))], len(point)).at(prime, point)
        values = self._polynomials_at(monomial_values(self.monomials, point, prime), prime)
        values = multiply(values, monomial_values(self.shifts, point, prime), prime)
        return multiply(values, monomial_values(self.powers, bases, prime), prime)

    def reciprocals_at(self, prime: int, point: Array) -> Array:
        """Of the factors."""
        return Evaluator([1 / RationalFunction(factor) for factor in self.factors], len(point)).at(prime, point)

    def _polynomials_at(self, monomials: Array, prime: int) -> Array:
        values = np.empty(len(self.polynomials), np.uint64)
        if not all(packed.evaluate(part, monomials, prime, values[at]) for at, part in self.polynomials.slices()):
            raise UnluckyError(f"{prime} divides a denominator")
        return values

    def sizes(self) -> Array:
        return self.polynomials.sizes

    def printer(self, for_form: bool, names: Mapping[int, str] = {}) -> Printer:
        """`names` stand for the factors with those numbers."""
        highest = (self.monomials.max(axis=0) + self.shifts.max(axis=0)).tolist()
        powers = [
            [b"", f"*{name}".encode(), *(f"*{name}^{power}".encode() for power in range(2, degree + 1))]
            for name, degree in zip(self.variables, highest)
        ]
        factors = [_factor_text(x, for_form, names.get(number)).encode() for number, x in enumerate(self.factors)]
        kernel = printing.Printer(self.monomials, self.shifts, self.powers, powers, factors, for_form)
        return lambda separators, numbers: kernel.join(separators, numbers, self.polynomials.take(numbers.tolist()))


@dataclass(eq=False, repr=False)
class SummedFunctions:
    """Function f is the sum of the fractions starts[f]:starts[f + 1]."""

    starts: Array
    fractions: PackedFunctions

    def fractions_of(self, number: int) -> list[RationalFunction]:
        return [self.fractions[place] for place in range(*self.starts[number : number + 2].tolist())]

    def __getitem__(self, number: int) -> RationalFunction:
        return FractionSum(self.fractions_of(number) or [RationalFunction.constant(0, self.fractions.variables)])

    def factored(self, number: int) -> FactoredText:
        return ListedFunctions([self[number]]).factored(0)

    def summed(self) -> "SummedFunctions":
        return self

    def values_at(self, prime: int, point: Array) -> Array:
        return sum_runs(self.fractions.values_at(prime, point), self.starts, prime)

    def sizes(self) -> Array:
        return np.diff(starts_from(self.fractions.sizes() + _DENOMINATOR_BYTES)[self.starts])

    def printer(self, for_form: bool, names: Mapping[int, str] = {}) -> Printer:
        """Only the first of a function's fractions may be a polynomial, as its sign would follow a plus."""

        def join(separators: list[bytes], numbers: Array) -> bytes:
            starts, places = select_runs(self.starts, numbers)
            inner, pending = [], b""
            for separator, count in zip(separators, np.diff(starts).tolist()):
                inner += [pending + separator, *[b"+"] * (count - 1)][:count]
                pending = b"" if count else pending + separator + b"0"
            return join_fractions([*inner, pending + separators[-1]], places.astype(np.int32))

        if not len(self.fractions.polynomials):
            return joining(lambda _: "0")
        join_fractions = self.fractions.printer(for_form, names)
        return join


class ListedFunctions:
    """Functions that were not sampled."""

    def __init__(self, functions: Sequence[RationalFunction]) -> None:
        self._functions = functions

    def __getitem__(self, number: int) -> RationalFunction:
        return self._functions[number]

    def values_at(self, prime: int, point: Array) -> Array:
        sums = list(map(fractions_of, self._functions))
        values = Evaluator([fraction for own in sums for fraction in own], len(point)).at(prime, point)
        return values if len(values) == len(sums) else sum_runs(values, starts_from(list(map(len, sums))), prime)

    def summed(self) -> SummedFunctions:
        sums = [list(filter(None, fractions_of(function))) for function in self._functions]
        variables = usual_order({name for function in self._functions for name in function.variables})
        fractions = [fraction.in_variables(variables) for own in sums for fraction in own]
        return SummedFunctions(starts_from(list(map(len, sums))), PackedFunctions.of(fractions, variables))

    def sizes(self) -> Array:
        return np.array([10 * len(function.numerator) for function in self._functions])

    def printer(self, for_form: bool) -> Printer:
        return joining(lambda number: self._text(self._functions[number], for_form))

    def factored(self, number: int) -> FactoredText:
        function = self._functions[number]
        return _factored_text(function.numerator, *self._factored[str(function.denominator)])

    @cached_property
    def _factored(self) -> dict[str, tuple[int, Factors]]:
        denominators = {str(function.denominator): function.denominator for function in self._functions}
        return {text: factorize(denominator) for text, denominator in denominators.items()}

    def _text(self, function: RationalFunction, for_form: bool) -> str:
        above = polynomial_text(function.numerator)
        content, factors = self._factored[str(function.denominator)]
        if content != 1:
            factors = [(function.denominator.context().constant(content), 1), *factors]
        below = "*".join(_factor_text(factor, for_form) + f"^{power}" * (power > 1) for factor, power in factors)
        if not below:
            return above
        return f"num({above})*{below}" if for_form else f"({above})/({below})"


def _monomials_of(packer: packed.Packer, width: int) -> Array:
    count, exponents = packer.monomials()
    return np.frombuffer(exponents, np.int32).reshape(count, width)


def _factored_text(numerator: Polynomial, divisor: int, below: Factors) -> FactoredText:
    # fmpz_mpoly.factor overflows on long coefficients; the factors over Q are integral and primitive too.
    content, above = fmpq_mpoly(numerator, fmpq_mpoly_ctx.get(numerator.context().names(), "lex")).factor()
    factors = [(polynomial_text(factor), int(power)) for factor, power in above]
    factors += [(polynomial_text(factor), -power) for factor, power in below]
    return FactoredText(str(content), str(fmpz(divisor)), sorted(factors, key=lambda pair: (len(pair[0]), pair[0])))


def _factor_text(factor: Polynomial, for_form: bool, name: str | None = None) -> str:
    text = name or polynomial_text(factor)
    return f"den({text})" if for_form else text if name or len(factor) == 1 else f"({text})"
