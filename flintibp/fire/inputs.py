"""The lists of integrals and the rules that a config names."""

import re
from collections.abc import Sequence
from typing import cast

from ..algebra.expression import ExpressionError
from ..algebra.rational import RationalFunction
from ..errors import InputError
from ..formats.fire_problems import Coefficients, Values
from ..formats.lists import read_integrals
from ..formats.mathematica import unknown_from, without_comments
from ..formats.nested_lists import Branch, ListFile, Node
from ..formats.text import located, read_text
from ..integrals.family import Family
from ..systems.integral import Integral
from ..systems.system import add_terms
from ..systems.unknowns import as_integral

Rule = dict[Integral, RationalFunction]
Rules = dict[Integral, Rule]
# A semicolon or a blank line ends a rule.
_RULE = re.compile(r"(?:[^;\n]|\n(?![ \t]*\n))+")


def read_lists(paths: Sequence[str], family: Family) -> list[Integral]:
    """In order, with any repeats."""
    integrals = []
    for path in paths:
        listed = read_integrals(path)
        with located(path):
            integrals += [_checked(item, family) for item in listed]
    return integrals


def _checked(item: object, family: Family) -> Integral:
    if not isinstance(item, Integral):
        raise InputError(f"expected integrals such as {{{family.name[1:]}, {{1,1,0,-1}}}}")
    if item.family != family.name:
        raise InputError(f"{item} is not of problem {family.name[1:]}, which the config defines")
    return as_integral(item, {family.name: len(family)})


def read_rules(paths: Sequence[str], family: Family, values: Values) -> Rules:
    """G[1, {...}] -> {{coefficient, G[1, {...}]}, ...}; The right side may also be a plain sum."""
    rules: Rules = {}
    for path in paths:
        file = ListFile(path, without_comments(path, read_text(path)))
        reader = _RuleReader(file, family, values)
        for statement in _RULE.finditer(file.text):
            if statement[0].strip() not in ("", "Null"):
                target, rule = reader.rule(*statement.span())
                if rule != {target: 1} and rules.setdefault(target, rule) != rule:
                    raise file.error(statement.end(), f"{target} has two different rules")
    return rules


class _RuleReader:
    def __init__(self, file: ListFile, family: Family, values: Values) -> None:
        self._file, self._family = file, family
        self._coefficients = Coefficients(file, [re.sub(r"\bNull\b", "", file.text)], values, self._unknown)

    def _unknown(self, text: str) -> Integral:
        return _checked(unknown_from(text), self._family)

    def rule(self, begin: int, end: int) -> tuple[Integral, Rule]:
        file = self._file
        if (arrow := file.text.find("->", begin, end)) < 0:
            raise file.error(end, "expected a rule such as G[1, {1,0}] -> {{1, G[1, {0,1}]}};")
        left, right = self._form(file.parse(begin, arrow)), file.parse(arrow + 2, end)
        if list(left.values()) != [1]:
            raise file.error(arrow, "expected one integral on the left of a rule")
        (target,) = left
        if not isinstance(right, Branch):
            return target, self._form(right)
        pairs = [file.items(item, "a coefficient and an integral", 2) for item in right.items]
        terms = [(self._coefficients.read(factor), self._form(integral)) for factor, integral in pairs]
        return target, add_terms((name, factor * x) for factor, form in terms for name, x in form.items())

    def _form(self, node: Node) -> Rule:
        try:
            return cast(Rule, self._coefficients.parser.form(self._file.leaf(node, "an integral such as G[1, {1,0}]")))
        except ExpressionError as error:
            raise self._file.error(node.offset + error.offset, error) from None
