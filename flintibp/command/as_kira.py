"""`flintibp-kira`: Kira's command line. Its flags follow the rules of getopt_long_only, which argparse lacks."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from .. import __version__
from ..errors import InputError
from ..runtime.progress import choose_progress
from .inputs import read_values

NONE, ATTACHED, REQUIRED = "none", "attached", "required"


class Flag(NamedTuple):
    letter: str
    argument: str
    help: str


_IGNORED, _REFUSED = "accepted; it only tunes Kira", "refused; it would change the result"
FLAGS = {
    "parallel": Flag("p", ATTACHED, "threads, as -p4 or --parallel=4; all cores if N is absent, physical or logical"),
    "set_value": Flag("s", REQUIRED, "sets a symbol to an exact number, as -sd=4-2/100; repeatable"),
    "integral_ordering": Flag("i", REQUIRED, "1 to 8"),
    "silent": Flag("", NONE, "print only warnings and errors"),
    "points_as_rules": Flag("", NONE, "write the values at numerical_points as Kira 3.1 does, not as 3.0"),
    "version": Flag("v", NONE, "print the version and stop"),
    "help": Flag("h", NONE, "print this and stop"),
    "bunch_size": Flag("b", REQUIRED, _IGNORED),
    "log_time_stamp": Flag("l", NONE, _IGNORED),
    "pyred_config": Flag("c", REQUIRED, _IGNORED),
    "force_database_format": Flag("d", REQUIRED, _IGNORED),
    "auxiliary_name": Flag("a", REQUIRED, _IGNORED),
    "dir_num": Flag("w", REQUIRED, _IGNORED),
    "set_sector": Flag("S", REQUIRED, _REFUSED),
    "trim": Flag("t", REQUIRED, _REFUSED),
    "prime": Flag("P", REQUIRED, _REFUSED),
}
_BY_LETTER = {flag.letter: name for name, flag in FLAGS.items() if flag.letter}
_VERSION = f"flintibp {__version__}. This is not Kira: it is flintibp-kira, which takes Kira 3.1's flags and job files."


def act(words: Sequence[str]) -> None:
    given, job_files = parse(words)
    if "help" in given or "version" in given:
        return print(_usage() if "help" in given else _VERSION)
    for name in given:
        if FLAGS[name].help == _REFUSED:
            raise InputError(f"--{name} would change the result, and flintibp lacks it")
    if len(job_files) != 1:
        raise InputError(f"expected one job file, got {len(job_files)}{': ' * bool(job_files)}{' '.join(job_files)}")
    workers, ordering = _read_workers(given.get("parallel")), _read_ordering(given.get("integral_ordering"))
    values = read_values(given.get("set_value", ()), "-s")

    from ..kira.jobs import run_project
    from ..kira.settings import Settings

    lines, progress = list[str](), choose_progress("silent" not in given)
    settings = Settings({"workers": workers, "progress": progress}, lines.append, values, as_kira=True)
    try:
        settings = settings._replace(ordering=ordering, points_as_rules="points_as_rules" in given)
        written = run_project(Path.cwd(), job_files, settings)
    finally:
        progress.close()
    if "silent" not in given:
        print(*lines, *(f"wrote {os.path.relpath(path)}" for path in written), sep="\n")


def parse(words: Sequence[str]) -> tuple[dict[str, list[str]], list[str]]:
    """The arguments of each flag by its long name, and the other words."""
    given: dict[str, list[str]] = {}
    others, rest = list[str](), iter(words)
    for word in rest:
        if word == "--":
            others += rest
        elif word == "-" or not word.startswith("-"):
            others.append(word)
        else:
            for name, argument in _read_flags(word, rest):
                given.setdefault(name, []).append(argument)
    return given, others


def _read_flags(word: str, rest: Iterator[str]) -> Iterator[tuple[str, str]]:
    """A word with one dash is a long flag if it begins the name of just one, and otherwise a row of letters."""
    start, equals, argument = word.removeprefix("-").removeprefix("-").partition("=")
    is_letter = len(word) == 2 and word[1] in _BY_LETTER
    matches = [start] if start in FLAGS else [name for name in FLAGS if start and name.startswith(start)]
    sets_symbol = word.startswith("-s") and equals and matches == ["silent"] and start != "silent"
    if len(matches) == 1 and not (is_letter or sets_symbol):
        if equals and FLAGS[matches[0]].argument == NONE:
            raise InputError(f"--{matches[0]} takes no value")
        yield matches[0], argument if equals else _next_argument(matches[0], rest)
        return
    if word.startswith("--"):
        raise InputError(f"the flag {word} is {'ambiguous' if matches else 'unknown'}; see --help")
    for place, letter in enumerate(word[1:], 2):
        if letter not in _BY_LETTER:
            raise InputError(f"the flag {word} is unknown; see --help")
        name = _BY_LETTER[letter]
        if FLAGS[name].argument != NONE:
            yield name, word[place:] or _next_argument(name, rest)
            return
        yield name, ""


def _next_argument(name: str, rest: Iterator[str]) -> str:
    if FLAGS[name].argument != REQUIRED:
        return ""
    if (argument := next(rest, None)) is None:
        raise InputError(f"--{name} needs a value")
    return argument


def _read_workers(arguments: list[str] | None) -> int | None:
    """As in Kira, one unless more are asked for: front ends run several at once."""
    text = "1" if arguments is None else arguments[-1]
    if text in ("", "physical", "logical"):
        return None
    if not (text.isascii() and text.isdecimal() and len(text) < 7 and int(text) > 0):
        raise InputError(f"expected --parallel to be a positive number, physical or logical, got {text!r}")
    return int(text)


def _read_ordering(arguments: list[str] | None) -> int | None:
    if arguments and arguments[-1] not in list("12345678"):
        raise InputError(f"expected --integral_ordering from 1 to 8, got {arguments[-1]!r}")
    return int(arguments[-1]) if arguments else None


def _usage() -> str:
    lines = [_VERSION, "", "usage: flintibp-kira [flags] JOB_FILE", "The project is the current directory.", ""]
    for name, flag in FLAGS.items():
        spelling = (f"-{flag.letter}, " if flag.letter else "    ") + f"--{name}"
        lines.append(f"  {spelling + {NONE: '', ATTACHED: '[=N]', REQUIRED: '=X'}[flag.argument]:32}{flag.help}")
    return "\n".join(lines)
