"""The command's arguments."""

from argparse import ArgumentParser

from .. import __version__


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(prog="flintibp", description="Exact IBP reduction by sampling over prime fields.")
    parser.add_argument("--version", action="version", version=f"flintibp {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    solve = commands.add_parser("solve", help="solve a linear system in Kira's or NeatIBP's format")
    solve.add_argument("system", nargs="+", metavar="SYSTEM", help="files, perhaps gzipped, or directories of them")
    _add_table_arguments(solve, "by default every unknown")
    solve.add_argument("-o", "--output", required=True, metavar="TABLE", help="ends in .m, .inc, .kira or .json")

    reduce = commands.add_parser("reduce", help="reduce integrals of the families in a Kira config")
    reduce.add_argument("project", metavar="PROJECT_DIR", help="holds config/")
    _add_table_arguments(reduce, "needed unless --amplitude is given")
    reduce.add_argument("-o", "--output", metavar="TABLE", help="ends in .m, .inc, .kira or .json")
    reduce.add_argument("--masters-only", action="store_true", help="list the masters and reconstruct nothing")
    reduce.add_argument("--relations", metavar="FILE", help="extra relations, as blocks of integral*(coefficient)")
    reduce.add_argument("--reconstruct-mass", action="store_true", help="keep the symbol that the config sets to one")
    reduce.add_argument("--seeds", metavar="R,S[,DOTS]", help="seed this range of the top sectors, and do not widen it")

    run = commands.add_parser("run", help="run the jobs of a Kira project")
    run.add_argument("jobs", nargs="+", metavar="JOB_FILE")

    for command in (reduce, run):
        command.add_argument("--no-symmetries", action="store_true", help="do not relate equal sectors")
    for command in (solve, reduce, run):
        _add_common_arguments(command)
    return parser


def _add_table_arguments(parser: ArgumentParser, targets_default: str) -> None:
    parser.add_argument("--targets", metavar="FILE", help=f"the integrals to reduce; {targets_default}")
    parser.add_argument("--amplitude", metavar="FILE", help="Mathematica sums of integrals to reduce as a whole")
    parser.add_argument("--preferred", metavar="FILE", help="preferred masters, the most preferred first")
    parser.add_argument(
        "--ordering", type=int, default=5, choices=range(1, 9), metavar="1..8", help="Kira's; default 5"
    )
    parser.add_argument("--format", choices=["mathematica", "form", "kira", "json"], help="overrides the suffix")
    parser.add_argument("--prime", type=int, help="give residues at the point that --set fixes; reconstruct nothing")


def _add_common_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--set", action="append", default=[], metavar="NAME=NUMBER", help="such as t=-1/3; repeatable")
    parser.add_argument("--workers", type=int, metavar="N", help="threads; default: the cores that may be used")
    parser.add_argument("--seed", type=int, metavar="N", help="fixes the primes and points; the result is the same")
    parser.add_argument("--mode", choices=["fast", "reference", "check"], help="check runs both and compares")
    parser.add_argument("--checkpoint", metavar="DIR", help="keep samples there, and resume from them")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster on a trusted network")
    parser.add_argument("--memory", metavar="SIZE", help="budget such as 8G; default: 3/4 of the machine's")
    parser.add_argument("--max-samples", type=int, metavar="N", help="refuse a result that needs more")
    parser.add_argument("--quiet", action="store_true", help="print only warnings and errors")
