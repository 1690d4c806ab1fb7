"""Which integrals the identities are applied to."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement, groupby, product
from math import comb
from typing import NamedTuple

from .. import limits
from ..errors import InputError
from ..integrals.family import Family
from ..integrals.parametric import Parametric
from ..systems.integral import Integral

_MOST_CELLS = limits.SEEDS // 50
_CHEAP_SEEDS = 20_000


class Cell(NamedTuple):
    """The integrals of one sector with exactly these dots and this total power of numerators."""

    family: str
    sector: int
    dots: int
    numerators: int

    def size(self, line_count: int) -> int:
        present = self.sector.bit_count()
        return _splits(self.dots, present) * _splits(self.numerators, line_count - present)

    def and_simpler(self) -> list["Cell"]:
        counts = product(range(self.dots + 1), range(self.numerators + 1))
        return [Cell(self.family, self.sector, *pair) for pair in counts]

    def margin(self) -> "Cell":
        return Cell(self.family, self.sector, self.dots + 1, self.numerators + 1)

    def integrals(self, line_count: int) -> Iterator[Integral]:
        corner = [self.sector >> line & 1 for line in range(line_count)]
        present, absent = ([line for line in range(line_count) if corner[line] == bit] for bit in (1, 0))
        choices = (
            combinations_with_replacement(present, self.dots),
            combinations_with_replacement(absent, self.numerators),
        )
        for raised, lowered in product(*choices):
            indices = corner.copy()
            for line in raised + lowered:
                indices[line] += 2 * corner[line] - 1
            yield Integral(self.family, tuple(indices))


def _splits(total: int, parts: int) -> int:
    return comb(total + parts - 1, total) if parts else int(total == 0)


@dataclass(frozen=True)
class Range:
    """The sectors and their subsectors, up to a sum r of positive indices, a sum s of negative ones, and `dots`.

    By default it covers all families, their top sectors, and any dots. With `dots` given, r may be None.
    """

    r: int | None
    s: int
    dots: int | None = None
    sectors: Sequence[int | str] = ()
    families: Sequence[str] = ()

    def cells(self, families: Sequence[Family]) -> list[Cell]:
        """Zero sectors included."""
        r = self.dots + limits.PROPAGATORS if self.r is None and self.dots is not None else self.r
        if r is None or not all(isinstance(x, int) and 0 <= x <= limits.INDEX for x in (r, self.s, self.dots or 0)):
            raise InputError(f"expected r, s and dots from 0 to {limits.INDEX}, got {self.r}, {self.s}, {self.dots}")
        if unknown := set(self.families) - {family.name for family in families}:
            raise InputError(f"a range names the unknown family {min(unknown)}")
        cells: list[Cell] = []
        for family in families:
            if self.families and family.name not in self.families:
                continue
            for sector in self._sectors(family):
                most_dots = min(r - sector.bit_count(), r if self.dots is None else self.dots)
                if len(cells) + (most_dots + 1) * (self.s + 1) > _MOST_CELLS:
                    raise self._too_wide()
                cells += [Cell(family.name, sector, *x) for x in product(range(most_dots + 1), range(self.s + 1))]
        return cells

    def _sectors(self, family: Family) -> Iterator[int]:
        tops = [*map(family.sector, self.sectors)] or family.top_sectors or [(1 << len(family)) - 1]
        seen = set()
        for top in tops:
            if self.r is not None and self.r < top.bit_count():
                raise InputError(
                    f"r = {self.r} is less than the {top.bit_count()} lines of sector {top} of {family.name}"
                )
            sector = top
            while sector:
                if sector not in seen:
                    seen.add(sector)
                    yield sector
                sector = sector - 1 & top

    def integrals(self, families: Sequence[Family]) -> list[Integral]:
        cells, line_count = self.cells(families), len(families[0])
        if sum(cell.size(line_count) for cell in cells) > limits.SEEDS:
            raise self._too_wide()
        return [integral for cell in cells for integral in cell.integrals(line_count)]

    def _too_wide(self) -> InputError:
        return InputError(f"the range r = {self.r}, s = {self.s} is past the limit of {limits.SEEDS:,} integrals")


def cells_of(integrals: Iterable[Integral]) -> set[Cell]:
    return {Cell(item.family, item.sector, item.dots, item.numerators) for item in integrals}


class Seeds:
    """A growing set of cells. A method that returns a flag tells whether it added any."""

    def __init__(self, polynomials: Mapping[str, Parametric]) -> None:
        self._polynomials = polynomials
        self._descended: set[Cell] = set()
        self.cells: set[Cell] = set()

    def add(self, cells: Iterable[Cell]) -> None:
        self.cells.update(cell for cell in cells if not self._polynomials[cell.family].is_zero(cell.sector))

    def add_simplest(self, cells: Iterable[Cell]) -> None:
        """Of a wide range, only the low levels: they show the relations that higher sectors give among masters."""
        size = 0
        for level, members in groupby(sorted(cells, key=_level), _level):
            nonzero = [cell for cell in members if not self._polynomials[cell.family].is_zero(cell.sector)]
            size += sum(cell.size(len(self._polynomials[cell.family].family)) for cell in nonzero)
            if level > 1 and size > _CHEAP_SEEDS:
                return
            self.cells.update(nonzero)

    def cover(self, cells: Iterable[Cell]) -> bool:
        """Add the cells, all simpler ones, and the subsectors with one numerator less for each missing line."""
        count = len(self.cells)
        waiting = [cell._replace(numerators=max(cell.numerators, 1)) for cell in cells]
        while waiting:
            family, sector, dots, numerators = cell = waiting.pop()
            polynomial = self._polynomials[family]
            if cell in self._descended or polynomial.is_zero(sector):
                continue
            if cell.size(len(polynomial.family)) > limits.SEEDS or len(self.cells) + dots * numerators > _MOST_CELLS:
                raise InputError(
                    f"integrals of {family} with {dots} dots and {numerators} numerators are past the limit of "
                    f"{limits.SEEDS:,} seeds"
                )
            simpler = cell.and_simpler()
            self.cells.update(simpler)
            self._descended.update(simpler)
            waiting += [
                Cell(family, sub, dots, max(numerators - 1, 1)) for sub in polynomial.nonzero_subsectors(sector)
            ]
        return len(self.cells) > count

    def cover_masters(self, masters: Iterable[Integral]) -> bool:
        """Seed the masters themselves, and in families with magic relations the sectors just above them."""
        cells = cells_of(masters)
        for cell in cells & self.cells:
            family = self._polynomials[cell.family].family
            for top in family.top_sectors if family.magic_relations else ():
                lines = [1 << line for line in range(len(family)) if top >> line & 1 and cell.sector & ~top == 0]
                cells.update(cell.margin()._replace(sector=cell.sector | line) for line in lines)
        return self.cover(cells - self.cells)


def _level(cell: Cell) -> int:
    return cell.dots + cell.numerators
