"""Writes reduction tables for Mathematica, FORM and Kira, and as JSON. docs/formats.md shows each."""

import os
from collections.abc import Generator, Hashable, Iterable, Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..expansion.functions import LaurentFunctions
from ..results.table import Table
from ..runtime.arrays import select_runs, starts_from
from ..runtime.machine import usable_cores
from ..runtime.watch import Watch
from ..storage.functions import Printer, SummedFunctions
from ..systems.integral import Integral
from ..tasks.interface import Workers
from ..tasks.threads import Threads
from .names import check_words, free_prefix, warn_of_words
from .output import output_file
from .text import PathLike

# A table that is exact and not factored stays at version 1, which older releases read.
JSON_FORMAT, JSON_VERSION = "flintibp-table", 2
# An empty file is what a failed export leaves, so a table without rules says that it has none.
NO_RULES = "no rules"
TRUNCATED = "Truncated: with d = 4-2*eps, each coefficient is exact through eps^{} and lacks all higher orders."
_SUFFIXES = {
    ".m": "mathematica",
    ".wl": "mathematica",
    ".inc": "form",
    ".frm": "form",
    ".kira": "kira",
    ".json": "json",
}
_PART_BYTES = 1 << 19


class _Layout(NamedTuple):
    """`{}` stands for a name or a text. Coefficients come between `term` and `term_end`."""

    dialect: str
    rule: str
    term: str
    term_end: str
    between_terms: str
    no_terms: str
    rule_end: str
    between_rules: str
    comment: str
    factor_name: str  # from a prefix and a number
    definition: str


_FORM = _Layout("form", "id {} = \n", " + {}*(", ")\n", "", " + 0\n", ";\n", "", "* {}\n", "${}{}", "#{} = {};\n")
_LAYOUTS = {
    "mathematica": _Layout(
        "mathematica", "{} -> \n", " + {}*(", ")\n", "", " + 0\n", "", ",\n", "(* {} *)\n", "{}[{}]", "{} = {};\n"
    ),
    "form": _FORM,
    "formfill": _FORM._replace(rule="Fill {} = \n"),
    "kira": _Layout("kira", "{}*(-1)\n", "{}*(", ")\n", "", "", "\n", "", "# {}\n", "", ""),
    "json": _Layout("json", '  "{}": {{', '"{}": "', '"', ", ", "", "}", ",\n", "", "{}{}", '\n  "{}": "{}"'),
}


def choose_format(path: PathLike, wanted: str | None, factored: bool = False) -> str:
    if wanted is None:
        name = os.fspath(path).lower().removesuffix(".gz")
        wanted = _SUFFIXES.get(os.path.splitext(name)[1], "mathematica")
    if wanted not in _LAYOUTS:
        raise InputError(f"expected the format to be one of {', '.join(_LAYOUTS)}, got {wanted!r}")
    if factored and wanted in ("kira", "formfill"):
        raise InputError(f"a {wanted} table cannot name its factors; write it for Mathematica or FORM, or as JSON")
    return wanted


def write_table(
    table: Table,
    path: PathLike,
    format: str | None,
    workers: int | None,
    factored: bool = False,
    apart: bool = False,
    watch: Watch | None = None,
    cluster: Workers | None = None,
) -> None:
    """With a `cluster`, its workers find the partial fractions."""
    layout, workers = _LAYOUTS[choose_format(path, format, factored)], workers or usable_cores()
    words = {*table.variables, *(_head(name) for name in table.names.values())}
    check_words(words, layout.dialect)
    warn_of_words(words, layout.dialect)
    watch = watch or Watch()
    table = table.in_partial_fractions(cluster or workers, watch) if apart else table
    watch.stage("writing")
    text = _TableText(table, layout, free_prefix(words) if factored and len(table) else None, workers)
    with output_file(path, workers) as file:
        for part in text.parts():
            file.write(part)


def _head(name: Hashable) -> str:
    return name.family if isinstance(name, Integral) else "Tuserweight" if isinstance(name, int) else str(name)


class _TableText:
    """Made part by part, so that only a few megabytes are held at a time. With a `prefix` the factors get names."""

    def __init__(self, table: Table, layout: _Layout, prefix: str | None, workers: int) -> None:
        self._table, self._layout, self._prefix, self._workers = table, layout, prefix, workers
        self._functions, self._numbers = table.solution.functions, table.solution.numbers
        self._for_form = layout.dialect == "form"

    def parts(self) -> Iterator[bytes]:
        before_factors, before_rules, after_rules = self._frame()
        yield before_factors.encode()
        printer = self._functions.printer(self._for_form) if self._prefix is None else (yield from self._factors())
        yield before_rules.encode()
        yield from self._rules(printer)
        yield after_rules.encode()

    def _frame(self) -> tuple[str, str, str]:
        """The text before the factors, between them and the rules, and at the end."""
        layout, order = self._layout, self._table.expanded_through
        if layout.dialect == "json":
            return self._json_frame()
        notice = "" if order is None else layout.comment.format(TRUNCATED.format(order))
        if layout.dialect != "mathematica":
            return notice, "" if len(self._table) else layout.comment.format(NO_RULES), ""
        if self._prefix is None:
            return notice, "{\n", "}\n"
        return f"{notice}Module[{{{self._prefix}}},\n", "{\n", "}]\n"

    def _json_frame(self) -> tuple[str, str, str]:
        table, order = self._table, self._table.expanded_through
        fields = {
            "format": JSON_FORMAT,
            "version": 1 if order is None and self._prefix is None else JSON_VERSION,
            **({} if order is None else {"truncated": {"d": "4-2*eps", "through": order}}),
            "variables": table.variables,
            "masters": [self._name_text(master) for master in table.masters],
        }
        import json

        opening = "{\n" + "".join(f' "{key}": {json.dumps(value)},\n' for key, value in fields.items())
        if self._prefix is None:
            return opening, ' "rules": {\n', "\n }\n}\n"
        return opening + ' "factors": {', '\n },\n "rules": {\n', "\n }\n}\n"

    def _name_text(self, name: Hashable) -> str:
        is_wrapped = isinstance(name, int) and self._layout.dialect in ("mathematica", "form")
        text = f"Tuserweight[{name}]" if is_wrapped else str(name)
        return text.replace("[", "(").replace("]", ")") if self._for_form else text

    def _factors(self) -> Generator[bytes, None, Printer]:
        """Yields their definitions, and returns the printer that uses their names."""
        layout, functions, numbers = self._layout, self._functions, self._numbers
        series = functions if isinstance(functions, LaurentFunctions) else None
        if series:
            functions, numbers = series.coefficients, series.numbers[select_runs(series.starts, numbers)[1]]
        from .factored import FactorNames, with_named_denominators, with_named_factors

        names = FactorNames(partial(layout.factor_name.format, self._prefix), self._for_form)
        if isinstance(functions, SummedFunctions):
            definitions = with_named_denominators(functions, names)
        else:
            definitions = with_named_factors(functions, numbers, names, self._workers)
        separator = ""
        while True:
            try:
                yield (separator + layout.definition.format(*next(definitions))).encode()
            except StopIteration as end:
                return series.around(end.value) if series else end.value
            separator = "," * (layout.dialect == "json")

    def _rules(self, join: Printer) -> Iterable[bytes]:
        layout, (solved, starts, columns) = self._layout, self._table.solution.pattern
        if not len(solved):
            return ()
        names, masters = self._table.names, np.flatnonzero(np.bincount(columns)).tolist()
        openings = {column: layout.term.format(self._name_text(names[column])).encode() for column in masters}
        next_term = (layout.term_end + layout.between_terms).encode()
        rule_end, empty_rule_end = ((text + layout.rule_end).encode() for text in (layout.term_end, layout.no_terms))

        def text_of(places: range) -> bytes:
            separators, pending = [], b""
            bounds = starts[places.start : places.stop + 1].tolist()
            for place, (begin, end) in zip(places, pairwise(bounds)):
                target = self._name_text(names[int(solved[place])])
                pending += (layout.between_rules * (place > 0) + layout.rule.format(target)).encode()
                for master in columns[begin:end].tolist():
                    separators.append(pending + openings[master])
                    pending = next_term
                pending = rule_end if end > begin else pending + empty_rule_end
            return join([*separators, pending], self._numbers[bounds[0] : bounds[-1]])

        sizes = starts_from(self._functions.sizes()[self._numbers])[starts[:-1]]
        cuts = [0, *(np.flatnonzero(np.diff(sizes // _PART_BYTES)) + 1).tolist(), len(solved)]
        return Threads(self._workers).in_order(text_of, map(range, cuts, cuts[1:]))
