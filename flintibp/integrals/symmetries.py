"""Relations from sectors whose parametric polynomials agree up to a permutation of the lines (Pak).

Such a permutation relates integrals without numerators directly. Enough of those span a sector's masters, so the
identities carry the symmetry over to numerators, and no shift of loop momenta has to be found. Only sectors that
hold a master are looked at, as any other symmetry follows from theirs.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cache
from itertools import combinations, combinations_with_replacement
from math import comb, prod
from typing import NamedTuple

import numpy as np

from ..systems.integral import Integral
from .labelling import canonical_orders, scrambled
from .parametric import Parametric

# Whether the masters (second) of a sector are sums of its probes (first) and of simpler integrals.
Spans = Callable[[list[Integral], list[Integral]], bool]

_MOST_DOTS = 3
_MOST_CANDIDATES = 100_000


class Sector(NamedTuple):
    family: str
    number: int


class Symmetries:
    """Each sector is mapped to the simplest equal one, among the subsectors of `tops`."""

    def __init__(
        self,
        polynomials: Mapping[str, Parametric],
        tops: Iterable[Sector],
        simplest_first: Callable[[Sequence[Integral]], list[Integral]],
    ) -> None:
        self._polynomials, self._tops, self._simplest_first = polynomials, set(tops), simplest_first
        self._canonical = cache(self._find_canonical)
        self._candidates = cache(self._find_candidates)
        self._dots: dict[Sector, int] = {}
        self._maps: dict[Sector, tuple[Sector, list[dict[int, int]]]] = {}
        self.relations: list[dict[Integral, Fraction]] = []
        # The integrals without numerators of each sector that has relations. They must be reduced.
        self.probes: dict[Sector, list[Integral]] = {}

    def extend(self, masters: Sequence[Integral], spans: Spans | None = None) -> bool:
        """Add relations for the masters' sectors, and return whether there were any to add.

        With `spans`, a sector that already has relations gets more dots if its probes fall short.
        """
        by_sector: dict[Sector, list[Integral]] = {}
        for master in masters:
            by_sector.setdefault(Sector(master.family, master.sector), []).append(master)
        wanted: dict[Sector, int] = {}
        for sector, members in by_sector.items():
            image, maps = self._maps_of(sector)
            if image == sector and len(maps) == 1:
                continue
            if sector not in self._dots:
                dots = int(any(master.dots or master.numerators for master in members))
            elif spans and self._dots[sector] < _MOST_DOTS and not spans(self.probes[sector], members):
                dots = self._dots[sector] + 1
            else:
                continue
            wanted[sector] = max(dots, wanted.get(sector, 0))
            wanted[image] = max(dots, wanted.get(image, 0))
        count = len(self.relations)
        for sector, dots in wanted.items():
            self._relate(sector, dots)
        return len(self.relations) > count or any(wanted.values())

    def _relate(self, sector: Sector, most_dots: int) -> None:
        image, maps = self._maps_of(sector)
        for dots in range(self._dots.get(sector, -1) + 1, most_dots + 1):
            for raised in combinations_with_replacement(maps[0], dots):
                mapped = min(sorted(lines[line] for line in raised) for lines in maps)
                left, right = self._integral(sector, raised), self._integral(image, mapped)
                self.probes.setdefault(sector, []).append(left)
                if left != right:
                    self.relations.append({left: self._normalization(left), right: -self._normalization(right)})
            self._dots[sector] = dots

    def _integral(self, sector: Sector, raised: Sequence[int] = ()) -> Integral:
        lines = range(len(self._polynomials[sector.family].family))
        return Integral(sector.family, tuple((sector.number >> line & 1) + raised.count(line) for line in lines))

    def _normalization(self, integral: Integral) -> Fraction:
        return Fraction(prod(map(pow, self._polynomials[integral.family].scales, integral.indices)))

    def _maps_of(self, sector: Sector) -> tuple[Sector, list[dict[int, int]]]:
        """The simplest equal sector, and each way to send this one's lines there."""
        if sector not in self._maps:
            form, orders = self._canonical(sector)
            alike = self._candidates(sector.number.bit_count()).get(
                self._fingerprints(sector.family, [sector.number])[0], []
            )
            corners = [self._integral(other) for other in {sector, *alike}]
            for corner in self._simplest_first(corners) if len(corners) > 1 else corners:
                image = Sector(corner.family, corner.sector)
                if self._canonical(image)[0] == form and not self._polynomials[image.family].is_zero(image.number):
                    self._maps[sector] = image, [dict(zip(order, self._canonical(image)[1][0])) for order in orders]
                    break
        return self._maps[sector]

    def _find_canonical(self, sector: Sector) -> tuple[tuple[int, bytes], list[tuple[int, ...]]]:
        polynomial = self._polynomials[sector.family]
        family, terms = polynomial.family, polynomial.lines & ~sector.number == 0
        lines = [line for line in range(len(family)) if sector.number >> line & 1]
        cuts = np.array([family.cut_lines >> line & 1 for line in lines], np.uint8)
        form, orders = canonical_orders(polynomial.exponents[terms][:, lines], polynomial.coefficients[terms], cuts)
        return (family.kinematics.loop_count, form), [tuple(lines[place] for place in order) for order in orders]

    def _fingerprints(self, family: str, numbers: Sequence[int]) -> list[int]:
        """Equal for equal sectors, and quick to find for many."""
        polynomial = self._polynomials[family]
        terms = scrambled(
            scrambled(polynomial.coefficients) + scrambled(polynomial.exponents.astype(np.uint64)).sum(axis=1)
        )
        return [int(terms[polynomial.lines & ~number == 0].sum()) for number in numbers]

    def _find_candidates(self, line_count: int) -> dict[int, list[Sector]]:
        sectors: dict[str, set[int]] = {}
        for family, top in self._tops:
            bits = [1 << line for line in range(top.bit_length()) if top >> line & 1]
            if comb(len(bits), line_count) <= _MOST_CANDIDATES:
                sectors.setdefault(family, set()).update(map(sum, combinations(bits, line_count)))
        by_fingerprint: dict[int, list[Sector]] = {}
        for family, numbers in sectors.items():
            for number, fingerprint in zip(numbers, self._fingerprints(family, list(numbers))):
                by_fingerprint.setdefault(fingerprint, []).append(Sector(family, number))
        return by_fingerprint
