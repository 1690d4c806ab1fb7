"""Turns SymPy expressions into rational functions of generators: symbols, and whatever else is not arithmetic."""

from collections.abc import Iterable
from math import gcd, lcm

import sympy
from sympy import Expr
from sympy.core.function import AppliedUndef
from sympy.matrices.expressions.matexpr import MatrixElement

from flintibp import limits
from flintibp.algebra.expression import checked_power
from flintibp.algebra.rational import RationalFunction, polynomial_ring
from flintibp.errors import InputError

from .errors import EntryError


def is_independent(atom: Expr) -> bool:
    """Whether no identity ties the atom to any other one."""
    if isinstance(atom, sympy.Derivative):
        function = atom.expr
        has_plain_arguments = all(x.is_Symbol for x in function.args) and len(set(function.args)) == len(function.args)
        is_plain = all(x.is_Symbol and count.is_Integer for x, count in atom.variable_count)
        return isinstance(function, AppliedUndef) and has_plain_arguments and is_plain
    if isinstance(atom, AppliedUndef):
        return all(map(_is_rational, atom.args))
    if isinstance(atom, sympy.Indexed):
        return all(index.is_Integer or index.is_Symbol for index in atom.indices)
    if isinstance(atom, MatrixElement):
        return isinstance(atom.parent, sympy.MatrixSymbol) and all(i.is_Integer and i >= 0 for i in atom.args[1:])
    return isinstance(atom, sympy.Symbol)


def _is_rational(expression: Expr) -> bool:
    if expression.is_Add or expression.is_Mul or (expression.is_Pow and expression.exp.is_Integer):
        return all(map(_is_rational, expression.args))
    return bool(expression.is_Rational or (expression.is_Symbol and not expression.is_zero))


class Generators:
    """`dependent` maps each generator that may obey identities, such as sin(x), to where it first occurs."""

    def __init__(self, entries: Iterable[tuple[object, Expr]], *, rationalize: bool = False) -> None:
        """Each entry comes with its place, for errors. With `rationalize`, floats are read as the decimals shown."""
        self._rationalize = rationalize
        self._seen: set[Expr] = set()
        self._rewritten: dict[Expr, Expr] = {}
        self._places: dict[Expr, tuple[object, Expr]] = {}
        for place, entry in entries:
            try:
                self._collect(entry, (place, entry))
            except (InputError, RecursionError) as error:
                raise entry_error(place, entry, error) from None
        powers = self._merge_exponentials()
        self.atoms: list[Expr] = _in_sympy_order(self._places)
        self.dependent = {atom: self._places[atom] for atom in self.atoms if not is_independent(atom)}
        self.variables = tuple(f"x{number}" for number in range(len(self.atoms)))
        self._ring = polynomial_ring(self.variables)
        self._functions = {atom: RationalFunction(self._ring.gen(i)) for i, atom in enumerate(self.atoms)}
        self._functions.update({atom: self._functions[base] ** power for atom, (base, power) in powers.items()})

    def _collect(self, expression: Expr, where: tuple[object, Expr]) -> None:
        if not isinstance(expression, Expr) or expression.is_Matrix:
            raise InputError(f"{expression} is not a scalar expression")
        if expression.is_Rational or expression in self._seen:
            return
        self._seen.add(expression)
        if expression.is_Add or expression.is_Mul or (expression.is_Pow and expression.exp.is_Integer):
            for argument in expression.args:
                self._collect(argument, where)
        elif (rewritten := self._canonical(expression)) != expression:
            self._rewritten[expression] = rewritten
            self._collect(rewritten, where)
        else:
            self._places[expression] = where

    def _canonical(self, atom: Expr) -> Expr:
        if not atom.is_Symbol and (floats := atom.atoms(sympy.Float)):
            if not self._rationalize:
                raise InputError(f"{min(floats)} is a float; use Rational, or pass rationalize=True")
            return atom.xreplace({number: sympy.Rational(str(number)) for number in floats})
        if not atom.is_commutative and atom is not sympy.nan:
            raise InputError(f"{atom} does not commute")
        if atom.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo) or (atom.is_Symbol and atom.is_infinite):
            raise InputError(f"{atom} is not finite")
        if isinstance(atom, sympy.Derivative):
            return atom.doit()
        if isinstance(atom, sympy.Symbol | AppliedUndef) and atom.is_zero:
            return sympy.S.Zero
        if isinstance(atom, AppliedUndef) and is_independent(atom):
            return atom.func(*(x if x.is_Atom else sympy.cancel(x) for x in atom.args))
        return atom

    def _merge_exponentials(self) -> dict[Expr, tuple[Expr, int]]:
        """exp(2x) and exp(-3x) become powers of exp(x), which saves a variable and keeps their identity."""
        by_exponent: dict[Expr, dict[Expr, Expr]] = {}
        for atom in self._places:
            if isinstance(atom, sympy.exp) and atom.free_symbols:
                multiple, rest = atom.exp.as_coeff_Mul(rational=True)
                by_exponent.setdefault(rest, {})[atom] = multiple
        powers = {}
        for rest, multiples in by_exponent.items():
            unit = sympy.Rational(gcd(*(x.p for x in multiples.values())), lcm(*(x.q for x in multiples.values())))
            base = sympy.exp(unit * rest)
            if isinstance(base, sympy.exp) and max(abs(x / unit) for x in multiples.values()) <= limits.EXPONENT // 100:
                for atom, multiple in multiples.items():
                    self._places[base] = self._places.pop(atom)
                    powers[atom] = base, int(multiple / unit)
        return powers

    def function(self, place: object, entry: Expr) -> RationalFunction:
        """Of an entry that the constructor was given."""
        try:
            return self._convert(entry)
        except (InputError, ZeroDivisionError, RecursionError) as error:
            raise entry_error(place, entry, error) from None

    def _convert(self, expression: Expr) -> RationalFunction:
        value = self._functions.get(expression)
        if value is not None:
            return value
        if expression.is_Rational:
            value = RationalFunction(self._ring.constant(expression.p), self._ring.constant(expression.q), coprime=True)
        elif expression in self._rewritten:
            value = self._convert(self._rewritten[expression])
        elif expression.is_Pow:
            value = checked_power(self._convert(expression.base), int(expression.exp))
        else:
            value, *others = map(self._convert, expression.args)
            for other in others:
                value = value + other if expression.is_Add else value * other
        self._functions[expression] = value
        return value


def _in_sympy_order(atoms: Iterable[Expr]) -> list[Expr]:
    """As SymPy's polynomials order their generators, so that signs come out as `cancel` gives them."""
    atoms = list(atoms)
    if len(atoms) < 2:
        return atoms
    return list(sympy.polys.polyutils._sort_gens(sorted(atoms, key=sympy.default_sort_key)))


def entry_error(place: object, entry: Expr, reason: object) -> EntryError:
    if isinstance(reason, RecursionError):
        return EntryError(f"entry {place} is nested too deeply")
    shown = str(entry)
    return EntryError(f"entry {place}, {shown[:80]}{'...' * (len(shown) > 80)}: {reason}")
