"""What `--points` does in `solve` and `reduce`."""

from argparse import Namespace
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import partial
from typing import Any

from ..api.options import CommonOptions
from ..errors import InputError, PoleError
from ..formats.output import output_file
from ..formats.points import PointSet, read_points, write_points
from ..formats.table_writer import choose_format
from ..results.points import PointReducer, summarize_poles
from ..runtime.progress import Progress
from .inputs import common_options
from .outputs import report
from .placement import run_work

Preparing = Callable[[CommonOptions], AbstractContextManager[PointReducer]]


def read_point_sets(arguments: Namespace) -> list[PointSet]:
    if arguments.expand is not None or arguments.factored or arguments.apart:
        raise InputError("--points gives numbers, so --expand, --factored and --apart cannot go with it")
    _choose_layout(arguments)
    return read_points(arguments.points, arguments.prime)


def all_columns(sets: Sequence[PointSet]) -> dict[str, list[Any]]:
    columns: dict[str, list[Any]] = {}
    for points in sets:
        for name, column in zip(points.variables, zip(*points.rows)):
            columns.setdefault(name, []).extend(column)
    return columns


def write_values(arguments: Namespace, prepare: Preparing, sets: Sequence[PointSet], progress: Progress) -> None:
    """The points without a pole are written even if others have one."""
    rules, masters, poles = run_work(partial(_evaluate, prepare, sets), arguments, progress)
    progress.close()
    count = sum(len(points.rows) for points in sets) - len(poles)
    report(arguments, f"{rules:,} rules in {len(masters):,} masters at {count:,} points", masters)
    if poles:
        raise PoleError(f"{summarize_poles(poles)}. {arguments.output} holds the other points")


def _evaluate(
    prepare: Preparing, sets: Sequence[PointSet], arguments: Namespace, progress: Progress
) -> tuple[int, list[Any], list[str]]:
    with prepare(common_options(arguments, progress)) as reducer, output_file(arguments.output) as file:
        return len(reducer.targets), reducer.masters, write_points(file, reducer, sets, _choose_layout(arguments))


def _choose_layout(arguments: Namespace) -> str:
    format = choose_format(arguments.output, arguments.format)
    if format not in ("mathematica", "json"):
        raise InputError(f"--points writes Mathematica lists or JSON, not the {format} format")
    return "json" if format == "json" else "rules" if arguments.points_as_rules else "lists"
