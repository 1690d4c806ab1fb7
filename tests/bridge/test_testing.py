import pytest
import sympy
from hypothesis import given, strategies
from support.commands import SUNRISE
from support.matrices import d, s, sympy_rref
from sympy import Function, Matrix

import flintibp
import sympy_bridge as sb
from sympy_bridge.testing import assert_rref, assert_same_row_space, assert_table_satisfies, polynomial_matrices

MATRIX = Matrix([[d, 1, 0, 2], [1, d, 1, 0], [d + 1, d + 1, 1, 2]])
REDUCED, PIVOTS = sympy_rref(MATRIX)
J = Function("J")
EQUATIONS = [2 * J(2) - (d - 2) * J(1), 4 * J(3) - (d - 4) * J(2)]


def changed(matrix, place, value):
    matrix = matrix.copy()
    matrix[place] = value
    return matrix


def test_right_results_pass():
    assert_rref(MATRIX, REDUCED.applyfunc(sympy.apart), PIVOTS)
    assert_same_row_space(MATRIX, d * MATRIX[1:, :])


@pytest.mark.parametrize(
    ("reduced", "pivots", "message"),
    [
        (changed(REDUCED, (1, 3), d), None, r"entry \(1, 3\) should be -2/\(d\*\*2 - 1\), but is d"),
        (changed(REDUCED, (1, slice(None)), sympy.zeros(1, 4)), None, r"entry \(1, 1\)"),
        (changed(REDUCED, (2, 2), 1), None, r"entry \(2, 2\) should be 0"),
        (REDUCED[:2, :], None, "shape"),
        (REDUCED, (0, 2), "pivots"),
    ],
)
def test_corrupted_results_fail(reduced, pivots, message):
    with pytest.raises(AssertionError, match=rf"{message}.*\(seed 5\)"):
        assert_rref(MATRIX, reduced, pivots, seed=5)


@pytest.mark.parametrize("other", [MATRIX[:1, :], changed(MATRIX[:2, :], (0, 3), 3), sympy.eye(4)])
def test_other_row_spaces_fail(other):
    with pytest.raises(AssertionError, match=r"entry \(\d, \d\).*seed \d+"):
        assert_same_row_space(MATRIX, other)


def test_tables_of_sympy_rules():
    table = {J(2): (d - 2) / 2 * J(1), J(3): (d - 2) * (d - 4) / 8 * J(1)}
    assert_table_satisfies(table, EQUATIONS)
    with pytest.raises(AssertionError, match=r"the rule for J\(3\) is off"):
        assert_table_satisfies(table | {J(3): d * J(1)}, EQUATIONS)
    with pytest.raises(AssertionError, match="equation 0"):
        assert_table_satisfies({J(3): (d - 4) / 4 * J(2), J(5): 0 * J(1)}, [J(2) - J(5), J(5), EQUATIONS[1]])


def test_tables_of_reductions():
    table = flintibp.solve(SUNRISE)
    assert_table_satisfies(table, SUNRISE)
    rules = dict(table)
    target = next(target for target, rule in rules.items() if rule)
    rules[target] = {master: 2 * c for master, c in rules[target].items()}
    with pytest.raises(AssertionError, match="is off by"):
        assert_table_satisfies(flintibp.Reduction.from_rules(rules, table.variables), SUNRISE)


@given(strategies.data(), strategies.integers(0, 3))
def test_strategies_give_the_rank(data, rank):
    matrix = data.draw(polynomial_matrices(rank=rank, symbols=[d, s]))
    expected = sympy_rref(matrix, (d, s))
    assert len(expected[1]) == rank
    assert sb.rref(matrix, verify="exact")[1] == expected[1]


def test_the_pytest_option_switches_a_suite(pytester):
    pytester.makepyfile(
        """
        import sympy, sympy_bridge, flintibp.reference

        def test_it(monkeypatch):
            monkeypatch.setattr(flintibp.reference, "rref", lambda *_, **__: {})
            sympy_bridge.rref(sympy.eye(2))
        """
    )
    pytester.runpytest_subprocess().assert_outcomes(passed=1)
    checked = pytester.runpytest_subprocess("--flintibp-mode=check", "--flintibp-seed=4")
    checked.assert_outcomes(failed=1)
    checked.stdout.fnmatch_lines(["*CheckError*seed 4*"])
