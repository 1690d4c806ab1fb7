"""The equations along a line, from a user's matrices or from families."""

import re
from collections.abc import Iterator, Mapping, Sequence

from ...algebra.rational import RationalFunction
from ...calculus.derivatives import Derivative
from ...calculus.functions import Matrix
from ...calculus.sums import Sum
from ...errors import InputError
from ...integrals.family import Family
from ...systems.system import add_terms
from ..equations import Derivation, Reducer
from ..exact import Complex
from .journeys import Leg, LineSystem
from .lines import POSITION, VARIABLES, Point, StraightLine
from .sides import Sides

_ONE = RationalFunction.constant(1, VARIABLES)


def legs_through(matrices: Mapping[str, Matrix], start: Point, points: Sequence[Point], sides: Sides) -> Iterator[Leg]:
    """From each point straight to the next. Those on one line share a leg."""
    while points:
        line, stops = _line_to(matrices, start, points), list[Complex]()
        while points[len(stops) :] and (position := line.position(points[len(stops)])) is not None:
            stops.append(position)
        begin = line.position(start)
        assert begin is not None
        yield (leg := Leg(_on_line(matrices, line, sides), begin, stops))
        start, points = line.point(leg.end), points[len(stops) :]


def _line_to(matrices: Mapping[str, Matrix], start: Point, points: Sequence[Point]) -> StraightLine:
    """If all points are the start, any line will do."""
    name = min(matrices)
    beside = {**start, name: start[name]._replace(real=start[name].real + 1)}
    line = StraightLine.through(start, next((point for point in points if point != start), beside))
    if line is None:
        raise InputError(
            "each move must be a multiple of one real direction, and so must the imaginary parts at its ends; "
            "go to the real parts of a complex point first"
        )
    if fixed := [name for name in line.moving if name not in matrices]:
        raise InputError(f"{fixed[0]} cannot change, since the system has no matrix for it")
    return line


def _on_line(matrices: Mapping[str, Matrix], line: StraightLine, sides: Sides) -> LineSystem:
    places = range(len(matrices[line.moving[0]]))
    try:
        rows = [
            add_terms(
                (column, line.restricted(entry) * line.direction[name])
                for name in line.moving
                for column, entry in enumerate(matrices[name][place])
                if entry
            )
            for place in places
        ]
    except InputError:
        raise InputError(
            f"the equations are singular all along the line on which {', '.join(line.moving)} moves"
        ) from None
    return LineSystem(line, rows, [{place: _ONE} for place in places], sides)


class Scan:
    """Sums of integrals along a line. Their equations are derived on the line itself, in its one variable."""

    def __init__(self, families: Mapping[str, Family], sums: Mapping[str, Sum], line: StraightLine, reduce: Reducer):
        on_line = {name: _family_on(line, family) for name, family in families.items()}
        derivative = Derivative(on_line, POSITION)
        derivation = Derivation(list(on_line.values()), lambda integral: derivative({integral: _ONE}), reduce)
        targets = [add_terms((x, line.restricted(c)) for x, c in terms.items()) for terms in sums.values()]
        self.masters, matrix, rows, _ = derivation.equations(targets)
        self.system = LineSystem(line, matrix, rows, Sides({}, families, self.masters))

    def stretches(self, positions: Sequence[Complex]) -> list[list[Complex]]:
        """The real positions that are clear of the poles, in order. A pole with no known side ends a stretch."""
        stretches = list[list[Complex]]()
        for position in sorted({x for x in positions if not x.imag and self.system.is_clear(x)}):
            if not stretches or self.system.undecided(stretches[-1][-1], position):
                stretches.append([])
            stretches[-1].append(position)
        return stretches


def _family_on(line: StraightLine, family: Family) -> Family:
    texts = {name: f"({x}+({line.direction[name]})*{POSITION})" for name, x in line.base.items()}

    def moved(pairs: Sequence[tuple[str, str]]) -> list[tuple[str, ...]]:
        return [tuple(re.sub(r"[A-Za-z]\w*", lambda word: texts.get(word[0], word[0]), x) for x in y) for y in pairs]

    changes = {key: moved(family.definition[key]) for key in ("propagators", "scalar_products")}
    return family.replace(**changes, invariants={POSITION: 0}, zero_sectors=())
