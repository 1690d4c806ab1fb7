"""`differential_equations`, and the shifts of the dimension."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeVar, Unpack

from ..algebra.rational import RationalFunction
from ..calculus.checks import check_integrability, check_scaling
from ..calculus.derivatives import Derivative
from ..calculus.dimensions import DimensionShift, with_d_shifted
from ..calculus.functions import Matrix
from ..calculus.scaling import Scaling, find_scaling
from ..calculus.sums import Sum, total
from ..errors import CheckError, InputError
from ..formats.differential_equations import DifferentialEquations
from ..modular.random_streams import RandomStream
from ..systems.system import Combination, Target, Terms, set_variables
from .bases import Basis, Entries, Operator
from .entries import as_families
from .families import Choices, Families, Seeds
from .options import CommonOptions, is_for_a_cluster
from .typed_bases import TypedBasis
from .values import Values, with_d_for_eps

Result = TypeVar("Result")

_EULER = "the scaling"


def differential_equations(
    family: Families,
    basis: Any = None,
    *,
    variables: Sequence[str] | None = None,
    complete: bool = False,
    ordering: int = 5,
    symmetries: bool = True,
    seeds: Seeds = None,
    widen: bool | None = None,
    relations: Iterable[Terms] = (),
    values: Values | None = None,
    prime: int | None = None,
    **options: Unpack[CommonOptions],
) -> DifferentialEquations:
    """The matrix of each invariant and mass, or of those in `variables`, for a basis or else for the masters.

    The basis lists integrals, Combinations and texts such as "eps*sqrt(s)*B[2,1]", also of crossed families such as
    Gx124, or is "factorized". With `complete`, the masters that it lacks are appended. `values`, which may set eps, and
    `prime` are applied after differentiating.

    >>> from flintibp import Family
    >>> bubble = Family("B", ["k"], ["k", "k+p"], external_momenta=["p"], scalar_products={"p^2": "s"})
    >>> differential_equations(bubble).matrices
    {'s': [[<RationalFunction (d-4)/(2*s)>]]}
    """
    choices = Choices((), ordering, symmetries, seeds, widen, list(relations))
    if is_for_a_cluster(options):
        keywords = {"variables": variables, "complete": complete, "values": values, "prime": prime}
        return _on_a_worker(differential_equations, family, basis, choices, options, **keywords)
    typed = TypedBasis(basis, as_families(family))
    if typed.has_radicals and prime is not None:
        raise InputError("a root or a symbolic power has no residue; derive the system without a prime")
    chosen = Basis(family, typed.rational_items, choices, values, options)
    wanted = _wanted_symbols(chosen.symbols, variables)
    operators: dict[str, Operator] = {name: Derivative(chosen.free, name) for name in wanted}
    for name, derivative in operators.items():
        if not chosen.has_value(derivative):
            raise InputError(f"the derivative in {name} has a pole at these values; leave {name} out of the variables")
    if complete or not chosen.is_given:
        chosen.complete(operators)
    scaling = find_scaling(chosen.free)
    if scaling and (euler := _euler_operator(chosen, scaling, wanted)):
        operators[_EULER] = euler
    for_parts = typed.operators(chosen, {name: operators[name] for name in wanted})
    matrices, symbols, statistics = chosen.matrices(operators | for_parts, prime)
    of_parts = {key: matrices.pop(key) for key in for_parts}

    checks, rng = list[str](), RandomStream(statistics.seed)
    if scaling and _EULER in matrices:
        expected, weights = matrices.pop(_EULER), [scaling.weighted(name, chosen.variables) for name in wanted]
        _, weights = set_variables(weights, chosen.variables, chosen.values)
        check_scaling(matrices, dict(zip(wanted, weights)), expected, symbols, rng.branch("scaling"), prime)
        # The relation says nothing of the matrix of a symbol that has no dimension, or whose value is zero.
        checks += ["scaling"] * any(weights)
    if check_integrability(matrices, symbols, rng):
        checks.append("integrability")
    system = DifferentialEquations(chosen.items, matrices, symbols, chosen.values, prime, {}, tuple(checks), statistics)
    return typed.with_radicals(system, of_parts) if typed.has_radicals else system


def _on_a_worker(
    call: Callable[..., Result], family: Families, basis: Any, choices: Choices, options: CommonOptions, **keywords: Any
) -> Result:
    from .directed import call_on_a_worker

    keywords |= {name: value for name, value in choices._asdict().items() if name not in ("preferred", "basis")}
    return call_on_a_worker(call, family, basis, options=options, **keywords)


def _wanted_symbols(symbols: Sequence[str], variables: Sequence[str] | None) -> list[str]:
    wanted = [variables] if isinstance(variables, str) else list(symbols if variables is None else variables)
    if not wanted:
        raise InputError("there is no invariant or mass to differentiate in")
    if unknown := [name for name in wanted if name not in symbols]:
        raise InputError(f"cannot differentiate in {unknown[0]}: the invariants and masses are {', '.join(symbols)}")
    return list(dict.fromkeys(wanted))


def _euler_operator(basis: Basis, scaling: Scaling, wanted: Sequence[str]) -> Operator | None:
    """What the wanted symbols' part of Euler's relation must give. None if the others' part has no value."""
    others = [name for name in basis.symbols if name not in wanted and scaling.symbols[name]]
    one = RationalFunction.constant(1, basis.variables)

    def euler(terms: Sum) -> Sum:
        return total([(one, scaling.euler(terms)), *((-weight, derivative(terms)) for weight, derivative in parts)])

    try:
        parts = [(scaling.weighted(name, basis.variables), Derivative(basis.free, name)) for name in others]
    except InputError:
        return None
    return euler if basis.has_value(euler) else None


def shift_dimension(family: Families, target: Any, shift: int) -> Combination:
    """An integral or a Combination in d + shift dimensions, as a Combination of integrals in d. Nothing is reduced.

    Each loop has the measure d^d k / (i pi^(d/2)), and the metric is mostly minus.

    >>> from flintibp import Family
    >>> shift_dimension(Family("T", ["k"], [("k", "m2")]), "T[1]", -2).terms
    {T[2]: <RationalFunction -1>}
    """
    entries = Entries(family, [target])
    if len(entries.items) != 1:
        raise InputError("expected one integral or Combination to shift")
    (item,) = entries.items
    name = item.name if isinstance(item, Combination) else item
    terms = DimensionShift(entries.free, shift)(entries.terms(item))
    return Combination(f"{name} in d{shift:+}", terms).substitute(entries.families[0].values)


class Recurrence(NamedTuple):
    """basis[i] in d + shift dimensions is the sum over j of matrix[i][j] * basis[j] in d."""

    basis: list[Target]
    matrix: Matrix
    shift: int


def dimension_recurrence(
    family: Families,
    basis: Any = None,
    *,
    shift: int = 2,
    complete: bool = False,
    ordering: int = 5,
    symmetries: bool = True,
    seeds: Seeds = None,
    widen: bool | None = None,
    relations: Iterable[Terms] = (),
    values: Values | None = None,
    prime: int | None = None,
    **options: Unpack[CommonOptions],
) -> Recurrence:
    """The matrix that shifts the dimension of a basis, or of the masters. It is normalized as `shift_dimension`.

    >>> from flintibp import Family
    >>> dimension_recurrence(Family("T", ["k"], [("k", "m2")])).matrix
    [[<RationalFunction -2*m2/d>]]
    """
    choices = Choices((), ordering, symmetries, seeds, widen, list(relations))
    if is_for_a_cluster(options):
        keywords = {"shift": shift, "complete": complete, "values": values, "prime": prime}
        return _on_a_worker(dimension_recurrence, family, basis, choices, options, **keywords)
    chosen = Basis(family, basis, choices, values, options)
    forth, back = DimensionShift(chosen.free, shift), DimensionShift(chosen.free, -shift)
    # Raising puts many numerators on the integrals, and lowering only a dot for each loop. So the elements are reduced
    # to their lowered selves, in d + shift dimensions. That cannot be done in a family that fixes d.
    inverts = shift > 0 and "d" not in chosen.families[0].values
    if complete or not chosen.is_given:
        chosen.complete({"shift": back if inverts else forth})
    if options.get("mode") == "check":
        _check_round_trip(chosen, lambda terms: back(forth(terms)), prime)
    if not inverts:
        return Recurrence(chosen.items, chosen.matrices({"shift": forth}, prime).matrices["shift"], shift)
    if "d" in chosen.values:
        shifted = {**with_d_for_eps(chosen.families, values or {}), "d": chosen.values["d"] + shift}
        chosen = Basis(family, chosen.items, choices, shifted, options)
    matrix = chosen.matrices({"shift": dict}, prime, image=back).matrices["shift"]
    return Recurrence(chosen.items, [[with_d_shifted(entry, shift) for entry in row] for row in matrix], shift)


def _check_round_trip(basis: Basis, there_and_back: Operator, prime: int | None) -> None:
    """The two directions have unrelated formulas. One of them may not be known."""
    if basis.has_value(there_and_back):
        matrix = basis.matrices({"round trip": there_and_back}, prime).matrices["round trip"]
        if any(entry != int(i == j) for i, row in enumerate(matrix) for j, entry in enumerate(row)):
            raise CheckError("raising and lowering the dimension are not inverse to each other")
