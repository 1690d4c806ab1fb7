"""Values against Gamma functions, logarithms and quadrature."""

from fractions import Fraction

import mpmath
import pytest
from flint import arb, ctx
from mpmath import gamma, mpf
from support.values import BUBBLE, SUNRISE, TWO_POINT, assert_is, assert_series_is, number

import flintibp
from flintibp import Combination, Family


def evaluate(family, targets, values=None, **choices):
    return flintibp.evaluate(family, targets, values, workers=1, seed=0, **choices)


def minus_s(s, power):
    """(-s - i0)^power"""
    return abs(number(s)) ** power * mpmath.exp(-1j * mpmath.pi * power * (number(s) > 0))


def massless_bubble(a, b, half):
    """Of Euclidean lines at q^2 = 1, in 2 * half dimensions."""
    above = gamma(half - a) * gamma(half - b) * gamma(a + b - half)
    return above * mpmath.rgamma(a) * mpmath.rgamma(b) * mpmath.rgamma(2 * half - a - b)


@pytest.mark.parametrize("mass", ["3/7", "-2", "2-I/3"])
def test_tadpoles(mass):
    values = evaluate(Family("T", ["k"], [("k", "m2")]), ["T[1]", "T[4]"], {"m2": mass}, digits=40, through=3)
    real, imag = values.point["m2"]

    def tadpole(a, eps):
        power = minus_s(-real, 2 - eps - a) if not imag else mpmath.mpc(number(real), number(imag)) ** (2 - eps - a)
        return (-1) ** a * gamma(a - 2 + eps) / gamma(a) * power

    for a in (1, 4):
        assert_series_is(values[f"T[{a}]"], lambda eps, a=a: tadpole(a, eps), -2)


@pytest.mark.parametrize("s", ["-3", "5/2"])
def test_massless_bananas_of_one_to_three_loops(s):
    for loops in (1, 2, 3):
        momenta = [f"k{number}" for number in range(loops)]
        family = Family("F", momenta, [*momenta, "+".join([*momenta, "p"])], complete=True, **TWO_POINT)
        target = family(2, *[1] * loops, *[0] * (len(family) - loops - 1))

        def expected(eps, loops=loops):
            power, value = 2, (-1) ** (loops + 2)
            for _ in range(loops):
                power, value = power + 1 - (2 - eps), value * massless_bubble(power, 1, 2 - eps)
            return value * minus_s(s, -power)

        assert_series_is(evaluate(family, [target], {"s": s}, through=1)[target], expected, -2 * loops)


def test_the_massless_kite_is_six_zeta_three():
    family = Family("K", ["k", "l"], ["k", "l", "k+p", "l+p", "k-l"], **TWO_POINT)
    series = evaluate(family, ["K[1,1,1,1,1]"], {"s": 2}, digits=30)["K[1,1,1,1,1]"]
    with mpmath.workdps(60):
        assert list(series) == [0]
        assert_is(series[0], 3 * mpmath.zeta(3))


def test_a_vacuum_integral_with_two_masses_and_momenta_that_are_not_normalized():
    """The lines k, l and k + l are spelled with other loop momenta and signs, so the measure has a Jacobian."""
    family = Family("V", ["a", "b"], [("2*a+b", 3), "3-(a-b)^2", "3*a"])
    series = evaluate(family, ["V[2,1,1]"], through=1)["V[2,1,1]"]

    def expected(eps, a=2, b=1, c=1):
        h = 2 - eps
        above = gamma(h - c) * gamma(a + c - h) * gamma(b + c - h) * gamma(a + b + c - 2 * h)
        value = above / (gamma(a) * gamma(b) * gamma(h) * gamma(a + b + 2 * c - 2 * h)) * 3 ** (2 * h - a - b - c)
        return (-1) ** (a + c) * value * 3 ** (-2 * h)

    assert_series_is(series, expected, -4)


@pytest.mark.parametrize("s", ["-5", "3", "4", "9/2", "4000001/1000000", "1000000000000"])
def test_the_bubble_below_at_and_above_its_threshold(s):
    series = evaluate(BUBBLE, ["B[1,1]"], {"s": s, "ma": 1, "mb": 1}, digits=25)["B[1,1]"]
    with mpmath.workdps(120):
        beta = mpmath.sqrt(1 - 4 / mpmath.mpc(number(s), "1e-110"))
        assert_is(series[-1], 1)
        assert_is(series[0], 2 - mpmath.euler + beta * mpmath.log((beta - 1) / (beta + 1)))


def test_on_shell_integrals_get_their_values_in_dimensional_regularization():
    series = evaluate(BUBBLE, ["B[2,2]"], {"s": 1, "ma": 1, "mb": 0}, through=2)["B[2,2]"]
    assert_series_is(series, lambda eps: gamma(2 + eps) * gamma(-2 - 2 * eps) / gamma(-2 * eps), -2)


@pytest.mark.parametrize("s", [-2, 3])
def test_the_massless_triangle_with_tensors_and_a_linear_numerator(s):
    rules = {"p^2": 0, "q^2": 0, "p.q": "s/2", "v^2": 1, "p.v": 2, "q.v": 5}
    family = Family("T", ["k"], ["k", "k+p", "k-q", "k.v"], external_momenta="p q v", scalar_products=rules)
    values = evaluate(family, ["T[1,1,1,0]", "T[1,1,1,-2]"], {"s": s})

    def moment(a, b, half):
        """Of the Feynman parameters of the last two lines, in 2 * half dimensions."""
        dirichlet = gamma(half - 2 + a) * gamma(half - 2 + b) / gamma(2 * half - 3 + a + b)
        return -gamma(3 - half) * minus_s(s, half - 3) * dirichlet

    def rank_two(eps):
        shifts = 4 * moment(2, 0, 2 - eps) - 20 * moment(1, 1, 2 - eps) + 25 * moment(0, 2, 2 - eps)
        return shifts - moment(0, 0, 3 - eps) / 2

    assert_series_is(values["T[1,1,1,0]"], lambda eps: moment(0, 0, 2 - eps), -2)
    assert_series_is(values["T[1,1,1,-2]"], rank_two, -2)


@pytest.mark.parametrize("masses", [("1-I/10", "2"), ("1-I/3", "5/2-2*I")])
def test_complex_masses_by_quadrature(masses):
    """The amplitude has a complex coefficient, and a numerator with a complex mass."""
    amplitude = Combination("A", {"B[1,1]": "ma*eps", "B[-1,3]": 1})
    values = evaluate(BUBBLE, ["B[1,1]", amplitude], {"s": 11, "ma": masses[0], "mb": masses[1]}, digits=20)
    with mpmath.workdps(30):
        ma, mb = (mpmath.mpc(*map(number, values.point[name])) for name in ("ma", "mb"))
        logarithm = mpmath.quad(
            lambda x: mpmath.log(x * ma + (1 - x) * mb - x * (1 - x) * 11), mpmath.linspace(0, 1, 41)
        )
        assert_is(values["B[1,1]"][0], -mpmath.euler - logarithm, 1e-25)
        assert_is(values["A"][0], ma - mpmath.euler - mpmath.log(mb) - (11 + mb - ma) / (2 * mb), 1e-25)


def test_high_powers_above_the_threshold_by_quadrature():
    value = evaluate(BUBBLE, ["B[9,6]"], {"s": 30, "ma": 1, "mb": 2})["B[9,6]"][0]
    with mpmath.workdps(40):
        contour = [0, 0.05 + 0.2j, 0.3 + 0.2j, mpf(31) / 60, 0.7 - 0.2j, 0.95 - 0.2j, 1]
        integral = mpmath.quad(lambda x: x**8 * (1 - x) ** 5 / (2 - x - 30 * x * (1 - x)) ** 13, contour)
        assert_is(value, -gamma(13) / gamma(9) / gamma(6) * integral, 1e-25)


def test_the_sunrise_in_two_dimensions_by_quadrature():
    """At d = 2 itself the exponents coincide, so the value comes from a series around it."""
    point = {"s": -3, "ma": 1, "mb": 4, "mc": "9/4", "d": 2}
    value = evaluate(SUNRISE, ["S[1,1,1,0,0]"], point, digits=12)["S[1,1,1,0,0]"][0]

    def in_position_space(r):
        with ctx.workprec(200):
            lines = arb(r).bessel_k(0) * arb(2 * r).bessel_k(0) * arb(1.5 * r).bessel_k(0)
            return float(-4 * r * arb(3**0.5 * r).bessel_j(0) * lines)

    assert_is(value, mpmath.fp.quad(in_position_space, [0, 0.5, 2, 9]), 1e-11)


@pytest.mark.parametrize("d", ["37/10", "3", "3999/1000"])
def test_a_value_at_one_dimension(d):
    values = evaluate(SUNRISE, ["S[1,2,1,0,0]"], {"s": 2, "ma": 0, "mb": 0, "mc": 0, "d": Fraction(d) + Fraction(1, 7)})
    with mpmath.workdps(60):
        h = number(values.dimension) / 2
        expected = massless_bubble(1, 2, h) * massless_bubble(3 - h, 1, h) * minus_s(2, 2 * h - 4)
        assert_is(values["S[1,2,1,0,0]"][0], expected)


def test_a_series_around_three_dimensions():
    series = evaluate(SUNRISE, ["S[1,1,1,0,0]"], {"s": -1, "ma": 0, "mb": 0, "mc": 0}, around=3)["S[1,1,1,0,0]"]

    def expected(eps):
        h = mpf(3) / 2 - eps
        return -massless_bubble(1, 1, h) * massless_bubble(2 - h, 1, h)

    assert_series_is(series, expected, -4)


def test_amplitudes_with_poles_cancellations_and_a_tiny_pole():
    """The two bubbles differ by a part in 10^40, and the pole is too small for the trial samples to see."""
    other = Family("C", ["k"], [("k", "ma+1/10^40"), ("k+p", "mb")], **TWO_POINT)
    amplitudes = [
        Combination("poles", {"B[1,0]": "1/eps^3"}),
        Combination("difference", {"B[1,0]": 1, "C[1,0]": -1}),
        Combination("zero", {"B[2,0]": "ma", "B[1,0]": "eps-1"}),
    ]
    values = evaluate([BUBBLE, other], amplitudes, {"s": 1, "ma": 1, "mb": 2})
    assert_series_is(values["poles"], lambda eps: -gamma(eps - 1) / eps**3, -5)
    assert_series_is(values["difference"], lambda eps: gamma(eps - 1) * ((1 + mpf(10) ** -40) ** (1 - eps) - 1), -2)
    assert list(values["zero"]) == []
    tiny = evaluate(BUBBLE, [Combination("A", {"B[3,0]": 1, "B[2,0]": "1/10^12"})], {"s": 1, "ma": 1, "mb": 2})
    assert_series_is(tiny["A"], lambda eps: gamma(eps) / 10**12 - gamma(1 + eps) / 2, -2)
