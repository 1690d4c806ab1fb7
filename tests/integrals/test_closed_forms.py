"""Reductions hold for the integrals' known values. The measure is d^dk / (i pi^(d/2)), and D = k^2 - m^2."""

from itertools import product

import pytest
from mpmath import gamma, mp, mpf, rgamma
from support import families

import flintibp

mp.dps = 50
POINT = {"d": mpf(37) / 11, "s": mpf(-7) / 3, "m2": mpf(5) / 2}
HALF = POINT["d"] / 2


def value_of(function):
    def part(polynomial):
        return mp.fsum(
            int(c) * mp.fprod(POINT[x] ** int(e) for x, e in zip(function.variables, powers))
            for powers, c in polynomial.terms()
        )

    return part(function.numerator) / part(function.denominator)


def tadpole(a):
    return (-1) ** a * gamma(a - HALF) * rgamma(a) * POINT["m2"] ** (HALF - a)


def g(a, b):
    """The Euclidean bubble at unit momentum."""
    return gamma(HALF - a) * gamma(HALF - b) * gamma(a + b - HALF) * rgamma(a) * rgamma(b) * rgamma(2 * HALF - a - b)


def bubble(a, b):
    return (-1) ** (a + b) * g(a, b) * (-POINT["s"]) ** (HALF - a - b)


def kite(*a):
    """Those with a line missing, which are products or insertions of bubbles, and the kite itself."""
    if a == (1, 1, 1, 1, 1):
        euclidean = g(1, 1) * (g(2, 1) - g(2, 3 - HALF)) / (HALF - 2)
    elif a[4] == 0:
        euclidean = g(a[0], a[3]) * g(a[1], a[2])
    elif a[0] == 0:
        euclidean = g(a[3], a[4]) * g(a[1], a[2] + a[3] + a[4] - HALF)
    else:
        return kite(a[1], a[0], a[3], a[2], a[4]) if a[1] == 0 else kite(*a[3::-1], a[4])
    return (-1) ** sum(a) * euclidean * (-POINT["s"]) ** (2 * HALF - sum(a))


KITES = [(1, 1, 1, 1, 1), (2, 1, 3, 1, 0), (0, 2, 1, 2, 1), (2, 0, 1, 1, 3), (1, 2, 0, -1, 2), (1, 1, 2, 0, 1)]


@pytest.mark.parametrize("symmetries", [True, False])
@pytest.mark.parametrize(
    ("family", "formula", "targets"),
    [
        (families.tadpole(), tadpole, [(a,) for a in (-1, 0, 2, 3, 9)]),
        (families.bubble(), bubble, [a for a in product(range(-1, 5), repeat=2) if a != (1, 1)]),
        (families.kite(), kite, KITES),
    ],
)
def test_rules_hold_for_the_values(family, formula, targets, symmetries):
    result = flintibp.reduce(family, targets, symmetries=symmetries)
    assert len(result) == len(targets)
    for target, rule in result.items():
        total = mp.fsum(value_of(coefficient) * formula(*master.indices) for master, coefficient in rule.items())
        assert mp.almosteq(total, formula(*target.indices), 1e-35), target
