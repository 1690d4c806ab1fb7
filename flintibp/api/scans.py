"""`evaluate_points`: values at many points."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Unpack

from ..errors import InputError
from ..evaluation.exact import DIMENSION, Complex
from ..evaluation.laurent import Goal
from ..evaluation.results import Origin
from ..evaluation.transport.journeys import Journey, Leg
from ..evaluation.transport.lines import Point, StraightLine, collinear_runs
from ..evaluation.transport.scans import Scan
from ..formats.values import Evaluation
from ..runtime.options import Options
from ..sampling.run import Run, start_run
from ..systems.system import TargetsLike
from .evaluation import Reductions, Targets
from .families import Families
from .options import CommonOptions
from .transport import listed_points, results_at
from .values import Values

# The equations along a line, and the masters at its start, cost about as much as two evaluations.
_POINTS_WORTH_A_SCAN = 3


def evaluate_points(
    family: Families,
    targets: TargetsLike,
    points: Sequence[Values],
    *,
    values: Values | None = None,
    digits: int = 16,
    through: int = 0,
    around: object = 4,
    **options: Unpack[CommonOptions],
) -> list[Evaluation]:
    """As `evaluate`, at each point. `values` has the symbols that all points share.

    Of neighbouring real points that lie on a line, only one is evaluated, and the others are reached by transport.

    >>> from flintibp import Family
    >>> bubble = Family("B", ["k"], [("k", 1), ("k+p", 1)], external_momenta=["p"], scalar_products={"p^2": "s"})
    >>> [str(x["B[2,1]"][0]) for x in evaluate_points(bubble, ["B[2,1]"], [{"s": s} for s in (2, 3, 5)], digits=4)]
    ['-0.7854', '-1.209', '0.430-1.405j']
    """
    wanted, points = Targets(family, targets), listed_points(points)
    if not all(isinstance(point, Mapping) for point in [values or {}, *points]):
        raise InputError('expected each point as a dictionary, such as {"s": 1}')
    stops, dimensions = zip(*(wanted.point({**(values or {}), **point}) for point in points))
    if len(set(dimensions)) > 1 or len({frozenset(stop) for stop in stops}) > 1:
        raise InputError("all points must set the same symbols, and share their d")
    goal = wanted.goal(dimensions[0], around, through, digits)
    found: dict[frozenset[tuple[str, Complex]], Evaluation] = {}
    with start_run(Options.from_keywords(dict(options)), lambda: [*wanted.identity(), stops]) as run:
        for line, places in collinear_runs(stops):
            if line and len(places) >= _POINTS_WORTH_A_SCAN:
                scanned = _scanned(wanted, line, [stops[place] for place in places], goal, run)
                found |= {frozenset(result.point.items()): result for result in scanned}
        for stop in stops:
            if (key := frozenset(stop.items())) not in found:
                found[key] = wanted.evaluate(stop, goal, run)
    return [found[frozenset(stop.items())] for stop in stops]


def _scanned(wanted: Targets, line: StraightLine, stops: Sequence[Point], goal: Goal, run: Run) -> Iterator[Evaluation]:
    """Points that cannot be reached are left out."""
    scan = None
    # Along some lines the momenta are degenerate, and have no derivative.
    with suppress(InputError):
        scan = Scan(wanted.families, wanted.sums, line, Reductions(run))
    if not (scan and scan.masters):
        return
    masters = {str(master): {master: DIMENSION**0} for master in scan.masters}
    for positions in scan.stretches([position for stop in stops if (position := line.position(stop))]):
        if len(positions) > 1:
            points = list(map(line.point, positions))
            problem = Journey(wanted.plan(masters, points[0], run), [Leg(scan.system, positions[0], positions)])
            yield from results_at(Origin(wanted.families, wanted.sums, problem, goal), wanted.names, points, run, "")
