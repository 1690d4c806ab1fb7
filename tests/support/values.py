"""Compares evaluations with known numbers, and makes random problems for them."""

from fractions import Fraction
from itertools import combinations
from random import Random

import mpmath

from flintibp import Family, Integral
from flintibp.modular.random_streams import RandomStream
from flintibp.seeding.polynomials import random_polynomials

TWO_POINT = {"external_momenta": ["p"], "scalar_products": {"p^2": "s"}}
BUBBLE = Family("B", ["k"], [("k", "ma"), ("k+p", "mb")], **TWO_POINT)
SUNRISE = Family("S", ["k", "l"], [("k", "ma"), ("l", "mb"), ("k+l+p", "mc")], complete=True, **TWO_POINT)
KITE = Family("K", ["k", "l"], [("k", "m2"), ("l", "m2"), ("k+p", "m2"), ("l+p", "m2"), "k-l"], **TWO_POINT)


def number(value):
    value = Fraction(value)
    return mpmath.mpf(value.numerator) / value.denominator


def laurent(function, lowest, through):
    """Of a function of eps, by Cauchy's formula on a small circle."""
    count, radius = through - lowest + 12, mpmath.mpf(10) ** -6
    with mpmath.workdps(150):
        points = [radius * root for root in mpmath.unitroots(count)]
        values = list(map(function, points))
        orders = range(lowest, through + 1)
        return {order: sum(value / eps**order for eps, value in zip(points, values)) / count for order in orders}


def assert_is(estimate, expected, known_to=1e-50):
    """Within its stated error, which must leave the digits that were asked for."""
    with mpmath.workdps(300):
        found = mpmath.mpc(number(estimate.real), number(estimate.imag))
        assert abs(found - expected) <= number(estimate.error) + known_to * (abs(expected) or 1), (estimate, expected)
        assert number(estimate.error) <= mpmath.mpf(10) ** -estimate.digits * (abs(found) or 1)


def assert_series_is(series, function, lowest):
    for order, expected in laurent(function, lowest, series.through).items():
        assert_is(series[order], expected if abs(expected) > 1e-55 else 0)


def assert_agree(first, second):
    """Two evaluations, within their stated errors."""
    assert list(first) == list(second)
    for name, series in first.items():
        assert list(series) == list(second[name])
        for a, b in zip(series.values(), second[name].values()):
            assert (a.real - b.real) ** 2 + (a.imag - b.imag) ** 2 <= (a.error + b.error) ** 2, (name, a, b)


def deviation(found, expected):
    """The greatest relative one, between two fields `integrals` of JSON files, in the orders that were found."""
    worst = 0.0
    for name, orders in expected.items():
        assert min(map(int, found[name])) == min(map(int, orders)), f"{name} begins at another order"
        for order in found[name]:
            parts = [Fraction(a) - Fraction(b) for a, b in zip(found[name][order], orders[order])]
            worst = max(worst, abs(complex(*parts)) / abs(complex(*map(float, orders[order]))))
    return worst


def random_integrals(seed, loops, most_lines):
    """A family at a point, often a singular one, and two integrals with dots and numerators in its top sector."""
    random = Random(seed)
    while True:
        family = _random_family(random, loops, most_lines)
        if not random_polynomials([family], RandomStream(seed))[family.name].is_zero(family.top_sectors[0]):
            break
    top = family.top_sectors[0].bit_count()
    corner = [1] * top + [0] * (len(family) - top)
    indices = list(corner)
    for place in random.choices(range(len(family)), k=2):
        indices[place] += 1 if place < top else -1
    return family, [Integral("F", tuple(corner)), Integral("F", tuple(indices))]


def _random_family(random, loop_count, most_lines):
    loops = [f"k{i}" for i in range(loop_count)]
    legs = [f"p{i}" for i in range(random.randint(1, 3 if loop_count == 1 or most_lines > 5 else 2))]
    corners = ["".join(f"+{leg}" for leg in legs[:count]) for count in range(len(legs) + 1)]
    outer = [loop + corner for loop in loops for corner in corners]
    if loop_count > 1 and random.random() < 0.4:
        outer[-1] = f"{loops[-1]}-{loops[0]}{corners[-1]}"
    lines = [*(f"{a}-{b}" for a, b in combinations(loops, 2)), *random.sample(outer, len(outer))]
    top = min(len(lines), random.randint(loop_count + 1, most_lines))
    masses = random.choice([[0], [0, 0, 1], [0, 1, 1], [0, 1, 4], [1, 2, "7/3"]])
    products = {(a, b): f"{random.randint(-20, 20)}/2" for a, b in combinations(legs, 2)}
    products |= {(leg, leg): random.choice([0, 0, 1, 4, -3, 9, 11]) for leg in legs}
    propagators = [(line, random.choice(masses) if place < top else 0) for place, line in enumerate(lines)]
    return Family(
        "F", loops, propagators, external_momenta=legs, scalar_products=products, top_sectors=[(1 << top) - 1]
    )
