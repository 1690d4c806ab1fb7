"""`transport`: from known values to other points, by differential equations."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, Unpack

from ..algebra.expression import as_functions
from ..calculus.equations import DifferentialSystem
from ..errors import InputError
from ..evaluation.exact import Complex
from ..evaluation.laurent import find_series
from ..evaluation.results import Origin
from ..evaluation.sampler import Sampler
from ..evaluation.transport.journeys import Journey, Leg
from ..evaluation.transport.known import Given, Selection
from ..evaluation.transport.lines import Point
from ..evaluation.transport.scans import legs_through
from ..evaluation.transport.sides import Sides
from ..formats.values import Evaluation
from ..runtime.options import Options
from ..sampling.run import Run, start_run
from ..systems.system import Combination, Target
from .evaluation import make_goal, read_point
from .options import CommonOptions
from .values import Values


def transport(
    system: DifferentialSystem | Mapping[str, Sequence[Sequence[Any]]],
    known: Evaluation | Sequence[Any],
    points: Sequence[Values],
    *,
    start: Values | None = None,
    i0: Mapping[str, int] | None = None,
    digits: int | None = None,
    through: int | None = None,
    **options: Unpack[CommonOptions],
) -> list[Evaluation]:
    """The functions of a system at each point, from their known values. The path goes straight from point to point.

    The system is a DifferentialEquations, or a matrix for each symbol. `known` is an Evaluation of its basis, or a
    list of values at `start`. A point names the symbols that change. `i0` says on which side thresholds are passed,
    as {"s": 1} does for s + i0; with an Evaluation, its family mostly tells. docs/evaluation.md has the details.

    >>> (root,) = transport({"x": [["1/(2*x)"]]}, [1], [{"x": -4}], start={"x": 1}, i0={"x": 1}, digits=5)
    >>> print(root)
    f1 = 2.0000j
    """
    system = _as_system(system)
    begin = _Start(system, known, start, digits, through)
    stops = list(_stops(points, begin.point))
    origin = begin.origin
    integrals = [x for terms in origin.sums.values() for x in terms]
    sides = Sides(i0 or {}, origin.families, integrals)
    if unknown := sorted(sides.symbols - begin.point.keys()):
        raise InputError(f"i0 names {unknown[0]}, but the symbols are {', '.join(begin.point)}")
    matrices = {name: matrix for name, matrix in system.matrices.items() if name not in system.values}
    legs = list(legs_through(matrices, begin.point, stops, sides))
    identity = [system.matrices, begin.identity, stops, i0]
    with start_run(Options.from_keywords(dict(options)), lambda: identity) as run:
        journey = origin._replace(problem=Journey(origin.problem, legs))
        return results_at(journey, begin.names, stops, run, _advice(legs, isinstance(origin.problem, Given)))


def _as_system(system: Any) -> DifferentialSystem:
    if isinstance(system, Mapping) and system:
        system = _from_matrices(system)
    if not isinstance(system, DifferentialSystem):
        raise InputError(f"expected DifferentialEquations, or a matrix for each symbol, got {system!r:.80}")
    if system.prime is not None:
        raise InputError("the entries are residues at one point; derive the system without a prime")
    if system.radicals:
        raise InputError("the system has roots or symbolic powers; transport the basis from before change_basis")
    if not system.matrices.keys() - system.values.keys():
        raise InputError("no free symbol of the system has a matrix")
    return system


def _from_matrices(matrices: Mapping[str, Any]) -> DifferentialSystem:
    def has_length(items: Any, size: int) -> bool:
        return isinstance(items, list | tuple) and len(items) == size > 0

    first = next(iter(matrices.values()))
    size = len(first) if isinstance(first, list | tuple) else 0
    for name, rows in matrices.items():
        if not (has_length(rows, size) and all(has_length(row, size) for row in rows)):
            raise InputError(f"expected the matrix of {name} as a list of rows, square and as large as the others")
    entries, names = [x for rows in matrices.values() for row in rows for x in row], list(map(str, matrices))
    symbols, functions = as_functions(entries, names, lambda place: f"the matrix of {names[place // size**2]}")
    rows = iter([functions[begin : begin + size] for begin in range(0, len(functions), size)])
    basis: list[Target] = [f"f{number}" for number in range(1, size + 1)]
    return DifferentialSystem(basis, {name: [next(rows) for _ in basis] for name in names}, symbols)


class _Start:
    """Where a transport begins, with what, and for which goal."""

    def __init__(
        self, system: DifferentialSystem, known: Any, start: Values | None, digits: int | None, through: int | None
    ) -> None:
        self.names = [item.name if isinstance(item, Combination) else item for item in system.basis]
        fixed = {name: Complex(value) for name, value in system.values.items()}
        fixed_dimension = fixed.pop("d").real if "d" in fixed else None
        symbols = [name for name in system.symbols if name not in ("d", "eps")]
        point, dimension = read_point(start or {}, [*symbols, *fixed])
        dimension = fixed_dimension if dimension is None else dimension
        if isinstance(known, Evaluation):
            self.point = point if start else known.point
            self.origin = self._of_evaluation(system, known, digits or known.digits, through)
            self.origin = self.origin._replace(families={} if start else self.origin.families)
            self.identity: object = known.point, str(known), self.origin.sums
            if dimension is not None and (not known.is_at_dimension or known.dimension != dimension):
                raise InputError(f"the system is for d = {dimension}, but the known values are not")
        else:
            self.point, given = point, Given(known, system.labels)
            if dimension is None and not (given.has_eps or {"d", "eps"} & {*system.symbols}):
                dimension = Fraction(4)
            through = (given.through or 0) * (dimension is None) if through is None else through
            goal = make_goal(dimension, 4, through, digits or 16)._replace(lowest=given.lowest)
            self.origin, self.identity = Origin({}, {}, given, goal), given.identity()
            if dimension is not None and given.through is not None:
                raise InputError("with a value for d, expected the known values as numbers, not as series")
        if missing := [name for name in symbols if name not in self.point]:
            raise InputError(f"give the value of {', '.join(missing)} at the known values, in start")
        if clashes := [name for name, value in fixed.items() if self.point.get(name, value) != value]:
            raise InputError(f"the system is for {clashes[0]} = {fixed[clashes[0]]}, but the known values are not")
        self.point = fixed | self.point

    def _of_evaluation(self, system: DifferentialSystem, known: Evaluation, digits: int, through: int | None) -> Origin:
        origin, labels = known.origin, list(map(str, known))
        for label, item in zip(system.labels, system.basis):
            if label not in labels:
                raise InputError(f"the known values lack {label}; evaluate the system's basis")
            if isinstance(item, Combination) and origin.sums.get(label, item.terms) != item.terms:
                raise InputError(f"the known {label} is another sum than the system's")
        dimension, around = (known.dimension, 4) if known.is_at_dimension else (None, known.dimension)
        wanted = make_goal(dimension, around, known.through if through is None else through, digits)
        problem = Selection(origin.problem, list(map(labels.index, system.labels)))
        return origin._replace(problem=problem, goal=origin.goal._replace(through=wanted.through, digits=digits))


def _stops(points: Sequence[Values], start: Point) -> Iterator[Point]:
    for changes in listed_points(points):
        point, dimension = read_point(changes, start)
        if dimension is not None:
            raise InputError("d cannot change along a transport; give it with the known values")
        yield (start := {**start, **point})


def listed_points(points: Any) -> list[Values]:
    if isinstance(points, Mapping | str) or not hasattr(points, "__iter__") or not (points := list(points)):
        raise InputError('expected a list of points, such as [{"s": 1}, {"s": 2}]')
    return points


def _advice(legs: Sequence[Leg], has_given_values: bool) -> str:
    places = [leg.line.describe(position) for leg in legs for position in sorted(leg.undecided)]
    causes = [f"the path crosses {'; '.join(places[:4])}, and i0 must say on which side"] * bool(places)
    causes += ["the known values have too few digits or powers of eps"] * has_given_values
    return f". Perhaps {', or '.join(causes)}" * bool(causes)


def results_at(origin: Origin, names: Sequence[Any], stops: Sequence[Point], run: Run, advice: str) -> list[Evaluation]:
    labels = [f"{name} at {', '.join(f'{x} = {y}' for x, y in stop.items())}" for stop in stops for name in names]
    series = find_series(Sampler(origin.problem, run, stops), labels, origin.goal, advice)
    results = []
    for begin, stop in zip(range(0, len(labels), len(names)), stops):
        own = origin._replace(problem=Selection(origin.problem, range(begin, begin + len(names))))
        results.append(Evaluation(names, series[begin : begin + len(names)], stop, own))
    return results
