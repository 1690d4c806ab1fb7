"""Letters with a root y, from the residues of the entries that are odd in it.

Where an even letter vanishes, y is a rational function up to its sign, and a sum of d log forms has constant residues,
which are opposite on the two sheets. The entries' residues span a lattice. For each short vector of it, the function
q + p y that vanishes to those orders on those sheets solves a linear system, and (q - p y)/(q + p y) is a letter.

All of it is done on random lines modulo a large prime. The caller checks the letters exactly.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations, combinations_with_replacement, count
from math import comb, lcm, prod
from random import Random
from typing import Any, NamedTuple, TypeAlias

from flint import fmpq, fmpz_mat, fmpz_mod_ctx, fmpz_mod_mat, fmpz_mod_poly_ctx

from ..algebra.rational import Polynomial, RationalFunction, factorize, polynomial_ring
from ..modular.integers import maximal_quotient_reconstruction, over_common_denominator

# The coefficient of y in each component of a one-form.
OddForm: TypeAlias = Sequence[RationalFunction]
# A polynomial in the parameter of a line, modulo the prime.
OnLine: TypeAlias = Any

_PRIME, _SPARE_BITS = 2**255 - 19, 40
_ON_LINE = fmpz_mod_poly_ctx(_PRIME)
# Only a multiple of a vector may belong to a function.
_MULTIPLES = range(1, 5)
_MOST_UNKNOWNS, _MOST_DEGREE_IN_PARAMETERS = 1500, 12


class _Line:
    """A projective line through the moving variables, which are over `unit`. The others are constant on it."""

    def __init__(self, variables: Sequence[str], moving: Sequence[str], random: Random) -> None:
        def linear(is_moving: bool) -> OnLine:
            return _ON_LINE([random.getrandbits(60) for _ in range(1 + is_moving)])

        self.unit, self.coordinates = linear(True), [linear(name in moving) for name in variables]
        self._places, self._monomials = [variables.index(name) for name in moving], dict[tuple[int, ...], OnLine]()

    def degree(self, polynomial: Polynomial) -> int:
        return max((sum(int(powers[place]) for place in self._places) for powers in polynomial.monoms()), default=0)

    def monomial(self, powers: tuple[int, ...], degree: int) -> OnLine:
        if powers not in self._monomials:
            self._monomials[powers] = prod(
                (x ** int(n) for x, n in zip(self.coordinates, powers) if n), start=_ON_LINE(1)
            )
        return self._monomials[powers] * self.unit ** (degree - sum(int(powers[place]) for place in self._places))

    def restrict(self, polynomial: Polynomial | None, degree: int = 0) -> OnLine:
        """Made homogeneous, of at least this degree. None stands for the letter that vanishes at infinity."""
        if polynomial is None:
            return self.unit
        degree = max(degree, self.degree(polynomial))
        return sum((self.monomial(powers, degree) * c for powers, c in polynomial.terms()), _ON_LINE(0))

    def along(self, form: OddForm, root_degree: int) -> tuple[OnLine, OnLine]:
        """The numerator and the denominator of the form, over y made homogeneous and the line's own differential."""
        above, below = _ON_LINE(0), _ON_LINE(1)
        for place, function in zip(self._places, form):
            x, degree = self.coordinates[place], max(map(self.degree, (function.numerator, function.denominator)))
            top = self.restrict(function.numerator, degree) * (x.derivative() * self.unit - x * self.unit.derivative())
            bottom = self.restrict(function.denominator, degree) * self.unit ** (2 + root_degree)
            above, below = above * bottom + top * below, below * bottom
            common = above.gcd(below)
            above, below = above // common, below // common
        return above, below


class _Sheet(NamedTuple):
    """The one above the letter's zeros on which the form has this residue."""

    letter: Polynomial | None
    form: OddForm
    residue: fmpq


class OddLetters:
    """For the root of `square`. The forms have a component for each of the `moving` variables."""

    def __init__(self, square: Polynomial, moving: Sequence[str]) -> None:
        self._square, self._moving, self._random = square, moving, Random(0)
        self._variables = square.context().names()
        self._lines = [self._new_line()]
        self._root_degree = (self._lines[0].degree(square) + 1) // 2
        factors: list[Polynomial | None] = [x for x, _ in factorize(square)[1] if self._lines[0].degree(x)]
        # Where the square vanishes the two sheets meet. A function may vanish there too, which leaves no residue.
        self._branches = factors + [None] * (self._lines[0].degree(square) % 2)
        self._forms_on_lines: dict[tuple[int, int], tuple[OnLine, OnLine]] = {}

    def _new_line(self) -> _Line:
        return _Line(self._variables, self._moving, self._random)

    def _degree(self, letter: Polynomial | None) -> int:
        return 1 if letter is None else self._lines[0].degree(letter)

    def find(self, forms: Sequence[OddForm], even: Sequence[Polynomial]) -> Iterator[tuple[Polynomial, Polynomial]]:
        """The pairs (q, p)."""
        forms = sorted(forms, key=lambda form: sum(len(x.numerator) for x in form))
        letters = [x for x in [*even, None] if self._degree(x) and str(x) not in map(str, self._branches)]
        sheets = [sheet for letter in letters if (sheet := self._sheet(letter, forms))]
        if not sheets:
            return
        roots = [self._root_on(0, sheet, 1) for sheet in sheets]
        residues = [[_constant(self._residue(0, x.letter, form, y)) for x, y in zip(sheets, roots)] for form in forms]
        used = {name for form in forms for x in form for name in x.used_variables()}
        parameters = sorted((used | RationalFunction(self._square).used_variables()) - set(self._moving))
        for orders in _short_vectors(residues, [self._degree(sheet.letter) for sheet in sheets]):
            zeros = [(sheet, order) for sheet, order in zip(sheets, orders) if order]
            if pair := next(filter(None, self._functions(zeros, parameters)), None):
                yield pair

    def _residue(self, number: int, letter: Polynomial | None, form: OddForm, root: OnLine = 1) -> OnLine:
        """As a polynomial modulo the letter on this line. Zero unless the pole is simple."""
        line = self._lines[number]
        if (number, id(form)) not in self._forms_on_lines:
            self._forms_on_lines[number, id(form)] = line.along(form, self._root_degree)
        (above, below), modulus = self._forms_on_lines[number, id(form)], line.restrict(letter)
        if below % modulus != 0 or below.derivative().gcd(modulus) != 1:
            return _ON_LINE(0)
        return above * root * below.derivative().inverse_mod(modulus) % modulus

    def _sheet(self, letter: Polynomial | None, forms: Sequence[OddForm]) -> _Sheet | None:
        line = self._lines[0]
        for form in forms:
            square = self._residue(0, letter, form) ** 2 * line.restrict(self._square, 2 * self._root_degree)
            value = _constant(square % line.restrict(letter))
            if value > 0 and value.p.is_square() and value.q.is_square():
                return _Sheet(letter, form, fmpq(value.p.isqrt(), value.q.isqrt()))
        return None

    def _root_on(self, number: int, sheet: _Sheet, order: int) -> OnLine:
        """y modulo a power of the letter, by Newton's method. A negative order means the other sheet."""
        line = self._lines[number]
        letter, square = line.restrict(sheet.letter), line.restrict(self._square, 2 * self._root_degree)
        root = (self._residue(number, sheet.letter, sheet.form) * sheet.residue.q).inverse_mod(letter) * sheet.residue.p
        for _ in range((abs(order) - 1).bit_length()):
            root = (root**2 + square) * (2 * root).inverse_mod(letter ** abs(order)) % letter ** abs(order)
        return root if order > 0 else -root

    def _functions(
        self, zeros: list[tuple[_Sheet, int]], parameters: list[str]
    ) -> Iterator[tuple[Polynomial, Polynomial] | None]:
        """An attempt for each ansatz. These zeros are all that a function of its degree can have."""
        for multiple in _MULTIPLES:
            for branches in (x for size in range(len(self._branches) + 1) for x in combinations(self._branches, size)):
                total = sum(multiple * abs(order) * self._degree(sheet.letter) for sheet, order in zeros)
                degree, is_odd = divmod(total + sum(map(self._degree, branches)), 2)
                for extra in range(1 + _MOST_DEGREE_IN_PARAMETERS * bool(parameters)):
                    size = comb(degree + len(self._moving), degree) * comb(extra + len(parameters), extra)
                    if not is_odd and degree >= self._root_degree and size <= _MOST_UNKNOWNS:
                        ansatz = [self._monomials(n, parameters, extra) for n in (degree, degree - self._root_degree)]
                        yield self._solve([(x, multiple * order) for x, order in zeros], branches, degree, *ansatz)

    def _monomials(self, degree: int, parameters: Sequence[str], extra: int) -> list[tuple[int, ...]]:
        first, second = (
            list(combinations_with_replacement(["", *x], n)) for x, n in ((self._moving, degree), (parameters, extra))
        )
        return [tuple(map((a + b).count, self._variables)) for a in first for b in second]

    def _solve(
        self,
        zeros: list[tuple[_Sheet, int]],
        branches: Sequence[Polynomial | None],
        degree: int,
        in_q: list[tuple[int, ...]],
        in_p: list[tuple[int, ...]],
    ) -> tuple[Polynomial, Polynomial] | None:
        size, rows, rank = len(in_q) + len(in_p), list[list[Any]](), -1
        for number in count():
            if number == len(self._lines):
                self._lines.append(self._new_line())
            line = self._lines[number]
            q_terms = [line.monomial(powers, degree) for powers in in_q]
            p_terms = [line.monomial(powers, degree - self._root_degree) for powers in in_p]
            conditions = [(line.restrict(x.letter) ** abs(n), self._root_on(number, x, n)) for x, n in zeros]
            for modulus, root in [*conditions, *((line.restrict(branch), 0) for branch in branches)]:
                remainders = [x % modulus for x in [*q_terms, *(term * root for term in p_terms)]]
                rows += [[x[power] for x in remainders] for power in range(modulus.degree())]
            # The lines are enough once a further one tells nothing new.
            if len(rows) >= size:
                reduced, new_rank = fmpz_mod_mat(rows, fmpz_mod_ctx(_PRIME)).rref()
                if new_rank in (rank, size):
                    break
                rank = new_rank
        if new_rank == size:
            return None
        free = next((place for place in range(size - 1) if reduced[place, place] == 0), size - 1)
        vector = [-int(reduced[row, free]) % _PRIME for row in range(free)] + [1] + [0] * (size - 1 - free)
        if not (found := over_common_denominator(vector, _PRIME, _SPARE_BITS)):
            return None
        ring = polynomial_ring(self._variables)
        q, p = ring.from_dict(dict(zip(in_q, found[1]))), ring.from_dict(dict(zip(in_p, found[1][len(in_q) :])))
        return None if q.is_zero() or p.is_zero() else (q, p)


def _constant(polynomial: OnLine) -> fmpq:
    """Zero if it is no rational number."""
    found = maximal_quotient_reconstruction(int(polynomial[0]), _PRIME) if polynomial.degree() <= 0 else None
    return found or fmpq(0)


def _short_vectors(vectors: Sequence[Sequence[fmpq]], weights: Sequence[int]) -> list[list[int]]:
    """A reduced basis of all the integer vectors in their span."""
    integers = fmpz_mat([[(x * lcm(*(int(y.q) for y in row))).p for x in row] for row in vectors])
    normals, nullity = integers.nullspace()
    size = len(weights)
    # Leaving the span costs so much that the shortest vectors stay within it.
    penalty = (2 + max(map(abs, integers.entries())) * max(weights)) * size << size
    rows = [
        [weights[i] * (i == j) for j in range(size)] + [penalty * normals[i, j] for j in range(nullity)]
        for i in range(size)
    ]
    reduced = fmpz_mat(rows).lll().tolist()
    return [[int(x) // weight for x, weight in zip(row, weights)] for row in reduced if not any(row[size:])]
