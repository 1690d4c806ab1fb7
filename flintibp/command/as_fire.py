"""`flintibp-fire`: FIRE's command line, whose flags have one dash or two."""

import os
import re
import sys
from argparse import SUPPRESS, ArgumentParser
from collections.abc import Sequence

from .. import __version__
from ..runtime.machine import usable_cores
from ..runtime.progress import choose_progress
from .outputs import check_output

_VERSION = f"flintibp {__version__}. This is not FIRE: it is flintibp-fire, which takes FIRE 6's configs."


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(prog="flintibp-fire", description=_VERSION, allow_abbrev=False)
    parser.add_argument("-c", "--config", required=True, metavar="NAME", help="reads NAME.config")
    parser.add_argument(
        "-variables", "--variables", metavar="A-B-...", help="values for #variables, and last a prime's number"
    )
    parser.add_argument("-masters", "-master", "--masters", metavar="A-B", help="overrides the range of #masters")
    parser.add_argument("-silent", "--silent", "--quiet", action="store_true", help="print only warnings and errors")
    parser.add_argument("--memory", metavar="SIZE", help="budget such as 8G; default: 3/4 of what the job may use")
    parser.add_argument("-version", "--version", action="version", version=_VERSION)
    # These only tune FIRE.
    parser.add_argument("-parallel", "--parallel", action="store_true", help=SUPPRESS)
    parser.add_argument("-database", "--database", "--calc", help=SUPPRESS)
    return parser


def act(words: Sequence[str]) -> None:
    arguments = build_parser().parse_args(words)
    from ..fire.config import Flags, read_config
    from ..fire.job import run_config

    is_modular = bool(re.fullmatch(r"FIRE\d*p", os.path.basename(sys.argv[0])))
    config = read_config(arguments.config, Flags(arguments.variables, arguments.masters, is_modular))
    if os.path.isdir(os.path.dirname(config.output) or "."):
        check_output(
            config.output, [config.start_file, config.master_file, *config.integrals, *config.preferred, *config.rules]
        )
    progress, workers = choose_progress(not arguments.silent), min(config.threads or usable_cores(), usable_cores())
    try:
        summary = run_config(config, {"workers": workers, "memory": arguments.memory, "progress": progress})
    finally:
        progress.close()
    if not arguments.silent:
        print(summary)
