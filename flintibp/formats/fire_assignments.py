"""A family from the assignments that FIRE's users type. The rest of the script is passed over, and nothing is run."""

import re
from collections.abc import Iterator

from ..algebra.expression import variables_in
from ..errors import InputError
from ..integrals.recovery import Kind
from .fire_problems import Coefficients, Problem, Symmetry, Values, read_permutation, subsectors
from .mathematica import blanked
from .nested_lists import Leaf, ListFile, Node
from .text import located

_ASSIGNMENT = re.compile(r"\s*(?:FIRE`)?([A-Za-z]\w*)\s*:?=(?![=!.])", re.ASCII)
_ANY_ASSIGNMENT = re.compile(
    r"(?<![\w`])(?:FIRE`)?([A-Za-z]\w*)\s*(?:\[\[[^\]]*\]\]\s*)?[-+*/:]?=(?![=!])|(?:Ap|Pre)pendTo\[\s*(\w+)"
)
_ARROW = re.compile(r"->|:>|\\\[Rule\]|\u2192")
# A sign or a function of # may be mapped over the list, as in -#^2 & /@ {k, k + p}.
_MAPPED = re.compile(r"\s*(?:(-)|([^{&]*#[^{&]*)&\s*/@)\s*(?=\{)")
_UNSUPPORTED = "RegLine", "ODDSYMMETRIES", "CONDITIONALSYMMETRIES"
_MOST_FREE_LINES = 18


def read_assignments(file: ListFile, name: str, kind: type[Kind], values: Values) -> Problem[Kind]:
    script = _Script(ListFile(file.path, blanked(file.text, r'"(?:[^"\\]|\\.)*"')))
    file = script.file
    loops, externals = script.names("Internal"), script.names("External")
    lines, rules = script.propagators(), script.rules()
    if not (loops and lines):
        raise InputError(
            f"{file.path}: expected a start file, or the assignments Internal = {{...}} and Propagators = {{...}}"
        )
    # A rule for a single symbol, or an assignment to it, holds wherever the symbol stands.
    symbols = {left.text: right.text for left, right in rules if left.text.isidentifier()}
    rules = [(left, right) for left, right in rules if left.text not in symbols]
    texts = [leaf.text for leaf in [*lines, *(side for rule in rules for side in rule)]]
    reader = Coefficients(file, texts, script.with_definitions(texts, {**values, **symbols}))
    propagators = [str(reader.read(line)) for line in lines]
    products = [(str(reader.read(left)), str(reader.read(right))) for left, right in rules]
    with located(file.path):
        used = [momentum for momentum in externals if momentum in reader.variables]
        family = kind(name, loops, propagators, external_momenta=used, scalar_products=products)
    cuts, top, zero_sectors = script.restrictions(len(family))
    symmetries = [
        Symmetry(read_permutation(file, x, len(family)), (0,) * len(family)) for x in script.items("SYMMETRIES")
    ]
    return Problem(family.replace(cuts=cuts, top_sectors=[top]), zero_sectors, symmetries)


class _Script:
    def __init__(self, file: ListFile) -> None:
        self.file, self._spans = file, dict[str, tuple[int, int]]()
        self._changes: dict[str, list[int]] = {}
        for begin, end in _statements(file):
            if match := _ASSIGNMENT.match(file.text, begin, end):
                self._spans[match[1]] = match.end(), end
        for match in _ANY_ASSIGNMENT.finditer(file.text):
            self._changes.setdefault(match[1] or match[2], []).append(match.start())
        for name in filter(self._changes.__contains__, _UNSUPPORTED):
            raise file.error(self._changes[name][0], f"{name} is not supported")

    def _span(self, name: str) -> tuple[int, int] | None:
        if len(changes := self._changes.get(name, [])) > (name in self._spans):
            raise self.file.error(changes[-1], f"expected one plain assignment to {name}, as the script is not run")
        return self._spans.get(name)

    def items(self, name: str) -> list[Node]:
        """As in Mathematica, the word Nothing leaves a list."""
        if not (span := self._span(name)):
            return []
        items = self.file.items(self.file.parse(*span), f"{name} as a plain list, as the script is not run")
        return [item for item in items if not (isinstance(item, Leaf) and item.text.strip() == "Nothing")]

    def names(self, name: str) -> list[str]:
        return [self.file.leaf(item, "the name of a momentum", r"[A-Za-z]\w*") for item in self.items(name)]

    def propagators(self) -> list[Leaf]:
        pattern = "#"
        if (span := self._span("Propagators")) and (mapped := _MAPPED.match(self.file.text, *span)):
            pattern = "-#" if mapped[1] else re.sub(r"Power\[\s*#+\s*,\s*(\d+)\s*\]", r"#^\1", mapped[2])
            self._spans["Propagators"] = mapped.end(), span[1]
        texts = [(self.file.leaf(item, "a propagator"), item.offset) for item in self.items("Propagators")]
        return [Leaf(f" ({text})".join(re.split(r"##?1?", pattern)), offset) for text, offset in texts]

    def rules(self) -> list[tuple[Leaf, Leaf]]:
        rules = []
        for item in self.items("Replacements"):
            if len(sides := _ARROW.split(self.file.leaf(item, "a rule"))) != 2:
                raise self.file.error(item.offset, "expected a rule such as p1*p2 -> s/2")
            rules.append((Leaf(sides[0].strip(), item.offset), Leaf(sides[1].strip(), item.offset)))
        return rules

    def with_definitions(self, texts: list[str], given: Values) -> Values:
        """Also the script's own values of the symbols in the texts, each after those that it needs."""
        ordered: dict[str, str] = {}

        def visit(text: str, path: tuple[str, ...]) -> None:
            for name in variables_in([text]):
                if name in path or len(path) > 100:
                    raise InputError(f"{self.file.path}: {name} is defined in terms of itself")
                span = self._span(name)
                if name not in ordered and (value := self.file.text[slice(*span)] if span else given.get(name)):
                    visit(value, (*path, name))
                    ordered[name] = value

        visit(";".join(texts), ())
        return ordered

    def restrictions(self, size: int) -> tuple[list[int], int, frozenset[int]]:
        """The cuts, the top sector and the other zero sectors. In a restriction, 1 means positive and -1 not."""
        cuts, top, wider = [], (1 << size) - 1, []
        for item in self.items("RESTRICTIONS"):
            signs = self.file.integers(item, size)
            present, absent = (sum(1 << i for i, sign in enumerate(signs) if sign * side > 0) for side in (1, -1))
            if (present | absent).bit_count() != 1:
                wider.append((present, absent, item.offset))
            cuts += [absent.bit_length()] * (not present and absent.bit_count() == 1)
            top &= ~present if not absent and present.bit_count() == 1 else top
        zero_sectors: set[int] = set()
        for present, absent, offset in wider:
            if (free := top & ~(present | absent)).bit_count() > _MOST_FREE_LINES:
                raise self.file.error(offset, f"a restriction may leave at most {_MOST_FREE_LINES} lines free")
            zero_sectors.update(present | sector for sector in subsectors(free))
        return cuts, top, frozenset(zero_sectors)


def _statements(file: ListFile) -> Iterator[tuple[int, int]]:
    """As in Mathematica, one ends at a semicolon, or at the end of a line where it is complete."""
    begin, depth, last = 0, 0, ";"
    for match in re.finditer(r"\S|\n", file.text):
        mark = match[0]
        depth += (mark in "{[(") - (mark in "}])")
        if not depth and (mark == ";" or (mark == "\n" and last not in "=+-*/^,>@")):
            yield begin, match.start()
            begin = match.end()
        last = last if mark == "\n" else mark
    if depth:
        raise file.error(len(file.text.rstrip()), "a bracket is not closed; the file may be cut short")
    yield begin, len(file.text)
