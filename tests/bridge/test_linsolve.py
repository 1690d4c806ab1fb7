import pytest
import sympy
from support.matrices import d, is_same
from sympy import Eq, Function, Matrix
from sympy.solvers.solveset import NonlinearError

import sympy_bridge as sb

x, y, z = sympy.symbols("x y z")
J = Function("J")


@pytest.mark.parametrize("mode", ["fast", "reference", "check"])
@pytest.mark.parametrize(
    "arguments",
    [
        ([d * x + y - 1, Eq(x, d * y)], [x, y]),
        ([d * (x + y) + z - 1, (x + y + z) / d], x, y, z),
        ([d * x - 1, x - d], [x]),
        ([], [x]),
        ([sympy.S.Zero], [x]),
        ((Matrix([[d, 1], [1, d]]), Matrix([1, 2])), [x, y]),
        (Matrix([[d, 1, 1], [2 * d, 2, 2]]),),
        ([J(1, 2) * d - J(1, 1), J(2, 2) - J(1, 2) - 3], [J(2, 2), J(1, 2), J(1, 1)]),
    ],
)
def test_as_sympy_solves(arguments, mode):
    found, expected = sb.linsolve(*arguments, mode=mode), sympy.linsolve(*arguments)
    assert type(found) is type(expected)
    assert is_same(Matrix(list(found)), Matrix(list(expected)))


def test_only_chosen_unknowns_of_a_long_chain():
    equations = [J(k + 1) - (d + k) * J(k) for k in range(60)] + [J(0) - 1]
    found = sb.linsolve(equations, [J(k) for k in range(61)], only=[J(3), J(1)])
    assert found == {(d**3 + 3 * d**2 + 2 * d, d)}


@pytest.mark.parametrize("term", [x * y, x**2, 1 / x, sympy.sin(x)])
def test_nonlinear_terms(term):
    with pytest.raises(NonlinearError):
        sb.linsolve([term + y], [x, y])


def test_no_unknown_stands_in_its_own_solution():
    assert sb.linsolve((Matrix([[1, 0], [0, 1]]), Matrix([2 * x + y, d])), [x, y]) == {(-d, d)}
    spellings = J(d + 1 / z), J((d * z + 1) / z)
    assert sb.linsolve([spellings[0] + spellings[1] - 2], spellings[:1]) == {(1,)}
    slope = J(z).diff(z)
    assert sb.linsolve([slope + sympy.Derivative(2 * J(z), z) - 3], [slope]) == {(1,)}
    with pytest.raises(NonlinearError):
        sb.linsolve(Matrix([[x, 1]]), [x])


def test_parameters_get_new_names():
    tau = sympy.Symbol("tau0")
    ((_, free),) = sb.linsolve(Matrix([[1, 1, sympy.sin(tau)]]))
    assert free.is_Symbol and free.name != tau.name
    assert sb.linsolve(Matrix([[1, 1, d]]), sympy.numbered_symbols("c")) == sympy.linsolve(
        Matrix([[1, 1, d]]), sympy.numbered_symbols("c")
    )
