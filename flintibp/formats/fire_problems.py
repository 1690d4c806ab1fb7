"""A family as FIRE's users have it: a start file, or the assignments that make one."""

import os
import re
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import Generic, NamedTuple

from ..algebra.expression import ExpressionError, Parser, variables_in
from ..algebra.rational import RationalFunction
from ..errors import InputError
from ..integrals.recovery import Kind
from ..modular.random_streams import RandomStream
from ..seeding.polynomials import random_polynomials
from .nested_lists import Leaf, ListFile, Node

Values = Mapping[str, str]


class Symmetry(NamedTuple):
    """An integral equals the one with its indices in the order of `places`, if its signs meet the `conditions`."""

    places: tuple[int, ...]
    conditions: tuple[int, ...]


class Problem(NamedTuple, Generic[Kind]):
    family: Kind
    zero_sectors: frozenset[int]  # as declared: scaleless ones, those that lack a cut line, and any others
    symmetries: list[Symmetry]
    mapped_sectors: frozenset[int] = frozenset()  # those that LiteRed's rules send to others

    def below(self, top_sectors: Sequence[int]) -> Kind:
        """The family with these top sectors, and the cuts and other zero sectors that were declared within them."""
        family = self.family.replace(top_sectors=top_sectors)
        polynomial = random_polynomials([family], RandomStream("zero sectors"))[family.name]
        within = (x for x in self.zero_sectors if any(x & ~top == 0 for top in top_sectors))
        declared = [sector for sector in sorted(within) if not polynomial.is_zero(sector)]

        def is_cut(line: int) -> bool:
            without = (sector for top in top_sectors for sector in subsectors(top & ~(1 << line)))
            return any(not x >> line & 1 for x in declared) and all(x in self.zero_sectors for x in without)

        cuts = [line for line in range(len(family)) if is_cut(line) or family.cut_lines >> line & 1]
        others = [sector for sector in declared if all(sector >> line & 1 for line in cuts)]
        return family.replace(cuts=[line + 1 for line in cuts], zero_sectors=others)


def subsectors(sector: int) -> Iterator[int]:
    """With the sector itself, which is the first."""
    below = sector
    yield below
    while below:
        yield (below := (below - 1) & sector)


def name_from(path: "str | os.PathLike[str]") -> str:
    """For a family whose file gives it none."""
    stem = os.path.basename(path).partition(".")[0]
    return stem if re.fullmatch(r"[A-Za-z][A-Za-z0-9]*", stem) else "G"


class Coefficients:
    """Reads a file's expressions. `values` replaces some symbols, by numbers or by expressions in the others."""

    def __init__(
        self, file: ListFile, texts: Sequence[str], values: Values, unknown: Callable[[str], Hashable] | None = None
    ) -> None:
        self._file = file
        self.variables = tuple(x for x in variables_in(["d", *texts, *values.values()]) if x not in values or x == "d")
        self.parser = Parser(self.variables, unknown=unknown, juxtaposition=True)
        for name, text in values.items():
            try:
                self.parser.define(name, self.parser.function(text))
            except ExpressionError as error:
                raise InputError(f"cannot set {name} to {text!r}: {error}") from None

    def read(self, node: Node) -> RationalFunction:
        try:
            return self.parser.function(self._file.leaf(node, "a rational expression"))
        except ExpressionError as error:
            shown = f" in {node.text[:60]!r}" if isinstance(node, Leaf) else ""
            raise self._file.error(node.offset, f"{error}{shown}") from None


def read_permutation(file: ListFile, node: Node, line_count: int) -> tuple[int, ...]:
    places = tuple(line - 1 for line in file.integers(node, line_count))
    if sorted(places) != list(range(line_count)):
        raise file.error(node.offset, f"expected a permutation of 1 to {line_count}")
    return places
