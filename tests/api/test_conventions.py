"""Where Kira's conventions decide a result."""

from dataclasses import fields

import pytest
from support import families

import flintibp
from flintibp import Combination, InputError, Integral
from flintibp.api.options import CommonOptions
from flintibp.runtime.options import Options

BUBBLE = families.massive_bubble("m2", "n2")


def test_a_plain_preferred_master_ranks_below_every_combination():
    first, second = (Combination(Integral("BASISLC", (n,)), {name: "s"}) for n, name in ((1, "B[2,0]"), (2, "B[0,2]")))
    masters = flintibp.masters(BUBBLE, ["B[3,0]", "B[0,3]"], preferred=[first, second, "B[1,0]"])
    assert masters == [BUBBLE(1, 0), second.name]


def test_only_the_listed_sectors_vanish():
    table = flintibp.reduce(BUBBLE.replace(zero_sectors=[3]), ["B[2,1]", "B[2,0]", "B[0,1]"])
    assert table["B[2,1]"] == {}
    assert table["B[2,0]"] == flintibp.reduce(BUBBLE, ["B[2,0]"])["B[2,0]"] != {}
    assert table.masters == [BUBBLE(1, 0), BUBBLE(0, 1)]


UNIT_MASS = BUBBLE.replace(invariants={"m2": 2, "n2": 2, "s": 2}, values={"m2": 1})
TRUE_RELATION = {"B[2,0]": "2*m2", "B[1,0]": "2-d"}


@pytest.mark.parametrize(
    ("family", "values", "prime", "expected"),
    [
        (UNIT_MASS, {}, None, "(d-2)/2"),
        (UNIT_MASS, {"m2": 3}, None, "(d-2)/6"),
        (UNIT_MASS, {"d": 5}, None, "3/2"),
        (BUBBLE, {"m2": 1}, None, "(d-2)/2"),
        (UNIT_MASS, {"d": 8, "n2": 5, "s": 7}, 101, "3"),
        (UNIT_MASS, {"d": 8, "n2": 5, "s": 7, "m2": 3}, 101, "1"),
    ],
)
def test_a_fixed_symbol_reaches_relations_amplitudes_and_bases(family, values, prime, expected):
    amplitude, element = Combination("zero", TRUE_RELATION), Combination("element", {"B[1,0]": "m2"})
    table = flintibp.reduce(family, ["B[2,0]", amplitude], relations=[TRUE_RELATION], values=values, prime=prime)
    assert (table["zero"], str(table["B[2,0]"][BUBBLE(1, 0)])) == ({}, expected)
    table = flintibp.reduce(
        family, [Combination("sum", element.terms)], preferred=[element], values=values, prime=prime
    )
    assert table["sum"] == {"element": 1}
    assert "m2" not in table.variables


def test_a_relation_written_at_unit_mass_is_not_used_at_another():
    with pytest.raises(InputError, match="write m2 out"):
        flintibp.reduce(UNIT_MASS, "B[2,0]", relations=[{"B[2,0]": 2, "B[1,0]": "2-d"}], values={"m2": 3})


def test_families_must_agree_on_a_fixed_symbol():
    with pytest.raises(InputError, match="set m2 to different numbers"):
        flintibp.reduce([UNIT_MASS, UNIT_MASS.replace(name="C", values={"m2": 2})], "B[2,0]")


def test_the_typed_options_are_the_options():
    assert set(CommonOptions.__annotations__) == {option.name for option in fields(Options)}
