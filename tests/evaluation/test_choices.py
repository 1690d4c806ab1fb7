"""The result does not depend on which lines get the auxiliary mass, or on whether a transport led to it."""

from random import Random

import pytest
from support.values import assert_agree, random_integrals

import flintibp


def compare(seed, loops, most_lines):
    family, targets = random_integrals(seed, loops, most_lines)
    positions, random = range(1, family.top_sectors[0].bit_count() + 1), Random(seed)
    first, second = (
        flintibp.evaluate(family, targets, digits=10, auxiliary_lines=lines, workers=1, seed=seed)
        for lines in (random.sample(positions, 1), random.sample(positions, 2))
    )
    assert_agree(first, second)
    # Otherwise the choice has had no effect.
    return any(a != b for name in first for a, b in zip(first[name].values(), second[name].values()))


@pytest.mark.parametrize(
    ("loops", "most_lines", "seeds"), [(1, 4, range(8)), (2, 4, range(3)), (2, 5, [0, 12]), (3, 6, [8])]
)
def test_random_families(loops, most_lines, seeds):
    assert sum(compare(seed, loops, most_lines) for seed in seeds) > len(seeds) / 2


@pytest.mark.slow
@pytest.mark.parametrize(("loops", "most_lines", "count"), [(1, 4, 200), (2, 5, 100), (2, 7, 20), (3, 6, 20)])
def test_many_random_families(loops, most_lines, count):
    assert sum(compare(seed, loops, most_lines) for seed in range(100, 100 + count)) > count / 2


def compare_scan(seed, loops, most_lines):
    """One product of the external momenta moves, and perhaps a mass with it, across whatever thresholds there are."""
    family, targets = random_integrals(seed, loops, most_lines)
    random, products, lines = Random(seed), *(list(family.definition[x]) for x in ("scalar_products", "propagators"))
    place = random.randrange(len(products))
    products[place] = products[place][0], "x"
    lines[0] = random.choice([lines[0], lines[0], (lines[0][0], "3+x/7")])
    family, choices = family.replace(scalar_products=products, propagators=lines), {"digits": 6, "workers": 1}
    scan = flintibp.evaluate_points(family, targets, [{"x": x} for x in ("-61/3", "1/7", "52/3", "200/3")], **choices)
    for found in scan[1::2]:
        assert_agree(found, flintibp.evaluate(family, targets, found.point, **choices))


@pytest.mark.parametrize(("loops", "most_lines", "count"), [(1, 3, 4), pytest.param(2, 5, 30, marks=pytest.mark.slow)])
def test_random_scans(loops, most_lines, count):
    for seed in range(count):
        compare_scan(seed, loops, most_lines)
