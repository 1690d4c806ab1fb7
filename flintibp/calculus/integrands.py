"""Reads an integrand: a rational expression in scalar products, over propagators."""

import re
from collections.abc import Hashable, Iterator, Sequence
from functools import cache
from typing import NamedTuple, TypeAlias

from .. import limits
from ..algebra.bounded import checked_power, checked_product
from ..algebra.expression import Parser, variables_in
from ..algebra.rational import RationalFunction, factorize, usual_order
from ..errors import InputError
from ..integrals.kinematics import Expansion, Kinematics, dot, names_beside_dots
from ..systems.integral import Integral
from ..systems.system import add_terms
from .functions import derivative
from .grams import without_grams

_TOKEN = re.compile(r"[A-Za-z]\w*\s*\[[^\]]*\]|[A-Za-z]\w*|\d+\.\d*|\.\d+|\d+|\*\*|\S", re.ASCII)
_OPERATORS = ("+", "-", "*", "/", "^")


class _Vector(NamedTuple):
    text: str


# A list is what stands between a pair of brackets.
_Node: TypeAlias = "str | _Vector | list[_Node]"


class Term(NamedTuple):
    """The numerator, over each line to its power, times the integrand of `integral` if there is one."""

    numerator: RationalFunction
    powers: dict[int, int]
    integral: Integral | None


class Integrand:
    """Its functions are of the `symbols` and of one variable for each product with a loop momentum.

    `lines` starts with the given ones, and gains each further propagator as the text first spells it.
    """

    def __init__(self, text: str, kinematics: Kinematics, lines: Sequence[Expansion] = ()) -> None:
        if not isinstance(text, str):
            raise InputError(f"expected the integrand as a text, got {text!r:.80}; sympy_bridge takes expressions")
        self._kinematics = kinematics
        momenta, known = kinematics.momenta, {*kinematics.momentum_names, *kinematics.values, "eps"}
        self.symbols = usual_order([*kinematics.variables, *(set(variables_in([text])) - known)])
        keys = [(a, b) for a in range(kinematics.loop_count) for b in range(a, len(momenta))]
        self.products: dict[str, tuple[int, ...]] = {f"{momenta[a]}.{momenta[b]}": (a, b) for a, b in keys}
        self.variables = (*self.products, *self.symbols)
        self._parser = Parser(self.variables, unknown=Integral.parse)
        for name, value in kinematics.values.items():
            self._parser.define(name, RationalFunction.constant(value, self.variables))
        if "eps" not in kinematics.variables:
            self._parser.define("eps", self._parser.function("(4-d)/2"))
        self.lines = list(map(self.function_of, lines))
        self.squares: dict[str, RationalFunction] = {}  # of the momenta that the text squares
        self._names: dict[tuple[str, str], str] = {}
        self._gram_count = 0
        self._factor = cache(self._find_factor)
        text = without_grams(text, self._product_of, momenta[kinematics.loop_count :], self._named)
        self.terms = [term for nodes in _summands(self._nest(text)) for term in self._terms(nodes)]

    def function_of(self, scalar: Expansion) -> RationalFunction:
        result, names = RationalFunction.constant(0, self.variables), {key: x for x, key in self.products.items()}
        for key, coefficient in self._kinematics.reduced(scalar).items():
            factor = RationalFunction.variable(names[key], self.variables) if key else 1
            result += coefficient.in_variables(self.variables) * factor
        return result

    def expansion_of(self, line: RationalFunction) -> Expansion:
        parts = [(key, derivative(line, name)) for name, key in self.products.items()]
        return add_terms([*parts, ((), line.substitute(dict.fromkeys(self.products, 0)))])

    def is_constant(self, function: RationalFunction) -> bool:
        return not function.used_variables() & self.products.keys()

    def _product_of(self, left: str, right: str) -> RationalFunction:
        sides = [self._kinematics.expand(side, "the momentum") for side in (left, right)]
        if any(len(key) != 1 for side in sides for key in side):
            self._kinematics.require_declared(variables_in([left, right]))
            raise InputError(f"expected momenta in the scalar product of {left} and {right}")
        return self.function_of(dot(*sides))

    def _named(self, value: RationalFunction) -> str:
        self._gram_count += 1
        self._parser.define(name := f"Gram__{self._gram_count}", value)
        return name

    def _nest(self, text: str) -> list[_Node]:
        """The text as nested brackets, with a name in place of each scalar product."""
        self._kinematics.require_declared(names_beside_dots(text))
        stack: list[list[_Node]] = [[]]
        for token in _TOKEN.findall(text):
            if token == "(":
                stack.append([])
                if len(stack) > limits.INTEGRAND_NESTING_DEPTH:
                    raise InputError(f"brackets are nested deeper than the limit of {limits.INTEGRAND_NESTING_DEPTH}")
            elif token == ")":
                if len(stack) == 1:
                    raise InputError("a closing bracket has no opening one")
                inside = self._contracted(stack.pop())
                is_vector = any(isinstance(node, _Vector) for node in inside)
                stack[-1].append(_Vector(_text([inside])) if is_vector else inside)
            else:
                is_vector = token in self._kinematics.momentum_names
                stack[-1].append(_Vector(token) if is_vector else "^" if token == "**" else token)
        if len(stack) > 1:
            raise InputError("a bracket is not closed")
        nodes = self._contracted(stack[0])
        if loose := [node.text for node in nodes if isinstance(node, _Vector)]:
            others = [name for name in self.symbols if name not in self._kinematics.variables and "__" not in name]
            hint = f". If {' or '.join(others[:5])} is a vector, declare it as an external momentum" * bool(others)
            raise InputError(f"the momentum {loose[0][:80]} is in no scalar product; write k.p or k^2{hint}")
        return nodes

    def _contracted(self, nodes: list[_Node]) -> list[_Node]:
        """The dot binds tightest, so k.p^2 is (k.p)^2. A star also makes a product, where that is unambiguous."""
        result: list[_Node] = []
        at = 0
        while at < len(nodes):
            left, mark, right, after, beyond = [*nodes[at : at + 5], "", "", "", ""][:5]
            at += 1
            if not isinstance(left, _Vector):
                result.append(left)
            elif mark == "^" and (power := _whole_number([right, after][: 1 + (right == "-")])) is not None:
                half, odd = divmod(power, 2)
                if odd:
                    raise InputError(f"the momentum {left.text[:80]} has an odd power")
                result += [self._product(left, left), "^", *([str(half)] if half >= 0 else ["-", str(-half)])]
                at += 2 + (right == "-")
            elif isinstance(right, _Vector) and (
                mark == "." or (mark == "*" and result[-1:] != ["/"] and after not in ("^", "."))
            ):
                if mark == "*" and after == "*" and isinstance(beyond, _Vector):
                    raise InputError(f"{left.text}*{right.text}*{beyond.text} is ambiguous; write products as k.p")
                result.append(self._product(left, right))
                at += 2
            else:
                result.append(left)
        return result

    def _product(self, left: _Vector, right: _Vector) -> str:
        if (left.text, right.text) not in self._names:
            name, value = f"product__{len(self._names)}", self._product_of(left.text, right.text)
            self._names[left.text, right.text] = name
            self._parser.define(name, value)
            if left == right:
                self.squares[left.text.replace(" ", "")] = value
        return self._names[left.text, right.text]

    def _terms(self, nodes: list[_Node]) -> Iterator[Term]:
        """Of a product. Its denominator is never multiplied out."""
        numerator, powers = RationalFunction.constant(1, self.variables), dict[int, int]()
        integrals: dict[Hashable, RationalFunction] | None = None
        for text, power in _factors(nodes, 1):
            try:
                if "[" not in text:
                    above, below = self._factor(text, power < 0)
                    numerator = checked_product(numerator, checked_power(above, abs(power)))
                    for line, count in below.items():
                        powers[line] = powers.get(line, 0) + count * abs(power)
                elif integrals is None and power == 1:
                    integrals = self._parser.form(text)
                else:
                    raise InputError("the expression is not linear in the integrals")
            except InputError as error:
                raise InputError(f"{str(error).partition('; expected one of')[0]} in {self._spelled(text)!r}") from None
        if integrals is None:
            yield Term(numerator, powers, None)
        for integral, coefficient in (integrals or {}).items():
            assert isinstance(integral, Integral)
            above, below = self._split(coefficient)
            both = {line: powers.get(line, 0) + below.get(line, 0) for line in {*powers, *below}}
            yield Term(checked_product(numerator, above), both, integral)

    def _spelled(self, text: str) -> str:
        pairs = {name: f"{a}^2" if a == b else f"{a}.{b}" for (a, b), name in self._names.items()}
        return re.sub(r"product__\d+( \^ 1\b)?", lambda x: pairs.get(x[0].split()[0], x[0]), text).replace(" ", "")[:80]

    def _find_factor(self, text: str, is_inverted: bool) -> tuple[RationalFunction, dict[int, int]]:
        function = self._parser.function(text)
        if not is_inverted:
            return self._split(function)
        if not function:
            raise InputError("division by zero")
        if self._is_line(function):
            self._number_of(function)
        return self._split(1 / function)

    def _split(self, function: RationalFunction) -> tuple[RationalFunction, dict[int, int]]:
        """A polynomial in the products, and the power of each line below it."""
        powers = {}
        if not self.is_constant(RationalFunction(function.denominator)):
            for polynomial, power in factorize(function.denominator)[1]:
                if not self.is_constant(factor := RationalFunction(polynomial)):
                    if not self._is_line(factor):
                        raise InputError(f"the denominator {str(factor)[:80]} is not linear in the scalar products")
                    number = self._number_of(factor)
                    function, powers[number] = function * self.lines[number] ** power, power
        return function, powers

    def _is_line(self, function: RationalFunction) -> bool:
        degrees = {sum(powers[: len(self.products)]) for powers in function.numerator.monoms()}
        return max(degrees) == 1 and self.is_constant(RationalFunction(function.denominator))

    def _number_of(self, line: RationalFunction) -> int:
        for number, known in enumerate(self.lines):
            if self.is_constant(line / known):
                return number
        self.lines.append(line)
        return len(self.lines) - 1


def _text(nodes: Sequence[_Node]) -> str:
    return " ".join(x.text if isinstance(x, _Vector) else f"({_text(x)})" if isinstance(x, list) else x for x in nodes)


def _whole_number(nodes: Sequence[_Node]) -> int | None:
    match = re.fullmatch(r"\(?(-?) ?(\d{1,9})\)?", _text(nodes))
    return int(match[1] + match[2]) if match else None


def _summands(nodes: list[_Node]) -> list[list[_Node]]:
    """Each keeps its sign."""
    summands: list[list[_Node]] = [[]]
    for node in nodes:
        if node in ("+", "-") and summands[-1] and summands[-1][-1] not in _OPERATORS:
            summands.append([])
        summands[-1].append(node)
    return summands


def _factors(nodes: list[_Node], power: int) -> Iterator[tuple[str, int]]:
    """The text and the power of each factor of a product, through brackets that hold a product."""
    factors: list[tuple[list[_Node], int]] = [([], power)]
    for node in nodes:
        if node in ("*", "/"):
            factors.append(([], power if node == "*" else -power))
        elif node in ("+", "-") and not factors[-1][0]:
            yield ("-1" if node == "-" else "1"), power
        else:
            factors[-1][0].append(node)
    for factor, own in factors:
        if factor[1:2] == ["^"] and (exponent := _whole_number(factor[2:])) is not None:
            factor, own = factor[:1], own * exponent
        if len(factor) == 1 and isinstance(factor[0], list) and len(_summands(factor[0])) == 1:
            yield from _factors(factor[0], own)
        else:
            yield _text(factor), own
