"""The calculus with SymPy objects, whose symbols need not have plain names."""

import pytest
import sympy
from sympy import Matrix, sqrt

import sympy_bridge as bridge
from flintibp import InputError

k, p, q, x, eps = sympy.symbols("k p q x eps")
s, m, D = sympy.Symbol("s_{12}"), sympy.Symbol("mu", positive=True), sympy.Symbol("D")
TWO_POINT = {"external_momenta": [p], "scalar_products": {p**2: s}, "dimension": D}
B = bridge.Family("B", [k], [(k, m**2), (k + p, m**2)], **TWO_POINT)


def test_from_an_integrand_to_letters():
    amplitude = bridge.to_integrals(B, 2 * bridge.dot(k, p) / (k**2 - m**2) ** 2 / ((k + p) ** 2 - m**2))
    assert amplitude == B(2, 0) - B(1, 1) - s * B(2, 1)
    system = bridge.differential_equations(B, [B(2, 0), s * B(2, 1)], mode="check")
    assert (system.basis, system.matrices[m][0, 0]) == ([B(2, 0), s * B(2, 1)], (D - 4) / m)
    canonical = system.change_basis([m ** (2 * eps), m ** (2 * eps) * sqrt(1 - 4 * m**2 / s)])
    assert canonical.is_epsilon_form() and canonical.basis[0] == m ** (2 * eps) * B(2, 0)
    letters = canonical.change_variables({s: -(m**2) * (1 - x) ** 2 / x}).letters()
    assert (set(letters), letters[x + 1]) == ({x, x + 1}, Matrix([[0, 0], [0, -2]]))
    assert list(bridge.differential_equations(B, variables=[s], values={m: 1}).matrices) == [s]


def test_partial_fractions():
    found, amplitude = bridge.partial_fractions(x / (k**2 * (k**2 - m**2) * (k + p) ** 2), [k], **TWO_POINT)
    lines = {family.function.name: family._definition[2] for family in found}

    def integrand(integral):
        return sympy.prod((a**2 - mass) ** -n for (a, mass), n in zip(lines[integral.name], integral.args))

    rebuilt = amplitude.replace(lambda e: getattr(e, "name", "") in lines, integrand)
    assert sympy.cancel(rebuilt - x / (k**2 * (k**2 - m**2) * (k + p) ** 2)) == 0
    assert bridge.reduce(found, found[1](2, 1))[found[1](2, 1)].free_symbols == {m, s, D}


def test_dimensions():
    assert bridge.shift_dimension(B, D * B(1, 0), -2) == -(D - 2) * B(2, 0)
    assert bridge.dimension_recurrence(B, [B(1, 0)]).matrix == Matrix([[-2 * m**2 / D]])


def test_crossings():
    rules = {p**2: 0, q**2: 0, p * q: s / 2}
    triangle = bridge.Family("T", [k], [k, k + p, k - q], external_momenta=[p, q], scalar_products=rules)
    other = bridge.crossed(triangle, "x12")
    table = bridge.cross_table(triangle, bridge.reduce(triangle, [triangle(1, 1, 1)]), "x12")
    assert table[other(1, 1, 1)] == table[triangle(1, 1, 1)] != 0
    assert bridge.reduce([triangle, other], [other(1, 1, 1)], preferred=table.masters).items() <= table.items()
    assert bridge.differential_equations(triangle, [other(0, 1, 1)]).basis == [other(0, 1, 1)]


@pytest.mark.parametrize(
    ("integrand", "message"), [(k * p / k**4, "dot|odd"), (k * (k + p), "dot"), (sympy.sin(s), "sin")]
)
def test_bad_integrands(integrand, message):
    with pytest.raises(InputError, match=message):
        bridge.to_integrals(B, integrand)
