"""Targets far from their corners are reached along tubes."""

import pytest
from support import families

import flintibp
from flintibp import Family
from flintibp.seeding.seeds import Seeds

POINT = {"values": {"d": 1234567}, "prime": 2**61 - 1}


def sunrise():
    lines = [("k", 1), ("l", 2), ("k+l+p", 3), "k+p", "l+p"]
    return Family("S", "k l", lines, external_momenta="p", scalar_products={"p^2": 17})


def double_box():
    return families.double_box().replace(values={"s": 3, "t": 5})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("family", "target"),
    [
        (sunrise(), "S[1,1,1,-14,0]"),
        (sunrise(), "S[1,1,1,-7,-8]"),
        (sunrise(), "S[11,1,1,0,0]"),
        (sunrise(), "S[5,4,1,-6,0]"),
        (double_box(), "db[1,1,1,1,1,1,1,-7,0]"),
        (double_box().replace(cuts=[1, 4, 6]), "db[1,1,1,1,1,1,1,-4,-5]"),
        (double_box().replace(cuts=[2, 4, 7]), "db[1,6,1,1,1,1,1,0,0]"),
    ],
    ids=str,
)
def test_tubes_give_the_rules_of_whole_cells(family, target, monkeypatch):
    monkeypatch.setattr(Seeds, "_cheapest_reach", lambda *_: 0)
    by_tubes = flintibp.reduce(family, target, **POINT)
    monkeypatch.setattr(Seeds, "_cheapest_reach", lambda *_: 1000)
    assert dict(by_tubes) == dict(flintibp.reduce(family, target, **POINT))


def test_the_equations_grow_linearly_with_the_rank():
    family = double_box().replace(cuts=[2, 4, 7])
    sizes = [len(flintibp.generate(family, f"db[1,1,1,1,1,1,1,-{rank},0]")) for rank in (20, 40)]
    assert sizes[1] < 2.5 * sizes[0]
