"""Families from start files and from scripts."""

import gzip

import pytest
from support import families
from support.commands import run
from support.random_families import random_problem
from support.start_files import Operators, start_text

from flintibp import Family, InputError, read_table, reduce

BOX = Family("B", "k", ["k", "k+p", "k+p+q", ("k+r", "m2")], external_momenta="p q r", scalar_products={
    "p*p": 0, "q*q": 0, "r*r": "m2", "p*q": "s/2", "p*r": "t/2", "q*r": "(s-t)/2"})  # fmt: skip
BUBBLE = Family("B", "k", [("k", "m2"), "k+p"], external_momenta="p", scalar_products={"p*p": "s"})
SCRIPT = """Get["FIRE6.m"]; Print["Internal = {x};"]
Internal = {k}; External = {p}
(* Propagators = {}; *)
Propagators = {k^2 - m2,
   (k + p)^2};
Replacements = {p^2 -> s};
PrepareIBP[]; Prepare[AutoDetectRestrictions -> True]; SaveStart["B"];
"""


def read(tmp_path, content, name="B"):
    (tmp_path / "family").write_bytes(content if isinstance(content, bytes) else content.encode())
    return Family.from_fire(tmp_path / "family", name)


def assert_same_rules(found, family, targets, symmetries=True):
    found = found.replace(top_sectors=family.top_sectors) if family.top_sectors else found
    expected = dict(reduce(family, targets, symmetries=symmetries))
    assert any(expected.values())
    assert dict(reduce(found, targets, symmetries=symmetries)) == expected


@pytest.mark.parametrize("seed", range(8))
def test_random_families(tmp_path, seed):
    family, targets = random_problem(seed)
    operators = Operators(family)
    given = [operators.ibp, lambda: operators.mixed(seed), operators.generators, operators.ibp][seed % 4]()
    found = read(tmp_path, start_text(family, given, old_form=seed % 4 == 3), "F")
    assert dict(reduce(found, targets, symmetries=False)) == dict(reduce(family, targets, symmetries=False))


@pytest.mark.parametrize(
    ("lines", "products"),
    [
        (["2*k*v+1", "-k^2", "m-l^2", "l*v", "-(k-l)^2"], {"v*v": 1}),
        (["(2*k+p)^2-m", "3*l^2", "k*l", "k^2+2*l*p", "l*p/m"], {"p*p": "m+1"}),
        (["k^2-m", "k^2+2*k*p*x", "k*v+1"], {"p*p": 0, "p*v": 0, "v*v": 1}),
        (["k^2-1", "l^2-m", "(k+l)^2"], {}),
    ],
    ids=["linear", "scaled", "vanishing Gram determinant", "vacuum"],
)
def test_unusual_lines(tmp_path, lines, products):
    loops, legs = "k l" if "l" in "".join(lines) else "k", sorted({x for pair in products for x in pair.split("*")})
    family = Family("F", loops, lines, external_momenta=legs, scalar_products=products)
    operators = Operators(family)
    found = read(tmp_path, start_text(family, [*operators.ibp(), *operators.lorentz()]), "F")
    target = (2, 1, 1, 0, 1)[: len(lines)] if "k*l" not in lines else (2, 1, 0, 1, -1)
    assert_same_rules(found, family, [target], symmetries=False)


def test_symmetries_are_found_in_a_recovered_family(tmp_path):
    lines = ["-k^2", "-l^2", "-(l+p)^2", "-(k+p)^2", "-(k-l)^2"]
    kite = Family("K", "k l", lines, external_momenta="p", scalar_products={"p*p": "s"})
    assert_same_rules(read(tmp_path, start_text(kite), "K"), kite, ["K[1,1,1,1,1]"])


def test_cuts_and_other_zero_sectors(tmp_path):
    found = read(tmp_path, start_text(BOX.replace(cuts=[1]), zero_sectors=[0b0101]))
    assert (found.definition["cuts"], found.zero_sectors) == ([1], (0b0101,))


def test_start_files_as_people_save_them(tmp_path):
    text = start_text(BUBBLE)
    saved = [text.replace("\n", "\r\n"), text.replace(", ", ",").replace(" \n", ""), f"(* by Save *)\n{text}".rstrip()]
    for content in [*saved, text.encode("utf-16"), gzip.compress(text.encode()), text + "\nExampleDimension[1] = 5\n"]:
        assert read(tmp_path, content).propagators == read(tmp_path, text).propagators


def test_a_start_file_that_is_cut_off_is_refused(tmp_path):
    text = start_text(BUBBLE.replace(cuts=[2]))
    for end in range(0, text.rindex("False") + 4, 3):
        with pytest.raises(InputError):
            read(tmp_path, text[:end])


def changed(operators, number, key, factor):
    return [x | {key: x.get(key, 1) * factor} if place == number else x for place, x in enumerate(operators)]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x: x[:2], "not all those of any family"),
        (lambda x: changed(x, 0, ((2, 0, 0, 0), 1), 1), r"identity 1 has a term at the shift \[2, 0, 0, 0\]"),
        (lambda x: changed(x, 1, ((1, 0, 0, 0), 0), 5), "identity 2 adds a constant to index 1"),
        (lambda x: changed(x, 0, ((0, 0, 0, 0), 0), 2), r"dimension in the identities to be d, got 2\*d"),
        (lambda x: [*x, changed(x, 1, ((0, 0, 0, 0), 0), 3)[1]], "identity 5 does not hold"),
    ],
)
def test_the_reason_why_no_family_is_found(tmp_path, change, message):
    with pytest.raises(InputError, match=f"cannot find the family.*{message}"):
        read(tmp_path, start_text(BOX, change(Operators(BOX).ibp())))


def test_any_wrong_coefficient_is_noticed(tmp_path):
    """The Lorentz identities and a second copy leave no freedom, in which another family could have the change."""
    operators = Operators(BOX)
    right = [*operators.ibp(), *operators.lorentz()]
    for number in (1, 5):
        for key in right[number]:
            with pytest.raises(InputError, match="cannot find the family"):
                read(tmp_path, start_text(BOX, [*changed(right, number, key, 2), *right]))


@pytest.mark.parametrize(
    "script",
    [
        SCRIPT,
        SCRIPT.replace("(k + p)^2", "k^2 + 2 k p + p p").replace("->", r"\[Rule]").replace("\n", "\r\n"),
        SCRIPT.replace("(k + p)^2", "(k - q)^2").replace("{p}", "{p, q}; q = -p; m2 = mm; mm = 0"),
        SCRIPT.replace("{k^2 - m2,\n   (k + p)^2}", "-{m2 - k^2, -(k + p)^2}").replace("-> s", "-> -u, u -> -s"),
        SCRIPT.replace("{k^2 - m2,\n   (k + p)^2}", "Power[#, 2] & /@ {k, k + p}"),
        SCRIPT.replace("(k + p)^2}", "(k + p)^2,\n Nothing\n}").replace("-> s", "-> s, Nothing"),
    ],
    ids=range(6),
)
def test_scripts(tmp_path, script):
    is_massless = "Power" in script or "mm" in script
    assert_same_rules(read(tmp_path, script), families.bubble() if is_massless else BUBBLE, ["B[2,1]"])


def test_restrictions(tmp_path):
    assert read(tmp_path, SCRIPT + "RESTRICTIONS = {{0, -1}};").definition["cuts"] == [2]
    assert read(tmp_path, SCRIPT + "RESTRICTIONS = {{0, 1}};").top_sectors == (1,)
    assert not reduce(read(tmp_path, SCRIPT + "RESTRICTIONS = {{1, -1}};"), ["B[2,0]"])["B[2,0]"]


@pytest.mark.parametrize(
    ("script", "message"),
    [
        (SCRIPT.replace("Internal = {k}; ", ""), "expected a start file, or the assignments"),
        (SCRIPT + "Propagators = {k^2};", "line 8: expected one plain assignment to Propagators"),
        (SCRIPT + "AppendTo[Replacements, s -> 1];", "one plain assignment to Replacements"),
        (SCRIPT + "If[x, m2 = 0];", "one plain assignment to m2"),
        (SCRIPT.replace("^2};", "^2} /. m2 -> 0;"), "line 5: unexpected '/. m2 -> 0'"),
        (SCRIPT.replace("k^2 - m2", 'Run["rm x"]'), "line 4: .*Run"),
        (SCRIPT.replace("{p^2 -> s}", "{}"), r"add rules for p\*p"),
        (SCRIPT + "s = t; t = s;", "defined in terms of itself"),
        (SCRIPT + "RegLine = 1;", "RegLine is not supported"),
        (SCRIPT[: SCRIPT.index("(k + p)")], "cut short"),
    ],
    ids=range(10),
)
def test_scripts_that_are_refused(tmp_path, script, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, script)


@pytest.mark.parametrize("targets", ["{{1, {2, 1}}}", "{G[4, {2,1}]}", "{j[bub, 2, 1]}", '{GLI["bub", {2, 1}]}'])
def test_reduce_takes_a_script_and_their_lists(tmp_path, targets):
    (tmp_path / "bub.wl").write_text(SCRIPT)
    (tmp_path / "targets").write_text(targets)
    run("reduce", "bub.wl", "--targets", "targets", "-o", "table.m", cwd=tmp_path)
    assert dict(read_table(tmp_path / "table.m")) == dict(reduce(BUBBLE.replace(name="bub"), ["bub[2,1]"]))
