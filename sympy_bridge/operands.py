"""Carries a SymPy Matrix or DomainMatrix to flintibp, and results back in the same kind."""

from collections.abc import Iterable, Mapping, Sequence
from math import lcm
from typing import Any

import sympy
from sympy.polys.matrices import DomainMatrix

from flintibp.algebra.expression import as_number
from flintibp.algebra.rational import Polynomial, RationalFunction, polynomial_ring
from flintibp.elimination.problem import Row
from flintibp.errors import InputError
from flintibp.matrices import Matrix

from . import defaults
from .expressions import Builder
from .generators import Generators
from .soundness import certify

Entries = Mapping[tuple[int, int], Any]


class Operand:
    """Entries that are SymPy expressions. `options` keeps what is meant for flintibp."""

    def __init__(self, entries: Entries, shape: tuple[int, int], kind: Any, options: dict[str, Any]) -> None:
        self.options = {**defaults, **options}
        factor, rationalize = self.options.pop("factor", False), self.options.pop("rationalize", False)
        if values := self.options.pop("values", None):
            numbers = {symbol: sympy.Rational(*as_number(x).as_integer_ratio()) for symbol, x in values.items()}
            if strangers := [symbol for symbol in numbers if not isinstance(symbol, sympy.Basic)]:
                raise InputError(f"expected SymPy symbols as the keys of values, got {strangers[0]!r}")
            entries = {place: entry.xreplace(numbers) for place, entry in entries.items()}
        self.generators = Generators(entries.items(), rationalize=rationalize)
        self.builder, self._kind = Builder(self.generators.atoms, factor=factor), kind
        functions = ((place, self.generators.function(place, entry)) for place, entry in entries.items())
        self.matrix = _matrix(functions, shape, self.generators.variables)

    @property
    def is_free(self) -> bool:
        """Whether no identity ties the generators."""
        return not self.generators.dependent

    def certify(self, columns: Sequence[int]) -> None:
        certify(self.generators, self.matrix, columns)

    def scalar(self, function: RationalFunction) -> Any:
        return self.builder.expression(function)

    def polynomial(self, polynomial: Polynomial) -> Any:
        return self.builder.polynomial(polynomial)

    def result(self, rows: Sequence[Row], shape: tuple[int, int], *, divides: bool = True) -> Any:
        entries = {(i, j): self.scalar(entry) for i, row in enumerate(rows) for j, entry in row.items()}
        return self._kind.from_dok(*shape, entries)


class DomainOperand(Operand):
    """Entries of ZZ or QQ, or of polynomials or fractions over them, whose generators are free by definition."""

    def __init__(self, matrix: DomainMatrix, options: dict[str, Any]) -> None:
        self.options = {**defaults, **options}
        for name in ("factor", "rationalize"):
            self.options.pop(name, None)
        if self.options.pop("values", None):
            raise InputError("values needs a Matrix; convert the DomainMatrix with to_Matrix()")
        self._domain, self._is_dense = matrix.domain, matrix.rep.fmt == "dense"
        self._is_composite = self._domain.is_PolynomialRing or self._domain.is_FractionField
        ground = self._domain.domain if self._is_composite and hasattr(self._domain, "domain") else self._domain
        if not (ground.is_ZZ or ground.is_QQ):
            # In a finite field, the integers that to_Matrix() gives would have another rank.
            advice = "" if ground.characteristic() else "; try to_Matrix()"
            raise InputError(f"expected a domain of rational numbers or functions, got {self._domain}{advice}")
        variables = tuple(f"x{number}" for number in range(len(self._domain.symbols) if self._is_composite else 0))
        self._ring = polynomial_ring(variables)
        functions = ((place, self._function(entry)) for place, entry in matrix.to_dok().items())
        self.matrix = _matrix(functions, matrix.shape, variables)

    def _function(self, element: Any) -> RationalFunction:
        if not self._is_composite:
            return RationalFunction.constant(as_number(element))
        if self._domain.is_FractionField:
            return self._from_polynomial(element.numer) / self._from_polynomial(element.denom)
        return self._from_polynomial(element)

    def _from_polynomial(self, element: Any) -> RationalFunction:
        scale = lcm(*(int(c.denominator) for c in element.values()))
        terms = {powers: int(c.numerator) * (scale // int(c.denominator)) for powers, c in element.items()}
        return RationalFunction(self._ring.from_dict(terms), self._ring.constant(scale), coprime=True)

    @property
    def is_free(self) -> bool:
        return True

    def certify(self, columns: Sequence[int]) -> None:
        """Nothing to prove."""

    def scalar(self, function: RationalFunction) -> Any:
        return self._element(function, self._domain)

    def polynomial(self, polynomial: Polynomial) -> Any:
        return self.scalar(RationalFunction(polynomial))

    def _element(self, function: RationalFunction, domain: Any) -> Any:
        if not self._is_composite:
            number = function.as_fraction()
            assert number is not None
            return (
                domain(number.numerator) / domain(number.denominator) if domain.is_Field else domain(number.numerator)
            )
        ring, ground = (domain.field.ring if domain.is_FractionField else domain.ring), domain.domain
        above, below = (
            ring.dtype({tuple(map(int, powers)): ground(int(c)) for powers, c in part.terms()})
            for part in (function.numerator, function.denominator)
        )
        if not domain.is_FractionField:
            return above.quo_ground(below.LC)
        return domain.field.raw_new(-above, -below) if below.LC < 0 else domain.field.raw_new(above, below)

    def result(self, rows: Sequence[Row], shape: tuple[int, int], *, divides: bool = True) -> Any:
        """Over the field of fractions if the operation divides."""
        domain = self._domain.get_field() if divides else self._domain
        elements = {i: {j: self._element(x, domain) for j, x in row.items()} for i, row in enumerate(rows) if row}
        result = DomainMatrix(elements, shape, domain)
        return result.to_dense() if self._is_dense else result


def _matrix(
    functions: Iterable[tuple[tuple[int, int], RationalFunction]], shape: tuple[int, int], variables: tuple[str, ...]
) -> Matrix:
    rows: list[Row] = [{} for _ in range(shape[0])]
    for (i, j), function in functions:
        if function:
            rows[i][j] = function
    return Matrix(rows, shape[1], variables)


def as_matrix(matrix: Any) -> Any:
    """A Matrix or DomainMatrix. Nested lists become a Matrix, but texts are never evaluated."""
    if isinstance(matrix, sympy.MatrixBase | DomainMatrix):
        return matrix
    if isinstance(matrix, list | tuple):
        try:
            rows = [row if isinstance(row, list | tuple) else [row] for row in matrix]
            return sympy.Matrix([[sympy.sympify(entry, strict=True) for entry in row] for row in rows])
        except ValueError as error:
            raise InputError(f"expected rows of equal length that hold SymPy expressions: {error}") from None
    raise InputError(f"expected a SymPy Matrix or DomainMatrix, got {type(matrix).__name__}")


def operand_of(matrix: Any, options: dict[str, Any]) -> Operand:
    if isinstance(matrix, DomainMatrix):
        return DomainOperand(matrix, options)
    return Operand(dict(sorted(matrix.todok().items())), matrix.shape, type(matrix), options)
