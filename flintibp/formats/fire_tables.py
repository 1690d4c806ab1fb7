"""FIRE's .tables: a list of rules between numbered integrals, and a list that names each number."""

import re
from collections.abc import Hashable, Iterator, Mapping, Sequence

from ..algebra.expression import ExpressionError, Form, variables_in
from ..algebra.rational import RationalFunction
from ..systems.integral import Integral
from ..systems.system import add_terms
from .long_sums import LongSumParser
from .mathematica import without_comments
from .nested_lists import ListFile, Node
from .output import output_file
from .text import PathLike

OPENING = re.compile(r"\s*(?:\(\*.*?\*\)\s*)?\{\s*\{\s*(?:\{\s*\d[\d\\\s]*,|\}\s*,\s*\{)", re.DOTALL)


def read_fire_tables(
    path: PathLike, text: str, family: str | None
) -> tuple[dict[Hashable, Form], tuple[str, ...], list[Hashable]]:
    """The rules, their variables, and the masters. FIRE lists the simplest last."""
    file = ListFile(path, without_comments(path, text))
    entries, listed = file.items(file.parse(), "a list of rules and a list of integrals", 2)
    pairs = [file.items(item, "a number and its integral", 2) for item in file.items(listed, "a list of integrals")]
    names = {file.leaf(number, "a number", r"\d+"): file.integral(integral) for number, integral in pairs}
    if family and len({integral.family for integral in names.values()}) > 1:
        raise file.error(listed.offset, f"the table has several problems, so they cannot all be the family {family}")
    variables = variables_in(re.findall(r'"([^"]*)"', file.text))
    parser = LongSumParser(variables, juxtaposition=True)

    def named(node: Node) -> Integral:
        if (number := file.leaf(node, "an integral's number")) not in names:
            raise file.error(node.offset, f"the number {number[:60]} is not in the list of integrals")
        return names[number]._replace(family=family or names[number].family)

    def term(node: Node) -> tuple[Integral, RationalFunction]:
        number, coefficient = file.items(node, "a number and its coefficient", 2)
        try:
            return named(number), parser.function(file.leaf(coefficient, "a coefficient").strip('"'))
        except ExpressionError as error:
            raise file.error(coefficient.offset + error.offset, error) from None

    rules: dict[Hashable, Form] = {}
    masters: list[Hashable] = []
    for entry in file.items(entries, "a list of rules"):
        number, terms = file.items(entry, "a number and its terms", 2)
        target, rule = named(number), add_terms(map(term, file.items(terms, "a list of terms")))
        if rule == {target: 1}:
            masters.append(target)
        elif rules.setdefault(target, rule) != rule:
            raise file.error(entry.offset, f"{target} has two different rules")
    return rules, variables, masters[::-1]


def write_fire_tables(
    path: PathLike, problem: int, rules: Mapping[Integral, Mapping[Integral, object]], masters: Sequence[Integral]
) -> None:
    """The masters come simplest first. Each gets the rule by which FIRE's readers know a master."""
    with output_file(path) as file:
        for part in _parts(problem, rules, masters[::-1]):
            file.write(part.encode())


def _parts(
    problem: int, rules: Mapping[Integral, Mapping[Integral, object]], masters: Sequence[Integral]
) -> Iterator[str]:
    integrals = [*rules, *masters]
    numbers = dict(zip(integrals, map(_number, integrals)))
    yield "{\n    {"
    for place, integral in enumerate(integrals):
        terms = rules[integral] if place < len(rules) else {integral: 1}
        yield f"{',' * (place > 0)}\n        {{{numbers[integral]},\n            {{"
        yield ",".join(f'\n                {{{numbers[master]},"{x}"}}' for master, x in terms.items())
        yield "\n            }\n        }"
    yield "\n    },\n    {"
    yield ",".join(f"\n        {{{numbers[x]},{{{problem},{{{','.join(map(str, x.indices))}}}}}}}" for x in integrals)
    yield "\n    }\n}\n"


def _number(integral: Integral) -> str:
    """The one that FIRE gives a master. It depends on the indices alone, so that tables can be combined."""
    if all(-127 <= index < 128 for index in integral.indices):
        return "2" + "".join(f"{127 + index:03}" for index in integral.indices)
    return "3" + "".join(f"{50_000 + index:05}" for index in integral.indices)
