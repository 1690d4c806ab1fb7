"""Reads Kira's files of numerical points, and writes the values at them. docs/points.md shows both."""

import json
import re
from collections.abc import Collection, Hashable, Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from flint import fmpz

from ..algebra.expression import as_number
from ..errors import InputError
from ..results.points import PointReducer, PointValues, checked_prime
from ..runtime.arrays import split_runs
from ..systems.integral import Integral
from ..systems.system import Target
from .names import check_words, warn_of_words
from .output import Output
from .text import PathLike, located, read_text

JSON_FORMAT, JSON_VERSION = "flintibp-points", 1
LAYOUTS = ("lists", "rules", "json")
# Values that are held at once, while a file is written.
_BATCH_VALUES, _LEAST_BATCH = 1 << 23, 64


class PointSet(NamedTuple):
    """Without a prime the points are rational."""

    prime: int | None
    variables: list[str]
    rows: list[list[int | Fraction]]


def read_points(path: PathLike, prime: int | None = None) -> list[PointSet]:
    """Each set is a line `prime P`, a line of names, and a line for each point. `prime` is for a file that has none."""
    sets: list[PointSet] = []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        with located(f"{path}, line {number}"):
            if not (words := line.partition("#")[0].split()):
                continue
            if words[0] == "prime":
                sets.append(PointSet(_read_prime(words, prime), [], []))
                continue
            if not sets:
                sets.append(PointSet(checked_prime(prime), [], []))
            if sets[-1].variables:
                sets[-1].rows.append(_read_point(words, sets[-1]))
            else:
                sets[-1].variables.extend(_read_names(words))
    if not sets or not all(item.rows for item in sets):
        raise InputError(f"{path}: expected a line of names and at least one point for each prime; it may be cut short")
    return sets


def _read_prime(words: list[str], wanted: int | None) -> int | None:
    if len(words) != 2 or not re.fullmatch("[0-9]{1,30}", words[1]):
        raise InputError(f"expected prime and one number, got {' '.join(words)[:80]!r}")
    if wanted not in (None, int(words[1])):
        raise InputError(f"the file has the prime {words[1]}, but {wanted} was asked for")
    return checked_prime(int(words[1]) or None)


def _read_names(words: list[str]) -> list[str]:
    if not all(re.fullmatch(r"[A-Za-z]\w*", word, re.ASCII) for word in words) or len(set(words)) < len(words):
        raise InputError(f"expected distinct names of variables, with blanks between, got {' '.join(words)[:80]!r}")
    return words


def _read_point(words: list[str], points: PointSet) -> list[int | Fraction]:
    if len(words) != len(points.variables):
        raise InputError(f"expected {len(points.variables)} values, for {' '.join(points.variables)}; got {len(words)}")
    row = [int(word) if re.fullmatch("-?[0-9]{1,30}", word) else as_number(word) for word in words]
    if points.prime and (poles := [word for word, x in zip(words, row) if x.denominator % points.prime == 0]):
        raise InputError(f"{poles[0][:80]} has no residue modulo {points.prime}")
    return row


def in_batches(reducer: PointReducer, points: PointSet) -> Iterator[PointValues]:
    size = max(_LEAST_BATCH, _BATCH_VALUES // (len(reducer.entries) + 1) // _LEAST_BATCH * _LEAST_BATCH)
    size = max(size if points.prime else _LEAST_BATCH, reducer.solver.points_for_all_workers)
    for begin in range(0, len(points.rows), size):
        yield reducer.quietly_at(points.rows[begin : begin + size], points.prime, points.variables)


class PointWriter:
    """Writes the sets of one file: `begin`, `add` for each batch, `end`. A point with a pole is left out."""

    def __init__(self, reducer: PointReducer, layout: str, targets: Collection[Target] | None = None) -> None:
        """By default for all targets."""
        places = split_runs(range(len(reducer.entries)), reducer.solver.pattern.starts)
        rules = [rule for rule in zip(reducer.targets, places) if targets is None or rule[0] in targets]
        self._layout, self._places = layout, np.array([place for _, rule in rules for place in rule], np.int64)
        named = [(target, [reducer.entries[place][1] for place in rule]) for target, rule in rules]
        words = {_head(name) for target, masters in named for name in (target, *masters)}
        check_words(words, "json" if layout == "json" else "mathematica")
        warn_of_words(words, "json" if layout == "json" else "mathematica")
        self._rules = [(self._text(target), list(map(self._text, masters))) for target, masters in named]
        self._template, self._separator = self._make_template(), ""

    def _text(self, name: Hashable) -> str:
        return f"Tuserweight[{name}]" if isinstance(name, int) and self._layout != "json" else str(name)

    def _make_template(self) -> str:
        """Of one point, with a %s for its coordinates and then for each value."""
        if self._layout == "json":
            return '{"point": [%s], "values": [' + ", ".join(["%s"] * len(self._places)) + "]}"
        if self._layout == "rules":
            sums = [(target, "".join(f" + {m}*%s\n" for m in masters) or "0\n") for target, masters in self._rules]
            return "{{%s},\n{" + ",\n".join(f"{target} ->\n{terms}" for target, terms in sums) + "}}"
        sums = [(target, ", ".join(f"{{{m}, %s}}" for m in masters)) for target, masters in self._rules]
        lists = [f"{{{target},\n{terms}}}" if terms else f"{{{target}}}" for target, terms in sums]
        return "{{%s},\n{" + ",\n".join(lists) + "}}"

    def begin(self, file: Output, points: PointSet) -> None:
        opening, self._separator = f"{{{points.prime or 0}", ",\n"
        if self._layout == "json":
            head = {"format": JSON_FORMAT, "version": JSON_VERSION, "prime": points.prime}
            opening = json.dumps(head | {"variables": points.variables, "rules": self._rules})[:-1] + ', "points": ['
            self._separator = "\n"
        file.write(opening.encode())

    def add(self, file: Output, found: PointValues) -> None:
        values = found.values[:, self._places]
        has_pole = np.ma.getmaskarray(values).any(axis=1)
        for point, row in zip(found.points[~has_pole].tolist(), np.ma.getdata(values)[~has_pole]):
            numbers = row.tolist() if found.prime else self._fraction_texts(row)
            coordinates = ", ".join(map(str, point) if found.prime else self._fraction_texts(point))
            file.write((self._separator + self._template % (coordinates, *numbers)).encode())
            self._separator = ",\n"

    def _fraction_texts(self, fractions: Any) -> Sequence[str]:
        # Python refuses to print long integers.
        texts = [f"{fmpz(x.numerator)}" + f"/{fmpz(x.denominator)}" * (x.denominator > 1) for x in fractions]
        return [f'"{text}"' for text in texts] if self._layout == "json" else texts

    def end(self, file: Output) -> None:
        file.write(b"\n]}" if self._layout == "json" else b"\n}")


def write_points(file: Output, reducer: PointReducer, sets: Sequence[PointSet], layout: str) -> list[str]:
    """Several sets form a list. Returns a sentence for each point that has a pole."""
    writer, poles = PointWriter(reducer, layout), list[str]()
    opening, closing = (b"", b"") if len(sets) == 1 else (b"[", b"]") if layout == "json" else (b"{", b"}")
    for place, points in enumerate(sets):
        file.write(b",\n" if place else opening)
        writer.begin(file, points)
        for found in in_batches(reducer, points):
            writer.add(file, found)
            poles += found.pole_texts().values()
        writer.end(file)
    file.write(closing + b"\n")
    return poles


def _head(name: Hashable) -> str:
    return name.family if isinstance(name, Integral) else "Tuserweight" if isinstance(name, int) else str(name)
