"""Reads Mathematica lists of sums and of rules, as text: nothing in them is run."""

import re
from collections.abc import Collection, Hashable, Iterator

from ..algebra.expression import ExpressionError, Form, variables_in
from ..errors import InputError
from ..systems.integral import Integral, parse_indices
from .long_sums import LongSumParser
from .text import PathLike, line_at, read_text, replace_comments

_APPLIED = re.compile(r"(\w+)\s*[\[(](.*)[\])]", re.DOTALL)
# FeynCalc writes GLI["family", {indices}], and FIRE G[problem, {indices}].
_WRAPPED = re.compile(r'\s*"?(\w+)"?\s*,\s*\{(.*)\}\s*', re.DOTALL)
# LiteRed writes j[family, indices].
_NAMED_FIRST = re.compile(r"\s*([A-Za-z]\w*)\s*,(.*)", re.DOTALL)
_MODULE = re.compile(r"\s*Module\s*\[\s*\{\s*([A-Za-z]\w*)\s*\}\s*,")
_STRUCTURE = re.compile(r"\[[^\[\]]*\]|->|[{},]")


def unknown_from(text: str) -> Hashable:
    """An integral or an integer from a text such as F[1,0], F(1,0) or Tuserweight[7]."""
    match = _APPLIED.fullmatch(text)
    assert match
    name, inside = match.groups()
    if name == "Tuserweight" and inside.strip().isdecimal() and len(inside) < 100:
        return int(inside)
    if wrapped := _WRAPPED.fullmatch(inside) or (name == "j" and _NAMED_FIRST.fullmatch(inside)):
        name, inside = name + wrapped[1] if wrapped[1][0].isdigit() else wrapped[1], wrapped[2]
    if not re.fullmatch(r"[-+\d\s,]+", inside):
        raise InputError(f"{text} is a function; only integrals and rational expressions are allowed")
    return Integral(name, parse_indices(inside))


def blanked(text: str, pattern: str) -> str:
    """The text with each match turned to blanks, so that offsets and line numbers stay."""
    return re.sub(pattern, lambda match: _blanks(match[0]), text, flags=re.DOTALL | re.MULTILINE)


def _blanks(text: str) -> str:
    return re.sub(r"[^\n]", " ", text)


class Document:
    """A file of expressions, whose errors name their line. The `defined` names are no variables."""

    def __init__(self, path: PathLike, text: str, defined: Collection[str] = ()) -> None:
        self.path, self.text = path, text
        names = variables_in([re.sub(r"\[[^\[\]]*\]", "[]", text)])
        self.variables = tuple(name for name in names if name not in defined)
        self._defined: set[str] = set()
        self._parser = LongSumParser(self.variables, unknown=unknown_from, juxtaposition=True)

    def error(self, offset: int, message: object) -> InputError:
        return InputError(f"{self.path}, line {line_at(self.text, offset)}: {message}")

    def form(self, begin: int, end: int) -> Form:
        try:
            return self._parser.form(self.text[begin:end])
        except ExpressionError as error:
            raise self.error(begin + error.offset, error) from None

    def define(self, name: str, begin: int, end: int) -> None:
        """Let the name stand for the coefficient in this span."""
        if name in self._defined:
            raise self.error(begin, f"{name} is defined twice")
        self._defined.add(name)
        try:
            self._parser.define(name, self._parser.function(self.text[begin:end]))
        except ExpressionError as error:
            raise self.error(begin + error.offset, error) from None

    def rules(self, spans: Iterator[tuple[int, int, int, int]]) -> dict[Hashable, Form]:
        """From the spans of each left and right side."""
        rules: dict[Hashable, Form] = {}
        for begin, middle, right, end in spans:
            left = self.form(begin, middle)
            if list(left.values()) != [1]:
                raise self.error(middle, "expected one integral on the left of a rule")
            (target,), form = left, self.form(right, end)
            if form != left and rules.setdefault(target, form) != form:
                raise self.error(middle, f"{target} has two different rules")
        return rules


def without_comments(path: PathLike, text: str) -> str:
    # A backslash at a line's end continues even a number.
    joined = re.sub(
        r"\\\n([^\n\\]*(?:\\\n[^\n\\]*)*)", lambda m: m[1].replace("\\\n", "") + "\n" * m[0].count("\n"), text
    )
    return blanked(replace_comments(path, joined, _blanks), r";\s*\Z")


def open_document(path: PathLike, text: str) -> Document:
    return Document(path, without_comments(path, text))


def _open_module(path: PathLike, text: str, opening: re.Match[str]) -> Document:
    """From Module[{f}, f[1] = ...; f[2] = ...; list]. The document's text is then the list alone."""
    end = len(text.rstrip()) - 1
    document = Document(path, blanked(opening[0], r"\S") + text[opening.end() : end])
    if text[end] != "]":
        raise document.error(end, "Module[ is not closed; the file may be cut short")
    definition, at = re.compile(rf"\s*{opening[1]}\s*\[\s*(\d+)\s*\]\s*=([^;]*);"), opening.end()
    while found := definition.match(text, at):
        document.define(f"{opening[1]}[{found[1]}]", *found.span(2))
        at = found.end()
    document.text = "\n" * text.count("\n", 0, at) + document.text[at:]
    if not document.text.lstrip().startswith("{"):
        raise document.error(len(document.text) - len(document.text.lstrip()), "expected a factor or the list of rules")
    return document


def list_items(document: Document) -> Iterator[tuple[int, int | None, int]]:
    """Where each item begins, has its arrow, and ends. Nested lists are flattened; the braces may be missing."""
    text, begin, arrow, depth = document.text, 0, None, 0
    for mark in _STRUCTURE.finditer(text):
        if mark[0] == "->":
            arrow = mark.start()
        elif mark[0] in "{},":
            if text[begin : mark.start()].strip():
                if mark[0] == "{":
                    raise document.error(mark.start(), "unexpected text before '{'")
                yield begin, arrow, mark.start()
            begin, arrow = mark.end(), None
            depth += {"{": 1, "}": -1, ",": 0}[mark[0]]
            if depth < 0:
                raise document.error(mark.start(), "a closing brace has no opening one")
    if depth:
        raise document.error(len(text.rstrip()), "the list is not closed; the file may be cut short")
    if text[begin:].strip():
        yield begin, arrow, len(text)


def read_sums(path: PathLike) -> list[Form]:
    """A list of sums of integrals. Each may be written as an equation, with `== 0`."""
    document = open_document(path, blanked(read_text(path), r"==\s*0(?=\s*(?:[,}]|\Z))"))
    return [document.form(begin, end) for begin, _, end in list_items(document)]


def read_rules(path: PathLike, text: str) -> tuple[dict[Hashable, Form], tuple[str, ...]]:
    text = without_comments(path, text)
    opening = _MODULE.match(text)
    document = _open_module(path, text, opening) if opening else Document(path, text)

    def spans() -> Iterator[tuple[int, int, int, int]]:
        for begin, arrow, end in list_items(document):
            if arrow is None:
                raise document.error(end, "expected a rule, integral -> sum")
            yield begin, arrow, arrow + 2, end

    rules = document.rules(spans())
    if opening:
        for name in (name for rule in rules.values() for name in rule):
            if isinstance(name, Integral) and name.family == opening[1]:
                raise InputError(f"{path}: the factor {name} is not defined")
    return rules, document.variables
