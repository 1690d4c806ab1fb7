"""The search finds the true masters, and says so where it cannot."""

import warnings

import pytest
from support import families

import flintibp
from flintibp import Combination, Family, Range, UnreducedWarning
from flintibp.seeding import census, maximal_cuts
from flintibp.seeding.census import Census
from flintibp.seeding.maximal_cuts import MaximalCut
from flintibp.seeding.seeds import Seeds


def in_sector(masters, sector):
    return sum(master.sector == sector for master in masters)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("ordering", range(5, 9))
@pytest.mark.parametrize("target", ["b[4,1,1,1,0,0,0,0,0]", "b[2,2,1,1,-1,0,-1,0,0]", "b[1,1,1,1,-3,0,0,-1,0]"])
def test_widening_finds_the_known_masters_of_the_three_loop_banana(target, ordering):
    for family, count in [(families.banana(1, 1, 1, 1), 3), (families.banana(1, 2, 3, 5), 11)]:
        assert in_sector(flintibp.masters(family, target, ordering=ordering), 15) == count


def test_the_masters_are_the_same_without_the_count_of_critical_points(monkeypatch):
    arguments = families.double_box(), "db[1,1,1,1,1,1,1,-2,-1]"
    counted = flintibp.masters(*arguments)
    monkeypatch.setattr(Census, "least_masters", lambda *_: None)
    assert flintibp.masters(*arguments) == counted


@pytest.fixture
def idle_search(monkeypatch):
    """It seeds nothing, so every target stays."""
    monkeypatch.setattr(MaximalCut, "_patches_to_try", lambda *_: set())
    monkeypatch.setattr(Seeds, "cover_targets", lambda *_: None)


def test_a_dotted_master_that_stays_gets_a_warning(idle_search):
    with pytest.warns(UnreducedWarning, match=r"wider seeds may reduce 1 of the masters: T\[3\]"):
        flintibp.masters(families.tadpole(), "T[3]")


def test_more_masters_than_critical_points_get_a_warning(idle_search):
    with pytest.warns(UnreducedWarning, match="sector 1 of B has 2 masters.* its 1 critical"):
        flintibp.masters(families.massive_bubble("m2", "n2"), ["B[1,0]", "B[1,-1]"])


def test_a_relation_from_a_sector_above_the_targets():
    lines = [("k", 2), ("k+p", 2), ("l", 3), ("k+l+p+q", 2), ("l+q", 5), ("l+q+p", 5), "k+q"]
    products = {"p^2": 0, "q^2": 7, "p*q": 3}
    family = Family("A", "k l", lines, external_momenta="p q", scalar_products=products, top_sectors=[63])
    target = "A[0,1,1,1,1,1,0]"
    rule = flintibp.reduce(family, target)[target]
    assert in_sector(rule, 62) == 0
    # The same rule follows from a plain range over the top sector.
    difference = Combination("zero", {**rule, target: -1})
    assert flintibp.reduce(family, difference, seeds=Range(7, 2))["zero"] == {}
    assert in_sector(flintibp.masters(family.replace(top_sectors=[62]), target), 62) == 1


def test_a_relation_from_above_that_needs_the_symmetry_of_a_sibling():
    lines = [("k", 2), ("k+p", 2), ("l", 3), ("k+l+r", 2), "l+r-p", "l+r-p-q", "k+q", "k+r", "l+p"]
    products = {"p^2": 0, "q^2": 0, "r^2": 11, "p*q": 3, "p*r": 7, "q*r": 13}
    family = Family("A", "k l", lines, external_momenta="p q r", scalar_products=products, top_sectors=[63])
    own, everything = Range(5, 2, 0, [47]), Range(6, 2, 0, [63])
    assert in_sector(flintibp.masters(family, own), 47) == in_sector(flintibp.masters(family, everything), 47) == 5
    assert in_sector(flintibp.masters(family, own, symmetries=False), 47) == 6


@pytest.mark.parametrize("ordering", [1, 2, 7, 8])
def test_the_search_agrees_with_a_plain_range(ordering):
    family, targets = families.banana(1, 2, 3, 0), ["b[2,1,1,1,-1,0,0,0,0]", "b[1,1,2,0,0,-1,0,0,0]"]
    options = {"ordering": ordering, "values": {"d": 1234567}, "prime": 2**61 - 1, "symmetries": False}
    plain = flintibp.reduce(family, targets, seeds=Range(7, 3, 3, [15]), **options)
    assert dict(flintibp.reduce(family, targets, **options)) == dict(plain)


def test_the_chosen_equations_do_not_depend_on_the_workers():
    systems = [flintibp.generate(families.double_box(), "db[1,1,1,1,1,1,1,-2,-1]", workers=n, seed=1) for n in (1, 3)]
    assert systems[0].term_unknowns.tolist() == systems[1].term_unknowns.tolist()


def test_a_count_that_is_too_costly_to_finish_gets_a_warning(idle_search, monkeypatch):
    monkeypatch.setattr(census, "_EXACT_BUDGET", 1)
    with pytest.warns(UnreducedWarning, match="sector 1 of B has more masters than finite critical points"):
        flintibp.masters(families.massive_bubble("m2", "n2"), ["B[1,0]", "B[1,-1]"])


def test_the_progress_tells_of_counts_that_are_too_costly_to_begin_with(monkeypatch, capsys):
    monkeypatch.setattr(census, "_BOUND_BUDGET", 1)
    flintibp.masters(families.bubble(), "B[2,1]", progress=True)
    assert "skipping the second count of masters, too costly in 1 of 1 sectors" in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore:sector 15 of b has")
def test_a_master_whose_margins_have_too_many_seeds_gets_a_warning(monkeypatch):
    monkeypatch.setattr(maximal_cuts, "_MOST_SEEDS", 0)
    with pytest.warns(UnreducedWarning, match=r"wider seeds may reduce \d of the masters: b\[1,1,1,1,"):
        flintibp.masters(families.banana(1, 1, 1, 1), "b[3,1,1,1,0,0,0,0,0]", ordering=7)


def test_a_number_for_d_gives_the_general_masters_or_a_warning():
    box, targets, warned = families.box(), ["box[2,2,1,1]", "box[3,1,2,1]"], []
    general = set(flintibp.masters(box, targets))
    for d in [*range(2, 12), "7/3"]:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            table = flintibp.reduce(box, targets, values={"d": d}, workers=1)
        assert set(table.unreduced) == set(table.masters) - general
        assert [f"at d = {d} the" in str(x.message) for x in caught] == [True] * bool(table.unreduced)
        warned += [d] * len(caught)
    assert 7 in warned
    assert "7/3" not in warned
