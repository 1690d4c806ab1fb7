import pytest
import sympy
from support import families

import flintibp
import sympy_bridge as sb

k, p, dimension = sympy.symbols("k p D")
mass, s = sympy.Symbol("m_t", positive=True), sympy.Symbol("d")
B = sb.Family("B", [k], [(k, mass**2), k + p], external_momenta=[p], scalar_products={p**2: s}, dimension=dimension)


def test_rules_hold_the_users_symbols():
    rules = sb.reduce(B, [B(2, 0), B(2, 1)])
    assert sympy.cancel(B(2, 0).xreplace(rules) - (dimension - 2) / (2 * mass**2) * B(1, 0)) == 0
    assert rules[B(2, 1)].free_symbols == {dimension, mass, s}
    assert rules.masters == [B(1, 0), B(1, 1)]
    assert r"B{\left(2,0 \right)} &\to" in rules._repr_latex_()


def test_a_sum_is_reduced_as_a_whole():
    amplitude = 2 * mass**2 * B(2, 0) + 2 * B(1, 0)
    assert sb.reduce(B, amplitude) == {amplitude: dimension * B(1, 0)}


def test_a_plain_family_and_values():
    rules = sb.reduce(families.bubble(), [B(2, 1)], values={sympy.Symbol("s"): 1})
    assert rules[B(2, 1)].expand() == ((3 - sympy.Symbol("d")) * B(1, 1)).expand()


def test_a_term_without_an_integral():
    with pytest.raises(flintibp.InputError, match="without an integral"):
        sb.reduce(B, B(2, 1) + 1)
