"""Where Kira's conventions decide a result."""

from support import families

import flintibp
from flintibp import Combination, Integral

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
