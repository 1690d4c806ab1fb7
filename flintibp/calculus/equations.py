"""A system of differential equations, and its changes of variables and of basis."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, NamedTuple, Self

import numpy as np

from ..algebra.expression import Coefficient, Parser, as_functions, variables_in
from ..algebra.rational import RationalFunction, usual_order
from ..errors import InputError
from ..results.table import Statistics
from ..runtime.arrays import Array
from ..systems.system import Combination, Target
from .blocks import find_blocks, picture
from .functions import Matrix, compose, derivative, divide, product, with_dimension
from .letters import Letters, find_letters
from .radicals import Radical, Radicals, without_radicals

_DIMENSION = {"d", "eps"}


class Parts(NamedTuple):
    """As many functions as the basis has, and their derivatives, each as a row in the basis."""

    rows: Matrix
    derivatives: Mapping[str, Matrix]


@dataclass(frozen=True, repr=False)
class DifferentialSystem:
    """d basis[i] / dx is the sum over j of matrices[x][i][j] * basis[j].

    The entries are functions of the `symbols` and of the `radicals`, such as root1, each of which is a base to an
    exponent. `values` holds the symbols that were set to numbers after differentiating. With a `prime`, the entries
    are residues. `checks` names the checks that the system passed when it was derived.
    """

    basis: list[Target]
    matrices: dict[str, Matrix]
    symbols: tuple[str, ...]
    values: dict[str, Fraction] = field(default_factory=dict)
    prime: int | None = None
    radicals: dict[str, Radical] = field(default_factory=dict)
    checks: tuple[str, ...] = ()
    statistics: Statistics | None = None

    @property
    def variables(self) -> tuple[str, ...]:
        """Those of each entry."""
        return (*self.symbols, *self.radicals)

    @property
    def labels(self) -> list[str]:
        return [str(item.name if isinstance(item, Combination) else item) for item in self.basis]

    def summary(self) -> str:
        largest = max(map(len, self.blocks()), default=0)
        return f"{len(self.basis)} functions of {', '.join(self.matrices) or 'no symbol'}, in blocks of up to {largest}"

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.summary()}>"

    def _repr_html_(self) -> str:
        return f"<p>{self.summary()}</p>{picture(self._nonzero(), self.labels)}"

    def blocks(self) -> list[list[int]]:
        """The places in the basis of each set of coupled functions, after all sets that it depends on."""
        return find_blocks(self._nonzero())

    def _nonzero(self) -> Array:
        nonzero = np.zeros((len(self.basis), len(self.basis)), bool)
        for matrix in self.matrices.values():
            nonzero |= np.array([list(map(bool, row)) for row in matrix], bool)
        return nonzero

    def in_epsilon(self) -> Self:
        """With d = 4 - 2 eps."""
        if "d" in self.symbols and "eps" in self.symbols:
            raise InputError("eps is already the name of another symbol")
        return self.change_variables({"d": "4-2*eps"}) if "d" in self.symbols else self

    def change_variables(self, old_in_new: Mapping[str, Coefficient]) -> Self:
        """Replace symbols by rational functions of new ones, which get the matrices. Other symbols stay."""
        self._require_exact()
        if unknown := [name for name in old_in_new if name not in self.symbols]:
            raise InputError(f"cannot replace {unknown[0]}: the free symbols are {', '.join(self.symbols) or 'none'}")
        kept = [name for name in [*self.symbols, *self.values] if name not in old_in_new]
        names, functions = as_functions(list(old_in_new.values()), kept, lambda number: list(old_in_new)[number])
        images = {name: RationalFunction.variable(name, names) for name in kept} | dict(zip(old_in_new, functions))
        radicals = Radicals([name for name in names if name not in self.values])
        at_values = {name: self._at_values(image, radicals.symbols) for name, image in images.items()}
        substitution = self._with_radicals(at_values, radicals)

        def moved(matrix: Matrix) -> Matrix:
            return [[radicals.normal(compose(x, substitution, radicals.variables)) for x in row] for row in matrix]

        old = {name: moved(matrix) for name, matrix in self.matrices.items()}
        matrices = {}
        for new in self._new_symbols(images):
            slopes = {name: self._at_values(derivative(images[name], new), radicals.variables) for name in old}
            matrices[new] = _weighted_sum([(slopes[name], matrix) for name, matrix in old.items()])
        return self._with(matrices, radicals)

    def _new_symbols(self, images: Mapping[str, RationalFunction]) -> list[str]:
        """Those that move only symbols that have a matrix."""
        with_matrix, without = set[str](), set[str]()
        for name, image in images.items():
            (with_matrix if name in self.matrices else without).update(image.used_variables())
        return sorted(with_matrix - without)

    def _with_radicals(self, images: dict[str, RationalFunction], radicals: Radicals) -> dict[str, RationalFunction]:
        """The images of all variables. A root becomes rational if its new base is a square."""
        powers = {
            name: radicals.power(*(compose(part, images, radicals.symbols) for part in radical))
            for name, radical in self.radicals.items()
        }
        return {name: image.in_variables(radicals.variables) for name, image in (images | powers).items()}

    def change_basis(self, transformation: Sequence[Any], *, inverse: bool = False) -> Self:
        """For the functions T * basis, or with `inverse` for those f with basis = T * f.

        T is a matrix, or one prefactor for each function. An entry may hold sqrt(...), eps, and powers such as
        (-s)^(2*eps). If it holds a symbol that has a value, it is differentiated first. The new functions are named f1,
        f2, ...
        """
        radicals, change, slopes = self._evaluated(_as_square(transformation, len(self.basis)))
        one, sides = RationalFunction.constant(1, radicals.variables), {}
        for name, matrix in self.matrices.items():
            matrix = _in_variables(matrix, radicals.variables)
            carried = product(matrix, change) if inverse else product(change, matrix)
            sides[name] = _weighted_sum([(-one if inverse else one, slopes[name]), (one, carried)])
        return self._divided(sides, change, radicals, on_left=inverse)

    def with_prefactors(self, prefactors: Sequence[Sequence[Coefficient]], parts: Sequence[Parts]) -> Self:
        """For functions of which the i-th is the sum over n of prefactors[n][i] times the i-th of parts[n]."""
        radicals, factors, slopes = self._evaluated(prefactors)

        def total(pairs: Iterable[tuple[list[RationalFunction], Matrix]]) -> Matrix:
            scaled = [
                [[w * x for x in row] for w, row in zip(ws, _in_variables(m, radicals.variables))] for ws, m in pairs
            ]
            return _weighted_sum([(RationalFunction.constant(1, radicals.variables), matrix) for matrix in scaled])

        rows = [part.rows for part in parts]
        sides = {
            name: total([*zip(slopes[name], rows), *zip(factors, (part.derivatives[name] for part in parts))])
            for name in self.matrices
        }
        return self._divided(sides, total(zip(factors, rows)), radicals, on_left=False)

    def _evaluated(self, rows: Sequence[Sequence[Coefficient]]) -> tuple[Radicals, Matrix, dict[str, Matrix]]:
        """The field of the entries, the entries at the values, and there their derivative for each matrix."""
        self._require_exact()
        general, functions = self._read([entry for row in rows for entry in row], [*self.symbols, *self.values])
        radicals = self._field([name for name in general.symbols if name not in self.values])
        numbers = {name: RationalFunction.constant(x, radicals.symbols) for name, x in self.values.items()}
        images = {
            name: radicals.power(*(compose(part, numbers, radicals.symbols) for part in radical))
            for name, radical in general.definitions.items()
        }
        images = {name: image.in_variables(radicals.variables) for name, image in (numbers | images).items()}

        def at_values(functions: Iterable[RationalFunction]) -> Matrix:
            flat = (radicals.normal(compose(function, images, radicals.variables)) for function in functions)
            return [[next(flat) for _ in row] for row in rows]

        slopes = {name: at_values(general.derivative(x, name) for x in functions) for name in self.matrices}
        return radicals, at_values(functions), slopes

    def _divided(self, sides: dict[str, Matrix], change: Matrix, radicals: Radicals, on_left: bool) -> Self:
        # A determinant that vanishes only as the roots are roots shows as a division by zero.
        with suppress(ZeroDivisionError):
            if (found := divide(list(sides.values()), change, on_left, radicals.normal)) is not None:
                system = self._with(dict(zip(sides, found)), radicals)
                return replace(system, basis=[f"f{number}" for number in range(1, len(change) + 1)])
        raise InputError("the change of basis is singular")

    def is_epsilon_form(self) -> bool:
        """Whether each matrix is eps times one without eps, at the `values` if there are any.

        The first symbol that is set to one is the unit of mass. Its matrix shows only whether the basis has the
        powers of that unit written out, so it is tested only if it is the one matrix.
        """
        if not self.matrices:
            raise InputError("the system has no matrix to test; give the numbers as values when deriving it")
        unit = next((name for name, value in self.values.items() if value == 1), None)
        return self._over_epsilon([name for name in self.matrices if name != unit] or self.matrices) is not None

    def letters(self, candidates: Sequence[Coefficient] = ()) -> Letters:
        """The constant matrix M of each letter, with A_x = eps * sum of M * d log(letter) / dx for each free x.

        The letters are the factors of the denominators, and those with roots that a search finds. `candidates` may
        name others, or preferred ones.
        """
        matrices = self._over_epsilon([name for name in self.matrices if name in self.symbols])
        if matrices == {}:
            raise InputError("letters are functions of the free symbols, but no free symbol has a matrix")
        if matrices is None:
            raise InputError("the system is not in epsilon form: a matrix is not eps times one without eps")
        radicals, proposed = self._read(candidates, self.symbols)
        if radicals.variables != self.variables or not all(proposed):
            raise InputError("a candidate letter is zero, or has a symbol or a root that the system lacks")
        return find_letters(matrices, radicals, proposed)

    def _over_epsilon(self, names: Iterable[str]) -> dict[str, Matrix] | None:
        self._require_exact()
        name = "d" if "d" in self.symbols else "eps"
        if name not in self.symbols:
            raise InputError("d was set to a number, so the system has no epsilon form")
        symbol = RationalFunction.variable(name, self.variables)
        eps = (4 - symbol) / 2 if name == "d" else symbol
        divided = {x: [[entry / eps for entry in row] for row in self.matrices[x]] for x in names}
        with_eps = {name, *(x for x, parts in self.radicals.items() if any(name in y.used_variables() for y in parts))}
        entries = (entry for matrix in divided.values() for row in matrix for entry in row)
        return None if any(entry.used_variables() & with_eps for entry in entries) else divided

    def _read(self, entries: Sequence[Coefficient], known: Sequence[str]) -> tuple[Radicals, list[RationalFunction]]:
        """The field of the entries, which extends this system's, and the entries in it."""
        powers: dict[tuple[str, str], str] = {}

        def name_of(base: str, exponent: str) -> str:
            return powers.setdefault((base, exponent), f"radical__{len(powers)}")

        if floats := [entry for entry in entries if isinstance(entry, float)]:
            raise InputError(f"{floats[0]} is a floating-point number; write it as an exact fraction")
        texts = [without_radicals(str(entry), name_of) for entry in entries]
        parts = [part for pair in powers for part in pair]
        if {*variables_in(parts)} & {*powers.values(), *self.radicals} or re.search(r"[sS]qrt\(", "".join(parts)):
            raise InputError("roots and symbolic powers cannot be nested")
        named = {*variables_in([*texts, *parts])} - {*powers.values(), *self.radicals}
        radicals = self._field(usual_order([*known, *(named - _DIMENSION if _DIMENSION & {*known} else named)]))
        plain = self._parser(radicals.symbols)
        values = {name: radicals.power(*map(plain.function, pair)) for pair, name in powers.items()}
        parser = self._parser(radicals.variables)
        for name, value in values.items():
            parser.define(name, value.in_variables(radicals.variables))
        functions = []
        for entry, text in zip(entries, texts):
            try:
                functions.append(parser.function(text))
            except InputError as error:
                raise InputError(f"{error} in {str(entry)[:80]!r}") from None
        return radicals, functions

    @staticmethod
    def _parser(variables: Sequence[str]) -> Parser:
        parser = Parser(variables)
        if len(lacking := _DIMENSION - set(variables)) == 1:
            (name,) = lacking
            parser.define(name, with_dimension(RationalFunction.variable(name, [name]), variables))
        return parser

    def _field(self, symbols: Sequence[str]) -> Radicals:
        radicals = Radicals(symbols)
        for name, (base, exponent) in self.radicals.items():
            radicals.definitions[name] = Radical(base.in_variables(symbols), exponent.in_variables(symbols))
        return radicals

    def _with(self, matrices: dict[str, Matrix], radicals: Radicals) -> Self:
        """Without the radicals that have cancelled."""
        used = {name for matrix in matrices.values() for row in matrix for x in row for name in x.used_variables()}
        kept = {name: radical for name, radical in radicals.definitions.items() if name in used}
        variables = (*radicals.symbols, *kept)
        matrices = {name: _in_variables(rows, variables) for name, rows in matrices.items()}
        return replace(self, matrices=matrices, symbols=radicals.symbols, radicals=kept)

    def _at_values(self, function: RationalFunction, variables: Sequence[str]) -> RationalFunction:
        numbers = {name: RationalFunction.constant(value, variables) for name, value in self.values.items()}
        return compose(function, numbers, variables)

    def _require_exact(self) -> None:
        if self.prime is not None:
            raise InputError("the entries are residues at one point; derive the system without a prime")


def _as_square(transformation: Sequence[Any], size: int) -> list[Sequence[Coefficient]]:
    rows = [
        row if isinstance(row, list | tuple) else [row if column == number else 0 for column in range(size)]
        for number, row in enumerate([] if isinstance(transformation, str) else transformation)
    ]
    if len(rows) != size or any(len(row) != size for row in rows):
        raise InputError(f"expected a list of {size} prefactors, or of {size} rows with {size} entries each")
    return list(rows)


def _in_variables(matrix: Matrix, variables: Sequence[str]) -> Matrix:
    return [[entry.in_variables(variables) for entry in row] for row in matrix]


def _weighted_sum(terms: Sequence[tuple[RationalFunction, Matrix]]) -> Matrix:
    weights = [weight for weight, _ in terms]
    zero = weights[0] * 0
    return [
        [sum((weight * x for weight, x in zip(weights, entries) if weight and x), zero) for entries in zip(*rows)]
        for rows in zip(*(matrix for _, matrix in terms))
    ]
