"""Shows that a minor or a denominator, nonzero in free variables, is nonzero for the atoms that they stand for."""

from collections.abc import Sequence

import sympy
from flint import acb, acb_mat
from sympy import Expr

from flintibp import matrices
from flintibp.algebra.rational import Polynomial, RationalFunction, factorize
from flintibp.algebra.tower import coefficients_in, used_in
from flintibp.matrices import Matrix
from flintibp.matrices.structure import triangular_blocks

from .atoms import is_algebraic_number, is_independent, is_rational_function
from .balls import Point, polynomial_ball, working_precision
from .expressions import Builder
from .generators import Generators

QUICK, THOROUGH = (128, 512), (128, 512, 4096, 32768)
_SPARSE_FILL = 0.1
# None of these is algebraic on any interval.
_TRANSCENDENTAL = (
    *(sympy.log, sympy.asin, sympy.acos, sympy.atan, sympy.acot, sympy.asinh, sympy.acosh, sympy.atanh),
    *(sympy.LambertW, sympy.besselj, sympy.bessely, sympy.besseli, sympy.besselk, sympy.Ei, sympy.Ci, sympy.li),
    *(sympy.loggamma, sympy.elliptic_k),
)


class Certifier:
    """Each method returns the atoms that are in doubt: none if the proof succeeds."""

    def __init__(self, generators: Generators) -> None:
        self._generators = generators
        self._atom_of = dict(zip(generators.variables, generators.atoms))

    def doubts_on_minor(self, square: Matrix, precisions: Sequence[int]) -> list[Expr]:
        for block in triangular_blocks(square.rows) or ():
            part = square.with_rows(block.rows).with_columns(block.columns).narrowed()
            doubts = self._dependent_atoms(part.variables)
            if doubts and not self._is_regular(part, precisions):
                return doubts
        return []

    def doubts_on_denominator(self, denominator: Polynomial, precisions: Sequence[int]) -> list[Expr]:
        """The user wrote the quotient, so it need only be defined somewhere."""
        names = denominator.context().names()
        used = used_in(denominator)
        atoms = [self._atom_of[name] if name in used else sympy.S.Zero for name in names]
        doubts = self._dependent_atoms([name for name in names if name in used])
        for bits in precisions if doubts else ():
            with working_precision(bits):
                for values in Point(atoms, seed=bits).sheets():
                    if any(x is None for x in values) or _is_nonzero(polynomial_ball(denominator, values)):
                        return []
        return doubts

    def _dependent_atoms(self, names: Sequence[str]) -> list[Expr]:
        return [self._atom_of[name] for name in names if self._atom_of[name] in self._generators.dependent]

    def _is_regular(self, square: Matrix, precisions: Sequence[int]) -> bool:
        atoms = [self._atom_of[name] for name in square.variables]
        for bits in precisions:
            with working_precision(bits):
                for values in Point(atoms, seed=bits).sheets():
                    opaque = {name for name, value in zip(square.variables, values) if value is None}
                    if opaque or not _is_regular_at(square, values):
                        break
                else:
                    return True
            if opaque:
                break
        else:
            # Clearing the denominators rescues a quotient that is undefined on some sheets.
            if all(entry.denominator.is_constant() for row in square.rows for entry in row.values()):
                return False
        minor = matrices.determinant(square).numerator
        return not minor.is_zero() and all(self._is_nonzero(x, opaque, precisions) for x, _ in factorize(minor)[1])

    def _is_nonzero(self, polynomial: Polynomial, opaque: set[str], precisions: Sequence[int]) -> bool:
        """Whatever values the opaque atoms take. It is enough that one coefficient of the other symbols is."""
        names = polynomial.context().names()
        used = used_in(polynomial)
        if used.isdisjoint(opaque):
            return self._is_regular(Matrix([{0: RationalFunction(polynomial)}], 1, names).narrowed(), precisions)
        tied = self._dependent_atoms(sorted(used))
        atoms = {name: self._atom_of[name] for name in used}
        loose = [name for name, x in atoms.items() if is_independent(x) and not any(y.has(x) for y in tied)]
        hard = used & opaque
        if not loose and len(hard) == 1 and _is_transcendental_over(atoms[min(hard)], tied):
            loose = list(hard)
        if not loose:
            return Builder([self._atom_of[name] for name in names]).polynomial(polynomial).is_zero is False
        coefficients = [x for x in coefficients_in(polynomial, names.index(min(loose))) if not x.is_zero()]
        return any(self._is_nonzero(x, opaque, precisions) for x in sorted(coefficients, key=len))


def _is_transcendental_over(atom: Expr, atoms: Sequence[Expr]) -> bool:
    if not isinstance(atom, _TRANSCENDENTAL) or not all(map(is_rational_function, atom.args)):
        return False
    is_varying = bool(sympy.cancel(atom.args[0 if isinstance(atom, sympy.LambertW) else -1]).free_symbols)
    return is_varying and all(other == atom or is_algebraic_number(other) for other in atoms)


def _is_regular_at(square: Matrix, values: Sequence[acb | None]) -> bool:
    rows = [
        {j: polynomial_ball(x.numerator, values) / polynomial_ball(x.denominator, values) for j, x in row.items()}
        for row in square.rows
    ]
    if sum(map(len, rows)) < _SPARSE_FILL * square.width**2:
        return _has_nonzero_pivots(rows)
    return _is_nonzero(acb_mat([[row.get(j, 0) for j in range(square.width)] for row in rows]).det())


def _has_nonzero_pivots(rows: list[dict[int, acb]]) -> bool:
    """Sparse elimination, by the largest entry of the shortest row."""
    while rows:
        rows.sort(key=len, reverse=True)
        top = rows.pop()
        column = max(top, key=lambda j: abs(top[j]).mid(), default=None)
        if column is None or not all(x.is_finite() for x in top.values()) or top[column].contains(0):
            return False
        pivot = top.pop(column)
        for row in rows:
            if column in row:
                factor = row.pop(column) / pivot
                row.update({j: row.get(j, 0) - factor * x for j, x in top.items()})
    return True


def _is_nonzero(ball: acb) -> bool:
    return bool(ball.is_finite() and not ball.contains(0))
