"""Numerical values of integrals, with SymPy expressions in and out."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import sympy
from flint import acb, ctx
from mpmath.libmp import prec_to_dps
from sympy import Expr

from flintibp.api import evaluation, scans
from flintibp.api import transport as transporting
from flintibp.errors import InputError
from flintibp.evaluation.estimates import Estimate, LaurentSeries
from flintibp.evaluation.exact import Complex, as_complex
from flintibp.formats.values import Evaluation
from flintibp.runtime.options import Keywords

from . import defaults
from .calculus import Equations
from .integrals import Names, Rules, Translation

EPS = sympy.Symbol("eps")
_SPARE_DIGITS = 30


class Values(dict[Expr, Expr]):
    """For `xreplace` or `subs`. `evaluation` is flintibp's own result, which has the errors."""

    def __init__(self, keys: Sequence[Expr], found: Evaluation, names: Names) -> None:
        eps = names.symbols.get("eps", EPS)
        values = (series[0] if found.is_at_dimension else series for series in found.values())
        super().__init__((key, to_expression(value, eps)) for key, value in zip(keys, values))
        self.evaluation, self.write = found, found.write

    _repr_latex_ = Rules._repr_latex_


def to_expression(value: Estimate | LaurentSeries, eps: Expr = EPS) -> Expr:
    """An Estimate as a number with its digits, or a LaurentSeries as a series in `eps` that ends in an Order."""
    if isinstance(value, LaurentSeries):
        terms = (to_expression(coefficient) * eps**order for order, coefficient in value.items())
        return sympy.Add(*terms, sympy.Order(eps ** (value.through + 1), eps))
    if not isinstance(value, Estimate):
        raise InputError(f"expected a series of an Evaluation, or one of its coefficients, got {value!r:.80}")
    real, imaginary = (sympy.Float(str(x), len(x.as_tuple().digits)) if x else 0 for x in value.decimals()[:2])
    return real + imaginary * sympy.I


def evaluate(family: Any, targets: Any, values: Mapping[Expr, Any] = {}, **choices: Any) -> Values:
    """As flintibp.evaluate. A target may be a sum of integrals, and a mass may hold sympy.I.

    >>> from sympy_bridge import Family
    >>> k, m2 = sympy.symbols("k m2")
    >>> T = Family("T", [k], [k**2 - m2])
    >>> evaluate(T, [T(3)], {m2: 2}, digits=5)[T(3)]
    -0.25 + O(eps)
    """
    given = Translation(family)
    keys, entries = _targets(given, targets)
    point = _point(values, given.names)
    return Values(keys, evaluation.evaluate(given.families, entries, point, **_options(choices)), given.names)


def evaluate_points(
    family: Any, targets: Any, points: Sequence[Mapping[Expr, Any]], *, values: Mapping[Expr, Any] = {}, **choices: Any
) -> list[Values]:
    """As flintibp.evaluate_points."""
    given = Translation(family)
    keys, entries = _targets(given, targets)
    stops, shared = _points(points, given.names), _point(values, given.names)
    found = scans.evaluate_points(given.families, entries, stops, values=shared, **_options(choices))
    return [Values(keys, result, given.names) for result in found]


def transport(
    system: Equations | Mapping[Expr, sympy.Matrix],
    known: Values | Sequence[Any],
    points: Sequence[Mapping[Expr, Any]],
    *,
    start: Mapping[Expr, Any] = {},
    i0: Mapping[Expr, int] = {},
    **choices: Any,
) -> list[Values]:
    """As flintibp.transport. A known value is any expression in `eps` that SymPy can evaluate, or a series."""
    own: Any
    if isinstance(system, Equations):
        own, names, keys = system.system, system._names, system.basis
    elif isinstance(system, Mapping) and system:
        names = Names(sympy.Symbol("d"))
        own = {names.word(symbol): names.texts(sympy.Matrix(matrix).tolist()) for symbol, matrix in system.items()}
        keys = list(sympy.symbols(f"f1:{len(next(iter(own.values()))) + 1}"))
    else:
        raise InputError(f"expected differential equations, or a Matrix for each symbol, got {system!r:.80}")
    digits = choices.get("digits") or 16
    values = known.evaluation if isinstance(known, Values) else [_known(value, names, digits) for value in known]
    signs = {names.texts(function): sign for function, sign in i0.items()}
    stops, begin = _points(points, names), _point(start, names)
    found = transporting.transport(own, values, stops, start=begin, i0=signs, **_options(choices))
    return [Values(keys, result, names) for result in found]


def _options(choices: Mapping[str, Any]) -> Keywords:
    return {**defaults, **choices}


def _targets(given: Translation, targets: Any) -> tuple[list[Expr], list[Any]]:
    listed = list(dict.fromkeys([targets] if isinstance(targets, Expr) else targets))
    if strangers := [target for target in listed if not isinstance(target, Expr)]:
        raise InputError(f"expected integrals or sums of them as SymPy expressions, got {strangers[0]!r:.80}")
    return listed, given.entries(listed)


def _points(points: Sequence[Mapping[Expr, Any]], names: Names) -> Any:
    return points if isinstance(points, Mapping) else [_point(point, names) for point in points]


def _point(values: Mapping[Expr, Any], names: Names) -> dict[str, Complex]:
    def exact(symbol: Expr, value: Any) -> Complex:
        parts = value.as_real_imag() if isinstance(value, Expr) else (value, 0)
        return Complex(*(as_complex(str(symbol), part).real for part in parts))

    if not isinstance(values, Mapping) or not all(isinstance(symbol, Expr) for symbol in values):
        raise InputError(f"expected a dictionary from SymPy's symbols to numbers, got {values!r:.80}")
    return {names.word(symbol): exact(symbol, value) for symbol, value in values.items()}


def _known(value: Any, names: Names, digits: int) -> Any:
    """A number with Floats keeps their precision, and an exact expression is evaluated anew for each sample."""
    if not isinstance(value, Expr):
        return value
    eps = next((symbol for symbol in value.free_symbols if symbol.name == "eps"), EPS)
    value = value.subs(names.symbols["d"], 4 - 2 * eps)
    if strangers := value.free_symbols - {eps}:
        raise InputError(f"the known value {value} holds {min(map(str, strangers))}; it may depend only on eps or d")
    if value.has(sympy.Float) and not (value.is_number or value.getO()):
        raise InputError(
            f"the known value {value} has rounded numbers; end it in O(eps**n), so that its error is known"
        )
    if not value.getO():
        return _number(value, digits) if value.is_number else partial(_value_at, value, eps)
    terms = sympy.collect(value.removeO().expand(), eps, evaluate=False)
    series = {int(power.as_coeff_exponent(eps)[1]): _number(x, digits) for power, x in terms.items()}
    return {int(value.getn()) - 1: 0} | series


def _number(value: Expr, digits: int) -> Any:
    """Decimal texts, which flintibp takes to be rounded at their last place."""
    most = min((prec_to_dps(x._prec) for x in value.atoms(sympy.Float)), default=2 * digits + _SPARE_DIGITS)
    return _decimals(value.evalf(most), value)


def _decimals(number: Expr, origin: Expr) -> tuple[str, ...]:
    parts = number.as_real_imag()
    if not all(part.is_Number and part.is_finite for part in parts):
        raise InputError(f"cannot evaluate the known value {origin}")
    return tuple(sympy.sstr(part, full_prec=True) for part in parts)


def _value_at(function: Expr, eps: Expr, at: acb) -> acb:
    digits = ctx.dps + _SPARE_DIGITS
    value = function.evalf(digits, subs={eps: sympy.Float(at.real.str(digits, radius=False, more=True), digits)})
    return acb(*_decimals(value, function))
