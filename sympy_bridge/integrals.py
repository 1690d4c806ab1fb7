"""Families of integrals from SymPy expressions, and reductions as substitution rules."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sympy
from sympy import Expr
from sympy.core.function import AppliedUndef

import flintibp
from flintibp.algebra.rational import RationalFunction
from flintibp.errors import InputError
from flintibp.formats.reduction import Reduction
from flintibp.systems.integral import Integral
from flintibp.systems.system import Combination

from . import defaults
from .equations import Splitter
from .expressions import Builder
from .generators import Generators, entry_error

_RULES_SHOWN = 20


class Family:
    """As flintibp.Family, from expressions. Momenta are symbols, and their products are scalar products.

    Calling the family gives an integral, as an applied function.

    >>> k, p, s = sympy.symbols("k p s")
    >>> B = Family("B", [k], [k, k + p], external_momenta=[p], scalar_products={p**2: s})
    >>> reduce(B, [B(2, 1)])
    {B(2, 1): -(d - 3)*B(1, 1)/s}
    """

    def __init__(
        self,
        name: str,
        loop_momenta: Sequence[Expr],
        propagators: Sequence[Any],
        *,
        external_momenta: Sequence[Expr] = (),
        scalar_products: Mapping[Any, Any] = {},
        conservation: Mapping[Expr, Expr] = {},
        dimension: Expr | None = None,
        **sectors: Any,
    ) -> None:
        """`dimension` is the symbol to use for d. The remaining arguments go to flintibp.Family."""
        self.function = sympy.Function(name)
        self.dimension = sympy.Symbol("d") if dimension is None else dimension
        self._definition = name, loop_momenta, propagators, external_momenta, scalar_products, conservation, sectors
        self.to_flintibp(_Names(self.dimension))

    def __call__(self, *indices: int) -> Expr:
        return self.function(*indices)

    def to_flintibp(self, names: "_Names") -> flintibp.Family:
        name, loops, propagators, externals, products, conservation, sectors = self._definition
        return flintibp.Family(
            name,
            names.texts(loops),
            names.texts(propagators),
            external_momenta=names.texts(externals),
            scalar_products=names.texts(list(products.items())),
            conservation=dict(names.texts(list(conservation.items()))),
            **sectors,
        )


class _Names:
    """A plain word for each symbol: its own name where that is free."""

    def __init__(self, dimension: Expr) -> None:
        self.symbols: dict[str, Expr] = {"d": dimension}

    def word(self, symbol: Expr) -> str:
        for word, known in self.symbols.items():
            if known == symbol:
                return word
        word = str(symbol) if re.fullmatch(r"[a-z][A-Za-z0-9]?[0-9]*", str(symbol)) and str(symbol) != "oo" else "x"
        while word in self.symbols:
            word += str(len(self.symbols))
        self.symbols[word] = symbol
        return word

    def texts(self, item: Any) -> Any:
        """Of an expression, or of nested lists of them."""
        if isinstance(item, list | tuple):
            return [self.texts(part) for part in item]
        if isinstance(item, str):
            raise InputError(f"expected a SymPy expression, got the text {item!r}; flintibp.Family takes texts")
        expression = sympy.sympify(item, strict=True)
        generators = Generators([("of the input", expression)])
        if generators.dependent:
            raise entry_error(
                "of the input", expression, f"{next(iter(generators.dependent))} is not a rational function"
            )
        words = [self.word(atom) for atom in generators.atoms]
        return re.sub(
            r"x(\d+)", lambda match: words[int(match[1])], str(generators.function("of the input", expression))
        )


class Rules(dict[Expr, Expr]):
    """For `xreplace` or `subs`. `reduction` is flintibp's own result."""

    masters: list[Expr]
    reduction: Reduction

    def _repr_latex_(self) -> str:
        lines = [rf"{sympy.latex(key)} &\to {sympy.latex(self[key])}" for key in list(self)[:_RULES_SHOWN]]
        if len(self) > _RULES_SHOWN:
            lines.append(rf"&\text{{and {len(self) - _RULES_SHOWN} more rules}}")
        return r"$\displaystyle \begin{aligned}" + r" \\ ".join(lines) + r"\end{aligned}$"


def reduce(family: Any, targets: Any, *, preferred: Iterable[Expr] = (), factor: bool = True, **choices: Any) -> Rules:
    """As flintibp.reduce. A target may be a sum of integrals, and then only the sum is reconstructed.

    The family may also be flintibp's own. `values` is keyed by symbols.
    """
    families = list(family) if isinstance(family, list | tuple) else [family]
    names = _Names(getattr(families[0], "dimension", sympy.Symbol("d")))
    for item in families:
        if not isinstance(item, Family):
            names.symbols.update({word: sympy.Symbol(word) for word in item.variables})
    plain = [item.to_flintibp(names) if isinstance(item, Family) else item for item in families]
    heads, sums = {item.name for item in plain}, dict[Integral, Expr]()

    def is_integral(expression: Expr) -> bool:
        return isinstance(expression, AppliedUndef) and expression.name in heads

    def entry(item: Any) -> Any:
        if not isinstance(item, Expr):
            return item
        if is_integral(item):
            return integral_of(item)
        terms = Splitter(is_integral).split(item)
        if sympy.S.One in terms:
            raise InputError(f"{item} has a term without an integral of {', '.join(sorted(heads))}")
        name = Integral("sum", (len(sums),))
        sums[name] = item
        return Combination(name, {integral_of(integral): names.texts(c) for integral, c in terms.items()})

    targets = [entry(item) for item in ([targets] if isinstance(targets, Expr | flintibp.Range) else targets)]
    preferred = [entry(item) for item in preferred]
    choices["values"] = {names.word(symbol): x for symbol, x in (choices.get("values") or {}).items()}
    reduction = flintibp.reduce(plain, targets, preferred=preferred, **{**defaults, **choices})
    return to_rules(reduction, names.symbols, factor=factor, aliases=sums)


def integral_of(applied: Expr) -> Integral:
    if not all(index.is_Integer for index in applied.args):
        raise InputError(f"expected integer indices, got {applied}")
    return Integral(applied.name, tuple(map(int, applied.args)))


def to_rules(
    reduction: Reduction, symbols: Mapping[str, Expr] = {}, *, factor: bool = True, aliases: Mapping[Any, Expr] = {}
) -> Rules:
    """Any reduction as substitution rules. `symbols` replaces the plain Symbol of a variable's name."""
    builder = Builder([symbols.get(name, sympy.Symbol(name)) for name in reduction.variables], factor=factor)

    def expression(name: Any) -> Expr:
        if name in aliases:
            return aliases[name]
        if isinstance(name, int):
            return sympy.Function("Tuserweight")(name)
        return sympy.Function(name.family)(*name.indices) if isinstance(name, Integral) else sympy.Symbol(str(name))

    def term(master: Any, coefficient: RationalFunction) -> Expr:
        return builder.expression(coefficient) * expression(master)

    rules = Rules(
        {expression(target): sympy.Add(*map(term, rule, rule.values())) for target, rule in reduction.items()}
    )
    rules.masters, rules.reduction = list(map(expression, reduction.masters)), reduction
    return rules
