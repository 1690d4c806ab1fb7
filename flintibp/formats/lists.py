"""Reads lists of integrals: targets, preferred masters, amplitudes and extra relations."""

import re
from collections.abc import Hashable
from itertools import pairwise
from typing import Any

from ..algebra.expression import as_functions
from ..algebra.rational import RationalFunction
from ..errors import InputError
from ..systems.integral import Integral, parse_indices, problem_name
from ..systems.system import Combination, add_terms
from .text import PathLike, line_at, read_text, replace_comments

_INDICES = r"[-+\d\s,]+"
_ITEM = re.compile(
    rf"""(?:
        # family[1,0,-1]
        (?P<head>[A-Za-z]\w*)\s*\[(?P<indices>{_INDICES})\]
        # - [family,1,0,-1], [1,0,-1], or LiteRed's j[family,1,0,-1]
      | (?:-\s*|j\s*)?\[(?:\s*(?P<first>[A-Za-z]\w*)\s*,)?(?P<rest>{_INDICES})\]
        # FIRE's G[1,{{1,0,-1}}], or FeynCalc's GLI["family",{{1,0,-1}}]
      | [A-Za-z]+\s*\[\s*"?(?P<label>\w{{1,200}})"?\s*,\s*\{{(?P<wrapped>{_INDICES})\}}\s*\]
        # FIRE's {{1,{{1,0,-1}}}}
      | (?P<problem>\d{{1,18}})\s*,\s*\{{(?P<paired>{_INDICES})\}}(?=\s*\}})
        # an integer unknown
      | (?P<weight>\d{{1,20}})(?![\w.])
    )[ \t]*(?:\*(?P<factor>[^\n]*))?""",
    re.VERBOSE | re.ASCII,
)
_BETWEEN = re.compile(r"""[\s{},;"']*""")


class EmptyListError(InputError):
    """A file of targets holds nothing."""


def read_integrals(path: PathLike, family: str | None = None, *, sums_are: str = "amplitude") -> list[Any]:
    """The integrals in a file, one on each line or as a Mathematica list. `family` is for bare lists of indices.

    FIRE's {1, {1,0}} and G[1, {1,0}] belong to that family too, or without one to G1. LiteRed's j[name, 1, 0] and
    FeynCalc's GLI["name", {1,0}] name their own.

    A block of lines integral*(coefficient) is one Combination, and the n-th is named sums_are[n]. A line that is
    blank or only a comment ends a block. An empty file is an error, and `{}` is an empty list.
    """
    text = _without_comments(path)
    if not text.strip():
        raise EmptyListError(f"{path}: no integral found; the step that should have written the file may have failed")
    return _read_items(path, text, family, sums_are, mixes=True)


def _without_comments(path: PathLike) -> str:
    return replace_comments(path, read_text(path), lambda comment: "\n" * comment.count("\n"), hashes=True)


def _read_items(path: PathLike, text: str, family: str | None, sums_are: str, mixes: bool) -> list[Any]:
    """Unless it `mixes`, a block cannot touch a plain integral, which might be meant as one of its terms."""
    items: list[Any] = []
    block: list[tuple[Hashable, str, int]] | None = None
    at, problems = 0, set[int]()
    while True:
        gap = _BETWEEN.match(text, at)
        assert gap
        at = gap.end()
        if at == len(text):
            break
        match = _ITEM.match(text, at)
        try:
            if not match:
                raise InputError(f"expected an integral such as box[1,1,0,-1], got {text[at:].splitlines()[0][:80]!r}")
            unknown, is_apart = _unknown(match, family, problems), not items or re.search(r"\n\s*\n", gap[0])
            if not (mixes or is_apart) and (block is None) != (match["factor"] is None):
                raise InputError("a sum has a term without a coefficient; write *(1), or put a blank line between")
        except InputError as error:
            raise InputError(f"{path}, line {line_at(text, at)}: {error}") from None
        if match["factor"] is None:
            block = None
            items.append(unknown)
        else:
            if block is None or is_apart:
                block = []
                items.append(block)
            block.append((unknown, match["factor"], at))
        at = match.end()
    if text.count("{") != text.count("}"):
        raise InputError(f"{path}: the braces do not match; the file may be cut short")
    blocks = [place for place, item in enumerate(items) if isinstance(item, list)]
    for number, place in enumerate(blocks, 1):
        items[place] = Combination(Integral(sums_are, (number,)), _terms(path, text, items[place]))
    return items


def _unknown(match: re.Match[str], family: str | None, problems: set[int]) -> Hashable:
    """Adds FIRE's number of the problem, if there is one."""
    indices = match["indices"] or match["rest"] or match["wrapped"] or match["paired"]
    if match["weight"] or (match["head"] == "Tuserweight" and indices.strip().isdecimal() and len(indices) < 100):
        return int(match["weight"] or indices)
    name = match["head"] or match["first"] or match["label"] or match["problem"] or family
    if name is None:
        raise InputError(f"{match[0]} does not name its family")
    if name.isdecimal():
        problems.add(int(name))
        if family and len(problems) > 1:
            raise InputError(f"the list has several of FIRE's problems, so they cannot all be the family {family}")
        name = family or problem_name(int(name))
    return Integral(name, parse_indices(indices))


def _terms(path: PathLike, text: str, block: list[tuple[Hashable, str, int]]) -> dict[Hashable, RationalFunction]:
    unknowns, coefficients, offsets = zip(*block)
    _, functions = as_functions(coefficients, place=lambda number: f"{path}, line {line_at(text, offsets[number])}")
    return add_terms(zip(unknowns, functions))


def read_preferred(path: PathLike, family: str | None = None) -> list[Any]:
    """Preferred masters. The n-th linear combination is named BASISLC[n], as in Kira."""
    return _read_items(path, _without_comments(path), family, "BASISLC", mixes=False)


def read_basis(path: PathLike, family: str | None = None) -> list[Any]:
    """As `read_preferred`, or else texts: the items of a Mathematica list, or one on each line."""
    try:
        return read_preferred(path, family)
    except InputError:
        text = _without_comments(path)
        if opening := re.match(r"\s*(?:\w+\s*=\s*)?(?=\{)", text):
            from .mathematica import without_comments
            from .nested_lists import ListFile

            file = ListFile(path, without_comments(path, text))
            items = file.items(file.parse(opening.end()), "a list of the basis's elements")
            return [file.leaf(item, "an element of the basis") for item in items]
        lines = [line.strip(" \t,;") for line in text.split("\n")]
        # Lines such as these may be the terms of one sum.
        if any(all((x := _ITEM.match(line)) and x["factor"] for line in pair) for pair in pairwise(lines)):
            raise
        return list(filter(None, lines))


def read_relations(path: PathLike, family: str | None = None) -> list[Any]:
    """Blocks that each sum to zero."""
    items = _read_items(path, _without_comments(path), family, "relation", mixes=False)
    return [item.terms if isinstance(item, Combination) else {item: 1} for item in items]
