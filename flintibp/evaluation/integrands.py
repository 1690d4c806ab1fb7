"""From a user's families at a point to topologies."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import zip_longest
from math import prod
from operator import mul
from typing import NamedTuple

from flint import fmpq, fmpq_mat, fmpq_mpoly, fmpq_mpoly_ctx

from ..algebra.rational import RationalFunction
from ..errors import InputError
from ..integrals.family import Family
from ..integrals.kinematics import Expansion
from .boundaries.dependent import DependentLines
from .boundaries.topologies import (
    Indices,
    Line,
    Momenta,
    Term,
    Topologies,
    Topology,
    Weights,
    independent,
    places_in,
    sector_of,
)
from .exact import Complex, as_fmpq, complex_value


class Scalar(NamedTuple):
    """A line as its family spells it. Only its constant may be complex."""

    real: list[fmpq]
    imaginary: fmpq


class Square(NamedTuple):
    """factor * line"""

    factor: fmpq
    line: Line


class FamilyAtPoint:
    """The family must leave all its symbols free."""

    def __init__(self, family: Family, values: Mapping[str, Complex]) -> None:
        self._family, self._values = family, values
        if family.cut_lines:
            cuts = ", ".join(str(place + 1) for place in places_in(family.cut_lines))
            raise InputError(f"family {family.name} has cut propagators ({cuts}), which cannot be evaluated")
        if family.symbolic_powers:
            raise InputError(f"family {family.name} has symbolic powers, which cannot be evaluated")
        kinematics = family.kinematics
        externals = range(kinematics.loop_count, len(kinematics.momenta))
        products = {key: self._real(x, self._product_name(key)) for key, x in kinematics.external_products.items()}
        gram = tuple(tuple(products[min(a, b), max(a, b)] for b in externals) for a in externals)
        self.momenta = Momenta(kinematics.loop_count, gram)
        self.scalars = [self._scalar(place, line) for place, line in enumerate(family.propagators)]
        if len(independent(gram)) < len(gram) and not any(scalar.imaginary for scalar in self.scalars):
            self._drop_null_vectors()
        self._squares = list(map(self._as_square, self.scalars))

    def _drop_null_vectors(self) -> None:
        """An integral depends only on the products of its external momenta. The IBP identities do not know that, and
        would leave false masters for a momentum that is orthogonal to all."""
        pairs, (self.momenta, images) = self.momenta.pairs, self.momenta.without_null_vectors()
        one = [*[fmpq(0)] * len(self.momenta.pairs), fmpq(1)]
        change = fmpq_mat([*(self.momenta.product(images[a], images[b]) for a, b in pairs), one])
        self.scalars = [x._replace(real=list((fmpq_mat([x.real]) * change).entries())) for x in self.scalars]

    def denominator(self, place: int) -> Square:
        square, name = self._squares[place], self._line_name(place)
        if square is None:
            is_linear = not any(
                x for x, (_, b) in zip(self.scalars[place].real, self.momenta.pairs) if b < self.momenta.loops
            )
            kind = "is a linear propagator" if is_linear else "is not the square of a momentum less a mass"
            raise InputError(f"{name} {kind}. Integrals can be evaluated only with it as a numerator")
        if square.line.width < 0:
            raise InputError(f"the squared mass of {name} has a positive imaginary part, which is against its i0")
        return square

    def real_lines(self) -> list[Line]:
        return [square.line._replace(width=fmpq(0)) for square in self._squares if square]

    def _value(self, function: RationalFunction, name: str) -> Complex:
        try:
            return complex_value(function, self._values)
        except ZeroDivisionError:
            raise InputError(f"{name} has a pole at these values") from None

    def _real(self, function: RationalFunction, name: str) -> fmpq:
        if (value := self._value(function, name)).imag:
            raise InputError(
                f"{name} is complex, but only masses may be. transport goes from a real point to any other"
            )
        return as_fmpq(value.real)

    def _scalar(self, place: int, line: Expansion) -> Scalar:
        name = self._line_name(place)
        if any("d" in function.used_variables() for function in line.values()):
            raise InputError(f"{name} depends on d")
        factors = [self._real(line[x], f"a factor in {name}") if x in line else fmpq(0) for x in self.momenta.pairs]
        real, imaginary = map(as_fmpq, self._value(line[()], name)) if () in line else (fmpq(0), fmpq(0))
        return Scalar([*factors, real], imaginary)

    def _as_square(self, scalar: Scalar) -> Square | None:
        factors = dict(zip(self.momenta.pairs, scalar.real))
        first = next((a for a in range(self.momenta.loops) if factors[a, a]), None)
        if first is None:
            return None
        factor = factors[first, first]
        momentum = tuple(
            factors.get((first, b), fmpq(0)) / factor / (1 + (b != first)) for b in range(self.momenta.size)
        )
        *square, constant = self.momenta.product(momentum, momentum)
        line = Line(momentum, constant - scalar.real[-1] / factor, scalar.imaginary / factor)
        return Square(factor, line) if [factor * x for x in square] == scalar.real[:-1] else None

    def _line_name(self, place: int) -> str:
        return f"propagator {place + 1} of {self._family.name}"

    def _product_name(self, key: tuple[int, ...]) -> str:
        return "the product " + "*".join(self._family.kinematics.momenta[place] for place in key)


class Integrands:
    """Writes some integrals of a family in one topology, whose first lines are their denominators.

    Denominators that depend on each other at the point go to several topologies, by partial fractions.
    """

    def __init__(self, family: FamilyAtPoint, integrals: Iterable[Indices], topologies: Topologies) -> None:
        self.places = places_in(sector_of(map(max, zip(*integrals))))
        self._squares = {place: family.denominator(place) for place in self.places}
        lines = [square.line.oriented() for square in self._squares.values()]
        self.topology = topologies.with_lines(family.momenta, [*lines, *family.real_lines()])
        self._homes, self._dependent = {self.topology}, None
        if self.topology.lines[: len(lines)] != tuple(lines):
            if any(line.width for line in lines):
                raise InputError("the propagators are linearly dependent at these values; take partial fractions first")
            self._dependent = DependentLines(family.momenta, lines, topologies)
        self._ring = fmpq_mpoly_ctx.get(("line", len(self.topology.lines) + 1), "lex")
        self._numerators = list(map(self._in_products if self._dependent else self._in_lines, family.scalars))

    def _in_lines(self, scalar: Scalar) -> fmpq_mpoly:
        """The last variable is the imaginary unit."""
        *lines, unit = self._ring.gens()
        without_widths = [x - line.width * unit for x, line in zip(lines, self.topology.lines)]
        return self.topology.polynomial(scalar.real, without_widths, unit**0) + scalar.imaginary * unit

    def _in_products(self, scalar: Scalar) -> fmpq_mpoly:
        *products, unit = self._ring.gens()
        return sum(map(mul, [*products, unit**0], scalar.real), scalar.imaginary * unit)

    def terms(self, indices: Sequence[int]) -> Iterator[tuple[Term, fmpq, int]]:
        """The integral as a sum: each term with its rational factor, and with the power of i in its factor."""
        start = tuple(max(indices[place], 0) for place in self.places)
        factor = prod(
            (self._squares[place].factor ** -index for place, index in zip(self.places, start)), start=fmpq(1)
        )
        numerators = (line**-index for line, index in zip(self._numerators, indices) if index < 0)
        for powers, coefficient in prod(numerators, start=self._ring.constant(factor)).terms():
            *monomial, turns = map(int, powers)
            for term, weight in self._with_numerator(start, tuple(monomial)).items():
                self._homes.add(term.topology)
                yield term, coefficient * weight, turns

    def _with_numerator(self, powers: Indices, monomial: Indices) -> Mapping[Term, fmpq]:
        if self._dependent:
            return self._dependent.integrals(powers, monomial)
        return {Term(self.topology, tuple(a - b for a, b in zip_longest(powers, monomial, fillvalue=0))): fmpq(1)}

    def weights_on(self, places: Iterable[int]) -> dict[Topology, Weights]:
        """For the auxiliary mass on these denominators, in each topology that `terms` has given."""
        lines = {self._squares[place].line.oriented() for place in places}
        return {home: {i: fmpq(1) for i, line in enumerate(home.lines) if line in lines} for home in self._homes}
