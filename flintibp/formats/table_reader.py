"""Reads reduction tables back, in any format that flintibp writes. The content tells which."""

import json
import re
from collections.abc import Hashable, Iterator

from ..algebra.expression import Form, as_functions
from ..errors import InputError
from ..systems.integral import Integral
from .mathematica import Document, blanked, read_rules
from .reduction import Reduction
from .systems import read_system
from .table_writer import JSON_FORMAT, JSON_VERSION, NO_RULES
from .text import PathLike, line_at, located, read_text

Table = tuple[dict[Hashable, Form], tuple[str, ...]]


def read_table(path: PathLike) -> Reduction:
    """A table of Mathematica rules, FORM statements, Kira equations or JSON."""
    text = read_text(path)
    masters: list[Hashable] = []
    if not text.strip():
        raise InputError(f"{path}: the file is empty; the export that should have written it may have failed")
    if len(text) < 100 and " ".join(text.split()) + "\n" in NO_RULES.values():
        return Reduction.from_rules({}, ())
    if re.match(r'\s*\{\s*"', text):
        table, masters = _from_json(path, text)
    elif re.search(r"^\s*id\s", text, re.MULTILINE | re.IGNORECASE):
        table = _from_form(path, text)
    elif "->" in text or re.fullmatch(r"[\s{}]*", text):
        table = read_rules(path, text)
    else:
        table = _from_kira(path, text)
    with located(path):
        return Reduction.from_rules(*table, masters)


def _from_form(path: PathLike, text: str) -> Table:
    text = blanked(text, r"^\*(?: [^\n]*|\**)$").rstrip()
    if not text.endswith(";"):
        raise InputError(f"{path}, line {line_at(text, len(text))}: the last statement has no ';'; it may be cut short")
    text = blanked(text, r"^\s*id\s|\bnum(?=\()")
    document = Document(path, re.sub(r"\bden\(", " 1/(", text))

    def spans() -> Iterator[tuple[int, int, int, int]]:
        begin = 0
        for statement in re.finditer(r"[^;]*;", document.text):
            if "=" not in statement[0]:
                raise document.error(statement.end(), "expected id integral = sum;")
            middle = begin + statement[0].index("=")
            yield begin, middle, middle + 1, statement.end() - 1
            begin = statement.end()

    return document.rules(spans()), document.variables


def _from_kira(path: PathLike, text: str) -> Table:
    system = read_system(path)
    # Any number of terms makes a rule, so only the blank line shows that the last one is whole.
    end = len(text.rstrip())
    if text.count("\n", end) < 2:
        raise InputError(f"{path}, line {line_at(text, end)}: no blank line ends the last rule; it may be cut short")
    rules: dict[Hashable, Form] = {}
    for equation in filter(None, system.equations()):
        (target, lead), *terms = equation.items()
        if target in rules:
            raise InputError(f"{path}: {target} has two rules")
        rules[target] = {master: -coefficient / lead for master, coefficient in terms}
    return rules, system.variables


def _from_json(path: PathLike, text: str) -> tuple[Table, list[Hashable]]:
    try:
        table = json.loads(text)
        if table["format"] != JSON_FORMAT or table["version"] > JSON_VERSION:
            raise InputError(f"expected format {JSON_FORMAT} of version at most {JSON_VERSION}")
        terms = [(target, master, text) for target, rule in table["rules"].items() for master, text in rule.items()]
        names = [name for name in table["variables"] if name.isascii() and name.isidentifier()]
        variables, functions = as_functions([term[2] for term in terms], names, lambda i: f"the rule for {terms[i][0]}")
        rules: dict[Hashable, Form] = {_json_name(target): {} for target in table["rules"]}
        for (target, master, _), function in zip(terms, functions):
            rules[_json_name(target)][_json_name(master)] = function
        masters = [_json_name(master) for master in table.get("masters", ())]
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: {error.msg}") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    except (KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{path}: expected an object with format, version, variables and rules") from None
    return (rules, variables), masters


def _json_name(text: str) -> Hashable:
    return int(text) if text.isdecimal() else Integral.parse(text) if "[" in text else text
