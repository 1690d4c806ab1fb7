"""Reads lists of integrals: targets, preferred masters, amplitudes and extra relations."""

import re
from collections.abc import Hashable
from typing import Any

from ..algebra.expression import as_functions
from ..algebra.rational import RationalFunction
from ..errors import InputError
from ..systems.integral import Integral, parse_indices
from ..systems.system import Combination, add_terms
from .text import PathLike, line_at, read_text

_INDICES = r"[-+\d\s,]+"
_ITEM = re.compile(
    rf"""(?:
        ([A-Za-z]\w*)\s*\[({_INDICES})\]                  # family[1,0,-1]
      | (?:-\s*)?\[(?:\s*([A-Za-z]\w*)\s*,)?({_INDICES})\]  # - [family,1,0,-1] or [1,0,-1]
      | (\d{{1,20}})(?![\w.])                             # an integer unknown
    )[ \t]*(?:\*([^\n]*))?""",
    re.VERBOSE | re.ASCII,
)
_BETWEEN = re.compile(r"""[\s{},;"']*""")


def read_integrals(path: PathLike, family: str | None = None, *, sums_are: str = "amplitude") -> list[Any]:
    """The integrals in a file, one on each line or as a Mathematica list. `family` is for bare lists of indices.

    A block of lines integral*(coefficient) is one Combination, and the n-th is named sums_are[n].
    """
    # A line that is all comment does not end a block, so it keeps a mark.
    text = re.sub(r"(?m)^[ \t]*#.*", ";", read_text(path))
    text = re.sub(r"#.*|(?s:\(\*.*?\*\))", lambda comment: "\n" * comment[0].count("\n"), text)
    items: list[Any] = []
    block: list[tuple[Hashable, str, int]] | None = None
    at = 0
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
            unknown = _unknown(match, family)
        except InputError as error:
            raise InputError(f"{path}, line {line_at(text, at)}: {error}") from None
        if match[6] is None:
            block = None
            items.append(unknown)
        else:
            if block is None or re.search(r"\n\s*\n", gap[0]):
                block = []
                items.append(block)
            block.append((unknown, match[6], at))
        at = match.end()
    if text.count("{") != text.count("}"):
        raise InputError(f"{path}: the braces do not match; the file may be cut short")
    blocks = [place for place, item in enumerate(items) if isinstance(item, list)]
    for number, place in enumerate(blocks, 1):
        items[place] = Combination(Integral(sums_are, (number,)), _terms(path, text, items[place]))
    return items


def _unknown(match: re.Match[str], family: str | None) -> Hashable:
    if match[5] or (match[1] == "Tuserweight" and match[2].strip().isdecimal() and len(match[2]) < 100):
        return int(match[5] or match[2])
    name = match[1] or match[3] or family
    if name is None:
        raise InputError(f"{match[0]} does not name its family")
    return Integral(name, parse_indices(match[2] or match[4]))


def _terms(path: PathLike, text: str, block: list[tuple[Hashable, str, int]]) -> dict[Hashable, RationalFunction]:
    unknowns, coefficients, offsets = zip(*block)
    _, functions = as_functions(coefficients, place=lambda number: f"{path}, line {line_at(text, offsets[number])}")
    return add_terms(zip(unknowns, functions))


def read_preferred(path: PathLike, family: str | None = None) -> list[Any]:
    """Preferred masters. The n-th linear combination is named BASISLC[n], as in Kira."""
    return read_integrals(path, family, sums_are="BASISLC")


def read_relations(path: PathLike, family: str | None = None) -> list[Any]:
    """Blocks that each sum to zero."""
    return [item.terms if isinstance(item, Combination) else {item: 1} for item in read_integrals(path, family)]
