"""Row reduction in which the identities among the atoms count.

Putting the atoms in for free variables is a ring homomorphism. It cannot raise the rank, and it keeps the RREF if the
pivot minor stays nonzero, which `soundness` shows. If it does not stay so, `identities` finds the true pivots and
independent rows. Those are then solved in the free variables, so that the result is in the user's own functions.
"""

from collections.abc import Collection
from contextlib import suppress
from functools import cached_property

import sympy

from flintibp import matrices
from flintibp.algebra.rational import Polynomial, RationalFunction, polynomial_ring
from flintibp.algebra.tower import residue_of, used_in
from flintibp.elimination.problem import Row
from flintibp.errors import InputError
from flintibp.matrices import Matrix
from flintibp.matrices.basis import Basis, Point, find_basis, points_of
from flintibp.matrices.calls import wants_proof
from flintibp.matrices.proof import find_flaw_in_span
from flintibp.runtime.options import Keywords

from .._atoms.budget import Budget, OverBudget
from .._conversion.generators import Generators
from ..errors import EntryError, entry_error
from .identities import Identities
from .soundness import QUICK, THOROUGH, Certifier

# A larger tower has points modulo few primes.
_MOST_ROOTS = 256
_SMALL_INTEGER = 2**20


class Reducer:
    """For variables that obey no identity but those of the matrix's tower."""

    def __init__(self, options: Keywords) -> None:
        self.options = options

    def pivots(self, matrix: Matrix) -> tuple[int, ...]:
        return matrices.pivot_columns(matrix, **self._without_checkpoint())

    def rank(self, matrix: Matrix) -> int:
        return matrices.rank(matrix, **self._without_checkpoint())

    def quick_rank(self, matrix: Matrix) -> int:
        """An upper bound, from the fast mode whatever the options ask for."""
        return matrices.rank(matrix, seed=self.options.get("seed"), verify=self.options.get("verify"))

    def rref(self, matrix: Matrix, wanted: Collection[int] | None = None) -> dict[int, Row]:
        return dict(matrices.rref(matrix, wanted, **self.options))

    def singular_factors(self, matrix: Matrix) -> list[Polynomial]:
        return matrices.singular_factors(matrix, **self.options)

    def tidy(self, function: RationalFunction) -> RationalFunction:
        """With what the identities add to the tower's defining polynomials."""
        return function

    def _without_checkpoint(self) -> Keywords:
        return {name: value for name, value in self.options.items() if name != "checkpoint"}


class ReducerWithIdentities(Reducer):
    """`budget` is for what the result needs, and `for_tidying` for what only shortens it."""

    def __init__(self, generators: Generators, options: Keywords, budget: Budget, for_tidying: Budget) -> None:
        super().__init__(options)
        self._generators, self._certifier = generators, Certifier(generators, budget)
        self._budget, self._for_tidying = budget, for_tidying
        self._is_proved = wants_proof(options.get("verify"))

    def check_denominator(self, denominator: Polynomial, place: object, entry: sympy.Expr) -> None:
        if self._certifier.doubts_on_denominator(denominator, QUICK):
            if self._vanishes(denominator):
                raise entry_error(place, entry, "division by zero, because of an identity")
            if doubts := self._certifier.doubts_on_denominator(denominator, THOROUGH):
                raise entry_error(place, entry, f"an identity of {_listing(doubts)} may make a denominator vanish")

    def pivots(self, matrix: Matrix) -> tuple[int, ...]:
        basis, is_certain = self._basis(matrix)
        if not is_certain or self.options.get("mode", "fast") != "fast":
            self._rows(matrix, basis, None, is_certain, self._without_checkpoint())
        return basis.columns

    def rank(self, matrix: Matrix) -> int:
        """A pivot in doubt does not matter if there is another."""
        try:
            return len(self.pivots(matrix))
        except EntryError:
            others = sorted(range(matrix.width), key=self._doubt_of_columns(matrix).__getitem__)
            return len(self.pivots(matrix.with_columns(others)))

    def quick_rank(self, matrix: Matrix) -> int:
        return super().quick_rank(matrix._replace(tower=None))

    def rref(self, matrix: Matrix, wanted: Collection[int] | None = None) -> dict[int, Row]:
        basis, is_certain = self._basis(matrix)
        return self._rows(matrix, basis, wanted, is_certain and not self._is_proved, self.options)

    def singular_factors(self, matrix: Matrix) -> list[Polynomial]:
        self.pivots(matrix)
        return matrices.singular_factors(matrix, self._basis(matrix)[0], **self.options)

    def tidy(self, function: RationalFunction) -> RationalFunction:
        """Finds hidden zeros and other small integers, and uses sin^2 + cos^2 = 1 where that shortens the function."""
        if len(function.numerator) <= 1 and len(function.denominator) == 1:
            return function
        for relation in self._pythagorean:
            above, below = function.numerator % relation, function.denominator % relation
            if below and len(above) + len(below) < len(function.numerator) + len(function.denominator):
                function = RationalFunction(above, below)
        if self._shortcuts:
            identities, (prime, point) = self._shortcuts
            top, bottom = (residue_of(part, point, prime) for part in (function.numerator, function.denominator))
            value = (top * pow(bottom, -1, prime) + _SMALL_INTEGER) % prime - _SMALL_INTEGER if bottom else prime
            with suppress(OverBudget):
                if value <= _SMALL_INTEGER and identities.vanishes(function.numerator - value * function.denominator):
                    return RationalFunction.constant(value, self._generators.variables)
        return function

    def _basis(self, matrix: Matrix) -> tuple[Basis, bool]:
        """Its minor is proved nonzero. The flag says that no better basis need be ruled out by exact arithmetic."""
        seed, tower = self.options.get("seed"), matrix.tower
        formal = matrix if tower and tower.is_field and tower.degree <= _MOST_ROOTS else matrix._replace(tower=None)
        basis, is_trusted = find_basis(formal, points_of(formal, seed)), True
        if doubts := self._certifier.doubts_on_minor(_minor(matrix, basis), QUICK):
            if self._identities:
                basis, is_trusted = find_basis(matrix, self._identities.points(seed)), self._identities.is_field
            doubts = self._certifier.doubts_on_minor(_minor(matrix, basis), THOROUGH)
        if doubts:
            raise self._refusal(doubts)
        is_best = basis.columns == tuple(range(min(len(matrix.rows), matrix.width)))
        return basis, is_best or (is_trusted and not self._is_proved)

    def _rows(
        self, matrix: Matrix, basis: Basis, wanted: Collection[int] | None, is_certain: bool, options: Keywords
    ) -> dict[int, Row]:
        options = {name: value for name, value in options.items() if name != "verify"}
        rows = matrices.rref_on(matrix, basis, wanted if is_certain else None, **options)
        if not is_certain and find_flaw_in_span(matrix, list(rows.values()), self._vanishes):
            raise self._refusal(list(self._generators.dependent))
        return {
            pivot: {column: tidied for column, entry in row.items() if (tidied := self.tidy(entry))}
            for pivot, row in rows.items()
            if wanted is None or pivot in wanted
        }

    def _doubt_of_columns(self, matrix: Matrix) -> list[int]:
        generators = self._generators
        tied = {name for name, atom in zip(generators.variables, generators.atoms) if atom in generators.dependent}
        return [sum(len(used_in(x.numerator) & tied) for x in column.values()) for column in matrix.transposed().rows]

    def _refusal(self, doubts: list[sympy.Expr]) -> EntryError:
        doubts = sorted((atom for atom in doubts if atom != 0), key=lambda atom: atom.is_number)
        reason = f"a pivot depends on {_listing(doubts)}, and may vanish by an identity or in some region"
        return entry_error(*self._generators.dependent[doubts[0]], f"{reason}. Rewrite it in independent symbols")

    def _vanishes(self, polynomial: Polynomial) -> bool:
        tower = self._generators.tower
        return bool(
            (tower and tower.vanishes(polynomial)) or (self._identities and self._identities.vanishes(polynomial))
        )

    @cached_property
    def _identities(self) -> Identities | None:
        try:
            return Identities(self._generators.atoms, self._budget)
        except (InputError, OverBudget):
            return None

    @cached_property
    def _shortcuts(self) -> tuple[Identities, Point] | None:
        """One atom alone has no identity that is worth looking for."""
        if len(self._generators.dependent) < 2:
            return None
        try:
            identities = vars(self).get("_identities") or Identities(self._generators.atoms, self._for_tidying)
            point = next(identities.points(0, patience=100), None)
        except (InputError, OverBudget):
            return None
        return (identities, point) if point else None

    @cached_property
    def _pythagorean(self) -> list[Polynomial]:
        variable_of = dict(zip(self._generators.atoms, polynomial_ring(self._generators.variables).gens()))
        relations = []
        for atom, variable in variable_of.items():
            if isinstance(atom, sympy.sin | sympy.sinh):
                head, sign = (sympy.cos, 1) if isinstance(atom, sympy.sin) else (sympy.cosh, -1)
                if (partner := head(atom.args[0], evaluate=False)) in variable_of:
                    relations.append(variable_of[partner] ** 2 + sign * variable**2 - 1)
        return relations


def reducer_for(generators: Generators, options: Keywords, budget: Budget, for_tidying: Budget) -> Reducer:
    is_simple = generators.is_faithful and not (generators.tower and generators.tower.degree > _MOST_ROOTS)
    return Reducer(options) if is_simple else ReducerWithIdentities(generators, options, budget, for_tidying)


def _minor(matrix: Matrix, basis: Basis) -> Matrix:
    return matrix.with_rows(basis.rows).with_columns(basis.columns)


def _listing(atoms: list[sympy.Expr]) -> str:
    return ", ".join(map(str, atoms[:4])) + ", ..." * (len(atoms) > 4)
