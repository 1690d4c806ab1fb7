"""Finds a family from its IBP identities alone.

An identity is a vector field, which changes each line by a sum of lines and a constant. For a line q^2 - m^2 these
changes span the products of q with all momenta. So L such lines can serve as the loop momenta, and the fields that move
just one of them give every scalar product in terms of the lines. Any mixture of the identities will do.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import combinations, combinations_with_replacement, count
from math import comb, isqrt, prod
from typing import Any, TypeAlias, TypeVar

from flint import nmod_mat

from ..algebra.rational import RationalFunction, factorize
from ..elimination.direct.fraction_free import reduce_rows
from ..errors import InputError
from ..modular.evaluation import Evaluator
from ..modular.random_streams import WORD_BITS, RandomStream
from ..systems.system import add_terms
from .family import Family
from .identities import identities

Kind = TypeVar("Kind", bound=Family)
# A sum of lines, and of the number one.
Scalar: TypeAlias = dict[int, RationalFunction]
# Entry (i, j) is the coefficient of line j in the change of line i.
Field: TypeAlias = dict[tuple[int, int], RationalFunction]
# For each shift of the indices, the coefficient of each index. The one after the last stands for the number one.
Identity: TypeAlias = dict[tuple[int, ...], dict[int, RationalFunction]]

_ONE, _TRACE = -1, -2
_DIVERGENCE = _ONE, _ONE
# One loop has the most identities for its lines: N, and a Lorentz identity for each pair of its N - 1 legs.
_MOST_FIELDS = 100
_INCOMPLETE = "the identities are not all those of any family, or it has fewer squared propagators than loops"


def recover_family(given: Sequence[Identity], name: str, kind: type[Kind]) -> Kind:
    """It is proved to have all the given identities, and those generate all of its own.

    Nothing in them fixes the routing of the momenta or the sign of the metric, so these may not be the author's.
    """
    fields = [field for number, x in enumerate(given, 1) if (field := _as_field(x, number))]
    if not fields:
        raise InputError("there are no identities")
    line_count = len(next(shift for identity in given for shift in identity))
    at_point = _AtPoint(fields, line_count)
    fields = at_point.with_commutators(fields)
    family = _Frame(fields, *at_point.squares()).family(name, line_count, kind)
    own = _Span()
    for terms in identities(family):
        slopes = {term.shift: {i: RationalFunction(x) for i, x in term.slopes.items()} for term in terms}
        own.add({key: x.in_variables(at_point.variables) for key, x in _as_field(slopes, 0).items()})
    for number, identity in enumerate(given, 1):
        if own.reduced(_as_field(identity, number)):
            raise InputError(f"identity {number} does not hold in the family that the others define")
    return family


def _as_field(identity: Identity, number: int) -> Field:
    field: Field = {}
    for shift, slopes in identity.items():
        moved = sorted((step, line) for line, step in enumerate(shift) if step)
        steps, lines = [step for step, _ in moved], [line for _, line in moved]
        for index, slope in slopes.items():
            if not moved:
                field |= {_DIVERGENCE: slope} if index == len(shift) else {(index, index): -slope}
            elif steps in ([1], [-1, 1]) and index == lines[-1]:
                field[index, lines[0] if len(lines) == 2 else _ONE] = -slope
            elif steps in ([1], [-1, 1]) and index == len(shift):
                raise InputError(f"identity {number} adds a constant to index {lines[-1] + 1}, which is not supported")
            else:
                raise InputError(f"identity {number} has a term at the shift {list(shift)} that no derivative gives")
    return {key: x for key, x in field.items() if x}


def _plus(left: dict[Any, RationalFunction], factor: Any, right: dict[Any, RationalFunction]) -> dict[Any, Any]:
    return add_terms([*left.items(), *((key, x * factor) for key, x in right.items())])


def _change(field: Field, scalar: Scalar) -> Scalar:
    return add_terms((j, scalar[i] * x) for (i, j), x in field.items() if i >= 0 and i in scalar)


def _commutator(first: Field, second: Field) -> Field:
    def after(outer: Field, inner: Field) -> Field:
        return add_terms(((i, k), y) for (i, j), x in inner.items() for k, y in _change(outer, {j: x}).items())

    return _plus(after(first, second), -1, after(second, first))


class _Span:
    """Of fields, in echelon form. Only the entries that `may_lead` can be pivots."""

    def __init__(self, may_lead: Callable[[tuple[int, int]], bool] = lambda _: True) -> None:
        self.may_lead, self.rows = may_lead, dict[tuple[int, int], Field]()

    def reduced(self, field: Field) -> Field:
        for pivot, row in self.rows.items():
            if pivot in field:
                field = _plus(field, -field[pivot], row)
        return field

    def add(self, field: Field) -> Field:
        """Returns what is left of it, if that has no pivot."""
        field = self.reduced(field)
        if not (leading := list(filter(self.may_lead, field))):
            return field
        pivot = min(leading, key=lambda key: (field[key].as_fraction() is None, key))
        self.rows[pivot] = {key: x / field[pivot] for key, x in field.items()}
        return {}


class _AtPoint:
    """The fields as matrices modulo a prime, for the choices that need only ranks. The result is proved afterwards."""

    def __init__(self, fields: Sequence[Field], line_count: int) -> None:
        rng, self._size = RandomStream("recovery"), line_count + 1
        self.variables = next(iter(fields[0].values())).variables
        self._prime = rng.prime(WORD_BITS)
        self._point = rng.residues(self._prime, len(self.variables))
        self._matrices = list(map(self._matrix, fields))

    def _matrix(self, field: Field) -> nmod_mat:
        matrix = nmod_mat(self._size, self._size, self._prime)
        values = Evaluator(list(field.values()), len(self._point)).at(self._prime, self._point).tolist()
        for (i, j), value in zip(field, values):
            if i >= 0:
                matrix[i, j % self._size] = value
        return matrix

    def _independent(self, rows: Sequence[Sequence[Any]]) -> list[int]:
        """The places of the earliest that span them all."""
        reduced, rank = nmod_mat(rows, self._prime).transpose().rref()
        places = iter(range(len(rows)))
        return [next(place for place in places if reduced[row, place]) for row in range(rank)]

    def with_commutators(self, fields: list[Field]) -> list[Field]:
        """A user may list only enough identities to generate the others."""
        fields, matrices = list(fields), self._matrices
        while True:
            pairs = list(combinations(self._independent([x.entries() for x in matrices]), 2))
            products = [matrices[a] * matrices[b] - matrices[b] * matrices[a] for a, b in pairs]
            places = self._independent([x.entries() for x in [*matrices, *products]])
            if not (new := [pairs[place - len(fields)] for place in places if place >= len(fields)]):
                return fields
            if len(places) > min(_MOST_FIELDS, comb(self._size + 1, 2)):
                raise InputError("the identities contradict each other: their commutators generate too many")
            fields += [_commutator(fields[a], fields[b]) for a, b in new]
            matrices += map(self._matrix, fields[len(matrices) :])

    def squares(self) -> tuple[list[int], int]:
        """Lines that are squares of independent loop momenta, up to a mass, and the number of all momenta."""
        line_count, tables = self._size - 1, [matrix.tolist() for matrix in self._matrices]
        changes = [[table[line][:-1] for table in tables] for line in range(line_count)]

        def rank(rows: Iterable[Sequence[Any]]) -> int:
            return int(nmod_mat(list(rows), self._prime).rank())

        def is_quadratic(line: int) -> bool:
            """Then two changes reach every product. From a linear line they reach no square."""
            once = nmod_mat([table[line] for table in tables], self._prime)
            once = nmod_mat([once.tolist()[place] for place in self._independent(once.tolist())], self._prime)
            return rank(row[:-1] for matrix in self._matrices for row in (once * matrix).tolist()) == line_count

        ranks = {line: rank(rows) for line, rows in enumerate(changes)}
        quadratic = [line for line in ranks if ranks[line] and is_quadratic(line)]
        chosen, reached, momenta = list[int](), 0, min(map(ranks.__getitem__, quadratic), default=0)
        for line in quadratic:
            added = rank(row for other in [*chosen, line] for row in changes[other]) - reached
            if ranks[line] == momenta and added == momenta - len(chosen) > 0:
                chosen, reached = [*chosen, line], reached + added
        if reached != line_count:
            raise InputError(_INCOMPLETE)
        return chosen, momenta


class _Frame:
    """The scalar products in terms of the lines, where loop momentum i is that of the line squares[i]."""

    def __init__(self, fields: Sequence[Field], squares: list[int], momentum_count: int) -> None:
        self._squares, self._variables = squares, next(iter(fields[0].values())).variables
        self._one = RationalFunction.constant(1, self._variables)
        self._moves = _without_rotations(fields, squares)
        scalings = [self._moving(line, {line: self._one}) for line in squares]
        if (dimension := scalings[0].get(_DIVERGENCE, self._one * 0)) != RationalFunction.variable("d", ["d"]):
            raise InputError(f"expected the dimension in the identities to be d, got {dimension}")
        with_first = [_change(field, {squares[0]: self._one}) for field in fields]
        pairs = zip(squares[1:], scalings[1:])
        first_row = [_plus({}, self._one / 2, _change(scalings[0], {squares[0]: self._one}))]
        first_row += [self._with_loop(line, scaling, with_first) for line, scaling in pairs]
        first_row += self._with_externals(scalings, with_first)
        if len(first_row) != momentum_count:
            raise InputError(_INCOMPLETE)
        self.products = {(0, b): product for b, product in enumerate(first_row)}
        # The field that turns the first momentum into another gives that one's products.
        turns = {a: self._moving(squares[0], first_row[a]) for a in range(1, momentum_count)}
        self.products |= {(a, b): _change(turns[a], first_row[b]) for a, b in combinations_with_replacement(turns, 2)}

    def _moving(self, line: int, half_change: Scalar) -> Field:
        """The field that changes this square by twice so much, up to a constant, and leaves the others."""
        wanted = {(line, j): 2 * x for j, x in half_change.items() if j != _ONE}
        rest = self._moves.reduced(wanted)
        if any(map(self._moves.may_lead, rest)):
            raise InputError(_INCOMPLETE)
        return _plus(wanted, -1, rest)

    def _with_loop(self, line: int, scaling: Field, with_first: Sequence[Scalar]) -> Scalar:
        """The first momentum times that of this line. Its length is free, and is chosen to fit the line."""
        product = next(filter(None, (_change(scaling, scalar) for scalar in with_first)), {})
        if line not in (square := _change(self._moving(self._squares[0], product), product)):
            raise InputError(_INCOMPLETE)
        return _plus({}, 1 / _square_part(square[line]), product)

    def _with_externals(self, scalings: Sequence[Field], with_first: Sequence[Scalar]) -> list[Scalar]:
        """The first momentum times a basis of the external ones. Those products have degree one in the loops."""
        linear = []
        for scalar in with_first:
            linear.append(_plus({}, 2, scalar))
            for scaling in scalings:
                linear[-1] = _plus(linear[-1], -1, _change(scaling, scalar))
        basis = sorted(reduce_rows(linear).items())
        return [_plus({pivot: self._one / 2}, -self._one / 2, rest) for pivot, rest in basis]

    def family(self, name: str, line_count: int, kind: type[Kind]) -> Kind:
        loop_count, size = len(self._squares), 1 + max(b for _, b in self.products)
        loops, externals = self._names("k", loop_count), self._names("p", size - loop_count)
        texts = {key: "*".join([*loops, *externals][a] for a in key) for key in self.products}
        gram = {key: scalar for key, scalar in self.products.items() if key[0] >= loop_count}
        # Columns below that of the number one stand for the products.
        column_of = dict(zip((key for key in self.products if key not in gram), count(_ONE - 1, -1)))
        lines = reduce_rows([self.products[key] | {column: -self._one} for key, column in column_of.items()])
        if sorted(lines) != list(range(line_count)) or any(scalar.keys() - {_ONE} for scalar in gram.values()):
            raise InputError(_INCOMPLETE)
        factors = {column: texts[key] for key, column in column_of.items()} | {_ONE: "1"}
        propagators = ["+".join(f"({x})*{factors[j]}" for j, x in lines[i].items()) for i in range(line_count)]
        rules = {texts[key]: str(scalar.get(_ONE, 0)) for key, scalar in gram.items()}
        return kind(name, loops, propagators, external_momenta=externals, scalar_products=rules)

    def _names(self, letter: str, size: int) -> list[str]:
        while any(name.startswith(letter) for name in self._variables):
            letter += letter[0]
        return [f"{letter}{number + 1}" for number in range(size)]


def _without_rotations(fields: Sequence[Field], squares: Sequence[int]) -> _Span:
    """The fields that move only loop momenta, with pivots among the changes of the squares.

    Lorentz identities rotate the external momenta, and can leave the squares alone. The others are orthogonal to those
    in the trace form. Where a vanishing Gram determinant makes that form blind, the earlier fields are trusted.
    """
    moves, rotations = _Span(lambda key: key[0] in squares and key[1] != _ONE), _Span()
    for field in fields:
        rotations.add(moves.add(field))

    def with_traces(field: Field) -> Field:
        lines = [(i, j, x) for (i, j), x in field.items() if min(i, j) >= 0]
        others = enumerate(rotations.rows.values())
        return field | add_terms(((_TRACE, n), x * y[j, i]) for n, y in others for i, j, x in lines if (j, i) in y)

    projection = _Span(lambda key: key[0] == _TRACE)
    for rotation in rotations.rows.values():
        projection.add(with_traces(rotation))
    moves.rows = {pivot: projection.reduced(with_traces(field)) for pivot, field in moves.rows.items()}
    return moves


def _square_part(function: RationalFunction) -> RationalFunction:
    """Something whose square takes as much out of the function as is easy to see."""

    def root(polynomial: Any) -> RationalFunction:
        content, factors = factorize(polynomial)
        whole = isqrt(abs(content)) if isqrt(abs(content)) ** 2 == abs(content) else 1
        return RationalFunction(prod((x ** (power // 2) for x, power in factors), start=polynomial * 0 + whole))

    return root(function.numerator) / root(function.denominator)
