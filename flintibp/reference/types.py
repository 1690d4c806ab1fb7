"""The plain containers that the reference works on."""

from typing import TypeAlias

Polynomial: TypeAlias = dict[tuple[int, ...], int]
Entry: TypeAlias = tuple[Polynomial, Polynomial]
Matrix: TypeAlias = list[dict[int, Entry]]
Reduced: TypeAlias = dict[int, dict[int, Entry]]
