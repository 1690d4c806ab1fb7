"""An elimination at one point to which equations can be added, and which reduces sums of integrals."""

from collections.abc import Callable, Iterable, Iterator
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from .._kernels.seeding import search
from ..runtime.arrays import Array
from ..runtime.watch import BUDGET, Watch
from ..systems.unknowns import padded
from ..tasks.threads import Threads
from .point import Point, Sum, groups_of
from .templates import SeededIdentities, joined, sectors_of

# A wave's terms are held until it ends, and a batch is generated in one call.
_WAVE_TERMS, _BATCH_TERMS = 10_000_000, 4_000_000
_SECONDS_PER_TERM = 1e-7


class _Batch(NamedTuple):
    kernel: search.Batch
    seeds: int
    terms: int


class GrowingSystem:
    """With `cut`, a mask of lines, the integrals that lack one of them are dropped."""

    def __init__(self, point: Point, watch: Watch, workers: int = 1, cut: int = 0) -> None:
        self._point, self._watch, self._workers, self._cut = point, watch, workers, cut
        self._kernel = search.Search(point.rules, point.prime)
        self._idle: list[search.Worker] = []
        self._added: list[SeededIdentities] = []

    def add(self, equations: Iterable[SeededIdentities]) -> None:
        """Each of the parts lies in one sector, and has its simplest seeds first."""
        by_sector: dict[tuple[int, str, int], list[SeededIdentities]] = {}
        for part in equations:
            if len(part.seeds):
                sector = int(sectors_of(part.seeds[:1])[0])
                by_sector.setdefault((sector.bit_count(), part.family, sector), []).append(part)
        for _, level in groupby(sorted(by_sector), lambda key: key[0]):
            for wave in _waves([self._batches(joined(by_sector[key]), key[2]) for key in level]):
                self._eliminate(wave)

    def _batches(self, equations: SeededIdentities, sector: int) -> Iterator[_Batch]:
        self._point.load_identities(equations.family)
        template, family = self._point.templates[equations.family], self._point.numbers[equations.family]
        droppable = template.polynomial.droppable_lines(sector, kept=self._cut)
        size = max(1, _BATCH_TERMS // len(template.terms))
        for begin in range(0, len(equations.seeds), size):
            part = equations.part(slice(begin, begin + size))
            seeds = padded(part.seeds, self._point.width)
            batch, new = self._kernel.batch(len(self._added), family, droppable, seeds, part.identities)
            if new:
                part = part.part(np.frombuffer(new, np.int32))
                count = len(part.seeds) + int(np.count_nonzero(part.identities < 0)) * (template.count - 1)
                self._added.append(part)
                yield _Batch(batch, len(part.seeds), count * len(template.terms) // template.count)

    def _eliminate(self, wave: list[_Batch]) -> None:
        kernel, seconds = self._kernel, _SECONDS_PER_TERM * sum(batch.terms for batch in wave)
        longest_first = sorted(wave, key=lambda batch: -batch.terms)
        Threads(self._workers).for_each(lambda batch: kernel.generate(batch.kernel), longest_first, seconds)
        for batch in wave:
            kernel.enter(batch.kernel)
        for batch in wave:
            self._complete(kernel.prepare, batch.kernel)
        for batch in wave:
            kernel.reserve_epochs(batch.kernel)
        Threads(self._workers).for_each(self._eliminate_in_sector, longest_first, seconds)
        for batch in wave:
            self._complete(kernel.finish, batch.kernel)
        self._watch.advance()

    def _eliminate_in_sector(self, batch: _Batch) -> None:
        try:
            worker = self._idle.pop()
        except IndexError:
            worker = self._kernel.worker()
        self._complete(self._kernel.eliminate, batch.kernel, worker)
        self._idle.append(worker)
        self._watch.advance(batch.seeds)

    def _complete(self, step: Callable[..., bool], *arguments: Any) -> None:
        while not step(*arguments, BUDGET):
            self._watch.advance()

    def unsolved_hashes(self) -> Array:
        return np.frombuffer(self._kernel.unsolved_hashes(), np.uint64)

    def follow(self, total: Sum) -> int:
        """A handle, by which the sum can be reduced again as the system grows."""
        return self._kernel.define_sum(*total)

    def reduced(self, handle: int) -> Sum:
        self._complete(self._kernel.reduce_sum, handle)
        return Sum.from_raw(self._kernel.read_sum(handle), self._point.width)

    def all_equations(self) -> list[SeededIdentities]:
        return [part.one_by_one(self._point.templates[part.family].count) for part in self._added]

    def equations_behind(self, handles: Iterable[int]) -> list[SeededIdentities]:
        """Those that the last reductions of these sums have used, in parts of one sector each."""
        names = np.sort(np.frombuffer(self._kernel.equations_behind(handles), np.int64))
        found = []
        for number, rows in groups_of(names >> search.NAME_SHIFT):
            family, seeds, _ = self._added[number]
            places, identities = np.divmod(names[rows] % (1 << search.NAME_SHIFT), self._point.templates[family].count)
            found.append(SeededIdentities(family, seeds[places], identities.astype(np.int32)))
        return found


def _waves(sectors: list[Iterator[_Batch]]) -> Iterator[list[_Batch]]:
    """No two batches of a wave are in one sector."""
    while sectors:
        unfinished, wave, terms = [], [], 0
        for batches in sectors:
            if batch := next(batches, None):
                unfinished.append(batches)
                wave.append(batch)
                terms += batch.terms
            if terms > _WAVE_TERMS:
                yield wave
                wave, terms = [], 0
        if wave:
            yield wave
        sectors = unfinished
