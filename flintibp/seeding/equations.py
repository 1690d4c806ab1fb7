"""Generates the identities of growing seeds straight into a linear system."""

from collections.abc import Collection, Mapping
from itertools import groupby

import numpy as np

from .._kernels.generate import Generator
from ..algebra.rational import RationalFunction
from ..errors import LimitError
from ..integrals.identities import Term, identities
from ..integrals.parametric import Parametric
from ..modular.dice import WORD_BITS
from ..modular.evaluation import Evaluator
from ..runtime.arrays import Array, starts_from
from ..runtime.threads import for_each
from ..sampling.run import Run
from ..systems.system import LinearSystem
from ..systems.unknowns import IntegralTable
from .cells import Cell

# Measured through the first elimination, for each term of an identity at each seed. Most such terms vanish.
_BYTES_PER_TERM, _SECONDS_PER_TERM = 12, 2e-8


class Equations:
    def __init__(self, polynomials: Mapping[str, Parametric], run: Run, *, on_cut: bool = False) -> None:
        """With `on_cut`, each equation keeps only the terms in its seed's sector."""
        self._polynomials, self._run, self._names, self._on_cut = polynomials, run, list(polynomials), on_cut
        first = polynomials[self._names[0]].family
        self._line_count, self._variables = len(first), first.variables
        dice = run.dice("coefficients")
        self._points = [(p, dice.residues(p, len(first.variables))) for p in (dice.prime(WORD_BITS) for _ in range(2))]
        self._kernel = Generator(len(first), [prime for prime, _ in self._points])
        self._terms: dict[str, list[Term]] = {}
        self._layouts: dict[str, tuple[Array, ...]] = {}
        self._seeded: set[Cell] = set()
        self._coefficients: list[RationalFunction] = []
        self._work = 0
        self._orders = {name: item.family.order for name, item in polynomials.items()}

    def no_integrals(self) -> IntegralTable:
        """An empty table with the families' order."""
        return IntegralTable.empty(self._line_count, self._names, self._orders)

    def system(self, cells: Collection[Cell]) -> LinearSystem:
        """The equations of these cells, which must include all earlier ones."""
        for name, new in groupby(sorted(cell for cell in cells if cell not in self._seeded), lambda cell: cell.family):
            self._seed(name, list(new))
        starts, unknowns, numbers, integrals, examples = self._kernel.arrays_so_far()
        new_examples = np.frombuffer(examples, np.int32).reshape(-1, self._line_count + 2)[len(self._coefficients) :]
        for family, term, *seed in new_examples.tolist():
            slopes, seed = self._terms[self._names[family]][term].slopes, [*seed, 1]
            self._coefficients.append(RationalFunction(sum(slope * seed[line] for line, slope in slopes.items())))
        table = np.frombuffer(integrals, np.int16).reshape(-1, self._line_count + 1)
        return LinearSystem(
            np.frombuffer(starts, np.int64),
            np.frombuffer(unknowns, np.int32),
            np.frombuffer(numbers, np.int32),
            list(self._coefficients),
            self._variables,
            IntegralTable(self._names, table[:, -1].astype(np.int32), table[:, :-1], self._orders),
        )

    def _seed(self, name: str, cells: list[Cell]) -> None:
        if name not in self._layouts:
            self._lay_out(name)
        seeds = sum(cell.size(self._line_count) for cell in cells)
        self._work += seeds * len(self._terms[name])
        if self._work * _BYTES_PER_TERM > self._run.options.memory:
            raise LimitError(
                f"{seeds:,} seeds of {name} would take about {self._work * _BYTES_PER_TERM >> 20:,} MB, more than the "
                "memory budget. Ask for targets with fewer dots and numerators, or raise --memory"
            )
        self._run.progress.stage("generating", name, seeds)
        sectors = set() if self._on_cut else {cell.sector for cell in cells}
        sectors.update(*map(self._polynomials[name].nonzero_subsectors, sectors))
        self._kernel.choose_family(self._names.index(name), *self._layouts[name], np.array(sorted(sectors), np.uint32))

        def seed(cell: Cell) -> None:
            self._kernel.add_seeds(*cell[1:])
            self._run.progress.advance(cell.size(self._line_count))

        for_each(seed, cells, 1, seeds * len(self._terms[name]) * _SECONDS_PER_TERM)
        self._seeded.update(cells)

    def _lay_out(self, name: str) -> None:
        found = identities(self._polynomials[name].family)
        terms = self._terms[name] = [term for identity in found for term in identity]
        slopes = Evaluator([RationalFunction(x) for term in terms for x in term.slopes.values()], len(self._variables))
        self._layouts[name] = (
            starts_from([len(identity) for identity in found]),
            np.array([term.shift for term in terms], np.int16),
            starts_from([len(term.slopes) for term in terms]),
            np.array([line for term in terms for line in term.slopes], np.int32),
            np.column_stack([slopes.at(prime, point) for prime, point in self._points]),
        )
