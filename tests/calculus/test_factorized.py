"""The denominators of the exact table show whether a basis is factorized."""

import pytest
from support import EXAMPLES, families
from support.differential import mixed_factors

import flintibp
from flintibp import Combination, Family
from flintibp.calculus import factorized

SUNRISE = Family("S", "k l", [("k", "m2"), ("l", "m2"), "k+l+p"], **families.TWO_POINT, complete=True)
TARGETS = ["S[2,2,1,0,0]", "S[1,1,1,-2,-1]", "S[1,1,3,0,0]"]
BAD = ["S[1,1,1,0,0]", "S[1,1,1,-3,0]"]


def mixed(table):
    return mixed_factors(c for rule in table.values() for c in rule.values())


def test_ttbar():
    family = flintibp.Family.from_config(EXAMPLES / "ttbar")
    targets = flintibp.read_integrals(EXAMPLES / "ttbar" / "targets", family.name)
    plain, good = flintibp.reduce(family, targets), flintibp.reduce(family, targets, basis="factorized")
    assert mixed(plain) and not mixed(good)
    assert len(good.masters) == len(plain.masters)


def test_bad_preferred_masters_are_exchanged(tmp_path):
    assert mixed(flintibp.reduce(SUNRISE, TARGETS, preferred=BAD))
    choices = {"preferred": BAD, "basis": "factorized"}
    tables = [flintibp.reduce(SUNRISE, TARGETS, **choices, checkpoint=tmp_path) for _ in range(2)]
    assert not mixed(tables[0])
    assert dict(tables[0]) == dict(tables[1]) == dict(flintibp.reduce(SUNRISE, TARGETS, **choices))


def test_a_sector_that_still_fails_gets_more_candidates(monkeypatch):
    candidates = factorized._candidates
    monkeypatch.setattr(factorized, "_candidates", lambda sector, size, steps: candidates(sector, size, steps - 1))
    assert not mixed(flintibp.reduce(SUNRISE, TARGETS, preferred=BAD, basis="factorized"))
    monkeypatch.setattr(factorized, "_candidates", lambda sector, size, steps: candidates(sector, size, 0))
    with pytest.warns(flintibp.BasisWarning, match=r"S\[1,1,1,-3,0\]"):
        assert mixed(flintibp.reduce(SUNRISE, TARGETS, preferred=BAD, basis="factorized"))


def test_in_check_mode():
    assert not mixed(flintibp.reduce(families.box(), "box[2,1,1,-1]", basis="factorized", mode="check"))


def test_a_failure_is_reported():
    spoiled = Combination("g", {"B[1,1]": "d-s"})
    with pytest.warns(flintibp.BasisWarning, match="coefficients of g"):
        table = flintibp.reduce(families.bubble(), "B[2,1]", preferred=[spoiled], basis="factorized")
    assert mixed(table) == ["d - s"]


@pytest.mark.parametrize("values", [{"d": "1/3"}, {"s": 1, "m2": 3}])
def test_nothing_can_mix(values):
    assert len(flintibp.masters(SUNRISE, TARGETS, values=values, basis="factorized")) == 3


def test_differential_equations():
    system = flintibp.differential_equations(SUNRISE, "factorized")
    assert len(system.basis) == 3
    assert not mixed_factors(c for matrix in system.matrices.values() for row in matrix for c in row)


def test_an_unknown_basis():
    with pytest.raises(flintibp.InputError, match="preferred"):
        flintibp.reduce(SUNRISE, TARGETS, basis=BAD)
