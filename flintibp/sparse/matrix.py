"""A sparse matrix of plain numbers, in compressed rows."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import chain, islice
from operator import attrgetter
from typing import Any, TypeAlias

import numpy as np
from flint import fmpq, fmpz, fmpz_mod_ctx, nmod

from .._kernels.sparse import entries
from ..errors import InputError
from ..runtime.arrays import Array, starts_from

Number: TypeAlias = int | Fraction
# Python's, FLINT's or SymPy's: anything with a numerator and a denominator.
Rational: TypeAlias = Any
WORD = 2**63


@dataclass(frozen=True, eq=False)
class Numbers:
    """Fractions in lowest terms, in machine words. A denominator of zero stands for `long[numerator]`."""

    numerators: Array
    denominators: Array | None = None
    long: Sequence[fmpq] = ()

    @classmethod
    def from_list(cls, values: Sequence[Rational], are_integers: bool = False) -> "Numbers":
        def words(integers: Iterable[Any]) -> Array:
            return np.fromiter(map(int, integers), np.int64, len(values))

        try:
            above = words(values if are_integers else map(attrgetter("numerator"), values))
            below = None if are_integers else words(map(attrgetter("denominator"), values))
        except OverflowError:
            return cls._all_long(values)
        # The least word has no negative.
        return cls._all_long(values) if np.any(above == -WORD) else cls.of_words(above, below)

    @classmethod
    def of_words(cls, numerators: Array, denominators: Array | None, long: Sequence[fmpq] = ()) -> "Numbers":
        return cls(numerators, None if denominators is None or np.all(denominators == 1) else denominators, long)

    @classmethod
    def _all_long(cls, values: Sequence[Rational]) -> "Numbers":
        return cls(np.arange(len(values)), np.zeros(len(values), np.int64), list(map(as_fmpq, values)))

    def __len__(self) -> int:
        return len(self.numerators)

    def __getitem__(self, places: Array | slice) -> "Numbers":
        return Numbers(
            self.numerators[places], None if self.denominators is None else self.denominators[places], self.long
        )

    def __neg__(self) -> "Numbers":
        negated = np.where(self.all_denominators(), -self.numerators, self.numerators)
        return Numbers(negated, self.denominators, [-value for value in self.long])

    def all_denominators(self) -> Array:
        return np.ones(len(self), np.int64) if self.denominators is None else self.denominators

    def are_integers(self) -> bool:
        return self.denominators is None or (not np.any(self.denominators > 1) and all(x.q == 1 for x in self.long))

    def followed_by(self, others: "Numbers") -> "Numbers":
        below = others.all_denominators()
        above = np.concatenate([self.numerators, others.numerators + len(self.long) * (below == 0)])
        return Numbers.of_words(above, np.concatenate([self.all_denominators(), below]), [*self.long, *others.long])

    def with_long(self, places: Array, values: Sequence[fmpq]) -> "Numbers":
        """With these values at these places."""
        numerators, denominators = self.numerators.copy(), self.all_denominators().copy()
        numerators[places], denominators[places] = len(self.long) + np.arange(len(values)), 0
        return Numbers(numerators, denominators, [*self.long, *values])

    def to_list(self, kind: Callable[..., Any] = fmpq) -> list[Any]:
        """`kind` gets a numerator, and perhaps a denominator. Equal integers become one object."""
        if self.denominators is None:
            integers = self.numerators.tolist()
            return list(map({integer: kind(integer) for integer in set(integers)}.__getitem__, integers))
        long = self.long if kind is fmpq else [kind(int(value.p), int(value.q)) for value in self.long]
        return [kind(a, b) if b else long[a] for a, b in zip(self.numerators.tolist(), self.denominators.tolist())]

    def modulo(self, prime: int) -> "Numbers":
        """Raises ZeroDivisionError with the place of an entry that has no residue."""
        if prime > WORD:
            return Numbers.from_list(_residues(self.to_list(), range(len(self)), prime), are_integers=True)
        residues = np.empty(len(self), np.int64)
        if (pole := entries.to_residues(self.numerators, self.denominators, prime, residues)) >= 0:
            raise ZeroDivisionError(pole)
        if self.long:
            places = np.flatnonzero(self.denominators == 0)
            residues[places] = _residues(map(self.long.__getitem__, self.numerators[places].tolist()), places, prime)
        return Numbers(residues)


@dataclass(frozen=True, eq=False, repr=False)
class SparseMatrix:
    """Row i has `values` in `columns`, both from starts[i] to starts[i + 1]. With a `prime`, the values are residues.

    >>> matrix = SparseMatrix.from_rows([{0: 1, 2: Fraction(1, 2)}, {}], width=3)
    >>> matrix, matrix.modulo(7).rows()
    (<SparseMatrix 2 x 3 with 2 entries>, [{0: 1, 2: 4}, {}])
    """

    starts: Array
    columns: Array
    values: Numbers
    width: int
    prime: int | None = None

    @classmethod
    def from_rows(cls, rows: Sequence[Mapping[int, Rational]], width: int) -> "SparseMatrix":
        """Each row maps columns, counted from zero, to integers or fractions."""
        values = list(chain.from_iterable(row.values() for row in rows))
        kinds = set(map(type, values))
        if strangers := [kind for kind in kinds if not hasattr(kind, "denominator")]:
            raise InputError(f"expected integers or fractions for entries, got a {strangers[0].__name__}")
        if outside := [x for x in set(chain.from_iterable(rows)) if not (hasattr(x, "__index__") and 0 <= x < width)]:
            raise InputError(f"expected columns from 0 to {width - 1}, got {outside[0]!r}")
        columns = np.fromiter(chain.from_iterable(rows), np.int32, len(values))
        return cls(starts_from(list(map(len, rows))), columns, Numbers.from_list(values, kinds <= {int, fmpz}), width)

    @classmethod
    def from_triples(cls, rows: Array, columns: Array, values: Numbers, shape: tuple[int, int]) -> "SparseMatrix":
        """In any order. Entries at the same place are added."""
        is_later = (rows[1:] > rows[:-1]) | ((rows[1:] == rows[:-1]) & (columns[1:] > columns[:-1]))
        if not is_later.all():
            order = np.argsort(rows.astype(np.int64) << 32 | columns)
            rows, columns, values = rows[order], columns[order], values[order]
            is_first = np.concatenate([[True], (rows[1:] != rows[:-1]) | (columns[1:] != columns[:-1])])
            if not is_first.all():
                rows, columns, values = rows[is_first], columns[is_first], _sums(values, np.flatnonzero(is_first))
        starts = rows.searchsorted(np.arange(shape[0] + 1, dtype=rows.dtype))
        return cls(starts, columns.astype(np.int32, copy=False), values, shape[1])

    def __repr__(self) -> str:
        field = f" modulo {self.prime}" if self.prime else ""
        return f"<SparseMatrix {self.height} x {self.width} with {len(self.columns):,} entries{field}>"

    @property
    def height(self) -> int:
        return len(self.starts) - 1

    @property
    def shape(self) -> tuple[int, int]:
        return self.height, self.width

    @property
    def layout(self) -> tuple[Array, Array, Array]:
        """As the kernels take a matrix of residues."""
        return self.starts, self.columns, self.values.numerators

    def rows(self, kind: Callable[..., Any] | None = None) -> list[dict[int, Any]]:
        """Each maps columns to nonzero entries: integers and fractions, or what `kind` makes of their parts."""
        terms = zip(self.columns.tolist(), self.values.to_list(kind or plain_number))
        rows = [dict(islice(terms, length)) for length in np.diff(self.starts).tolist()]
        if self.values.numerators.all() and all(self.values.long):
            return rows
        return [{column: entry for column, entry in row.items() if entry} for row in rows]

    def modulo(self, prime: int) -> "SparseMatrix":
        if self.prime not in (None, prime):
            raise InputError(f"the matrix holds residues modulo {self.prime}, so it cannot be taken modulo {prime}")
        try:
            return self if self.prime else replace(self, values=self.values.modulo(prime), prime=prime)
        except ZeroDivisionError as error:
            row, column = self.starts.searchsorted(error.args[0], "right"), self.columns[error.args[0]] + 1
            place = f"row {row} and column {column}, counted from one"
            raise InputError(f"the entry in {place}, has no residue: {prime} divides its denominator") from None

    def transposed(self) -> "SparseMatrix":
        is_plain, count = self.values.denominators is None, len(self.columns)
        starts, columns, moved = (
            np.empty(self.width + 1, np.int64),
            np.empty(count, np.int32),
            np.empty(count, np.int64),
        )
        entries.transpose(*self.layout[:2], self.layout[2] if is_plain else np.arange(count), starts, columns, moved)
        return SparseMatrix(
            starts, columns, Numbers(moved) if is_plain else self.values[moved], self.height, self.prime
        )

    def times(self, vector: Array) -> Array:
        """Of residues."""
        assert self.prime
        product = np.empty(self.height, np.uint64)
        entries.multiply(*self.layout, vector, self.prime, product)
        return product


def plain_number(numerator: int, denominator: int = 1) -> Number:
    return numerator if denominator == 1 else Fraction(numerator, denominator)


def as_fmpq(value: Rational) -> fmpq:
    return value if isinstance(value, fmpq) else fmpq(int(value.numerator), int(value.denominator))


def _residues(values: Iterable[fmpq], places: Iterable[int], prime: int) -> list[int]:
    field: Any = (lambda x: nmod(x, prime)) if prime < WORD else fmpz_mod_ctx(prime)
    residues = []
    for value, place in zip(values, places):
        if not (below := field(value.q)):
            raise ZeroDivisionError(place)
        residues.append(int(field(value.p) / below))
    return residues


def _sums(values: Numbers, firsts: Array) -> Numbers:
    """Of the runs that begin at these places."""
    lengths = np.diff(firsts, append=len(values))
    if values.denominators is None and int(np.abs(values.numerators).max()) * int(lengths.max()) < WORD:
        return Numbers(np.add.reduceat(values.numerators, firsts))
    repeated = np.flatnonzero(lengths > 1)
    terms = iter(values[np.repeat(lengths > 1, lengths)].to_list())
    return values[firsts].with_long(repeated, [sum(islice(terms, x), fmpq(0)) for x in lengths[repeated].tolist()])
