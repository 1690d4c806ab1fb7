"""Carries a SymPy Matrix or DomainMatrix to flintibp, and results back in the same kind of matrix."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property
from typing import Any, Protocol

import sympy
from sympy import Expr, MatrixBase
from sympy.polys.matrices import DomainMatrix

from flintibp import matrices
from flintibp.algebra.expression import as_number
from flintibp.algebra.lowest_terms import Simplifier
from flintibp.algebra.rational import Polynomial, RationalFunction, clear_denominators
from flintibp.algebra.tower import used_in
from flintibp.elimination.problem import Row
from flintibp.errors import InputError, LimitError
from flintibp.matrices import Matrix, sizes
from flintibp.runtime.options import Keywords, Options

from .. import defaults
from .._atoms.budget import Budget
from .._atoms.kinds import evaluated_derivative
from .._conversion.domains import Codec
from .._conversion.expressions import Builder
from .._conversion.floats import rationalized
from .._conversion.generators import Generators
from .._types import AnyMatrix, ExprLike, Scalar, Value
from .._zero_tests.reducer import Reducer, ReducerWithIdentities, reducer_for
from ..errors import entry_error

Entries = Mapping[tuple[int, int], Expr]
Rows = Sequence[dict[int, Value]]
# SymPy takes about this much for a term of a sum.
_TERM_BYTES = 400
_BRIDGE_OPTIONS = "factor", "rationalize", "values", "max_terms", "beside_sympy", "needs_field"
# Budgets in microseconds, for the steps that a result needs and for those that only shorten it. Beside SymPy both grow
# with the steps of an elimination, each of which takes SymPy far longer than this.
_NEEDED, _OPTIONAL = 30e6, 100e3
_NEEDED_BESIDE_SYMPY, _OPTIONAL_BESIDE_SYMPY, _FOR_EACH_STEP = 20e3, 2e3, 100


class Operand(Protocol):
    """A matrix that is ready for a call. Its values can be negated, and `scalar` or `result` takes them to SymPy."""

    shape: tuple[int, int]
    one: Value

    def pivots(self) -> tuple[int, ...]: ...

    def rank(self) -> int: ...

    def rref(self, wanted: Collection[int] | None = None) -> dict[int, dict[int, Value]]:
        """The wanted nonzero rows by pivot."""

    def inverse(self) -> Rows | None:
        """None if the matrix is singular."""

    def cleared(self, rows: Rows) -> tuple[Rows, Value]:
        """The rows times their least common denominator, and that."""

    def scalar(self, value: Value) -> Scalar: ...

    def result(self, rows: Rows, shape: tuple[int, int], *, divides: bool = True) -> AnyMatrix:
        """A DomainMatrix is over the field of fractions if the operation divides."""


class OperandWithMinors(Operand, Protocol):
    """One that also takes the calls that are not row reductions."""

    def adjugate(self) -> Rows: ...

    def determinant(self) -> Scalar:
        """This and the next three are in SymPy's terms."""

    def characteristic_polynomial(self) -> list[Scalar]: ...

    def characteristic_poly(self, x: sympy.Symbol) -> sympy.Poly: ...

    def singular_factors(self) -> list[Scalar]: ...


class FunctionOperand:
    """What all operands with rational functions for values share."""

    def __init__(self, matrix: Matrix, reducer: Reducer, max_terms: int | None) -> None:
        self.matrix, self.reducer, self.options, self._max_terms = matrix, reducer, reducer.options, max_terms
        self.shape, self.one = (len(matrix.rows), matrix.width), matrix.constant(1)

    def scalar(self, value: RationalFunction) -> Scalar:
        raise NotImplementedError

    def pivots(self) -> tuple[int, ...]:
        return self.reducer.pivots(self.matrix)

    def rank(self) -> int:
        return self.reducer.rank(self.matrix)

    def rref(self, wanted: Collection[int] | None = None) -> dict[int, Row]:
        self._check_length(sizes.rref_terms, self.matrix)
        return self.reducer.rref(self.matrix, wanted)

    def inverse(self) -> Rows | None:
        size = self.matrix.width
        # The rank is cheap, and spares reconstructing the reduction of a singular matrix.
        if size > 3 and self.reducer.quick_rank(self.matrix) < size:
            return None
        self._check_length(sizes.rref_terms, self.with_identity())
        reduced = self.reducer.rref(self.with_identity())
        if any(pivot >= size for pivot in reduced):
            return None
        return [{column - size: x for column, x in row.items() if column >= size} for row in reduced.values()]

    def with_identity(self) -> Matrix:
        rows = [row | {self.matrix.width + number: self.one} for number, row in enumerate(self.matrix.rows)]
        return self.matrix._replace(rows=rows, width=self.matrix.width + len(rows))

    def adjugate(self) -> Rows:
        self._check_length(sizes.adjugate_terms, self.matrix)
        rows = matrices.adjugate(self.matrix._replace(tower=None), **self.options)
        return [{column: y for column, x in row.items() if (y := self.simplified(x))} for row in rows]

    def cleared(self, rows: Rows) -> tuple[Rows, RationalFunction]:
        numerators, denominator = clear_denominators([self.one, *(entry for row in rows for entry in row.values())])
        if self.matrix.tower:
            denominator, *numerators = self.matrix.tower.remainders(denominator, *numerators)
        scaled = map(RationalFunction, numerators[1:])
        return [{column: next(scaled) for column in row} for row in rows], RationalFunction(denominator)

    def determinant_factors(self) -> list[RationalFunction]:
        self._check_length(sizes.determinant_terms, self.matrix)
        return list(map(self.reducer.tidy, matrices.determinant_factors(self.matrix, **self.options)))

    def determinant(self) -> Scalar:
        return self.scalar(self.expanded(self.determinant_factors()))

    def expanded(self, factors: Sequence[RationalFunction]) -> RationalFunction:
        total, *others = sorted(factors, key=lambda factor: len(factor.numerator))
        for factor in others:
            # Factors in variables of their own cannot share terms.
            terms = len(total.numerator) * len(factor.numerator)
            if terms * _TERM_BYTES > self._memory and total.used_variables().isdisjoint(factor.used_variables()):
                raise LimitError("the expanded determinant would pass the memory budget; pass factor=True")
            total *= factor
        return self.simplified(total) if len(others) > 1 else total

    def characteristic_polynomial(self) -> list[Scalar]:
        return list(map(self.scalar, self._characteristic_coefficients()))

    def _characteristic_coefficients(self) -> list[RationalFunction]:
        self._check_length(sizes.characteristic_terms, self.matrix)
        return list(map(self.simplified, matrices.characteristic_polynomial(self.matrix, **self.options)))

    def characteristic_poly(self, x: sympy.Symbol) -> sympy.Poly:
        return sympy.Poly(self.characteristic_polynomial(), x)

    def singular_factors(self) -> list[Scalar]:
        return [self.polynomial(factor) for factor in self.reducer.singular_factors(self.matrix)]

    def polynomial(self, polynomial: Polynomial) -> Scalar:
        return self.scalar(RationalFunction(polynomial))

    def simplified(self, function: RationalFunction) -> RationalFunction:
        return self.reducer.tidy(self._simplifier(function) if self._simplifier else function)

    def _check_length(self, estimate: Callable[[Matrix], float], matrix: Matrix) -> None:
        if self._max_terms is None or sizes.most_terms(matrix) <= self._max_terms:
            return
        if (terms := estimate(matrix)) > self._max_terms:
            raise LimitError(f"the expanded result would have about {terms:.1e} terms, more than {self._max_terms:,}")

    @cached_property
    def _simplifier(self) -> Simplifier | None:
        return Simplifier(self.matrix.tower) if self.matrix.tower else None

    @cached_property
    def _memory(self) -> int:
        return Options.from_keywords({"memory": self.options.get("memory")}).memory


class ExpressionOperand(FunctionOperand):
    """Entries that are SymPy expressions. `options` keeps what is meant for flintibp."""

    def __init__(self, entries: Entries, shape: tuple[int, int], kind: type[MatrixBase], options: Keywords) -> None:
        given = {**defaults, **options}
        rationalize = given.get("rationalize", False)
        if values := given.get("values"):
            entries = _with_values(entries, values, rationalize)
        shape = int(shape[0]), int(shape[1])
        self._kind, self._factor = kind, given.get("factor", False)
        needed, optional = _allowances(given, len(entries) * min(shape))
        budget = Budget(needed)
        self.generators = Generators(
            entries.items(),
            rationalize=rationalize,
            abbreviate=True,
            max_terms=_max_terms(given),
            budget=budget,
            optional_field=Budget(needed if given.get("needs_field", True) else optional),
        )
        reducer = reducer_for(self.generators, solver_options(given), budget, Budget(optional))
        rows: list[Row] = [{} for _ in range(shape[0])]
        for (i, j), entry in entries.items():
            if function := self.generators.function((i, j), entry):
                rows[i][j] = function
        if isinstance(reducer, ReducerWithIdentities):
            poles = {str(x.denominator): (x.denominator, (i, j)) for i, row in enumerate(rows) for j, x in row.items()}
            for denominator, place in poles.values():
                reducer.check_denominator(denominator, place, entries[place])
        super().__init__(
            Matrix(rows, shape[1], self.generators.variables, self.generators.tower), reducer, _max_terms(given)
        )

    @cached_property
    def builder(self) -> Builder:
        return Builder(self.generators.atoms, factor=self._factor)

    def determinant(self) -> Scalar:
        if not self._factor:
            return super().determinant()
        return self.builder.factored(self._number_and_factors())

    def determinant_by_blocks(self) -> Scalar:
        """As SymPy gives it: the product of the diagonal blocks' determinants is not expanded."""
        number, *factors = self._number_and_factors()
        if len(factors) == 1 and number.as_fraction() is not None:
            return self.scalar(number * factors[0])
        return sympy.Mul(*map(self.scalar, [number, *factors]))

    def _number_and_factors(self) -> list[RationalFunction]:
        roots, number, others = set(self.matrix.tower.generators if self.matrix.tower else ()), self.one, []
        for factor in self.determinant_factors():
            if used_in(factor.numerator) | used_in(factor.denominator) <= roots:
                number = self.simplified(number * factor)
            else:
                others.append(factor)
        return [number, *others]

    def characteristic_poly(self, x: sympy.Symbol) -> sympy.Poly:
        """In free atoms the coefficients go straight into their domain, which SymPy would find by expanding them."""
        atoms = self.generators.atoms
        if not atoms or self.generators.dependent:
            return super().characteristic_poly(x)
        poles = [entry.denominator for row in self.matrix.rows for entry in row.values()]
        ground = sympy.ZZ if all(pole.is_one() for pole in poles) else sympy.QQ
        domain = ground.poly_ring(*atoms) if all(p.is_constant() for p in poles) else sympy.ZZ.frac_field(*atoms)
        codec = Codec(domain)
        coefficients = self._characteristic_coefficients()
        return sympy.Poly([codec.element(c, domain) for c in coefficients], x, domain=domain)

    def scalar(self, value: RationalFunction) -> Scalar:
        if self.matrix.tower and len(value.denominator) > 1:
            # The roots come first in our order of terms, but d - sqrt(2) reads better than sqrt(2) - d.
            rational_part = value.denominator.subs(dict.fromkeys(self.matrix.tower.generators, 0))
            if rational_part.leading_coefficient() < 0:
                value = RationalFunction(-value.numerator, -value.denominator, coprime=True)
        return self.builder.expression(value)

    def polynomial(self, polynomial: Polynomial) -> Scalar:
        return self.builder.polynomial(polynomial)

    def result(self, rows: Rows, shape: tuple[int, int], *, divides: bool = True) -> AnyMatrix:
        entries = {(i, j): self.scalar(entry) for i, row in enumerate(rows) for j, entry in row.items()}
        return self._kind.from_dok(*shape, entries)


class DomainOperand(FunctionOperand):
    """The generators of a domain are free by definition."""

    def __init__(self, matrix: DomainMatrix, options: Keywords) -> None:
        self._domain, self._is_dense = matrix.domain, matrix.rep.fmt == "dense"
        self._codec = codec = Codec(matrix.domain)
        rows: list[Row] = [{} for _ in range(matrix.shape[0])]
        for (i, j), element in matrix.to_dok().items():
            if function := codec.function(element):
                rows[i][j] = function
        super().__init__(
            Matrix(rows, matrix.shape[1], codec.variables, codec.tower),
            Reducer(solver_options(options)),
            _max_terms(options),
        )

    def scalar(self, value: RationalFunction) -> Scalar:
        return self._codec.element(value, self._domain)

    def result(self, rows: Rows, shape: tuple[int, int], *, divides: bool = True) -> AnyMatrix:
        domain = self._domain.get_field() if divides and not self._domain.is_Field else self._domain
        elements = {i: {j: self._codec.element(x, domain) for j, x in row.items()} for i, row in enumerate(rows) if row}
        result = DomainMatrix(elements, shape, domain)
        return result.to_dense() if self._is_dense else result


def solver_options(options: Keywords) -> Keywords:
    return {name: value for name, value in options.items() if name not in _BRIDGE_OPTIONS}


def _max_terms(options: Keywords) -> int | None:
    limit = options.get("max_terms")
    if not (limit is None or isinstance(limit, int)):
        raise InputError(f"expected max_terms to be an integer, got {limit!r}")
    return limit


def _allowances(options: Keywords, steps: int) -> tuple[float, float]:
    work = _FOR_EACH_STEP * steps
    if options.get("beside_sympy"):
        return _NEEDED_BESIDE_SYMPY + 10 * work, _OPTIONAL_BESIDE_SYMPY + work
    return _NEEDED + 10 * work, _OPTIONAL + work


def _with_values(entries: Entries, values: Mapping[Expr, ExprLike], rationalize: bool) -> Entries:
    if strangers := [symbol for symbol in values if not isinstance(symbol, sympy.Basic)]:
        raise InputError(f"expected SymPy symbols as the keys of values, got {strangers[0]!r}")
    numbers = {symbol: sympy.Rational(*as_number(x).as_integer_ratio()) for symbol, x in values.items()}
    results = {}
    for place, entry in entries.items():
        try:
            results[place] = _substituted(rationalized(entry) if rationalize else entry, numbers)
        except (ValueError, TypeError) as error:
            raise entry_error(place, entry, f"cannot set the values: {' '.join(str(error).split())}") from None
    return results


def _substituted(expression: Any, numbers: Mapping[Expr, ExprLike]) -> Any:
    """A derivative is taken before its variable is set, and a bound variable is not set at all."""
    if expression in numbers:
        return numbers[expression]
    if isinstance(expression, sympy.CRootOf):
        return expression
    if isinstance(expression, sympy.Derivative) and (evaluated := evaluated_derivative(expression)) != expression:
        return _substituted(evaluated, numbers)
    if isinstance(expression, sympy.Derivative | sympy.Limit) or hasattr(expression, "bound_symbols"):
        functions_first = sorted(numbers.items(), key=lambda item: item[0].is_Symbol)
        return expression.subs(functions_first)
    arguments = tuple(_substituted(argument, numbers) for argument in expression.args)
    return (
        expression if all(new is old for new, old in zip(arguments, expression.args)) else expression.func(*arguments)
    )
