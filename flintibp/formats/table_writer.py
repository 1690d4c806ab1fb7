"""Writes reduction tables for Mathematica, FORM and Kira, and as JSON. docs/formats.md shows each."""

import os
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..runtime.atomic import atomic_file
from ..runtime.options import usable_cores
from ..runtime.threads import in_order
from ..solving.solution import Solution
from ..systems.integral import Integral
from .names import check_words, warn_of_words
from .text import PathLike

JSON_FORMAT, JSON_VERSION = "flintibp-table", 1
_SUFFIXES = {
    ".m": "mathematica",
    ".wl": "mathematica",
    ".inc": "form",
    ".frm": "form",
    ".kira": "kira",
    ".json": "json",
}
_PART_BYTES = 1 << 19
# An empty file is what a failed export leaves, so a table without rules says that it has none.
NO_RULES = {"form": "* no rules\n", "kira": "# no rules\n"}


class _Layout(NamedTuple):
    """`{}` stands for a name. Coefficients come between `term` and `term_end`."""

    rule: str
    term: str
    term_end: str
    between_terms: str
    no_terms: str
    rule_end: str
    between_rules: str


_LAYOUTS = {
    "mathematica": _Layout("{} -> \n", " + {}*(", ")\n", "", " + 0\n", "", ",\n"),
    "form": _Layout("id {} = \n", " + {}*(", ")\n", "", " + 0\n", ";\n", ""),
    "kira": _Layout("{}*(-1)\n", "{}*(", ")\n", "", "", "\n", ""),
    "json": _Layout('  "{}": {{', '"{}": "', '"', ", ", "", "}", ",\n"),
}


def choose_format(path: PathLike, wanted: str | None) -> str:
    if wanted is None:
        name = os.fspath(path).lower().removesuffix(".gz")
        return _SUFFIXES.get(os.path.splitext(name)[1], "mathematica")
    if wanted not in _LAYOUTS:
        raise InputError(f"expected the format to be one of {', '.join(_LAYOUTS)}, got {wanted!r}")
    return wanted


def write_table(
    solution: Solution,
    names: Mapping[int, Hashable],
    variables: Sequence[str],
    masters: Sequence[Hashable],
    path: PathLike,
    format: str | None,
    workers: int | None,
) -> None:
    format = choose_format(path, format)
    words = {*variables, *(_head(name) for name in names.values())}
    check_words(words, format)
    warn_of_words(words, format)
    texts = {column: _name_text(name, format) for column, name in names.items()}
    opening, closing = {"mathematica": ("{\n", "}\n"), "json": ("", "\n }\n}\n")}.get(format, ("", ""))
    if format == "json":
        listed = [", ".join(f'"{_name_text(name, format)}"' for name in items) for items in (variables, masters)]
        opening = f'{{\n "format": "{JSON_FORMAT}",\n "version": {JSON_VERSION},\n "variables": [{listed[0]}],\n'
        opening += f' "masters": [{listed[1]}],\n "rules": {{\n'
    elif not len(solution.pattern.solved):
        opening = NO_RULES.get(format, opening)
    with atomic_file(path) as file:
        file.write(opening.encode())
        file.writelines(_rules(solution, texts, format, workers or usable_cores()))
        file.write(closing.encode())


def _head(name: Hashable) -> str:
    return name.family if isinstance(name, Integral) else "Tuserweight" if isinstance(name, int) else str(name)


def _name_text(name: Hashable, format: str) -> str:
    text = f"Tuserweight[{name}]" if isinstance(name, int) and format in ("mathematica", "form") else str(name)
    return text.replace("[", "(").replace("]", ")") if format == "form" else text


def _rules(solution: Solution, texts: dict[int, str], format: str, workers: int) -> Iterator[bytes]:
    layout, (solved, starts, columns) = _LAYOUTS[format], solution.pattern
    if not len(solved):
        return
    join = solution.functions.printer(format == "form")
    openings = {column: layout.term.format(texts[column]).encode() for column in set(columns.tolist())}
    next_term = (layout.term_end + layout.between_terms).encode()

    def text_of(places: range) -> bytes:
        separators, pending = [], b""
        bounds = starts[places.start : places.stop + 1].tolist()
        for place, column, begin, end in zip(places, solved[places.start : places.stop].tolist(), bounds, bounds[1:]):
            pending += (layout.between_rules * (place > 0) + layout.rule.format(texts[column])).encode()
            for master in columns[begin:end].tolist():
                separators.append(pending + openings[master])
                pending = next_term
            if end > begin:
                pending = (layout.term_end + layout.rule_end).encode()
            else:
                pending += (layout.no_terms + layout.rule_end).encode()
        return join([*separators, pending], solution.numbers[bounds[0] : bounds[-1]])

    sizes = np.concatenate([[0], np.cumsum(solution.functions.sizes()[solution.numbers])])[starts[:-1]]
    cuts = [0, *(np.flatnonzero(np.diff(sizes // _PART_BYTES)) + 1).tolist(), len(solved)]
    yield from in_order(text_of, map(range, cuts, cuts[1:]), workers + 1)
