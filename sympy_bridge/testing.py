"""Assertions and Hypothesis strategies for the test suites of symbolic codes.

A failure names the first entry that differs and the seed. Options are those of `sympy_bridge.rref`.
"""

from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import TYPE_CHECKING, Any

import sympy
from sympy.core.function import AppliedUndef
from sympy.polys.matrices import DomainMatrix

import flintibp
from flintibp import matrices
from flintibp.elimination.problem import Row
from flintibp.runtime.options import fresh_seed
from flintibp.systems.system import add_terms

from . import defaults
from .equations import equation_entries
from .operands import Operand, as_matrix, operand_of
from .soundness import certify

if TYPE_CHECKING:
    from .strategies import polynomial_matrices, polynomials

__all__ = ["assert_rref", "assert_same_row_space", "assert_table_satisfies", "polynomial_matrices", "polynomials"]


def __getattr__(name: str) -> Any:
    """Hypothesis is needed only for the strategies."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from . import strategies

    return getattr(strategies, name)


def assert_rref(matrix: Any, reduced: Any, pivots: Sequence[int] | None = None, **options: Any) -> None:
    """That `reduced` is the RREF of `matrix`, with these pivot columns if given. A pass is an exact proof."""
    __tracebackhide__ = True
    matrix, reduced, options = _plain(matrix), _plain(reduced), _seeded(options)
    if matrix.shape != reduced.shape:
        raise _failure(f"expected the shape {matrix.shape}, got {reduced.shape}", options)
    operand = operand_of(sympy.Matrix.vstack(matrix, reduced), options)
    given = operand.matrix.rows[matrix.rows :]
    expected = _proved_rref(operand, operand.matrix.rows[: matrix.rows])
    _compare(operand, list(expected.values()), given, "entry {} should be {}, but is {}")
    if pivots is not None and tuple(pivots) != tuple(expected):
        raise _failure(f"the pivots should be {tuple(expected)}, but are {tuple(pivots)}", options)


def assert_same_row_space(first: Any, second: Any, **options: Any) -> None:
    """A pass is an exact proof."""
    __tracebackhide__ = True
    first, second, options = _plain(first), _plain(second), _seeded(options)
    if first.cols != second.cols:
        raise _failure(f"the matrices have {first.cols} and {second.cols} columns", options)
    operand = operand_of(sympy.Matrix.vstack(first, second), options)
    parts = operand.matrix.rows[: first.rows], operand.matrix.rows[first.rows :]
    left, right = (list(_proved_rref(operand, rows).values()) for rows in parts)
    _compare(operand, left, right, "the row spaces differ: entry {} of the RREFs is {} against {}")


def assert_table_satisfies(table: Mapping[Any, Any], system: Any, **options: Any) -> None:
    """That every rule follows from the system, and that the rules solve every equation among their integrals.

    Either `table` is a flintibp.Reduction and `system` a LinearSystem or its files, or `table` maps SymPy unknowns
    to expressions and `system` lists SymPy equations. The unknowns are then its keys and all applied functions.
    """
    __tracebackhide__ = True
    options = _seeded(options)
    if isinstance(table, flintibp.Reduction):
        system = system if isinstance(system, flintibp.LinearSystem) else flintibp.read_system(system)
        rules, show = dict(table), str
    else:
        rules, system, show = _from_sympy(table, list(system))
    differences = [
        flintibp.Combination(("rule", number), {master: -c for master, c in rule.items()} | {target: 1})
        for number, (target, rule) in enumerate(rules.items())
    ]
    # An unknown that no equation holds is still a column once it stands in one that says nothing.
    padded = system.with_equations([dict.fromkeys(item.terms, 0) for item in differences])
    residuals = flintibp.solve(padded, differences, **options)
    for item, target in zip(differences, rules):
        for master, residual in residuals[item.name].items():
            raise _failure(f"the rule for {target} is off by ({show(residual)}) * {master}", options)
    one = flintibp.RationalFunction.constant(1)
    known = {*rules, *(master for rule in rules.values() for master in rule)}
    for number, equation in enumerate(padded.equations()):
        if equation.keys() <= known:
            terms = (
                (master, c * x.in_variables(padded.variables))
                for name, c in equation.items()
                for master, x in rules.get(name, {name: one}).items()
            )
            for master, residual in add_terms(terms).items():
                raise _failure(f"equation {number} leaves ({show(residual)}) * {master}", options)


def _from_sympy(table: Mapping[Any, Any], equations: list[Any]) -> tuple[dict[Any, Any], flintibp.LinearSystem, Any]:
    everything = [*(sympy.Eq(target, value, evaluate=False) for target, value in table.items()), *equations]
    heads = {target.func for target in table if isinstance(target, AppliedUndef)}
    applied = {x for item in everything for x in sympy.sympify(item).atoms(AppliedUndef) if x.func in heads}
    unknowns = [*table, *sorted(applied - set(table), key=sympy.default_sort_key)]
    operand = Operand(equation_entries(everything, unknowns), (len(everything), len(unknowns) + 1), sympy.Matrix, {})
    names = [*unknowns, sympy.S.NegativeOne]
    rows = [{names[column]: entry for column, entry in row.items()} for row in operand.matrix.rows]
    if not operand.is_free:
        raise flintibp.InputError(f"{next(iter(operand.generators.dependent))} is not a rational function")
    rules = {
        target: {name: -entry / row[target] for name, entry in row.items() if name != target}
        for target, row in zip(table, rows)
        if target in row
    }
    system = flintibp.LinearSystem.from_equations(rows[len(table) :], names)
    return rules, system, lambda function: operand.scalar(function.in_variables(operand.matrix.variables))


def _plain(matrix: Any) -> Any:
    matrix = as_matrix(matrix)
    return matrix.to_Matrix() if isinstance(matrix, DomainMatrix) else matrix


def _seeded(options: dict[str, Any]) -> dict[str, Any]:
    return {"seed": fresh_seed() % 10**9, **defaults, **options}


def _failure(message: str, options: dict[str, Any]) -> AssertionError:
    return AssertionError(f"{message} (seed {options['seed']})")


def _proved_rref(operand: Operand, rows: Sequence[Row]) -> dict[int, Row]:
    matrix = operand.matrix._replace(rows=rows)
    reduced = matrices.rref(matrix, **{**operand.options, "verify": "exact"})
    certify(operand.generators, matrix, tuple(reduced))
    return reduced


def _compare(operand: Operand, left: Sequence[Row], right: Sequence[Row], message: str) -> None:
    __tracebackhide__ = True
    zero = flintibp.RationalFunction.constant(0, operand.matrix.variables)
    for number, (first, second) in enumerate(zip_longest(left, right, fillvalue=dict[int, Any]())):
        for column in sorted(first | second):
            values = first.get(column, zero), second.get(column, zero)
            difference = values[0] - values[1]
            # With generators such as sqrt(2), a difference must be shown to be a real one.
            if difference and (operand.is_free or operand.polynomial(difference.numerator).expand() != 0):
                certify(operand.generators, operand.matrix._replace(rows=[{0: difference}]), [0])
                raise _failure(message.format((number, column), *map(operand.scalar, values)), operand.options)
