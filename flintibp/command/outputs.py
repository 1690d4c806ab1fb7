"""Checks the output before the work, writes it after, and reports."""

import os
import sys
from argparse import Namespace
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING

from ..errors import InputError
from ..formats.output import output_file
from ..runtime.atomic import is_stream
from ..runtime.options import Options
from ..runtime.progress import Progress
from ..runtime.watch import Watch
from ..systems.integral import Unknown
from .inputs import cluster_in, common_options, read_values

if TYPE_CHECKING:
    from ..formats.reduction import Reduction

_MASTERS_SHOWN = 40


def check_output(output: str | None, inputs: Iterable[str | None]) -> None:
    """Before the work, so that a slip costs neither time nor an input file."""
    if output is None or is_stream(output):
        return
    if os.path.isdir(output) or not os.access(os.path.dirname(output) or ".", os.W_OK):
        raise InputError(f"cannot write {output}: expected a file in a directory that exists and is writable")
    if any(path and os.path.realpath(path) == os.path.realpath(output) for path in inputs):
        raise InputError(f"the output {output} would overwrite an input")


def check_names(arguments: Namespace, words: Iterable[str]) -> None:
    from ..formats.names import check_words
    from ..formats.table_writer import choose_format

    format = choose_format(arguments.output, arguments.format, arguments.factored)
    check_words(set(words) - set(read_values(arguments.set)), format)


def resources_for_writing(arguments: Namespace, progress: Progress) -> tuple[int, Watch]:
    options = Options.from_keywords({"workers": arguments.workers, "memory": arguments.memory})
    return options.workers, Watch(progress, options.memory)


def reduce_and_write(
    reduce: Callable[..., "Reduction"], arguments: Namespace, progress: Progress
) -> tuple[str, Sequence[Unknown]]:
    """`reduce` takes the options. Returns what `report` needs."""
    from ..formats.table_writer import write_table

    reduction = reduce(prime=arguments.prime, expand=arguments.expand, **common_options(arguments, progress))
    style = arguments.factored, arguments.apart
    workers, watch = resources_for_writing(arguments, progress)
    write_table(reduction, arguments.output, arguments.format, workers, *style, watch, cluster_in(arguments))
    return reduction.summary(), reduction.masters


def report(arguments: Namespace, summary: str, masters: Sequence[Unknown]) -> None:
    if not arguments.quiet:
        shown = [f"  {master}" for master in masters[:_MASTERS_SHOWN]] + ["  ..."] * (len(masters) > _MASTERS_SHOWN)
        stream = sys.stderr if is_stream(arguments.output) else sys.stdout
        print(f"{arguments.output}: {summary}", "masters:", *shown, sep="\n", file=stream)


def list_masters(masters: Sequence[Unknown], output: str | None) -> None:
    text = "".join(f"{master}\n" for master in masters)
    if output is None:
        print(text, end="")
    else:
        with output_file(output) as file:
            file.write(text.encode())
