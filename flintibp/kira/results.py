"""Writes the files that Kira's users and front ends read, at Kira's paths."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, OutputError
from ..formats.reduction import Reduction
from ..integrals.family import Family
from ..modular.dice import Dice
from ..runtime.arrays import Array
from ..runtime.atomic import atomic_file
from ..runtime.options import fresh_seed
from ..seeding.polynomials import random_polynomials
from ..systems.integral import Integral

# The list of zero sectors doubles with each line.
_MOST_LINES_LISTED = 24


def make_parent(path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OutputError(f"cannot create {path.parent}: {error.strerror}") from None


def write_text(path: Path, text: str) -> Path:
    make_parent(path)
    with atomic_file(path) as file:
        file.write(text.encode())
    return path


def write_masters(path: Path, masters: Sequence[Any]) -> Path:
    sectors = [str(master.sector if isinstance(master, Integral) else 1) for master in masters]
    width = max(map(len, sectors), default=0)
    return write_text(path, "".join(f"{master} # {sector:>{width}}\n" for master, sector in zip(masters, sectors)))


def write_export(path: Path, table: Reduction, format: str, workers: int | None, as_kira: bool) -> Path:
    if as_kira and format == "kira" and not len(table):
        # Front ends that read this format know no comments.
        return write_text(path, "\n")
    make_parent(path)
    table.write(path, format, workers=workers)
    return path


def write_trivial_sectors(directory: Path, family: Family) -> list[Path]:
    """Kira would resume from this file, so where its own stand beside it, it is left as it is."""
    path = directory / "sectormappings" / family.name / "trivialsector"
    if path.with_name("nonTrivialSector").exists():
        return []
    return [write_text(path, ",".join(map(str, zero_sectors(family).tolist())))]


def zero_sectors(family: Family) -> Array:
    """All of them, increasing."""
    if len(family) > _MOST_LINES_LISTED:
        raise InputError(f"the sectors of {family.name} are too many to list; the limit is {_MOST_LINES_LISTED} lines")
    sectors = np.arange(1 << len(family))
    symbolic = sum(1 << position - 1 for position in getattr(family, "symbolic_powers", ()))
    is_zero = _scaleless_sectors(family)[sectors | symbolic] | (family.cut_lines & ~sectors != 0)
    is_zero[list(family.zero_sectors)] = True
    return np.flatnonzero(is_zero)


def _scaleless_sectors(family: Family) -> Array:
    """A mask. A sector without a scale has none below it, so in a random order few need the test."""
    dice, count = Dice(fresh_seed()), len(family)
    polynomial = random_polynomials([family.replace(cuts=(), zero_sectors=())], dice)[family.name]
    # The first line is the last axis.
    verdicts = np.zeros((2,) * count, np.int8)
    flat = verdicts.reshape(-1)
    for sector in np.random.default_rng(0).permutation(len(flat)).tolist():
        if not flat[sector]:
            is_zero = polynomial.is_zero(sector)
            bits = [sector >> line & 1 for line in reversed(range(count))]
            verdicts[tuple(slice(None) if bit == is_zero else bit for bit in bits)] = 1 if is_zero else -1
    return np.asarray(flat > 0)
