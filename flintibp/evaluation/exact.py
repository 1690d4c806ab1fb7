"""Exact functions of d, and exact complex numbers."""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from flint import fmpq, fmpq_poly, fmpz, fmpz_poly

from ..algebra.expression import Parser, as_number
from ..algebra.rational import Polynomial, RationalFunction, polynomial_ring
from ..calculus.functions import compose
from ..errors import InputError

IN_D = ("d",)
DIMENSION = RationalFunction.variable("d", IN_D)
_UNIT = "I"


def as_fmpq(number: Fraction | int) -> fmpq:
    return fmpq(number.numerator, number.denominator)


def as_fraction(number: fmpq) -> Fraction:
    return Fraction(int(number.p), int(number.q))


def constant(number: fmpq) -> RationalFunction:
    return RationalFunction.constant(as_fraction(number), IN_D)


def function_of_d(polynomial: fmpq_poly | fmpz_poly) -> RationalFunction:
    ring, polynomial = polynomial_ring(IN_D), fmpq_poly(polynomial)
    terms: dict[tuple[int, ...], fmpz] = {(power,): c for power, c in enumerate(polynomial.numer().coeffs()) if c}
    return RationalFunction(ring.from_dict(terms), ring.constant(polynomial.denom()), coprime=True)


class Complex(NamedTuple):
    real: Fraction
    imag: Fraction = Fraction(0)

    def __str__(self) -> str:
        return f"{self.real}{'+' * (self.imag > 0)}{self.imag}*{_UNIT}" if self.imag else str(self.real)


def as_complex(name: str, value: object) -> Complex:
    """From an exact number, or a text such as "1-I/10"."""
    try:
        if isinstance(value, Complex):
            return value
        if not (isinstance(value, str) and _UNIT in value):
            return Complex(as_number(value))
        return complex_value(Parser([_UNIT]).function(value), {_UNIT: Complex(Fraction(0), Fraction(1))})
    except (InputError, ZeroDivisionError) as error:
        raise InputError(f"cannot set {name} to {value!r}: {error}") from None


def complex_value(function: RationalFunction, values: Mapping[str, Complex]) -> Complex:
    real, imaginary = (part.as_fraction() for part in complex_parts(function, values))
    assert real is not None and imaginary is not None
    return Complex(real, imaginary)


def complex_parts(function: RationalFunction, values: Mapping[str, Complex]) -> tuple[RationalFunction, ...]:
    """The real and the imaginary part, as functions of d. Raises ZeroDivisionError at a pole."""
    used = function.used_variables() - {"d"}
    if not any(values[name].imag for name in used):
        return function.substitute({name: values[name].real for name in used}).in_variables(IN_D), DIMENSION * 0
    variables = ("d", "_i")
    unit = RationalFunction.variable("_i", variables)
    images = {name: unit * values[name].imag + values[name].real for name in used}

    def parts(polynomial: Polynomial) -> list[RationalFunction]:
        image = compose(RationalFunction(polynomial), images, variables)
        imaginary, real = divmod(image.numerator % (unit.numerator**2 + 1), unit.numerator)
        return [RationalFunction(part, image.denominator).in_variables(IN_D) for part in (real, imaginary)]

    (a, b), (c, e) = parts(function.numerator), parts(function.denominator)
    return (a * c + b * e) / (c * c + e * e), (b * c - a * e) / (c * c + e * e)
