"""The result does not depend on which lines get the auxiliary mass."""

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
