import pytest
import sympy
from sympy import EulerGamma, I, Matrix, O, Rational, gamma, log, pi

import sympy_bridge
from flintibp import InputError, PrecisionError

k, p, s, x, eps = sympy.symbols("k p s x eps")
mass = sympy.Symbol("m_W^2")
B = sympy_bridge.Family("B", [k], [k**2 - mass, (k + p) ** 2], external_momenta=[p], scalar_products={p**2: s})


def assert_close(found, expected, digits=15):
    assert found.getO() == expected.getO()
    difference = (found.removeO() - expected.removeO()).expand()
    assert all(abs(difference.coeff(eps, order).evalf(30)) < 10**-digits for order in range(-3, 4))


def test_integrals_and_sums_become_series():
    values = sympy_bridge.evaluate(B, [B(1, 1), eps * s * B(1, 1)], {s: 2, mass: 0}, digits=25, workers=1)
    assert_close(values[B(1, 1)], 1 / eps + 2 - EulerGamma - log(2) + I * pi + O(eps), 23)
    assert_close(values[eps * s * B(1, 1)], 2 + O(eps), 23)
    assert "B" in values._repr_latex_()


def test_a_complex_mass_at_one_dimension():
    (value,) = sympy_bridge.evaluate(B, B(1, 0), {s: 2, mass: 1 - I / 5, B.dimension: 3}, workers=1).values()
    assert_close(value, 2 * sympy.sqrt(pi * (1 - I / 5)), 14)


def test_transport_and_scans_agree():
    system = sympy_bridge.differential_equations(B, [B(1, 0), B(1, 1)])
    known = sympy_bridge.evaluate(B, system.basis, {s: -1, mass: 1}, workers=1)
    (moved,) = sympy_bridge.transport(system, known, [{s: 3}], workers=1)
    scan = sympy_bridge.evaluate_points(B, [B(1, 1)], [{s: x} for x in (-1, 2, 3)], values={mass: 1}, workers=1)
    for found in (moved, scan[-1]):
        assert_close(found[B(1, 1)], 1 / eps + 2 - EulerGamma - Rational(2, 3) * (log(2) - I * pi) + O(eps))


@pytest.mark.parametrize("known", [gamma(eps), 1 / eps - EulerGamma + O(eps), 1 / eps - EulerGamma.evalf(25) + O(eps)])
def test_own_matrices_and_values(known):
    (found,) = sympy_bridge.transport({x: Matrix([[eps / x]])}, [known], [{x: -1}], start={x: 1}, i0={x: 1}, workers=1)
    assert_close(found[sympy.Symbol("f1")], 1 / eps - EulerGamma + I * pi + O(eps))


def test_floats_are_not_taken_for_exact():
    with pytest.raises(InputError, match="exact number"):
        sympy_bridge.evaluate(B, [B(1, 1)], {s: sympy.Float(0.1), mass: 1})
    with pytest.raises(PrecisionError):
        sympy_bridge.transport({x: Matrix([[1 / x]])}, [pi.evalf(10)], [{x: 2}], start={x: 1}, workers=1)
