"""A reduction on a cut is the uncut one, with the masters off the cut set to zero."""

from itertools import combinations, product
from random import Random

import pytest
from support.families import MASSLESS_BOX, TWO_POINT

import flintibp

SHAPES = {
    "box": (["k"], ["k", "k+p1", "k+p1+p2", "k+p1+p2+p3"], MASSLESS_BOX, 4),
    "sunrise": (["k", "l"], ["k", "l", "k+l+p", "k+p", "l+p"], TWO_POINT, 3),
    "kite": (["k", "l"], ["k", "l", "l+p", "k+p", "k-l"], TWO_POINT, 5),
}


def surviving_masters(uncut, cut):
    """A master is off the cut also if it equals an integral that is. The bubble at p^2 = 0 with equal masses, for
    one, equates its two tadpoles."""

    def is_on_cut(integral):
        return all(integral.indices[line - 1] > 0 for line in cut)

    tied = {master for target, rule in uncut.items() if not is_on_cut(target) for master in rule}
    return [master for master in uncut.masters if is_on_cut(master) and master not in tied]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("shape", SHAPES)
def test_a_cut_drops_the_masters_that_lack_its_lines(shape, seed):
    random, (loops, momenta, kinematics, line_count) = Random(f"{shape} {seed}"), SHAPES[shape]
    lines = [(momentum, random.choice([0, 1, 2])) for momentum in momenta]
    family = flintibp.Family("F", loops, lines, **kinematics, top_sectors=[2**line_count - 1])
    corner = [int(line < line_count) for line in range(len(lines))]
    targets = []
    for _ in range(3):
        indices = list(corner)
        indices[random.randrange(line_count)] += 1
        indices[random.randrange(len(lines))] -= random.choice([0, 2])
        targets.append(family(*indices))
    # A symmetry may take a master off the cut, so both sides go without.
    choices = {"symmetries": False, "values": dict(zip(family.symbols, [17, -29])), "seed": seed}
    corners = [family(*part, *corner[line_count:]) for part in product([0, 1], repeat=line_count)]
    uncut = flintibp.reduce(family, targets + corners, **choices)
    compared = 0
    for cut in random.sample([c for size in (1, 2, 3) for c in combinations(range(1, line_count + 1), size)], 3):
        on_cut = flintibp.reduce(family.replace(cuts=cut), [*targets, *uncut.masters], **choices)
        kept = surviving_masters(uncut, cut)
        assert on_cut.masters == kept
        for target in targets:
            expected = {m: c for m, c in uncut.get(target, {target: 1}).items() if m in kept}
            assert on_cut.get(target, {target: 1}) == expected
            compared += len(expected)
    assert compared
