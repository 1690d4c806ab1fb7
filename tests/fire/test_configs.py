"""`flintibp-fire`, against reductions from the propagators."""

import json
import re
import sys
from pathlib import Path

import pytest
from support.random_families import random_problem
from support.start_files import list_text, start_text

from flintibp import Family, InputError, read_integrals, read_table, reduce
from flintibp.command import main_as_fire
from flintibp.fire.config import TUNING_KEYS

RULES = {"p*p": 0, "q*q": 0, "r*r": 0, "p*q": "s/2", "q*r": "t/2", "p*r": "-(s+t)/2"}
BOX = Family("G1", "k", ["k", "k+p", "k+p+q", "k+p+q+r"], external_momenta="p q r", scalar_products=RULES)
TARGETS = [BOX(2, 2, 1, 1), BOX(1, 0, 1, 0), BOX(0, 0, 0, 1)]
S_BUBBLE, T_BUBBLE, CORNER = BOX(1, 0, 1, 0), BOX(0, 1, 0, 1), BOX(1, 1, 1, 1)
START = start_text(BOX)


@pytest.fixture
def fire(tmp_path, monkeypatch, capsys):
    """Runs a config with these keys changed, and gives its table, or with a `status` its message."""
    monkeypatch.chdir(tmp_path)

    def run(*flags, files=(), status=0, table="out/x.tables", **keys):
        for name, text in ({"x.start": START, "x.m": list_text(TARGETS)} | dict(files)).items():
            Path(name).write_text(text)
        keys = {
            "threads": 1,
            "variables": "d,s,t",
            "start": "",
            "problem": "1 x.start",
            "integrals": "x.m",
            "output": "out/x.tables",
        } | keys
        Path("x.config").write_text("".join(f"#{key}  {value}\n" for key, value in keys.items() if value is not None))
        assert main_as_fire(["-c", "x", "-silent", *flags]) == status, capsys.readouterr().err
        return capsys.readouterr().err if status else read_table(table)

    return run


def expected(**choices):
    return dict(reduce(BOX, TARGETS, **{"symmetries": False, "ordering": 8, **choices}))


@pytest.mark.parametrize("seed", range(20, 26))
def test_random_families(fire, seed):
    family, targets = random_problem(seed, 1 + seed % 2)
    table = fire(files={"x.start": start_text(family), "x.m": list_text(targets)})
    family, targets = family.replace(name="G1"), [target.indices for target in targets]
    assert dict(table) == dict(reduce(family, targets, symmetries=False, ordering=8))


def test_the_layout_that_the_readers_of_fire_and_feynhelpers_need(fire):
    assert dict(fire(**dict.fromkeys(TUNING_KEYS, "4"))) == expected()
    rules, names = json.loads(Path("out/x.tables").read_text().translate(str.maketrans("{}", "[]")))
    indices = {number: tuple(listed) for number, (problem, listed) in names if problem == 1}
    assert [number for number, _ in rules] == list(indices)
    masters = {indices[number] for number, terms in rules if terms == [[number, "1"]]}
    assert masters == {x.indices for x in (S_BUBBLE, T_BUBBLE, CORNER)}
    assert [terms for number, terms in rules if indices[number] == (0, 0, 0, 1)] == [[]]


def test_values(fire):
    general, at_seven = reduce(BOX, TARGETS, symmetries=False), {"d": 7, "s": 3, "t": 2}
    assert fire(variables="d->7,s->3,t->2").evaluate({}, 10007) == general.evaluate(at_seven, 10007)
    assert dict(fire(variables="d, s, t -> -1/3")) == expected(values={"t": "-1/3"})
    assert dict(fire(variables="d->7/2,s,t")) == expected(values={"d": "7/2"})
    point = {"ep": 5, "s": 3}
    assert fire(variables="ep,s,t->2*s,d->4-2*ep").evaluate(point, 10007) == expected(
        values={"d": -6, "s": 3, "t": 6}, prime=10007
    )
    assert dict(fire("-variables", "71-3", table="out/x-71-3.tables")) == expected(values={"d": 71, "s": 3})


@pytest.mark.parametrize(("number", "prime"), [(0, 2017), (1, 2**64 - 59), (3, 2**64 - 95)])
def test_primes(fire, number, prime, monkeypatch):
    exact = expected(values={"d": 101, "s": 13, "t": 1})
    fractions = {target: {master: x.as_fraction() for master, x in rule.items()} for target, rule in exact.items()}
    residues = {
        k: {m: x.numerator * pow(x.denominator, -1, prime) % prime for m, x in v.items()} for k, v in fractions.items()
    }
    assert dict(fire(variables="d->101,s->13,t->1", prime=number)) == residues
    monkeypatch.setattr(sys, "argv", ["FIRE6p"])
    assert (
        dict(fire("-variables", f"101-13-{number}", variables="d,s,t->1", table=f"out/x-101-13-{number}.tables"))
        == residues
    )


def test_preferred_masters(fire):
    dotted = BOX(2, 0, 1, 0)
    table = fire(preferred="p", files={"p": list_text([dotted, BOX(1, 2, 0, 1)])})
    assert dict(table) == expected(preferred=[dotted])


def test_rules(fire):
    rules = "G[1, {1, 0, 1, 0}] -> {{2*s/t, G[1, {0, 1, 0, 1}]}};\n\nG[1,{1,1,1,1}] ->\n {};\n"
    table, plain = fire(rules="r", variables="d,s->3,t->1", files={"r": rules}), expected(values={"s": 3, "t": 1})
    rule = plain[TARGETS[0]]
    assert table[TARGETS[0]] == {T_BUBBLE: rule[T_BUBBLE] + 6 * rule[S_BUBBLE]}
    assert (table[S_BUBBLE], table.masters) == ({T_BUBBLE: 6}, [T_BUBBLE])


def test_symmetries_come_from_the_start_file_or_with_lbases(fire):
    symmetric = expected(values={"s": 1, "t": 1}, symmetries=True)
    assert len(fire(variables="d,s->1,t->1", files={"x.m": list_text([S_BUBBLE, T_BUBBLE])}).masters) == 2
    assert dict(fire(variables="d,s->1,t->1", lbases="x.lbases")) == symmetric
    assert (
        dict(fire(variables="d,s->1,t->1", files={"x.start": start_text(BOX, symmetries=[(2, 3, 4, 1)])})) == symmetric
    )
    unmapped = START + "\nSBasisN[0, {-1, 1, -1, 1}] = True\n\nSBasisN[0, {1, 1, 1, 1}] = True\n"
    assert fire(variables="d,s->1,t->1", lbases="x.lbases", files={"x.start": unmapped})[S_BUBBLE] == {T_BUBBLE: 1}


def test_pos_pref(fire):
    lines = [("k", 1), ("l", 2), ("k+l+p", 3), "k+p", "l+p"]
    sunrise = Family("G1", "k l", lines, external_momenta="p", scalar_products={"p*p": 7}, top_sectors=[7])
    files = {"x.start": start_text(sunrise), "x.m": "{{1,{3,1,1,-1,0}}}"}
    assert not any(master.numerators for master in fire(files=files).masters)
    assert not any(master.dots for master in fire(files=files, pos_pref=-2).masters)


def test_masters_alone_and_in_parts(fire):
    only = fire(output=None, masters="out/x.tables")
    assert (dict(only), S_BUBBLE in only.masters, CORNER in only.masters) == ({}, True, True)
    assert (dict(bare := fire(masters="")), bare.masters) == ({}, only.masters)
    files = {"all": list_text([S_BUBBLE, T_BUBBLE, CORNER])}
    parts = [fire(masters="|1-2|all", files=files, table="out/x-(1-2).tables")]
    parts.append(fire("-masters", "3", masters="|1-2|all", files=files, table="out/x-(3-3).tables"))
    assert [set(part.masters) for part in parts] == [{S_BUBBLE, T_BUBBLE}, {CORNER}]
    assert parts[0][TARGETS[0]] | parts[1][TARGETS[0]] == expected()[TARGETS[0]]


def test_an_output_may_be_kept(fire):
    assert dict(fire()) == dict(fire(output="!out/x.tables", variables="d->3,s,t"))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"forward": ""}, "x.config, line 7: flintibp lacks the key #forward"),
        ({"variables": "d->133+,s,t"}, "several points"),
        ({"prime": 1, "variables": "d->3,s"}, "missing: s, t"),
        ({"prime": 128}, "from 0 to 127"),
        ({"prime": 0, "variables": "d->3,s->2017,t->1"}, "pole modulo 2017"),
        ({"output": None}, "#output is missing"),
        ({"problem": "2 x.start"}, "is not of problem 2"),
        ({"problem": "1 |3|x.start"}, "outside the top sector"),
        ({"problem": "1 |2,9|x.start"}, "within 1 to 4"),
        ({"output": "x.m"}, "would overwrite an input"),
        ({"files": {"x.m": "{{1,{1,1,1}}}"}}, "has 3 indices"),
        ({"files": {"x.m": "{{1,{1,1,1,1}},"}}, "cut short"),
        ({"rules": "r", "files": {"r": "G[1,{1,0,1,0}] -> {{1, G[1,{0,1,0,1}]}"}}, "r, line 1: .*cut short"),
        ({"rules": "r", "files": {"r": "G[1,{1,0,1,0}] -> G[1,{0,1,0,1}];G[1,{0,1,0,1}] -> G[1,{1,0,1,0}]"}}, "circle"),
        ({"files": {"x.start": START.replace("SBasisRL[0] = 0", "SBasisRL[0] = 2")}}, "RegLine"),
    ],
    ids=range(15),
)
def test_refusals(fire, keys, message):
    assert re.search(message, fire(status=2, **keys))


def test_the_version_says_who_it_is(capsys):
    with pytest.raises(SystemExit):
        main_as_fire(["--version"])
    assert re.match(r"flintibp \S+ This is not FIRE", capsys.readouterr().out)


TABLES = """{{{7, {{8, "-((d -\\\n 3) s)/(2)"}}}, {8, {{8, "-(1)/(-1)"}}}, {9, {}}},
 {{7, {4, {2}}}, {8, {4, {1}}}, {9, {4, {0}}}}}"""


def test_tables_as_mathematica_saves_them(tmp_path):
    (tmp_path / "t").write_text(f"(* Put *)\r\n{TABLES}\r\n")
    table = read_table(tmp_path / "t")
    assert (list(map(str, [*table, *table.masters])), table["G4[0]"]) == (["G4[2]", "G4[0]", "G4[1]"], {})
    assert list(map(str, read_table(tmp_path / "t", "T")["T[2]"].values())) == ["(-d*s+3*s)/2"]
    for broken in [*(TABLES[:end] for end in range(len(TABLES))), TABLES.replace("{8, {4", "{6, {4")]:
        (tmp_path / "t").write_text(broken)
        with pytest.raises(InputError):
            read_table(tmp_path / "t")


def test_a_list_with_several_problems(tmp_path):
    (tmp_path / "list").write_text("{{1, {2, 1}},\n {2, {1, -1}}}")
    assert list(map(str, read_integrals(tmp_path / "list"))) == ["G1[2,1]", "G2[1,-1]"]
    with pytest.raises(InputError, match="line 2: the list has several"):
        read_integrals(tmp_path / "list", "B")
