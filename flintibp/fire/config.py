"""A FIRE config. The keys have the meaning that they have in the source of FIRE 6."""

import os
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count, islice
from typing import NamedTuple

from flint import fmpz

from .. import limits
from ..errors import InputError, JobWarning
from ..formats.text import located, read_text

# They set FIRE's threads, databases, algebra library and search for equations.
TUNING_KEYS = (
    *("sthreads", "lthreads", "fthreads", "port", "fermat", "calc", "print", "start", "hint", "allIBP", "no_presolve"),
    *("database", "storage", "bucket", "compressor", "memory", "wrap", "nolock", "keepall", "clean", "clean_databases"),
    *("external", "small", "ksub"),
)
_LINE = re.compile(r"#([A-Za-z_]+)\s*(.*)", re.ASCII)
_BOUNDS = r"(?:\|\s*(?:(\d{1,9})\s*[-,]\s*)?(\d{1,9})\s*\|)?\s*(\S.*)"
_TEST_PRIME, _PRIME_COUNT = 2017, 128


class Flags(NamedTuple):
    """What FIRE's command line may override."""

    variables: str | None = None  # values, and perhaps last the number of a prime, such as 100-101-1
    masters: str | None = None
    is_modular: bool = False  # as under the name FIRE6p


@dataclass
class Config:
    """Paths are relative to the current directory, after the `folder` is put in front."""

    folder: str = ""
    threads: int | None = None
    variables: dict[str, str | None] = field(default_factory=dict)
    prime: int | None = None
    problem: int = 0
    start_file: str = ""
    positive_lines: tuple[int, int] | None = None  # the first and the last that may be denominators, from 1
    has_lbases: bool = False
    pos_pref: int = 1
    integrals: list[str] = field(default_factory=list)
    preferred: list[str] = field(default_factory=list)
    rules: list[str] = field(default_factory=list)
    output: str = ""
    keeps_output: bool = False
    wants_masters_only: bool = False
    master_file: str = ""
    master_range: tuple[int, int] | None = None  # of those in that file that are not set to zero, from 1

    @property
    def values(self) -> dict[str, str]:
        return {name: value for name, value in self.variables.items() if value is not None}


def read_config(name: str, flags: Flags) -> Config:
    path = name if name.endswith(".config") and not os.path.exists(f"{name}.config") else f"{name}.config"
    reader = _Reader(flags)
    for number, line in enumerate(read_text(path, limits.YAML_BYTES).split("\n"), 1):
        with located(f"{path}, line {number}"):
            reader.read(line.strip(), f"{path}, line {number}")
    with located(path):
        return reader.finished()


def prime_number(text: str) -> int:
    """Number 0 is a small one for tests, and the others count down from 2^64."""
    if not re.fullmatch(r"\d{1,3}", text, re.ASCII) or int(text) >= _PRIME_COUNT:
        raise InputError(f"expected the number of one of FIRE's primes, from 0 to {_PRIME_COUNT - 1}, got {text!r}")
    primes = (candidate for candidate in count(2**64 - 1, -2) if fmpz(candidate).is_prime())
    return next(islice(primes, int(text) - 1, None)) if int(text) else _TEST_PRIME


class _Reader:
    def __init__(self, flags: Flags) -> None:
        self._config, self._flags, self._place, self._has_bare_masters = Config(), flags, "", False
        config = self._config
        self._keys: dict[str, Callable[[str], object]] = {
            "threads": lambda text: setattr(config, "threads", _integer(text, "threads", 1)),
            "variables": self._read_variables,
            "prime": lambda text: setattr(config, "prime", prime_number(text)),
            "pos_pref": lambda text: setattr(config, "pos_pref", _integer(text or "0", "pos_pref", -99)),
            "folder": lambda text: setattr(config, "folder", text),
            "problem": self._read_problem,
            "lbases": lambda _: setattr(config, "has_lbases", True),
            "integrals": lambda text: config.integrals.append(self._input(text)),
            "preferred": lambda text: config.preferred.append(self._input(text)),
            "prefered": lambda text: config.preferred.append(self._input(text)),
            "rules": lambda text: config.rules.append(self._input(text)),
            "output": self._read_output,
            "masters": self._read_masters,
            "ordering": lambda _: self._warn("#ordering is not followed; name the masters that you need in #preferred"),
            "dep_file": lambda _: self._warn("#dep_file is not written"),
        }

    def read(self, line: str, place: str) -> None:
        self._place = place
        if not (match := _LINE.fullmatch(line)):
            if line and not line.startswith("#"):
                self._warn(f"{line[:60]!r} is no key, and is passed over as FIRE does")
        elif match[1] in self._keys:
            self._keys[match[1]](match[2])
        elif match[1] not in TUNING_KEYS:
            raise InputError(
                f"flintibp lacks the key #{match[1]}, which may change the result; a comment starts with ##"
            )

    def _warn(self, message: str) -> None:
        warnings.warn(f"{self._place}: {message}", JobWarning, stacklevel=1)

    def _path(self, text: str) -> str:
        if not text:
            raise InputError("expected the name of a file")
        return text if os.path.isabs(text) else self._config.folder + text

    def _input(self, text: str) -> str:
        path = self._path(text)
        return f"{path}.gz" if not os.path.exists(path) and os.path.exists(f"{path}.gz") else path

    def _read_variables(self, text: str) -> None:
        for item in filter(str.strip, text.split(",")):
            name, arrow, value = (part.strip() for part in item.partition("->"))
            if (
                not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII)
                or name in self._config.variables
                or (arrow and not value)
            ):
                raise InputError(f"expected each of #variables once, as a name or as name->value, got {item.strip()!r}")
            if value.endswith("+"):
                raise InputError(f"flintibp lacks FIRE 7's runs at several points, as in #variables {item.strip()}")
            self._config.variables[name] = value or None

    def _read_problem(self, text: str) -> None:
        config = self._config
        if config.start_file or not (match := re.fullmatch(r"(\d{1,9})\s*" + _BOUNDS, text, re.ASCII)):
            raise InputError("expected one line such as #problem 1 box.start, #problem 1 |7|... or #problem 1 |2,7|...")
        config.problem, config.start_file = int(match[1]), self._input(match[4])
        config.positive_lines = (int(match[2] or 1), int(match[3])) if match[3] else None

    def _read_output(self, text: str) -> None:
        config = self._config
        config.output, config.keeps_output = self._path(text.removeprefix("!")), text.startswith("!")
        config.wants_masters_only = self._has_bare_masters

    def _read_masters(self, text: str) -> None:
        """With a range it names a list of masters. Without one it stands in place of #output, or beside it if bare."""
        config, match = self._config, re.fullmatch(_BOUNDS, text, re.ASCII)
        if not text:
            config.wants_masters_only = self._has_bare_masters = True
            return
        if not match or not (match[2] or self._flags.masters):
            config.output, config.wants_masters_only = self._path(text), True
            return
        bounds = self._flags.masters or f"{match[1] or match[2]}-{match[2]}"
        if not (found := re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", bounds, re.ASCII)):
            raise InputError(f"expected a range of masters such as 1-5, got {bounds!r}")
        config.master_file, config.master_range = self._input(match[3]), (int(found[1]), int(found[2] or found[1]))

    def finished(self) -> Config:
        config, flags = self._config, self._flags
        for key, value in (("problem", config.start_file), ("integrals", config.integrals), ("output", config.output)):
            if not value:
                raise InputError(f"the key #{key} is missing; the file may be cut short")
        if flags.masters and not config.master_range:
            raise InputError("the flag -masters needs the key #masters")
        if flags.variables:
            self._set_from_flag(flags.variables)
            config.output = _with_suffix(config.output, ("_" if "_" in flags.variables else "-") + flags.variables)
        if config.master_range:
            config.output = _with_suffix(config.output, "-({}-{})".format(*config.master_range))
        if flags.is_modular and not config.prime:
            raise InputError("a modular run needs #prime, or the prime's number at the end of -variables")
        return config

    def _set_from_flag(self, text: str) -> None:
        """FIRE6p takes the last number for a prime, and FIRE6 does not."""
        config, numbers = self._config, re.split("[-_]", text)
        if not all(re.fullmatch(r"\d{1,100}", number, re.ASCII) for number in numbers):
            raise InputError(f"expected -variables as whole numbers such as 100-101-1, got {text!r}")
        if self._flags.is_modular or config.prime or len(numbers) > len(config.variables):
            config.prime = prime_number(numbers.pop())
        elif None not in list(config.variables.values())[len(numbers) - 1 :]:
            raise InputError(
                f"the last number in -variables {text} may be a value or a prime's number. "
                "For a prime add #prime to the config, and for a value take the old one out of #variables"
            )
        if len(numbers) > len(config.variables):
            raise InputError(f"-variables {text} has more values than there are #variables")
        for (name, old), number in zip(config.variables.items(), numbers):
            config.variables[name] = number + old if old and old.startswith("/") else number


def _integer(text: str, key: str, least: int) -> int:
    if not re.fullmatch(r"-?\d{1,6}", text, re.ASCII) or int(text) < least:
        raise InputError(f"expected a whole number from {least} on after #{key}, got {text!r}")
    return int(text)


def _with_suffix(path: str, suffix: str) -> str:
    return path.replace(".tables", f"{suffix}.tables")
