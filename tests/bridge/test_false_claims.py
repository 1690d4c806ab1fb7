"""The assertions must fail on every false claim. Seeded true claims are changed in one place, in every place."""

from itertools import product
from random import Random

import pytest
import sympy
from support.matrices import d, random_matrix, random_polynomial, sympy_rref
from sympy import GF, QQ, ZZ, Function, Matrix, Rational, cos, sin
from sympy.polys.matrices import DM, DomainMatrix

import flintibp
from sympy_bridge.testing import assert_rref, assert_same_row_space, assert_table_satisfies

a, x, y = sympy.symbols("a x y")
f, g = Function("f"), Function("g")


@pytest.mark.parametrize(("first", "second"), [(x, y), (f(1), g(1))])
def test_an_unknown_taken_for_a_parameter(first, second):
    system = [first + second - 1, first - second]
    with pytest.raises(AssertionError, match=r"inconsistent.*unknowns="):
        assert_table_satisfies({first: 0}, system)
    with pytest.raises(AssertionError, match=r"is off by 1/2 "):
        assert_table_satisfies({first: 0}, system, unknowns=[first, second])
    assert_table_satisfies({first: Rational(1, 2)}, system, unknowns=[second])


@pytest.mark.parametrize("system", [[x - 1, x - 2], [x, False], [x, a]])
def test_an_inconsistent_system(system):
    with pytest.raises(AssertionError, match="inconsistent"):
        assert_table_satisfies({x: 0}, system)


@pytest.mark.parametrize(
    "table",
    [
        {f(2): f(2) - f(1)},
        {f(2): f(2)},
        {f(2): f(2) + 1},
        {f(2): 2 * f(2) - a * f(1)},
        {f(2): a * f(1), f(1): f(2) / a},
    ],
)
def test_circular_rules(table):
    with pytest.raises(AssertionError, match=r"circular: f\(\d\) needs"):
        assert_table_satisfies(table, [f(2) - a * f(1)])


def test_rules_may_build_on_each_other_and_mark_a_master():
    system = [f(3) - d * f(2) - 1, f(2) - a * f(1)]
    assert_table_satisfies({f(3): d * f(2) + 1, f(2): a * f(1), f(1): f(1)}, system)
    assert_table_satisfies({f(3): 2 * a * f(1) + 1}, system, values={d: 2})
    with pytest.raises(AssertionError, match="equation 1 leaves"):
        assert_table_satisfies({f(3): d * f(2) + 1}, [system[0], f(2) - 1])


def test_a_finite_field_is_not_the_rationals():
    matrix = DM([[1, 2], [3, 1]], GF(5))
    for reduced in (DM([[1, 2], [0, 0]], GF(5)), Matrix([[1, 7], [0, 0]]), DM([[1, QQ(1, 3)], [0, 0]], QQ)):
        assert_rref(matrix, reduced, [0])
    with pytest.raises(AssertionError, match=r"entry \(0, 1\) should be 2, but is 0"):
        assert_rref(matrix, DomainMatrix.eye(2, GF(5)))
    with pytest.raises(AssertionError, match="row spaces differ"):
        assert_same_row_space(sympy.eye(2), matrix)
    with pytest.raises(flintibp.InputError, match="one field"):
        assert_same_row_space(matrix, DM([[1, 2]], GF(7)))
    with pytest.raises(flintibp.InputError, match=r"1/5, is not in GF\(5\)"):
        assert_same_row_space(matrix, Matrix([[1, Rational(1, 5)]]))


def test_polynomial_domains_keep_their_meaning():
    assert_rref(DM([[x + 1, x**2 + 1]], GF(2)[x]), Matrix([[1, x + 1]]))
    free = DM([[sin(x), 1 + cos(x)], [1 - cos(x), sin(x)]], ZZ[sin(x), cos(x)])
    assert_rref(free, sympy.eye(2))


def with_one_entry_changed(matrix, changes):
    for place, change in product(product(range(matrix.rows), range(matrix.cols)), changes):
        mutant = matrix.copy()
        mutant[place] = change(matrix[place])
        if mutant != matrix:
            yield place, mutant


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("modulus", [None, 7])
def test_every_changed_entry_fails(seed, modulus):
    random = Random(seed)
    matrix = random_matrix(random, 3, 4, rank=2, degree=1).expand()
    if modulus:
        matrix = DomainMatrix.from_Matrix(matrix.subs(d, 3)).convert_to(GF(modulus))
        reduced, pivots = matrix.rref()
        reduced, changes = reduced.to_Matrix(), [lambda entry: entry + 1, lambda entry: -entry]
    else:
        reduced, pivots = sympy_rref(matrix)
        changes = [lambda entry: entry + Rational(1, 10**30), lambda entry: 0 * entry, lambda entry: entry * d]
    assert_rref(matrix, reduced, pivots)
    assert_same_row_space(matrix, reduced)
    for (row, column), mutant in with_one_entry_changed(reduced, changes):
        with pytest.raises(AssertionError, match=rf"entry \({row}, {column}\)"):
            assert_rref(matrix, mutant)
        # Scaling a row that has one entry keeps the space.
        if len(reduced[row, :].values()) > 1 or not reduced[row, column]:
            with pytest.raises(AssertionError, match="row spaces differ"):
                assert_same_row_space(matrix, mutant)


@pytest.mark.parametrize("seed", range(2))
def test_every_changed_rule_fails(seed):
    random, names = Random(seed), [f(3), f(2), y, f(1), g(1)]
    matrix = Matrix(3, 6, lambda *_: random_polynomial(random, (d, a), 1) + 11)
    system, reduced = list(matrix * Matrix([*names, 1])), sympy_rref(matrix, (d, a))[0]
    table = {names[i]: -(reduced[i, 3:] * Matrix([*names[3:], 1]))[0] for i in range(3)}
    assert_table_satisfies(table, system, names)
    for target, rule in table.items():
        added = [rule + term for term in [*names, 1, d * f(9)]]
        for wrong in [*added, *(rule - term for term in rule.args), 2 * rule, 0, target, target + rule]:
            with pytest.raises(AssertionError, match=r"is off by|circular"):
                assert_table_satisfies(table | {target: wrong}, system, names)


def test_every_changed_coefficient_of_a_reduction_fails():
    family = flintibp.Family("B", "k", [("k", "m"), "k+p"], external_momenta="p", scalar_products={"p^2": "s"})
    targets = ["B[2,1]", "B[1,2]", "B[2,0]"]
    system, table = flintibp.generate(family, targets), flintibp.reduce(family, targets)
    assert_table_satisfies(table, system)
    for target, master in product(table, table.masters):
        rule = table[target] | {master: table[target].get(master, 0) + flintibp.RationalFunction.constant(1, "dms")}
        with pytest.raises(AssertionError, match="is off by"):
            assert_table_satisfies(flintibp.Reduction.from_rules({**table, target: rule}, table.variables), system)
