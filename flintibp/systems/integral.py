"""The name of a Feynman integral."""

import re
from typing import Any, NamedTuple, TypeAlias

from .. import limits
from ..errors import InputError

_SPELLING = re.compile(r"\s*([A-Za-z]\w*)\s*\[((?:\s*[-+]?\s*\d+\s*,)*\s*[-+]?\s*\d+\s*)\]\s*", re.ASCII)
_SPACE_AFTER_SIGN = re.compile(r"(?<=[-+])\s+")

# The name of an unknown: an Integral, an integer, or whatever a user's system calls it. The system knows which.
Unknown: TypeAlias = Any


class Integral(NamedTuple):
    """family[a1, ..., aN], whose integrand is 1 / (D1^a1 ... DN^aN).

    >>> Integral.parse("box[2, 0, 1, -1]").sector
    5
    """

    family: str
    indices: tuple[int, ...]

    @classmethod
    def parse(cls, text: str) -> "Integral":
        match = _SPELLING.fullmatch(text)
        if not match:
            raise InputError(f"expected an integral such as box[1,1,0,-1], got {text.strip()[:80]!r}")
        return cls(match[1], parse_indices(match[2]))

    @property
    def sector(self) -> int:
        mask = 0
        for index in reversed(self.indices):
            mask += mask + (index > 0)
        return mask

    @property
    def dots(self) -> int:
        return sum([index - 1 for index in self.indices if index > 1])

    @property
    def numerators(self) -> int:
        """Kira's s: the total power of the numerators."""
        return -sum([index for index in self.indices if index < 0])

    def __str__(self) -> str:
        return f"{self.family}[{','.join(map(str, self.indices))}]"

    def __repr__(self) -> str:
        return str(self)


def problem_name(number: int) -> str:
    """FIRE numbers its families, and writes G[number, {indices}]."""
    return f"G{number}"


def parse_indices(text: str) -> tuple[int, ...]:
    """Integers between commas."""
    parts = _SPACE_AFTER_SIGN.sub("", text).split(",")
    try:
        indices = tuple(map(int, parts))
    except ValueError:
        raise InputError(f"expected integer indices, got {text.strip()[:80]!r}") from None
    if max(map(abs, indices)) > limits.INDEX:
        raise InputError(f"an index in [{text.strip()[:80]}] is past the limit of {limits.INDEX}")
    return indices
