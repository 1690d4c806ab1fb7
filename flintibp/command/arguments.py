"""The list of subcommands, and the parser for them all."""

from argparse import ArgumentParser
from types import ModuleType

from .. import __version__
from . import derive, evaluate, reduce, rref, run, solve
from .flags import add_common_flags

# A module's docstring is its line in the help. It must import NumPy only within `act`.
SUBCOMMANDS: dict[str, ModuleType] = {
    "solve": solve,
    "reduce": reduce,
    "derive": derive,
    "evaluate": evaluate,
    "run": run,
    "rref": rref,
}


def build_parser(only: str = "") -> ArgumentParser:
    """If `only` names a subcommand, the others get no flags, which saves a few milliseconds."""
    parser = ArgumentParser(prog="flintibp", description="Exact IBP reduction by sampling over prime fields.")
    parser.add_argument("--version", action="version", version=f"flintibp {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, module in SUBCOMMANDS.items():
        command = commands.add_parser(name, help=module.__doc__)
        if only == name or only not in SUBCOMMANDS:
            module.add_arguments(command)
            add_common_flags(command)
    return parser
