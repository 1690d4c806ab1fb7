import pytest
from support import families

import flintibp
from flintibp import Combination, Family, InputError, Range, UnreducedWarning


def texts(rule):
    return {str(master): str(coefficient) for master, coefficient in rule.items()}


@pytest.mark.parametrize(
    ("family", "targets", "without", "with_symmetries"),
    [
        (families.massive_bubble(), ["B[2,1]", "B[1,2]"], 3, 2),
        (families.massive_bubble("m2", "n2"), ["B[2,1]"], 3, 3),
        (families.kite(), ["K[1,1,1,1,1]"], 3, 2),
        (families.box(), ["box[2,2,1,1]"], 3, 3),
        (families.double_box(), ["db[1,1,1,1,1,1,1,-1,-1]"], 12, 8),
    ],
)
def test_numbers_of_masters(family, targets, without, with_symmetries):
    assert len(flintibp.masters(family, targets, symmetries=False)) == without
    assert len(flintibp.masters(family, targets)) == with_symmetries
    assert flintibp.reduce(family, targets).masters == flintibp.masters(family, targets)


def test_symmetries_only_rename_the_masters():
    family, target = families.double_box(), "db[1,1,1,1,1,1,1,-2,0]"
    plain = flintibp.reduce(family, target, symmetries=False)
    difference = Combination("zero", {**plain[target], target: -1})
    assert flintibp.reduce(family, [difference])["zero"] == {}


def test_symmetries_reach_numerators():
    sunrise = Family("S", ["k", "l"], [("k", "m2"), ("l", "m2"), ("k+l+p", "m2"), "k+p", "l+p"], **families.TWO_POINT)
    swapped = Combination("zero", {"S[1,2,1,-2,0]": 1, "S[2,1,1,0,-2]": -1})
    assert flintibp.reduce(sunrise, [swapped])["zero"] == {}
    assert flintibp.reduce(sunrise, [swapped], symmetries=False)["zero"] != {}
    assert len(flintibp.masters(sunrise, ["S[1,2,1,-2,0]"])) == 3


def test_families_map_onto_each_other_with_their_signs():
    flipped = Family("F", ["k"], ["m2-(k-p)^2", "-k^2"], **families.TWO_POINT)
    result = flintibp.reduce([families.massive_bubble("0", "m2"), flipped], ["F[1,1]", "F[1,0]", "B[1,1]"])
    assert texts(result["F[1,1]"]) == {"B[1,1]": "1"}
    assert texts(result["F[1,0]"]) == {"B[0,1]": "-1"}


def test_linear_propagators():
    heavy = Family("H", ["k"], ["k", "2*k*v+w"], external_momenta=["v"], scalar_products={"v^2": 1})
    assert texts(flintibp.reduce(heavy, "H[1,2]")["H[1,2]"]) == {"H[1,1]": "(-d+3)/w"}


def test_linear_propagators_of_opposite_sign_stay_apart():
    kinematics = {"external_momenta": ["v"], "scalar_products": {"v^2": 1}}
    pair = [Family(name, ["k"], ["k", line], **kinematics) for name, line in [("A", "k*v+w"), ("B", "-k*v-w")]]
    assert len(flintibp.masters(pair, ["A[1,1]", "B[1,1]"])) == 2


def test_cuts_drop_the_sectors_without_the_cut_lines():
    whole = flintibp.reduce(families.box(), "box[2,2,1,1]")["box[2,2,1,1]"]
    cut = flintibp.reduce(families.box(cuts=[1, 3]), "box[2,2,1,1]")["box[2,2,1,1]"]
    assert cut == {master: c for master, c in whole.items() if master.indices[0] > 0} != whole


def test_preferred_masters_and_relations():
    assert texts(flintibp.reduce(families.bubble(), "B[1,1]", preferred="B[2,1]")["B[1,1]"]) == {"B[2,1]": "-s/(d-3)"}
    result = flintibp.reduce(families.massive_bubble(), "B[2,1]", relations=[{"B[1,0]": 1}])
    assert list(map(str, result.masters)) == ["B[1,1]"]


def test_values_are_set_before_sectors_are_judged():
    assert texts(flintibp.reduce(families.massive_bubble(), "B[2,1]", values={"m2": 0, "d": 5})["B[2,1]"]) == {
        "B[1,1]": "-2/s"
    }


def test_a_point_modulo_a_prime():
    point = {"d": 11, "s": 5, "m2": "1/7"}
    arguments = families.massive_bubble(), ["B[3,2]"]
    assert dict(flintibp.reduce(*arguments, values=point, prime=10007)) == flintibp.reduce(*arguments).evaluate(
        point, 10007
    )


def test_explicit_seeds_that_suffice_give_the_same_rules(recwarn):
    arguments = families.kite(), ["K[2,1,1,1,1]"]
    assert dict(flintibp.reduce(*arguments, seeds=Range(7, 1))) == dict(flintibp.reduce(*arguments))
    assert not recwarn


def test_seeds_that_are_too_few_give_a_warning():
    with pytest.warns(UnreducedWarning, match=r"B\[9,1\]"):
        result = flintibp.reduce(families.bubble(), "B[9,1]", seeds=Range(2, 0))
    assert list(map(str, result.unreduced)) == ["B[9,1]"]


def test_a_range_of_targets():
    assert len(flintibp.reduce(families.bubble(), Range(3, 0))) == 8


def test_generated_equations_can_be_solved():
    arguments = families.box(), ["box[2,1,1,1]"]
    assert dict(flintibp.solve(flintibp.generate(*arguments), arguments[1])) == dict(flintibp.reduce(*arguments))


def test_check_mode():
    assert len(flintibp.reduce(families.kite(), "K[1,1,1,1,1]", values={"s": 1}, mode="check").masters) == 2


def test_huge_targets_are_refused_quickly():
    with pytest.raises(InputError, match="limit"):
        flintibp.reduce(families.double_box(), "db[900,900,900,1,1,1,1,-900,0]")


@pytest.mark.parametrize(("target", "message"), [("C[1,1]", "none of the families"), ("B[1]", "1 indices")])
def test_bad_targets(target, message):
    with pytest.raises(InputError, match=message):
        flintibp.reduce(families.bubble(), target)
