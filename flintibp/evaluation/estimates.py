"""Numbers with errors, and Laurent series of them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import ROUND_UP, Context, Decimal
from fractions import Fraction
from typing import Any

from ..errors import InputError


@dataclass(frozen=True, repr=False)
class Estimate:
    """A complex number that is thought to be within `error` of the true one. `digits` of it were asked for.

    >>> print(Estimate(Fraction(1, 3), Fraction(-1, 700), Fraction(1, 10**9), 5))
    0.33333-0.00143j
    """

    real: Fraction
    imag: Fraction
    error: Fraction
    digits: int

    def __complex__(self) -> complex:
        return complex(self.real, self.imag)

    def __bool__(self) -> bool:
        return bool(self.real or self.imag)

    def to_mpmath(self) -> Any:
        """An mpc with all the digits, whatever mpmath's precision is."""
        import mpmath

        with mpmath.workdps(max(mpmath.mp.dps, self.digits + 5)):
            return mpmath.mpc(*(mpmath.mpf(x.numerator) / x.denominator for x in (self.real, self.imag)))

    def _mpmath_(self, *_: object) -> Any:
        return self.to_mpmath()

    def decimals(self, more_digits: int = 0) -> tuple[Decimal, Decimal, Decimal]:
        """Both parts, which end at the same place, and an error that includes their rounding."""
        context = Context(prec=self.digits + more_digits + 2)
        parts = [context.divide(x.numerator, x.denominator) for x in (self.real, self.imag)]
        place = Decimal(1).scaleb(max(parts, key=Decimal.copy_abs).adjusted() + 1 - self.digits - more_digits)
        real, imag = (context.quantize(x, place) or Decimal(0) for x in parts)
        error = self.error + abs(Fraction(real) - self.real) + abs(Fraction(imag) - self.imag)
        return real, imag, Context(prec=2, rounding=ROUND_UP).divide(error.numerator, error.denominator)

    def __str__(self) -> str:
        real, imag, _ = self.decimals()
        return f"{real:g}" if not imag else f"{real:g}{imag:+g}j" if real else f"{imag:g}j"

    def __repr__(self) -> str:
        return f"{self} +- {self.decimals()[2]:.1e}"

    def latex(self) -> str:
        def text(number: Decimal, sign: str) -> str:
            mantissa, _, exponent = f"{number:{sign}g}".partition("e")
            return rf"{mantissa} \cdot 10^{{{int(exponent)}}}" if exponent else mantissa

        real, imag, _ = self.decimals()
        return text(real, "") + (text(imag, "+") + r"\,i" if imag else "")

    def _repr_latex_(self) -> str:
        return f"${self.latex()}$"


class LaurentSeries(Mapping[int, Estimate]):
    """Maps each power of eps to its coefficient, from the first that is not zero through eps^`through`.

    Looking up an earlier power gives zero, with the error of the first that was fitted. A value at one d is
    a series with the power 0 alone.
    """

    def __init__(self, coefficients: Mapping[int, Estimate]) -> None:
        self._coefficients, self.through = dict(coefficients), max(coefficients)
        self._zero = replace(coefficients[min(coefficients)], real=Fraction(0), imag=Fraction(0))
        self._first = min((order for order, value in coefficients.items() if value), default=self.through + 1)

    def __getitem__(self, order: int) -> Estimate:
        if not isinstance(order, int) or order > self.through:
            raise KeyError(order)
        return self._coefficients.get(order, self._zero)

    def __contains__(self, order: object) -> bool:
        return order in range(self._first, self.through + 1)

    def __iter__(self) -> Iterator[int]:
        return iter(range(self._first, self.through + 1))

    def __len__(self) -> int:
        return self.through + 1 - self._first

    def __complex__(self) -> complex:
        """The value at eps = 0."""
        if self._first < 0 or self.through < 0:
            raise InputError("the series has a pole, or ends before eps^0; convert one of its coefficients")
        return complex(self[0])

    def to_mpmath(self) -> dict[int, Any]:
        return {order: value.to_mpmath() for order, value in self.items()}

    def __str__(self) -> str:
        terms = [f"({value})" + f"*eps^{order}" * bool(order) for order, value in self.items()]
        return " + ".join([*terms, f"O(eps^{self.through + 1})"])

    def __repr__(self) -> str:
        return str(self)

    def latex(self) -> str:
        terms = [f"({value.latex()})" + rf"\,\epsilon^{{{order}}}" * bool(order) for order, value in self.items()]
        return " + ".join([*terms, rf"O(\epsilon^{{{self.through + 1}}})"])

    def _repr_latex_(self) -> str:
        return f"${self.latex()}$"
