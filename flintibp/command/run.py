"""Run the jobs of a Kira project."""

import os
from argparse import ArgumentParser, Namespace

from ..errors import InputError
from .flags import add_symmetries_flag
from .inputs import common_options, read_values, shown_progress


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("jobs", nargs="+", metavar="JOB_FILE")
    add_symmetries_flag(parser)


def act(arguments: Namespace) -> None:
    from ..kira.jobs import run_jobs

    if configs := [name for name in arguments.jobs if name.endswith(".config")]:
        raise InputError(f"expected a job file of Kira's; to run FIRE's config, use flintibp-fire -c {configs[0]}")
    lines: list[str] = []
    with shown_progress(arguments) as progress:
        written = run_jobs(
            arguments.jobs,
            report=lines.append,
            symmetries=not arguments.no_symmetries,
            values=read_values(arguments.set),
            **common_options(arguments, progress),
        )
    if not arguments.quiet:
        print(*lines, *(f"wrote {os.path.relpath(path)}" for path in written), sep="\n")
