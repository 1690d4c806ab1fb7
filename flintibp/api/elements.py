"""Elements of a basis as papers print them: texts with eps, roots, symbolic powers and Gram determinants."""

import re
from collections.abc import Hashable, Sequence
from math import prod
from typing import Any, NamedTuple

from ..algebra.rational import RationalFunction, factorize, usual_order
from ..calculus.crossings import with_crossed
from ..calculus.integrands import Integrand
from ..calculus.numerators import integrals_of
from ..calculus.radicals import without_radicals
from ..calculus.sums import Sum
from ..errors import InputError
from ..formats.mathematica import unknown_from
from ..formats.text import located
from ..integrals.family import Family
from ..modular.random_streams import RandomStream
from ..systems.integral import Integral
from ..systems.system import Combination, add_terms

RATIONAL = "1"
_INDICES = r"[-+\d\s,]+"
# As flintibp, FIRE and LiteRed spell one.
_INTEGRAL = re.compile(
    r"(?<!\w)(?![sS]qrt\b)[A-Za-z]\w*\s*\[\s*"
    rf"""(?:{_INDICES}|"?\w+"?\s*,\s*\{{{_INDICES}\}}|(?<=j\[)\w+,{_INDICES})\s*\]"""
)
_EPSILON = re.compile(r"\\\[(?:Curly)?Epsilon\]|[\u03b5\u03f5]")
_BLANK_AFTER_CALL = re.compile(r"(?<!\w)([sS]qrt|[gG]ram)\s+(?=[(\[])")
_JUXTAPOSED = re.compile(r"(?<=[\w)\]])\s+(?=[\w(])|(?<=[)\]])(?=[\w(])|(?<![\w.])(\d+)(?=[A-Za-z(])(?![eE][-+]?\d)")
_MASK, _RADICAL = "integral__", "radical__"


class Element(NamedTuple):
    """The sum of the parts, each times its factor. That is a text which holds the radicals, or RATIONAL."""

    name: Hashable
    parts: dict[str, Sum]

    @property
    def is_rational(self) -> bool:
        return self.parts.keys() <= {RATIONAL}

    def spelled_out(self) -> Combination:
        """Its coefficients are texts."""
        texts: dict[Integral, list[str]] = {}
        for factor, terms in self.parts.items():
            for integral, coefficient in terms.items():
                texts.setdefault(integral, []).append(f"({coefficient})" + f"*{factor}" * (factor != RATIONAL))
        return Combination(self.name, {integral: "+".join(summands) for integral, summands in texts.items()})


def as_element(item: Any, families: Sequence[Family]) -> Any:
    """An Element for a text, or a Combination with texts, that is more than integrals and rational coefficients."""
    name: Hashable
    if isinstance(item, str) and not re.fullmatch(r"\s*[A-Za-z]\w*\s*\[[-+\d\s,]*\]\s*", item):
        name, text = " ".join(item.split()), item
    elif isinstance(item, Combination) and any(isinstance(x, str) and _is_special(x) for x in item.terms.values()):
        name, text = item.name, " + ".join(f"({x})*{_named(key, families)}" for key, x in item.terms.items())
    else:
        return item
    with located(f"the element {str(name)[:80]}"):
        return Element(name, _Reader(text, families).parts())


def _is_special(coefficient: str) -> bool:
    return bool(re.search(r"\w\s*[(\[]|\.\D|(?:\^|\*\*)(?!\s*-?\s*\d)|[^ -~]", coefficient))


def _named(key: Any, families: Sequence[Family]) -> Any:
    return families[0](*key) if isinstance(key, list | tuple) and not isinstance(key, Integral) else key


class _Reader:
    """Each radical becomes one more symbol of an integrand."""

    def __init__(self, text: str, families: Sequence[Family]) -> None:
        self._integrals, self._radicals = list[Integral](), dict[tuple[str, str], str]()
        text = _BLANK_AFTER_CALL.sub(
            r"\1", _INTEGRAL.sub(lambda x: self._mask(x[0], families), _EPSILON.sub(" eps ", text))
        )
        text = _JUXTAPOSED.sub(lambda match: f"{match[1] or ''}*", text)
        self._text = without_radicals(
            text, lambda *pair: self._radicals.setdefault(pair, f"{_RADICAL}{len(self._radicals)}")
        )
        named = dict.fromkeys(integral.family for integral in self._integrals)
        known = {family.name: family for family in with_crossed(families, list(named))}
        if strangers := [x for x in self._integrals if x.family not in known]:
            raise InputError(f"{strangers[0]} is in none of the families {', '.join(sorted(known))}")
        if not named and len(families) > 1:
            raise InputError("it names no integral, so its family is not known")
        # A symbol with a value is kept, so that the element can be differentiated in it.
        self._families = [known[name].replace(values={}) for name in named or [families[0].name]]

    def _mask(self, text: str, families: Sequence[Family]) -> str:
        integral = unknown_from(text)
        if not isinstance(integral, Integral):
            raise InputError(f"expected an integral, got {text}")
        is_numbered = re.search(r"\[\s*\d+\s*,\s*\{", text) and len(families) == 1
        self._integrals.append(integral._replace(family=families[0].name) if is_numbered else integral)
        return f" {_MASK}{len(self._integrals) - 1} "

    def parts(self) -> dict[str, Sum]:
        spelled = {name: f"({self._scalar(a)})^({self._scalar(b)})" for (a, b), name in self._radicals.items()}
        terms: dict[str, list[tuple[Integral, RationalFunction]]] = {}
        for family in self._families:
            for integral, coefficient in integrals_of(self._within(family), family, RandomStream(self._text)).items():
                for factor, rational in _by_radicals(coefficient):
                    factor = re.sub(rf"{_RADICAL}\d+", lambda match: f"({spelled[match[0]]})", factor)
                    terms.setdefault(factor, []).append((integral, rational))
        variables = usual_order(name for pairs in terms.values() for _, x in pairs for name in x.used_variables())
        return {
            factor: add_terms((key, x.in_variables(variables)) for key, x in pairs) for factor, pairs in terms.items()
        }

    def _within(self, family: Family) -> str:
        """The text with the integrals of the other families set to zero."""

        def unmasked(match: re.Match[str]) -> str:
            integral = self._integrals[int(match[1])]
            return str(integral) if integral.family == family.name else f"(0*{family(*[0] * len(family))}+0)"

        return re.sub(rf"{_MASK}(\d+)", unmasked, self._text)

    def _scalar(self, text: str) -> RationalFunction:
        if re.search(r"[sS]qrt\(|" + _RADICAL, text):
            raise InputError("roots and symbolic powers cannot be nested")
        integrand = Integrand(text, self._families[0].kinematics) if _MASK not in text else None
        if not integrand or not all(
            integrand.is_constant(term.numerator) and not term.powers for term in integrand.terms
        ):
            raise InputError("a root or a symbolic power cannot hold an integral or a loop momentum")
        first, *others = (term.numerator for term in integrand.terms)
        return sum(others, first)


def _by_radicals(function: RationalFunction) -> list[tuple[str, RationalFunction]]:
    """Pairs of a factor that holds the radicals and one that is free of them, whose products add up to the function."""
    ring, is_radical = function.numerator.context(), [name.startswith(_RADICAL) for name in function.variables]
    factors = [x**power for x, power in factorize(function.denominator)[1] if _RADICAL in str(x)]
    irrational = prod(factors, start=ring.constant(1))
    by_monomial: dict[tuple[int, ...], dict[tuple[int, ...], Any]] = {}
    for powers, coefficient in function.numerator.terms():
        monomial = tuple(power * flag for power, flag in zip(powers, is_radical))
        by_monomial.setdefault(monomial, {})[tuple(a - b for a, b in zip(powers, monomial))] = coefficient
    return [
        (
            str(RationalFunction(ring.from_dict({monomial: 1}), irrational)),
            RationalFunction(ring.from_dict(terms), function.denominator / irrational),
        )
        for monomial, terms in by_monomial.items()
    ]
