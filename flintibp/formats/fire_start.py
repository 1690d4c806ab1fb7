"""FIRE's .start and .sbases files, which hold a family's identities, zero sectors and symmetries."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import reduce
from operator import or_
from typing import NamedTuple

from .. import limits
from ..algebra.rational import RationalFunction
from ..errors import InputError
from ..integrals.recovery import Identity, Kind, recover_family
from ..systems.system import add_terms
from .fire_problems import Coefficients, Problem, Symmetry, Values, read_permutation
from .nested_lists import Leaf, ListFile, Node

IS_START = re.compile(r"^[ \t]*ExampleDimension\s*\[", re.MULTILINE)
_HEAD = re.compile(r"^[ \t]*([A-Za-z]\w*)\s*(?:\[([^\[\]]*)\])?\s*=", re.MULTILINE | re.ASCII)
_INDEX = re.compile(r"\ba\[(\d{1,2})\]")


class _Definition(NamedTuple):
    """name[problem, arguments] = the text from `begin` to `end`."""

    arguments: tuple[int, ...]
    begin: int
    end: int


def read_start(file: ListFile, name: str, kind: type[Kind], values: Values) -> Problem[Kind]:
    start = _StartFile(file)
    is_zero = start.sectors()
    identities, symmetries = start.identities(values), start.symmetries()
    try:
        family = recover_family(identities, name, kind)
    except InputError as error:
        raise InputError(f"{file.path}: cannot find the family behind its identities: {error}") from None
    # Some writers list only the sectors that vanish.
    top = reduce(or_, (sector for sector in is_zero if not is_zero[sector]), 0) or (1 << len(family)) - 1
    zero_sectors, unmapped = frozenset(filter(is_zero.get, is_zero)), start.unmapped_sectors()
    mapped = frozenset(is_zero.keys() - zero_sectors - unmapped if unmapped else ())
    return Problem(family.replace(top_sectors=[top]), zero_sectors, symmetries, mapped)


def _sector(signs: Sequence[int]) -> int:
    return sum(1 << line for line, sign in enumerate(signs) if sign > 0)


class _StartFile:
    def __init__(self, file: ListFile) -> None:
        self._file, self._by_name = file, defaultdict[str, list[_Definition]](list)
        heads = list(_HEAD.finditer(file.text))
        numbers = [tuple(map(int, re.findall(r"-?\d{1,9}", head[2] or ""))) for head in heads]
        # A file may hold scraps of other problems from the same Mathematica session.
        problems = {arguments[:1] for head, arguments in zip(heads, numbers) if head[1] == "SBasis0L"}
        for head, arguments, end in zip(heads, numbers, [*(head.start() for head in heads[1:]), len(file.text)]):
            if arguments[:1] in problems or not problems:
                self._by_name[head[1]].append(_Definition(arguments[1:], head.end(), end))
        self._size = self._number("ExampleDimension")
        if not 0 < self._size <= limits.PROPAGATORS:
            raise InputError(f"{file.path}: expected 1 to {limits.PROPAGATORS} indices, got {self._size}")
        if self._by_name["SBasisRL"] and self._number("SBasisRL"):
            raise InputError(f"{file.path}: a regularized line (RegLine, SBasisRL) is not supported")

    def _value(self, definition: _Definition) -> Node:
        return self._file.parse(definition.begin, definition.end)

    def _only(self, name: str) -> Node:
        if len(found := self._by_name[name]) != 1:
            cause = "it must hold one problem" if found else "it may be cut short"
            raise InputError(f"{self._file.path}: expected one definition of {name}, got {len(found)}; {cause}")
        return self._value(found[0])

    def _number(self, name: str) -> int:
        return int(self._file.leaf(self._only(name), f"a number for {name}", r"\d{1,9}"))

    def sectors(self) -> dict[int, bool]:
        """Whether each that is listed vanishes."""
        is_zero = {}
        for signs, begin, end in self._by_name["SBasisR"]:
            if len(signs) != self._size or (value := self._file.text[begin:end].strip()) not in ("True", "False"):
                raise self._file.error(begin, f"expected SBasisR[problem, {{{self._size} signs}}] = True or False")
            is_zero[_sector(signs)] = value == "True"
        # Missing zero sectors would change the result in silence.
        if not (self._by_name["SBasisRL"] or self._by_name["HPI"] or len(is_zero) == 1 << self._size):
            raise InputError(f"{self._file.path}: the file is cut short: it ends before the list of sectors does")
        return is_zero

    def unmapped_sectors(self) -> set[int]:
        return {_sector(definition.arguments) for definition in self._by_name["SBasisN"]}

    def identities(self, values: Values) -> list[Identity]:
        file, definitions = self._file, self._by_name["SBasis0C"]
        coefficients = Coefficients(file, [file.text[begin:end] for _, begin, end in definitions], values)
        by_number = defaultdict[int, Identity](dict)
        for definition in definitions:
            if len(definition.arguments) != 1 + self._size:
                raise file.error(definition.begin, f"expected SBasis0C[problem, number, {{{self._size} shifts}}]")
            by_number[definition.arguments[0]][definition.arguments[1:]] = self._slopes(definition, coefficients)
        for definition in self._by_name["SBasis0D"]:
            shifts = {file.integers(x, self._size) for x in file.items(self._value(definition), "a list of shifts")}
            if len(definition.arguments) != 1 or shifts != by_number[definition.arguments[0]].keys():
                raise file.error(definition.begin, "these shifts are not those for which SBasis0C has coefficients")
        if sorted(by_number) != list(range(1, len(by_number) + 1)) or len(by_number) != self._number("SBasis0L"):
            raise InputError(f"{file.path}: SBasis0L announces {self._number('SBasis0L')} identities, but they differ")
        return [by_number[number] for number in sorted(by_number)]

    def _slopes(self, definition: _Definition, coefficients: Coefficients) -> dict[int, RationalFunction]:
        """From pairs of a coefficient and the number of an index, where 0 stands for none."""
        file, value, terms = self._file, self._value(definition), []
        if isinstance(value, Leaf):
            return self._slopes_of_expression(value, coefficients)
        for pair in value.items:
            coefficient, index = file.items(pair, "a coefficient and the number of an index", 2)
            if (number := int(file.leaf(index, "the number of an index", r"\d{1,9}"))) > self._size:
                raise file.error(index.offset, f"expected an index up to {self._size}, got {number}")
            terms.append(((number - 1) % (self._size + 1), coefficients.read(coefficient)))
        return add_terms(terms)

    def _slopes_of_expression(self, leaf: Leaf, coefficients: Coefficients) -> dict[int, RationalFunction]:
        """FIRE 5 wrote a sum over a[1], a[2] and so on."""

        def at(indices: Sequence[int]) -> RationalFunction:
            index_of = dict(enumerate(indices, 1))
            text = _INDEX.sub(lambda match: f" ({index_of.get(int(match[1]), match[0])} + 0)", leaf.text)
            return coefficients.read(leaf._replace(text=text))

        lines, constant = range(self._size), at([0] * self._size)
        slopes = {line: at([int(other == line) for other in lines]) - constant for line in lines}
        if at([101 + line**2 for line in lines]) != sum((x * (101 + line**2) for line, x in slopes.items()), constant):
            raise self._file.error(leaf.offset, "expected a coefficient that is linear in the indices")
        return add_terms([*slopes.items(), (self._size, constant)])

    def symmetries(self) -> list[Symmetry]:
        file, found = self._file, []
        for item in file.items(self._only("SBasisS"), "a list of symmetries") if self._by_name["SBasisS"] else ():
            places, signs, conditions = file.items(item, "a permutation, its signs and its conditions", 3)
            if set(file.integers(signs, self._size)) != {1}:
                raise file.error(signs.offset, "symmetries with signs (ODDSYMMETRIES) are not supported")
            found.append(Symmetry(read_permutation(file, places, self._size), file.integers(conditions, self._size)))
        return found
