from collections.abc import Iterable, Sequence
from typing import TypeAlias

_Number: TypeAlias = tuple[int, int, int]
_Row: TypeAlias = tuple[Sequence[int], Sequence[tuple[int, int, Sequence[int]]]]

class Precision:
    bits: int
    def __init__(self, bits: int, guard: int) -> None: ...

class Series:
    @property
    def start(self) -> int: ...
    def terms(self, order: int) -> list[_Number]: ...
    def sums_at(self, point: _Number) -> list[_Number]: ...

class Matrix:
    def __init__(self, precision: Precision, rows: Iterable[_Row], scale: int = 0) -> None: ...
    def step(self, values: Sequence[_Number], center: _Number, step: _Number, least_terms: int) -> list[_Number]: ...

class LocalMatrix(Matrix):
    def __init__(self, precision: Precision, rows: Iterable[_Row], scale: int) -> None: ...
    def times(self, column: Sequence[Series | None], least_terms: int) -> list[Series | None]: ...
    def solve(
        self,
        sources: Sequence[Series | None],
        resonances: Sequence[int],
        fractions: Sequence[_Number],
        free: Sequence[_Number],
        has_logarithms: bool,
        least_terms: int,
    ) -> list[Series | None]: ...
