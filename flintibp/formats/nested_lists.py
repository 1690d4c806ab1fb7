"""Mathematica's nested lists, with whatever else they hold left as text."""

import re
from typing import NamedTuple, TypeAlias

from .. import limits
from ..errors import InputError
from ..systems.integral import Integral, parse_indices, problem_name
from .text import PathLike, line_at

_MARK = re.compile(r'"[^"]*"|[{}\[\](),"]')
_CLOSING = {"{": "}", "[": "]", "(": ")"}


class Leaf(NamedTuple):
    text: str
    offset: int


class Branch(NamedTuple):
    items: list["Node"]
    offset: int


Node: TypeAlias = Leaf | Branch


class ListFile:
    """A file's text without its comments. Errors name their line."""

    def __init__(self, path: PathLike, text: str) -> None:
        self.path, self.text = path, text

    def error(self, offset: int, message: object) -> InputError:
        return InputError(f"{self.path}, line {line_at(self.text, offset)}: {message}")

    def parse(self, begin: int = 0, end: int | None = None) -> Node:
        """Of one expression. It is a Branch only if it is a list and nothing more."""
        text, end = self.text, len(self.text) if end is None else end
        lists, brackets, start, closed = [Branch([], begin)], list[str](), begin, None

        def finish_item(stop: int, may_be_empty: bool) -> None:
            rest = text[start:stop]
            if closed and rest.strip():
                raise self.error(stop, f"unexpected {rest.strip()[:40]!r} after a list")
            if closed or rest.strip():
                lists[-1].items.append(closed or Leaf(rest.strip(), stop - len(rest.lstrip())))
            elif not may_be_empty:
                raise self.error(stop, "an item is missing")

        for match in _MARK.finditer(text, begin, end):
            mark, at = match[0], match.start()
            if mark == "{" and not (brackets or closed or text[start:at].strip()):
                lists.append(Branch([], at))
                start = match.end()
            elif mark in _CLOSING:
                brackets.append(_CLOSING[mark])
            elif mark == '"':
                raise self.error(at, "a string is not closed; the file may be cut short")
            elif brackets and mark == brackets[-1]:
                brackets.pop()
            elif not brackets and mark in ",}" and len(lists) > 1:
                finish_item(at, mark == "}" and not lists[-1].items)
                start, closed = match.end(), lists.pop() if mark == "}" else None
            elif mark[0] != '"' and not (brackets and mark == ","):
                raise self.error(at, f"unexpected {mark!r}")
            if len(lists) + len(brackets) > limits.NESTING_DEPTH:
                raise self.error(at, f"brackets are nested deeper than the limit of {limits.NESTING_DEPTH}")
        if brackets or len(lists) > 1:
            raise self.error(len(text[:end].rstrip()), "a bracket is not closed; the file may be cut short")
        finish_item(end, False)
        return lists[0].items[0]

    def items(self, node: Node, expected: str, length: int | None = None) -> list[Node]:
        if not isinstance(node, Branch) or length not in (None, len(node.items)):
            raise self.error(node.offset, f"expected {expected}")
        return node.items

    def leaf(self, node: Node, expected: str, pattern: str = "(?s).*") -> str:
        if not isinstance(node, Leaf) or not re.fullmatch(pattern, node.text, re.ASCII):
            raise self.error(node.offset, f"expected {expected}")
        return node.text

    def integers(self, node: Node, length: int | None = None) -> tuple[int, ...]:
        expected = f"a list of {length or 'some'} integers"
        texts = [self.leaf(item, expected) for item in self.items(node, expected, length)]
        try:
            return parse_indices(",".join(texts))
        except InputError as error:
            raise self.error(node.offset, error) from None

    def integral(self, node: Node) -> Integral:
        """FIRE's {problem, {indices}}."""
        number, indices = self.items(node, "an integral such as {1, {1,1,0,-1}}", 2)
        problem = int(self.leaf(number, "the number of a problem", r"\d{1,18}"))
        return Integral(problem_name(problem), self.integers(indices))
