"""Dense matrices of plain numbers, rational or modulo a prime, go straight to FLINT's matrices.

A rational result is checked by doing the same operation modulo a random prime.
"""

from collections.abc import Callable, Collection
from contextlib import suppress
from random import Random
from typing import Any

import sympy
from flint import fmpq, fmpq_mat, fmpq_poly, fmpz, fmpz_mod_ctx, fmpz_mod_mat, nmod, nmod_mat, nmod_poly
from sympy import QQ, ZZ, Expr, MatrixBase
from sympy.polys.domains import Domain
from sympy.polys.matrices import DomainMatrix

from flintibp.algebra.number_fields import random_prime
from flintibp.errors import CheckError, InputError

from .._types import AnyMatrix, Scalar, Value
from .functions import Rows

_HAS_FLINT_TYPES = QQ.dtype is fmpq
# If a rank is full modulo this prime, that spares the exact elimination.
_PRIME = 2**62 - 57
_PRIMES_TRIED = 3


class NumberResults:
    """For a DomainMatrix over ZZ, QQ or GF(p). With `kind`, results are that kind of Matrix."""

    one: Value

    def __init__(self, matrix: DomainMatrix, kind: type[MatrixBase] | None) -> None:
        self._domain, self._kind, self._is_dense = matrix.domain, kind, matrix.rep.fmt == "dense"
        self.shape, self._modulus = (int(matrix.shape[0]), int(matrix.shape[1])), int(self._domain.characteristic())
        if self._modulus and not fmpz(self._modulus).is_probable_prime():
            raise InputError(f"expected a prime modulus, got {self._domain}")

    def cleared(self, rows: Rows) -> tuple[Rows, Value]:
        if self._modulus:
            return rows, self.one
        scale = fmpz(1)
        for row in rows:
            for entry in row.values():
                scale = scale if scale % entry.q == 0 else scale.lcm(entry.q)
        return [{column: entry * scale for column, entry in row.items()} for row in rows], fmpq(scale)

    def scalar(self, value: Value) -> Scalar:
        return sympy.Rational(int(value.p), int(value.q)) if self._kind else self._element(value, self._domain)

    def result(self, rows: Rows, shape: tuple[int, int], *, divides: bool = True) -> AnyMatrix:
        domain = self._domain.get_field() if divides and not self._modulus else self._domain
        if self._kind:
            domain = ZZ if all(entry.q == 1 for row in rows for entry in row.values()) else QQ
        if domain.is_ZZ and _HAS_FLINT_TYPES:
            rows = [{column: entry.p for column, entry in row.items()} for row in rows]
        elif not (domain.is_QQ and _HAS_FLINT_TYPES):
            rows = [{column: self._element(entry, domain) for column, entry in row.items()} for row in rows]
        result = DomainMatrix({number: row for number, row in enumerate(rows) if row}, shape, domain)
        if self._kind:
            return self._kind._fromrep(result)
        return result.to_dense() if self._is_dense else result

    def _element(self, value: Value, domain: Domain) -> Scalar:
        if self._modulus:
            return domain(int(value))
        return domain(int(value.p), int(value.q)) if domain.is_QQ else domain(int(value.p))


class NumberOperand(NumberResults):
    def __init__(self, matrix: DomainMatrix, kind: type[MatrixBase] | None, seed: int | None) -> None:
        super().__init__(matrix, kind)
        self._seed = seed
        entries = matrix.to_list_flat()
        if self._modulus:
            entries = list(map(int, entries))
        elif not _HAS_FLINT_TYPES:
            entries = [fmpq(int(x.numerator), int(x.denominator)) for x in entries]
        self._matrix = self._new(self.shape[0], self.shape[1], entries)
        self.one = self._new(1, 1, [1])[0, 0]

    def pivots(self) -> tuple[int, ...]:
        least = min(self.shape)
        if not self._modulus:
            reduced, rank = nmod_mat(self._matrix.numer_denom()[0], _PRIME).rref()
            if rank == least and (not rank or reduced[rank - 1, rank - 1]):
                return tuple(range(rank))
        return tuple(self.rref())

    def rank(self) -> int:
        if self._modulus:
            return int(self._matrix.rank())
        integers = self._matrix.numer_denom()[0]
        if nmod_mat(integers, _PRIME).rank() == min(self.shape):
            return min(self.shape)
        return int(self._checked(integers.rank(), nmod_mat.rank))

    def rref(self, wanted: Collection[int] | None = None) -> dict[int, dict[int, Value]]:
        reduced, rank = self._matrix.rref()
        self._checked(reduced, lambda residues: residues.rref()[0])
        return {min(row): row for row in _rows(reduced)[:rank] if wanted is None or min(row) in wanted}

    def inverse(self) -> Rows | None:
        try:
            return _rows(self._inverse()) if self.shape[0] else []
        except ZeroDivisionError:
            self._checked(fmpq(0), nmod_mat.det)
            return None

    def adjugate(self) -> Rows:
        size, determinant = self.shape[0], self._determinant()
        if determinant != 0:
            return _rows(self._inverse() * determinant) if size else []
        total = self._new(size, size, [0] * size**2)
        if self.rank() == size - 1:
            # By the theorem of Cayley and Hamilton.
            for coefficient in reversed(self._charpoly().coeffs()[1:]):
                total *= self._matrix
                for place in range(size):
                    total[place, place] += coefficient
        return _rows(total if size % 2 else -total)

    def determinant(self) -> Scalar:
        return self.scalar(self._determinant())

    def characteristic_polynomial(self) -> list[Scalar]:
        return list(map(self.scalar, reversed(self._charpoly().coeffs())))

    def characteristic_poly(self, x: sympy.Symbol) -> sympy.Poly:
        return sympy.Poly(self.characteristic_polynomial(), x)

    def singular_factors(self) -> list[Scalar]:
        return []

    def _inverse(self) -> Any:
        return self._checked(self._matrix.inv(), nmod_mat.inv)

    def _determinant(self) -> Any:
        return self._checked(self._matrix.det(), nmod_mat.det)

    def _charpoly(self) -> Any:
        return self._checked(self._matrix.charpoly(), nmod_mat.charpoly)

    def _checked(self, result: Any, operation: Callable[[nmod_mat], object]) -> Any:
        """An unlucky prime can only make a right result look wrong."""
        if self._modulus or not all(self.shape):
            return result
        random = Random(self._seed)
        for prime in (random_prime(random) for _ in range(_PRIMES_TRIED)):
            with suppress(ZeroDivisionError):
                if operation(_residues(self._matrix, prime)) == _residues(result, prime):
                    return result
        raise CheckError(f"FLINT's result failed its check modulo a random prime (seed {self._seed})")

    def _new(self, height: int, width: int, entries: list[Expr]) -> Any:
        if not self._modulus:
            return fmpq_mat(height, width, entries)
        if self._modulus < 2**63:
            return nmod_mat(height, width, entries, self._modulus)
        return fmpz_mod_mat(height, width, entries, fmpz_mod_ctx(self._modulus))


def _rows(matrix: AnyMatrix) -> list[dict[int, Value]]:
    entries, width = matrix.entries(), matrix.ncols()
    parts = (entries[number * width : (number + 1) * width] for number in range(matrix.nrows()))
    return [{column: x for column, x in enumerate(part) if x} for part in parts]


def _residues(value: fmpq_mat | fmpq_poly | fmpq | int, prime: int) -> Any:
    if isinstance(value, fmpq_mat):
        integers, denominator = value.numer_denom()
        return nmod_mat(integers, prime) * (1 / nmod(denominator, prime))
    if isinstance(value, fmpq_poly):
        return nmod_poly(value.numer(), prime) * (1 / nmod(value.denom(), prime))
    return nmod(value.p, prime) / nmod(value.q, prime) if isinstance(value, fmpq) else value
