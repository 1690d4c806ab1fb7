"""The algebra before and after a reduction, with SymPy expressions in and out."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import sympy
from sympy import Expr
from sympy.core.function import AppliedUndef

import flintibp
from flintibp.algebra.rational import RationalFunction
from flintibp.api import calculus, crossings, integrands
from flintibp.calculus.crossings import crossed as crossed_family
from flintibp.errors import InputError
from flintibp.formats.differential_equations import DifferentialEquations
from flintibp.systems.integral import Integral
from flintibp.systems.system import Combination

from ._conversion.expressions import Builder
from ._types import ExprLike
from .integrals import Family, Names, Rules, Translation, integral_of, to_rules
from .linear_algebra import inv

dot = sympy.Function("dot")


def to_integrals(family: Any, integrand: Expr) -> Expr:
    """As flintibp.to_integrals. Scalar products are squares, or dot(k, p).

    >>> k, p, s = sympy.symbols("k p s")
    >>> B = Family("B", [k], [k, k + p], external_momenta=[p], scalar_products={p**2: s})
    >>> to_integrals(B, 2 * dot(k, p) / (k**2 * (k + p) ** 2))
    -s*B(1, 1) - B(0, 1) + B(1, 0)
    """
    given = _of_one(family)
    (plain,) = given.families
    given.names.symbols |= {x: sympy.Symbol(x) for x in plain.kinematics.momentum_names - given.names.symbols.keys()}
    text = _Printer(given.names, plain.kinematics.momentum_names).text(integrand)
    return _sum(integrands.to_integrals(plain, text), given.names)


def partial_fractions(
    integrand: Expr,
    loop_momenta: Sequence[Expr],
    *,
    propagators: Sequence[Expr] = (),
    external_momenta: Sequence[Expr] = (),
    scalar_products: Mapping[Expr, ExprLike] = {},
    conservation: Mapping[Expr, Expr] = {},
    dimension: Expr | None = None,
    **keywords: Any,
) -> tuple[list[Family], Expr]:
    """As flintibp.partial_fractions."""
    names = Names(sympy.Symbol("d") if dimension is None else dimension)
    loops, externals = names.texts(list(loop_momenta)), names.texts(list(external_momenta))
    replaced = dict(names.texts(list(conservation.items())))
    families, amplitude = integrands.partial_fractions(
        _Printer(names, {*loops, *externals, *replaced}).text(integrand),
        loops,
        propagators=names.texts(list(propagators)),
        external_momenta=externals,
        scalar_products=names.texts(list(scalar_products.items())),
        conservation=replaced,
        **names.with_words(keywords),
    )
    return [Family.from_flintibp(family, names) for family in families], _sum(amplitude, names)


def crossed(family: Family, crossing: str) -> Family:
    """As flintibp.crossed."""
    if not isinstance(family, Family):
        raise InputError(f"expected a sympy_bridge.Family, got {family!r:.80}")
    given = Translation(family)
    return Family.from_flintibp(crossed_family(given.families[0], crossing), given.names)


def cross_table(family: Any, rules: Rules, crossing_names: Any, *, factor: bool = True, **choices: Any) -> Rules:
    """As flintibp.cross_table, for the rules that `reduce` gave."""
    given = _of_one(family)
    table = crossings.cross_table(given.families[0], rules.reduction, crossing_names, **given.choices(choices))
    return to_rules(table, given.names.symbols, factor=factor)


def shift_dimension(family: Any, target: Expr, shift: int) -> Expr:
    """As flintibp.shift_dimension."""
    given = Translation(family)
    return _sum(calculus.shift_dimension(given.families, given.entry(target), shift), given.names)


class Recurrence(NamedTuple):
    basis: list[Expr]
    matrix: sympy.Matrix
    shift: int


def dimension_recurrence(family: Any, basis: Any = None, **choices: Any) -> Recurrence:
    """As flintibp.dimension_recurrence."""
    given = Translation(family)
    found = calculus.dimension_recurrence(given.families, _basis(given, basis), **given.choices(choices))
    matrix = _matrix(found.matrix, _builder(found.matrix[0][0].variables, given.names.symbols))
    return Recurrence(_elements(found.basis, given), matrix, found.shift)


def differential_equations(family: Any, basis: Any = None, *, apart: bool = False, **choices: Any) -> "Equations":
    """As flintibp.differential_equations. The basis lists integrals and sums of them.

    With `apart` the entries are sums of partial fractions.
    """
    given = Translation(family)
    basis = _basis(given, basis)
    if (variables := choices.get("variables")) is not None:
        choices["variables"] = list(map(given.names.word, [variables] if isinstance(variables, Expr) else variables))
    system = calculus.differential_equations(given.families, basis, **given.choices(choices))
    return Equations(system, _elements(system.basis, given), given.names, apart)


class Equations:
    """d basis[i] / dx is row i of matrices[x] times the basis. `system` is flintibp's own result.

    A symbol named eps is (4 - d)/2.
    """

    def __init__(self, system: DifferentialEquations, basis: list[Expr], names: Names, apart: bool = False) -> None:
        self.system, self.basis, self._names, self._apart = system, basis, names, apart
        self.matrices = to_matrices(system, names.symbols, apart=apart)
        self.blocks, self.is_epsilon_form, self.write = system.blocks, system.is_epsilon_form, system.write

    def __repr__(self) -> str:
        return repr(self.system)

    def _repr_html_(self) -> str:
        return self.system._repr_html_()

    def in_epsilon(self) -> "Equations":
        return self._changed(self.system.in_epsilon())

    def change_variables(self, old_in_new: Mapping[Expr, Any]) -> "Equations":
        texts = {self._names.word(old): self._text(new) for old, new in old_in_new.items()}
        return self._changed(self.system.change_variables(texts))

    def change_basis(self, transformation: Any, *, inverse: bool = False) -> "Equations":
        """By a square matrix, or by a list of prefactors. With `inverse`, that gives the old basis from the new."""
        is_list = isinstance(transformation, list | tuple) and not any(isinstance(x, list) for x in transformation)
        matrix = sympy.diag(*transformation) if is_list else sympy.Matrix(transformation)
        system = self.system.change_basis([list(map(self._text, row)) for row in matrix.tolist()], inverse=inverse)
        forward = inv(matrix) if inverse else matrix
        return Equations(system, list(forward * sympy.Matrix(self.basis)), self._names, self._apart)

    def letters(self, candidates: Sequence[Expr] = ()) -> dict[Expr, sympy.Matrix]:
        builder = _builder_of(self.system, self._names.symbols)
        letters = self.system.letters(list(map(self._text, candidates)))
        return {builder(letter): sympy.Matrix(matrix) for letter, matrix in letters.items()}

    def _changed(self, system: DifferentialEquations) -> "Equations":
        return Equations(system, self.basis, self._names, self._apart)

    def _text(self, expression: Any) -> str:
        return _Printer(self._names).text(expression)


def to_matrices(
    system: DifferentialEquations, symbols: Mapping[str, Expr] = {}, *, apart: bool = False
) -> dict[Expr, sympy.Matrix]:
    """The matrix of each symbol. `symbols` replaces the plain Symbol of a variable's name."""
    whole = _builder_of(system, symbols)

    def builder(entry: RationalFunction) -> Expr:
        return sympy.Add(*map(whole, flintibp.apart(entry))) if apart and entry else whole(entry)

    return {symbols.get(x, sympy.Symbol(x)): _matrix(matrix, builder) for x, matrix in system.matrices.items()}


class _Printer:
    """Spells an expression for flintibp as it stands, without multiplying anything out."""

    def __init__(self, names: Names, momenta: set[str] | None = None) -> None:
        self._names, self._momenta = names, momenta or set()

    def text(self, item: Any) -> str:
        if isinstance(item, str):
            raise InputError(f"expected a SymPy expression, got the text {item!r}; flintibp's own calls take texts")
        expression = sympy.sympify(item, strict=True)
        if expression.is_Symbol:
            return self._names.word(expression)
        if expression.is_Rational:
            return f"({expression})"
        if expression is sympy.I:
            return "sqrt(-1)"
        if isinstance(expression, AppliedUndef) and expression.func != dot:
            return str(integral_of(expression))
        if expression.is_Mul and sum(map(self._is_momentum, expression.args)) > 1:
            raise InputError(f"{expression} multiplies momenta; write a scalar product as dot(k, p)")
        marks = {sympy.Add: "+", sympy.Mul: "*", sympy.Pow: "^", dot: "."}
        if expression.func not in marks or (expression.func == dot and len(expression.args) != 2):
            raise InputError(f"{expression} is neither a rational function, nor a power, nor dot(k, p)")
        return "(" + marks[expression.func].join(map(self.text, expression.args)) + ")"

    def _is_momentum(self, expression: Expr) -> bool:
        if expression.is_Add or expression.is_Mul:
            return any(map(self._is_momentum, expression.args))
        return bool(expression.is_Symbol) and self._names.word(expression) in self._momenta


def _of_one(family: Any) -> Translation:
    if isinstance(family, list | tuple):
        raise InputError("expected one family, got a list")
    return Translation(family)


def _basis(given: Translation, basis: Any) -> Any:
    return basis if basis is None or isinstance(basis, str) else given.entries(basis)


def _elements(basis: Sequence[Any], given: Translation) -> list[Expr]:
    def element(item: Any) -> Expr:
        if not isinstance(item, Combination):
            return _integral(item)
        return given.sums[item.name] if item.name in given.sums else _sum(item, given.names)

    return list(map(element, basis))


def _integral(integral: Integral) -> Expr:
    return sympy.Function(integral.family)(*integral.indices)


def _builder(variables: Sequence[str], symbols: Mapping[str, Expr]) -> Any:
    return Builder([symbols.get(name, sympy.Symbol(name)) for name in variables], factor=True).expression


def _builder_of(system: DifferentialEquations, symbols: Mapping[str, Expr]) -> Any:
    """It writes the radicals out."""
    plain = _builder(system.symbols, symbols)
    powers = {sympy.Dummy(name): plain(base) ** plain(exponent) for name, (base, exponent) in system.radicals.items()}
    with_names = _builder(system.variables, {**symbols, **dict(zip(system.radicals, powers))})
    return lambda function: with_names(function).xreplace(powers)


def _matrix(rows: Sequence[Sequence[RationalFunction]], builder: Any) -> sympy.Matrix:
    return sympy.Matrix([list(map(builder, row)) for row in rows])


def _sum(combination: Combination, names: Names) -> Expr:
    builder = _builder(combination.variables, names.symbols)
    return sympy.Add(*(builder(c) * _integral(integral) for integral, c in combination.terms.items()))
