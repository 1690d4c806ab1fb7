"""Reads reduction tables back, in any format that flintibp or FIRE writes. The content tells which."""

import json
import re
from collections.abc import Hashable, Iterator

from ..algebra.expression import Form, as_number, variables_in
from ..algebra.laurent import DIMENSION, check_expansion
from ..algebra.rational import RationalFunction, usual_order
from ..errors import InputError
from ..systems.integral import Integral
from ..systems.system import LinearSystem
from . import fire_tables
from .lists import read_relations
from .long_sums import LongSumParser
from .mathematica import Document, blanked, read_rules
from .reduction import Reduction
from .systems import read_system
from .table_writer import JSON_FORMAT, JSON_VERSION, NO_RULES
from .text import JsonObject, PathLike, line_at, located, read_text

Table = tuple[dict[Hashable, Form], tuple[str, ...]]

_FORM_KEYWORD = r"^[ \t]*(?i:id|fill)\s"
_TRUNCATED = re.compile(r"Truncated:\s+with\s+d\s+=\s+4-2\*eps,[\s\w]+eps\^(-?\d{1,5})\b")
_NO_RULES = re.compile(rf"\s*(?:[*#]\s+Truncated:.*\n\s*)?[*#]\s+{NO_RULES}\s*".replace(" ", r"\s+"))


def read_table(path: PathLike, family: str | None = None) -> Reduction:
    """A table of Mathematica rules, FORM statements, Kira equations or JSON, or FIRE's .tables.

    The integrals of FIRE's problem 1 are named G1, unless `family` gives another name.
    """
    text = read_text(path)
    if not text.strip():
        raise InputError(f"{path}: the file is empty; the export that should have written it may have failed")
    masters: list[Hashable] = []
    notice = _TRUNCATED.search(text)
    order = int(notice[1]) if notice else None
    if re.match(r'\s*\{\s*"', text):
        table, masters, order = _from_json(path, text)
    elif fire_tables.OPENING.match(text):
        rules, variables, masters = fire_tables.read_fire_tables(path, text, family)
        table = rules, variables
    elif _NO_RULES.fullmatch(text):
        table = {}, ()
    elif re.search(_FORM_KEYWORD, text, re.MULTILINE):
        table = _from_form(path, text)
    elif "->" in text or re.fullmatch(r"\s*(?:\(\*.*?\*\)\s*)?\{[\s{}]*", text):
        table = read_rules(path, text)
    else:
        table = _from_kira(path, text)
    with located(path):
        return Reduction.from_rules(*table, masters, order)


def _from_form(path: PathLike, text: str) -> Table:
    text = blanked(text, r"^\*(?:[ \t][^\n]*|\**)$").rstrip()
    if not text.endswith(";"):
        raise InputError(f"{path}, line {line_at(text, len(text))}: the last statement has no ';'; it may be cut short")
    factors = set(re.findall(r"^[ \t]*#\$(\w+)", text, re.MULTILINE))
    for use in re.finditer(r"\$(\w+)", text):
        if use[1] not in factors:
            raise InputError(f"{path}, line {line_at(text, use.start())}: the factor {use[0]} is not defined")
    text = blanked(text, rf"{_FORM_KEYWORD}|\bnum(?=\()|\$(?=\w)")
    document = Document(path, re.sub(r"\bden\(", " 1/(", text), factors)

    def spans() -> Iterator[tuple[int, int, int, int]]:
        for statement in re.finditer(r"[^;]*;", document.text):
            if "=" not in statement[0]:
                raise document.error(statement.end(), "expected id integral = sum;")
            begin, end = statement.start(), statement.end() - 1
            middle = begin + statement[0].index("=")
            if (left := document.text[begin:middle].strip()).startswith("#"):
                document.define(left[1:].strip(), middle + 1, end)
            else:
                yield begin, middle, middle + 1, end

    return document.rules(spans()), document.variables


def _from_kira(path: PathLike, text: str) -> Table:
    index_counts = {indices.count(",") for indices in re.findall(r"^[ \t]*\w+[ \t]*\[([^\]\n]*)", text, re.MULTILINE)}
    # The quick reader of systems takes only one number of indices.
    system = read_system(path) if len(index_counts) < 2 else LinearSystem.from_equations(read_relations(path))
    # Any number of terms makes a rule, so only the blank line shows that the last one is whole.
    end = len(text.rstrip())
    if text.count("\n", end) < 2:
        raise InputError(f"{path}, line {line_at(text, end)}: no blank line ends the last rule; it may be cut short")
    rules: dict[Hashable, Form] = {}
    for equation in filter(None, system.equations()):
        (target, lead), *terms = equation.items()
        rule = {master: -coefficient / lead for master, coefficient in terms}
        if rules.setdefault(target, rule) != rule:
            raise InputError(f"{path}: {target} has two rules")
    return rules, system.variables


def _from_json(path: PathLike, text: str) -> tuple[Table, list[Hashable], int | None]:
    """Also the masters, and the order in eps through which the table is known."""
    try:
        stored = json.loads(text)
        if stored["format"] != JSON_FORMAT or stored["version"] > JSON_VERSION:
            raise InputError(f"expected format {JSON_FORMAT} of version at most {JSON_VERSION}")
        order = None
        if "truncated" in stored:
            order = stored["truncated"]["through"]
            check_expansion(order, [DIMENSION])
        return _json_rules(stored), [_json_name(master) for master in stored.get("masters", ())], order
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: {error.msg}") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    except (KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{path}: expected an object with format, version, variables and rules") from None


def _json_rules(stored: JsonObject) -> Table:
    factors = stored.get("factors", {})
    names = {name for name in stored["variables"] if name.isascii() and name.isidentifier()}
    if both := names & factors.keys():
        raise InputError(f"{min(both)} is both a variable and a factor")
    if "factors" not in stored:
        texts = (text for rule in stored["rules"].values() for text in rule.values() if isinstance(text, str))
        names.update(variables_in(texts))
    variables = usual_order(names)
    parser = LongSumParser(variables)

    def function(text: object, place: str) -> RationalFunction:
        with located(place):
            return (
                parser.function(text)
                if isinstance(text, str)
                else RationalFunction.constant(as_number(text), variables)
            )

    for name, text in factors.items():
        parser.define(name, function(text, f"the factor {name}"))
    rules: dict[Hashable, Form] = {
        _json_name(target): {_json_name(name): function(text, f"the rule for {target}") for name, text in rule.items()}
        for target, rule in stored["rules"].items()
    }
    return rules, variables


def _json_name(text: str) -> Hashable:
    return int(text) if text.isdecimal() else Integral.parse(text) if "[" in text else text
