"""Families at one kinematic point, in which every line is the square of a momentum less a squared mass."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache, cached_property
from itertools import chain, combinations
from typing import NamedTuple, TypeAlias

from flint import fmpq, fmpq_mat, fmpq_mpoly, fmpq_mpoly_ctx, fmpz_mat

from ...integrals.family import Family

ETA = "eta"
Vector: TypeAlias = tuple[fmpq, ...]
Indices: TypeAlias = tuple[int, ...]
# The factor of the auxiliary mass in each line that has it, by the line's place.
Weights: TypeAlias = Mapping[int, fmpq]


class Line(NamedTuple):
    """momentum^2 - mass + i width, where the mass is a squared one. The loop momenta come first in the momentum."""

    momentum: Vector
    mass: fmpq = fmpq(0)
    width: fmpq = fmpq(0)

    def oriented(self) -> "Line":
        """Of the two spellings, the one whose momentum begins with a positive number."""
        is_positive = next((x > 0 for x in self.momentum if x), True)
        return self if is_positive else self._replace(momentum=tuple(-x for x in self.momentum))


class Momenta(NamedTuple):
    """So many loop momenta, and external ones with these products.

    A scalar is a list: the factor of each product in `pairs`, and then a constant.
    """

    loops: int
    gram: tuple[Vector, ...] = ()

    @property
    def size(self) -> int:
        return self.loops + len(self.gram)

    @property
    def pairs(self) -> list[tuple[int, int]]:
        return [(a, b) for a in range(self.loops) for b in range(a, self.size)]

    def unit(self, place: int) -> Vector:
        return tuple(fmpq(int(place == other)) for other in range(self.size))

    def product(self, u: Vector, v: Vector) -> list[fmpq]:
        factors = [u[a] * v[a] if a == b else u[a] * v[b] + u[b] * v[a] for a, b in self.pairs]
        return [*factors, self.external_product(u, v)]

    def external_product(self, u: Vector, v: Vector) -> fmpq:
        rows = ((x, row) for x, row in zip(u[self.loops :], self.gram) if x)
        return sum((x * y * g for x, row in rows for y, g in zip(v[self.loops :], row) if y), fmpq(0))

    def scalar(self, line: Line) -> list[fmpq]:
        """Without the width."""
        *factors, constant = self.product(line.momentum, line.momentum)
        return [*factors, constant - line.mass]

    def without_null_vectors(self) -> tuple["Momenta", list[Vector]]:
        """And each momentum in terms of the new ones, which have the same products and a Gram matrix of full rank."""
        basis = independent(self.gram)
        new = Momenta(self.loops, tuple(tuple(self.gram[a][b] for b in basis) for a in basis))
        products = fmpq_mat(len(self.gram), len(basis), [row[b] for row in self.gram for b in basis])
        externals = (products * fmpq_mat(list(map(list, new.gram))).inv()).tolist() if basis else [[]] * len(self.gram)
        return new, [*map(new.unit, range(self.loops)), *((*[fmpq(0)] * self.loops, *row) for row in externals)]

    def completed(self, lines: Iterable[Line]) -> tuple[Line, ...]:
        """Each line that is independent of those before it, and then as many simple ones as a topology needs."""
        candidates = [*lines, *self._simple_lines()]
        return tuple(candidates[i] for i in independent([self.scalar(line)[:-1] for line in candidates]))

    def _simple_lines(self) -> Iterator[Line]:
        units = list(map(self.unit, range(self.size)))
        yield from map(Line, units[: self.loops])
        for a, b in combinations(range(self.size), 2):
            if a < self.loops:
                yield Line(tuple(x - y for x, y in zip(units[a], units[b])))


def independent(vectors: Sequence[Sequence[fmpq]]) -> list[int]:
    """The places of those that are independent of the ones before them."""
    if not vectors or not vectors[0]:
        return []
    reduced, rank = fmpq_mat([list(vector) for vector in vectors]).transpose().rref()
    return [next(place for place, x in enumerate(row) if x) for row in reduced.tolist()[:rank]]


def places_in(sector: int) -> list[int]:
    return [place for place in range(sector.bit_length()) if sector >> place & 1]


def sector_of(indices: Iterable[int]) -> int:
    return sum(1 << place for place, index in enumerate(indices) if index > 0)


def symanzik(momenta: Momenta, lines: Sequence[Line]) -> tuple[fmpq_mpoly, fmpq_mpoly]:
    """The polynomials U and F, without the widths. F is positive at Euclidean points."""
    ring, loops = fmpq_mpoly_ctx.get(("x", len(lines)), "lex"), tuple(range(momenta.loops))

    def weighted(factors: Iterable[fmpq]) -> fmpq_mpoly:
        return sum((x * factor for x, factor in zip(ring.gens(), factors) if factor), ring.constant(0))

    # The sum of x_j D_j is k.A.k + 2 k.B.p + C.
    form = [[weighted(x.momentum[a] * x.momentum[b] for x in lines) for b in range(momenta.size)] for a in loops]

    @cache
    def minor(rows: tuple[int, ...], columns: tuple[int, ...]) -> fmpq_mpoly:
        total = ring.constant(0 if rows else 1)
        for place, column in enumerate(columns):
            total += (-1) ** place * form[rows[0]][column] * minor(rows[1:], columns[:place] + columns[place + 1 :])
        return total

    u = minor(loops, loops)
    f = u * weighted(x.mass - momenta.external_product(x.momentum, x.momentum) for x in lines)
    gram = [(momenta.loops + p, momenta.loops + q, g) for p, row in enumerate(momenta.gram) for q, g in enumerate(row)]
    for a in loops if gram else ():
        for b in loops:
            cofactor = minor(loops[:a] + loops[a + 1 :], loops[:b] + loops[b + 1 :])
            f += (-1) ** (a + b) * cofactor * sum(form[a][p] * form[b][q] * g for p, q, g in gram)
    return u, f


class Scales:
    """Tells which sectors of some lines are scaleless. The lines may depend on each other."""

    def __init__(self, momenta: Momenta, lines: Sequence[Line]) -> None:
        u, f = symanzik(momenta, lines)
        self._terms = [(sector_of(powers), (*map(int, powers), 1)) for powers in chain(u.monoms(), f.monoms())]
        self._known = {0: not momenta.loops}

    def has_scale(self, sector: int) -> bool:
        """Lee's criterion: no rescaling of the parameters multiplies every term of U + F by one factor."""
        if sector not in self._known:
            terms = [powers for lines, powers in self._terms if not lines & ~sector]
            self._known[sector] = bool(terms) and _rank(terms) > _rank([powers[:-1] for powers in terms])
        return self._known[sector]


def _rank(rows: Sequence[Sequence[int]]) -> int:
    return int(fmpz_mat([list(row) for row in rows]).rank())


class Topology:
    """The lines are complete: each product with a loop momentum is a sum of them and a constant."""

    def __init__(self, momenta: Momenta, lines: Sequence[Line], name: str) -> None:
        self.momenta, self.lines, self.name = momenta, tuple(lines), name

    @cached_property
    def widths(self) -> Weights:
        return {place: line.width for place, line in enumerate(self.lines) if line.width}

    @cached_property
    def _products_in_lines(self) -> fmpq_mat:
        one = [*(fmpq(0) for _ in self.lines), fmpq(1)]
        return fmpq_mat([*map(self.momenta.scalar, self.lines), one]).inv()

    def in_lines(self, scalar: Sequence[fmpq]) -> list[fmpq]:
        """The factor of each line without its width, and then a constant."""
        return list((fmpq_mat([list(scalar)]) * self._products_in_lines).entries())

    def polynomial(self, scalar: Sequence[fmpq], variables: Sequence[fmpq_mpoly], one: fmpq_mpoly) -> fmpq_mpoly:
        """The scalar, in one variable for each line."""
        return sum((x * factor for x, factor in zip([*variables, one], self.in_lines(scalar)) if factor), one * 0)

    def family(self, sectors: Iterable[int], weights: Weights) -> Family:
        """For reducing integrals of these sectors, with the auxiliary mass on some lines."""
        loops, gram = self.momenta
        names = [*(f"k{a}" for a in range(loops)), *(f"p{a}" for a in range(len(gram)))]

        def spelling(place: int, line: Line) -> tuple[str, str]:
            momentum = "+".join(f"({x})*{name}" for x, name in zip(line.momentum, names) if x)
            return momentum, f"{line.mass}" + f"+({weights.get(place)})*{ETA}" * (place in weights)

        products = {(f"p{a}", f"p{b}"): str(row[b]) for a, row in enumerate(gram) for b in range(a, len(gram))}
        return Family(
            self.name,
            names[:loops],
            [spelling(place, line) for place, line in enumerate(self.lines)],
            external_momenta=names[loops:],
            scalar_products=products,
            top_sectors=highest(sectors),
        )


def highest(sectors: Iterable[int]) -> list[int]:
    """Those that are subsectors of no other."""
    distinct = sorted(set(sectors))
    return [x for x in distinct if not any(x != other and x & other == x for other in distinct)]


class Topologies:
    """Makes each topology once, and names it."""

    def __init__(self) -> None:
        self._made: dict[tuple[Momenta, tuple[Line, ...]], Topology] = {}

    def with_lines(self, momenta: Momenta, lines: Iterable[Line]) -> Topology:
        """The lines come first, as far as they are independent."""
        key = momenta, momenta.completed(line.oriented() for line in lines)
        if key not in self._made:
            self._made[key] = Topology(*key, f"T{len(self._made) + 1}")
        return self._made[key]


class Term(NamedTuple):
    """An integral of a topology."""

    topology: Topology
    indices: Indices
