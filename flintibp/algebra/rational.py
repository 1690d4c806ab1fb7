"""Exact rational functions over the rationals, on FLINT's multivariate polynomials."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from math import prod
from typing import Any, TypeAlias

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpz, fmpz_mpoly, fmpz_mpoly_ctx

from .. import limits
from ..errors import InputError

Polynomial: TypeAlias = fmpz_mpoly
Factors: TypeAlias = list[tuple[Polynomial, int]]
Operand: TypeAlias = "RationalFunction | int | Fraction"


def polynomial_ring(variables: Iterable[str]) -> fmpz_mpoly_ctx:
    return fmpz_mpoly_ctx.get(tuple(variables), "lex")


def usual_order(variables: Iterable[str]) -> tuple[str, ...]:
    """The dimension d first, then the rest by name."""
    return tuple(sorted(set(variables), key=lambda name: (name != "d", name)))


def factorize(polynomial: Polynomial) -> tuple[int, Factors]:
    """The integer content and the irreducible factors, in a canonical order."""
    ring = polynomial.context()
    # fmpz_mpoly.factor overflows on long coefficients; the factors over Q are integral and primitive too.
    content, factors = fmpq_mpoly(polynomial, fmpq_mpoly_ctx.get(ring.names(), "lex")).factor()
    integral = [(ring.from_dict({m: c.p for m, c in factor.terms()}), int(power)) for factor, power in factors]
    return int(content.p), sorted(integral, key=lambda pair: factor_order(pair[0]))


def factor_order(factor: Polynomial) -> tuple[Any, ...]:
    return len(factor) > 1, [-degree for degree in map(bool, factor.degrees())], factor.monoms(), factor.coeffs()


def product_of(polynomials: Sequence[Polynomial]) -> Polynomial:
    """Of at least one."""
    return prod(polynomials[1:], start=polynomials[0])


def sum_of(polynomials: Iterable[Polynomial]) -> Polynomial:
    """Of at least one."""
    first, *others = polynomials
    return sum(others, first)


def polynomial_text(polynomial: Polynomial | fmpq_mpoly) -> str:
    return str(polynomial).replace(" ", "")


class RationalFunction:
    """A quotient of coprime integer polynomials, whose denominator has a positive leading coefficient.

    >>> d = RationalFunction.variable("d", ["d"])
    >>> print((d**2 - 16) / (8 - 2 * d))
    (-d-4)/2
    """

    __slots__ = ("denominator", "numerator")

    def __init__(self, numerator: Polynomial, denominator: Polynomial | None = None, *, coprime: bool = False) -> None:
        if denominator is None:
            denominator = numerator.context().constant(1)
        elif not (coprime or denominator.is_one()):
            if denominator.is_zero():
                raise ZeroDivisionError("division by zero")
            common = numerator.gcd(denominator)
            if denominator.leading_coefficient() < 0:
                common = -common
            if not common.is_one():
                numerator, denominator = numerator / common, denominator / common
        self.numerator: Polynomial = numerator
        self.denominator: Polynomial = denominator

    @classmethod
    def constant(cls, value: int | Fraction, variables: Iterable[str] = ()) -> "RationalFunction":
        ring = polynomial_ring(variables)
        return cls(ring.constant(value.numerator), ring.constant(value.denominator), coprime=True)

    @classmethod
    def variable(cls, name: str, variables: Sequence[str]) -> "RationalFunction":
        return cls(polynomial_ring(variables).gen(variables.index(name)))

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(self.numerator.context().names())

    def used_variables(self) -> set[str]:
        degrees = zip(self.variables, self.numerator.degrees(), self.denominator.degrees())
        return {name for name, above, below in degrees if above > 0 or below > 0}

    def as_fraction(self) -> Fraction | None:
        """The value of a constant, or None."""
        if not (self.numerator.is_constant() and self.denominator.is_constant()):
            return None
        return Fraction(int(self.numerator.leading_coefficient()), int(self.denominator.leading_coefficient()))

    def in_variables(self, variables: Iterable[str]) -> "RationalFunction":
        """The same function in another list of variables, which must hold all that it uses."""
        ring = polynomial_ring(variables)
        if ring is self.numerator.context():
            return self
        if missing := self.used_variables() - set(ring.names()):
            raise InputError(f"{self} depends on {', '.join(sorted(missing))}")
        if (value := self.as_fraction()) is not None:
            return RationalFunction.constant(value, ring.names())
        return RationalFunction(self.numerator.project_to_context(ring), self.denominator.project_to_context(ring))

    def substitute(self, values: Mapping[str, int | Fraction]) -> "RationalFunction":
        """Set variables to exact numbers; they stay in `variables`. Raises ZeroDivisionError at a pole."""
        ring = self.numerator.context()
        chosen: dict[str | int, fmpq] = {
            name: fmpq(x.numerator, x.denominator) for name, x in values.items() if name in self.variables
        }
        if not chosen:
            return self
        for name, *degrees in zip(self.variables, self.numerator.degrees(), self.denominator.degrees()):
            if name in chosen and max(degrees) * (chosen[name].height_bits() - 1) > limits.INTEGER_BITS:
                raise InputError(f"a power of the value of {name} is past the limit of {limits.INTEGER_BITS:,} bits")
        if all(value.q == 1 for value in chosen.values()):
            integers: dict[str | int, fmpz] = {name: value.p for name, value in chosen.items()}
            return RationalFunction(self.numerator.subs(integers), self.denominator.subs(integers))
        over_rationals = fmpq_mpoly_ctx.get(ring.names(), "lex")
        parts = [fmpq_mpoly(part, over_rationals).subs(chosen) for part in (self.numerator, self.denominator)]
        scale = fmpz(1)
        for coefficient in parts[0].coeffs() + parts[1].coeffs():
            scale = scale.lcm(coefficient.q)
        return RationalFunction(*(ring.from_dict({m: c.p for m, c in (part * scale).terms()}) for part in parts))

    def _coerce(self, other: Operand) -> "RationalFunction":
        if isinstance(other, RationalFunction):
            return other
        return RationalFunction.constant(other, self.variables)

    def __add__(self, other: Operand) -> "RationalFunction":
        if not isinstance(other, RationalFunction | int | Fraction):
            return NotImplemented
        other = self._coerce(other)
        if self.denominator == other.denominator:
            return RationalFunction(self.numerator + other.numerator, self.denominator)
        common = self.denominator.gcd(other.denominator)
        left, right = other.denominator / common, self.denominator / common
        return RationalFunction(self.numerator * left + other.numerator * right, self.denominator * left)

    def __mul__(self, other: Operand) -> "RationalFunction":
        if not isinstance(other, RationalFunction | int | Fraction):
            return NotImplemented
        other = self._coerce(other)
        return RationalFunction(self.numerator * other.numerator, self.denominator * other.denominator)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "RationalFunction":
        return RationalFunction(-self.numerator, self.denominator, coprime=True)

    def __sub__(self, other: Operand) -> "RationalFunction":
        return self + -other

    def __rsub__(self, other: Operand) -> "RationalFunction":
        return -self + other

    def __truediv__(self, other: Operand) -> "RationalFunction":
        other = self._coerce(other)
        return RationalFunction(self.numerator * other.denominator, self.denominator * other.numerator)

    def __rtruediv__(self, other: Operand) -> "RationalFunction":
        return self._coerce(other) / self

    def __pow__(self, exponent: int) -> "RationalFunction":
        base = self if exponent >= 0 else RationalFunction(self.denominator, self.numerator)
        return RationalFunction(base.numerator ** abs(exponent), base.denominator ** abs(exponent), coprime=True)

    def __bool__(self) -> bool:
        return not self.numerator.is_zero()

    def __eq__(self, other: object) -> bool:
        if isinstance(other, int | Fraction):
            return self.as_fraction() == other
        if not isinstance(other, RationalFunction):
            return NotImplemented
        if self.numerator.context() is not other.numerator.context():
            shared = usual_order(self.variables + other.variables)
            return self.in_variables(shared) == other.in_variables(shared)
        return bool(self.numerator == other.numerator and self.denominator == other.denominator)

    def __hash__(self) -> int:
        # Blind to the order of the variables, as equality is.
        value = self.as_fraction()
        return hash(
            frozenset(map(abs, self.numerator.coeffs() + self.denominator.coeffs())) if value is None else value
        )

    def __reduce__(self) -> tuple[object, ...]:
        parts = [{tuple(map(int, m)): int(c) for m, c in part.terms()} for part in (self.numerator, self.denominator)]
        return from_terms, (self.variables, *parts)

    def __str__(self) -> str:
        above = polynomial_text(self.numerator)
        if self.denominator.is_one():
            return above
        above = f"({above})" if len(self.numerator) > 1 else above
        below = polynomial_text(self.denominator)
        return f"{above}/{below}" if below.isalnum() else f"{above}/({below})"

    def __repr__(self) -> str:
        return f"<RationalFunction {self}>"


def from_terms(
    variables: Sequence[str],
    numerator: Mapping[tuple[int, ...], int | fmpz],
    denominator: Mapping[tuple[int, ...], int | fmpz],
) -> RationalFunction:
    ring = polynomial_ring(variables)
    return RationalFunction(ring.from_dict(numerator), ring.from_dict(denominator))


def clear_denominators(functions: Sequence[RationalFunction]) -> tuple[list[Polynomial], Polynomial]:
    """The numerators over the least common denominator, and that denominator. Needs at least one function."""
    common = functions[0].denominator
    for function in functions:
        if not function.denominator.is_one() and function.denominator != common:
            common = common * (function.denominator / common.gcd(function.denominator))
    if common.is_one():
        return [function.numerator for function in functions], common
    return [function.numerator * (common / function.denominator) for function in functions], common
