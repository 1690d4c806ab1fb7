"""Sparse matrices of plain numbers, rational or modulo a prime, go to `flintibp.sparse` for row reduction."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from flint import fmpq
from sympy import GF, QQ, ZZ, Float, Matrix, MatrixBase
from sympy.polys.matrices import DomainMatrix

from flintibp.errors import InputError
from flintibp.runtime.options import Options
from flintibp.sparse import calls
from flintibp.sparse.foreign import are_whole, as_sparse, is_from_scipy
from flintibp.sparse.matrix import SparseMatrix

from .._types import AnyMatrix, Value
from .functions import Rows
from .plain_numbers import NumberResults


class SparseOperand(NumberResults):
    """Of a DomainMatrix over ZZ, QQ or GF(p). With `kind`, results are that kind of Matrix."""

    def __init__(self, matrix: DomainMatrix, kind: type[MatrixBase] | None, options: Options, is_proved: bool) -> None:
        super().__init__(matrix, kind)
        self._settings, stored = (options, is_proved), matrix.rep.to_sdm()
        self._rows = [stored.get(number, {}) for number in range(self.shape[0])]
        if self._modulus:
            self._rows = [{column: int(x) % self._modulus for column, x in row.items()} for row in self._rows]
        self.one = self._value(1)

    def pivots(self) -> tuple[int, ...]:
        return calls.pivot_columns(self._sparse(self._rows, self.shape[1]), *self._settings)

    def rank(self) -> int:
        return calls.rank(self._sparse(self._rows, self.shape[1]), *self._settings)

    def rref(self, wanted: Collection[int] | None = None) -> dict[int, dict[int, Value]]:
        reduced = calls.rref(self._sparse(self._rows, self.shape[1]), *self._settings)
        return (reduced if wanted is None else reduced.restricted(list(wanted))).by_pivot(self._value)

    def inverse(self) -> Rows | None:
        size = self.shape[0]
        if self.rank() < size:
            return None
        joined = self._sparse([row | {size + number: 1} for number, row in enumerate(self._rows)], 2 * size)
        rows = calls.rref(joined, *self._settings).matrix.rows(self._value)
        return [{column - size: x for column, x in row.items() if column >= size} for row in rows]

    @property
    def _value(self) -> Any:
        return (lambda residue, _=1: residue) if self._modulus else fmpq

    def _sparse(self, rows: Rows, width: int) -> SparseMatrix:
        return replace(SparseMatrix.from_rows(rows, width), prime=self._modulus or None)


def from_foreign(matrix: Any) -> AnyMatrix:
    """From SciPy, python-flint or flintibp: residues become a DomainMatrix, and all else a Matrix."""
    if is_from_scipy(matrix) and matrix.ndim == 2 and not are_whole((triples := matrix.tocoo(copy=True)).data):
        if triples.dtype.kind != "f":
            raise InputError(f"expected real entries in a sparse array, got the type {triples.dtype}")
        triples.sum_duplicates()
        places = zip(triples.row.tolist(), triples.col.tolist())
        return Matrix.from_dok(*map(int, matrix.shape), dict(zip(places, map(Float, triples.data.tolist()))))
    numbers = as_sparse(matrix)
    domain = GF(numbers.prime) if numbers.prime else ZZ if numbers.values.are_integers() else QQ
    rows = numbers.rows(domain if domain.is_QQ else lambda integer, _=1: domain(integer))
    stored = DomainMatrix({number: row for number, row in enumerate(rows) if row}, numbers.shape, domain)
    return stored if numbers.prime else Matrix._fromrep(stored)
