"""Adds up a numerator's exact pieces."""

from collections.abc import Sequence
from math import gcd, lcm, prod
from typing import Any

import numpy as np
from flint import fmpz_mpoly_ctx

from .._kernels import lift, packed
from ..runtime.arrays import Array
from .pieces import Divisors


class _Coding:
    """Monomials as powers of one variable (Kronecker), which is far cheaper to move in and out of FLINT."""

    def __init__(self, degrees: Array) -> None:
        sizes = [degree + 1 for degree in degrees.tolist()]
        self._type: Any = np.int64 if prod(sizes) < 2**62 else object
        self._sizes = np.array(sizes, self._type)
        self._strides = np.array([prod(sizes[axis + 1 :]) for axis in range(len(sizes))], self._type)
        self.ring = fmpz_mpoly_ctx.get(("z",))

    def polynomial(self, exponents: Array, coefficients: Sequence[int]) -> Any:
        return self.ring.from_dict(dict(zip(zip((exponents @ self._strides).tolist()), coefficients)))

    def exponents(self, polynomial: Any) -> Array:
        codes = np.array([int(code) for (code,) in polynomial.monoms()], self._type)
        return (codes[:, None] // self._strides % self._sizes).astype(np.int32)


def assemble(
    pieces: Sequence[tuple[bytes, Array]], basis: Array, common: Array, divisors: Divisors
) -> tuple[bytes, Array]:
    """The packed numerator and its table of exponents, from each packed piece with its table."""
    unpacked = [packed.unpack(piece) for piece, _ in pieces]
    exponents = [table[tags] for (_, table), (_, tags, _) in zip(pieces, unpacked)]
    degrees = np.max([part.max(axis=0, initial=0) for part in exponents] + common @ divisors.degrees, axis=0)
    degrees[0] = basis.shape[1] - 1
    coding = _Coding(degrees)
    powers_of_d = np.outer(np.arange(basis.shape[1])[::-1], np.arange(len(degrees)) == 0)
    factors = {
        number: coding.polynomial(divisors.exponents[number], divisors.coefficients[number])
        for number in np.flatnonzero(common.any(axis=0)).tolist()
    }
    denominator = lcm(*(divisor for divisor, _, _ in unpacked))
    total = coding.ring.constant(0)
    for (divisor, _, integers), monomials, in_d, powers in zip(unpacked, exponents, basis.tolist(), common.tolist()):
        term = coding.polynomial(monomials, integers)
        for number, factor in factors.items():
            if powers[number]:
                term *= factor ** powers[number]
        total += term * (coding.polynomial(powers_of_d, in_d) * (denominator // divisor))
    content = gcd(denominator, int(total.content()))
    integers = [denominator // content, *map(int, (total / content if content > 1 else total).coeffs())]
    return lift.pack([0, *reversed(range(len(total)))], integers), coding.exponents(total)[::-1]
