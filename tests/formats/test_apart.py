"""Tables and differential equations in partial fractions."""

import json

import pytest
import sympy
from support import EXAMPLES, families
from support.commands import SUNRISE, TTBAR, run, run_form

import flintibp
import sympy_bridge as sb
from flintibp import LinearSystem
from flintibp.algebra import sums
from flintibp.algebra.expression import as_functions
from flintibp.reconstruction import apart
from flintibp.storage.functions import PackedFunctions

TARGETS = ["B[2,1]", "B[3,2]", "B[1,-2]", "B[0,0]"]
STYLES = [(".m", False), (".inc", False), (".kira", False), (".json.gz", False), (".m", True), (".inc", True)]


@pytest.fixture(scope="module")
def table():
    return flintibp.reduce(families.massive_bubble("m2", "n2"), TARGETS)


def test_the_layout(tmp_path):
    table = flintibp.solve(LinearSystem.from_equations([{"F[2]": "s*(s+t)", "F[1]": "-s-2*t"}]))
    table.write(tmp_path / "plain.m", apart=True)
    table.write(tmp_path / "named.m", apart=True, factored=True)
    assert " + F[1]*((2)/(s)+(-1)/((s+t)))\n" in (tmp_path / "plain.m").read_text()
    assert (tmp_path / "named.m").read_text().count("s+t") == 1


@pytest.mark.parametrize(("suffix", "factored"), [*STYLES, (".json", True)])
def test_a_table_reads_back(suffix, factored, table, tmp_path):
    numbers = flintibp.solve(LinearSystem.from_equations([{2: 3, 1: 2**80}]))
    for written in table, table.expanded(1), table.restricted([]), table.restricted(["B[0,0]"]), numbers:
        written.write(tmp_path / f"table{suffix}", apart=True, factored=factored)
        again = flintibp.read_table(tmp_path / f"table{suffix}")
        assert again.expanded_through == written.expanded_through
        assert dict(again) == dict(written)


@pytest.mark.parametrize(("suffix", "factored"), STYLES)
def test_a_table_is_never_multiplied_out_on_the_way(suffix, factored, table, tmp_path, monkeypatch):
    table.write(tmp_path / "direct.m", apart=True)
    table.write(tmp_path / f"table{suffix}", apart=True, factored=factored)
    monkeypatch.setattr(sums, "_over_one_denominator", lambda _: pytest.fail("multiplied out"))
    again = flintibp.read_table(tmp_path / f"table{suffix}")
    again.write(tmp_path / "again.m", apart=True)
    point = {"d": 5, "s": 17, "m2": 3, "n2": 101}
    assert again.evaluate(point, 2**31 - 1) == table.evaluate(point, 2**31 - 1)
    assert (tmp_path / "again.m").read_text() == (tmp_path / "direct.m").read_text()


def test_the_text_depends_on_neither_seed_nor_workers_nor_method(tmp_path, monkeypatch):
    monkeypatch.setattr(apart, "_PART_BYTES", 200)
    texts = set()
    for seed, method in enumerate(["sparse", "sparse", "exact"], 1):
        table = flintibp.reduce(families.massive_bubble("m2", "n2"), TARGETS, seed=seed, method=method)
        table.write(tmp_path / "table.m", apart=True, workers=seed)
        texts.add((tmp_path / "table.m").read_text())
    assert len(texts) == 1


@pytest.mark.parametrize("factored", [False, True])
def test_form_gets_the_value_of_the_plain_table(factored, table, tmp_path):
    table.write(tmp_path / "plain.inc")
    table.write(tmp_path / "apart.inc", apart=True, factored=factored)
    (tmp_path / "job.frm").write_text(
        "Symbols d,m2,n2,s,x; CFunctions B,num,den,rat;\nLocal plain = B(3,2);\n#include plain.inc\n.sort\n"
        "Local same = B(3,2)-plain;\n#include apart.inc\n"
        "id num(x?) = rat(x,1);\nid den(x?) = rat(1,x);\n.sort\nPolyRatFun rat;\nPrint;\n.end\n"
    )
    printed = run_form(tmp_path)
    assert "same = 0;" in printed
    assert "B(1,1)" in printed


@pytest.mark.parametrize("flags", [[], ["--expand", 0], ["--factored"]])
@pytest.mark.parametrize("name", ["solve", "reduce"])
def test_the_command(name, flags, tmp_path):
    (tmp_path / "system.kira").write_text("F[2]*(s*(s+t)*(d-4))\nF[1]*(s+d*t)\n")
    command = TTBAR if name == "reduce" else [name, tmp_path / "system.kira"]
    run(*command, *flags, "-o", tmp_path / "plain.m")
    run(*command, *flags, "--apart", "-o", tmp_path / "apart.m")
    assert (tmp_path / "plain.m").read_text() != (tmp_path / "apart.m").read_text()
    assert dict(flintibp.read_table(tmp_path / "apart.m")) == dict(flintibp.read_table(tmp_path / "plain.m"))


def test_values_at_points_have_no_fractions(tmp_path):
    points = EXAMPLES / "sunrise" / "points"
    done = run("solve", SUNRISE, "--points", points, "--apart", "-o", tmp_path / "values.m", status=2)
    assert "--apart" in done.stderr


def test_differential_equations(tmp_path):
    entries = []
    for flags in [], ["--apart"]:
        run("derive", EXAMPLES / "ttbar", *flags, "-o", tmp_path / "matrices.json")
        matrices = json.loads((tmp_path / "matrices.json").read_text())["matrices"]
        entries.append([entry for matrix in matrices.values() for row in matrix for entry in row])
    assert entries[0] != entries[1]
    assert as_functions(entries[0]) == as_functions(entries[1])


def test_differential_equations_in_eps(tmp_path):
    entries = []
    for flags in [], ["--apart"]:
        run("derive", EXAMPLES / "ttbar", *flags, "-o", tmp_path / "matrices.m")
        matrices = (tmp_path / "matrices.m").read_text().partition("aFull = ")[2].partition(";")[0]
        entries.append(matrices.replace("{", "").replace("}", "").split(","))
    assert entries[0] != entries[1]
    assert as_functions(entries[0]) == as_functions(entries[1])
    assert "eps" in as_functions(entries[1])[0]


def test_differential_equations_are_checked_and_split_without_being_unpacked(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(PackedFunctions, "__getitem__", lambda *_: pytest.fail("unpacked"))
        system = flintibp.differential_equations(families.massive_bubble("m2", "n2"), method="sparse")
        system.write(tmp_path / "packed.json", apart=True)
        system.write(tmp_path / "packed.m", apart=True)
    assert system.checks == ("scaling", "integrability")
    system.change_basis([1, 1, 1]).write(tmp_path / "unpacked.json", apart=True)
    stored = [json.loads((tmp_path / name).read_text())["matrices"] for name in ("packed.json", "unpacked.json")]
    assert stored[0] == stored[1]


def test_the_bridge(table):
    plain, split = sb.to_rules(table), sb.to_rules(table, apart=True)
    point = dict(zip(sympy.symbols("d s m2 n2"), map(sympy.Rational, ["7/3", 17, 3, 101])))
    assert dict(plain) != dict(split)
    assert all(sympy.expand((plain[target] - split[target]).subs(point)) == 0 for target in plain)
    system = flintibp.differential_equations(families.massive_bubble("m2", "n2"))
    plain, split = sb.to_matrices(system), sb.to_matrices(system, apart=True)
    assert plain != split
    assert all(plain[symbol].subs(point) == split[symbol].subs(point) for symbol in plain)
