"""Solve a linear system in Kira's or NeatIBP's format."""

from argparse import ArgumentParser, Namespace
from functools import partial

from ..runtime.options import Options
from ..runtime.watch import Watch
from ..tasks.threads import Threads
from .flags import add_table_flags
from .inputs import read_basis, read_targets, read_values, shown_progress
from .outputs import check_names, check_output, reduce_and_write, report
from .placement import run_work


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("system", nargs="+", metavar="SYSTEM", help="files, perhaps gzipped, or directories of them")
    add_table_flags(parser, "by default every unknown")
    parser.add_argument("-o", "--output", required=True, metavar="TABLE", help="ends in .m, .inc, .kira or .json")


def act(arguments: Namespace) -> None:
    from ..formats.kira_scan import system_files

    files = system_files(arguments.system)
    check_output(
        arguments.output, [*files, arguments.targets, arguments.amplitude, arguments.preferred, arguments.points]
    )
    # The files are read while NumPy loads.
    watch = Watch(memory=Options.from_keywords({"memory": arguments.memory}).memory).quiet("reading")
    from ..formats.kira_scan import scan_files

    scan = Threads(2).start(lambda: scan_files(files, watch))
    from ..api.systems import solve
    from ..formats.systems import assemble_system

    targets, preferred, values = read_targets(arguments, None), read_basis(arguments, None), read_values(arguments.set)
    with shown_progress(arguments) as progress:
        progress.stage("reading")
        system = assemble_system(files, scan())
        if arguments.points:
            from ..api.points import system_at_points
            from .points import read_point_sets, write_values

            sets = read_point_sets(arguments)
            count = sum(len(points.rows) for points in sets)
            prepare = partial(system_at_points, system, targets, preferred, arguments.ordering, values, count)
            return write_values(arguments, prepare, sets, progress)
        check_names(arguments, [*system.variables, *getattr(system.unknowns, "family_names", ())])
        call = partial(solve, system, targets, preferred=preferred, ordering=arguments.ordering, values=values)
        outcome = run_work(partial(reduce_and_write, call), arguments, progress)
    report(arguments, *outcome)
