"""Reads YAML as Kira does: every scalar is a text. Each value knows its line, for errors."""

import re
from collections.abc import Collection
from typing import Any

import yaml

from .. import limits
from ..errors import InputError
from .text import PathLike, read_text

_FLAGS = {"true": True, "yes": True, "on": True, "y": True, "false": False, "no": False, "off": False, "n": False}


class Node:
    def __init__(self, node: yaml.Node, path: PathLike) -> None:
        self._node, self._path = node, path
        self.place = f"{path}, line {node.start_mark.line + 1}"
        self.is_text, self.is_map = isinstance(node, yaml.ScalarNode), isinstance(node, yaml.MappingNode)

    def error(self, message: object) -> InputError:
        return InputError(f"{self.place}: {message}")

    def _is_empty(self) -> bool:
        return self.is_text and self._node.value in ("", "~", "null")

    def text(self) -> str:
        if not self.is_text:
            raise self.error("expected a single value, got a list or map")
        return str(self._node.value).strip()

    def integer(self) -> int:
        if not re.fullmatch(r"[-+]?[0-9]{1,19}", self.text()):
            raise self.error(f"expected an integer, got {self.text()!r}")
        return int(self.text())

    def flag(self) -> bool:
        if self.text().lower() not in _FLAGS:
            raise self.error(f"expected true or false, got {self.text()!r}")
        return _FLAGS[self.text().lower()]

    def is_off(self) -> bool:
        return self.is_text and _FLAGS.get(self.text().lower()) is False

    def items(self, count: int | None = None) -> list["Node"]:
        if not (isinstance(self._node, yaml.SequenceNode) or self._is_empty()):
            raise self.error("expected a list")
        items = [] if self._is_empty() else [Node(item, self._path) for item in self._node.value]
        if count not in (None, len(items)):
            raise self.error(f"expected a list of {count} entries, got {len(items)}")
        return items

    def texts(self, count: int | None = None) -> list[str]:
        return [item.text() for item in self.items(count)]

    def plain(self) -> Any:
        """As texts, lists and dictionaries. Their JSON is YAML that reads as this node."""
        if self.is_map:
            return {Node(key, self._path).text(): Node(value, self._path).plain() for key, value in self._node.value}
        return self.text() if self.is_text else [item.plain() for item in self.items()]

    def fields(self, allowed: Collection[str], required: Collection[str] = ()) -> dict[str, "Node"]:
        if not (self.is_map or self._is_empty()):
            raise self.error("expected a map of keys and values")
        fields = {}
        for key_node, value in [] if self._is_empty() else self._node.value:
            key = Node(key_node, self._path)
            if key.text() not in allowed and key.text() not in required:
                from difflib import get_close_matches

                close = get_close_matches(key.text(), [*allowed, *required], 1)
                raise key.error(f"unknown key {key.text()!r}" + "".join(f"; did you mean {name}?" for name in close))
            if key.text() in fields:
                raise key.error(f"the key {key.text()} occurs twice")
            fields[key.text()] = Node(value, self._path)
        if missing := [name for name in required if name not in fields]:
            raise self.error(f"the key {missing[0]} is missing")
        return fields


class _Loader(yaml.BaseLoader):
    """Only composes nodes, so no tag is ever constructed. Limits nesting, and the growth that aliases allow."""

    depth = aliases = 0

    def compose_node(self, parent: yaml.Node | None, index: int) -> yaml.Node | None:
        self.depth += 1
        self.aliases += self.check_event(yaml.AliasEvent)
        if self.depth > limits.YAML_DEPTH or self.aliases > limits.YAML_ALIASES:
            raise yaml.MarkedYAMLError(problem="past the limit on nesting or aliases", problem_mark=self.get_mark())
        node = super().compose_node(parent, index)
        self.depth -= 1
        return node


def read_yaml(path: PathLike) -> Node:
    return parse_yaml(read_text(path, limits.YAML_BYTES), path)


def parse_yaml(text: str, path: PathLike) -> Node:
    """YAML forbids tabs, but Kira's own examples hold some. Their width is whichever makes sense of the file."""
    if not re.search(r"^[ -]*\t[ \t]*[^\s#]", text, re.MULTILINE):
        return Node(_compose(text.expandtabs(1), path), path)
    readings, errors = {}, []
    for width in (2, 4, 8):
        try:
            node = _compose(text.expandtabs(width), path)
            readings[re.sub(r"(?<=\S) +", " ", yaml.serialize(node, canonical=True))] = Node(
                node, f"{path} (tabs read as {width} columns)"
            )
        except InputError as error:
            errors.append(error)
    if len(readings) != 1:
        reason = f"{path}: the meaning depends on the width of a tab" if readings else errors[0]
        raise InputError(f"{reason}; indent with spaces")
    return readings.popitem()[1]


def _compose(text: str, path: PathLike) -> yaml.Node:
    try:
        documents = [node for node in yaml.compose_all(text, _Loader) if node.value]
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{line}: {error.problem}") from None
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        raise InputError(f"{path}: {str(error).splitlines()[0]}") from None
    if len(documents) != 1:
        raise InputError(f"{path}: expected one YAML document, got {len(documents)}")
    return documents[0]
