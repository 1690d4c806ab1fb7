import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import families

import flintibp
from flintibp import Combination, InputError, Integral, LinearSystem
from flintibp.errors import NameWarning

SMALL = LinearSystem.from_equations([{"F[2,1]": "2*s*(d-4)^2", "F[1,1]": "d-3", "F[1,-1]": "s"}, {"F[1,0]": 1}])
SUFFIXES = [".m", ".inc", ".kira", ".json", ".m.gz"]


@pytest.fixture(scope="module")
def table():
    return flintibp.reduce(families.massive_bubble("m2", "n2"), ["B[2,1]", "B[3,2]", "B[1,-2]", "B[0,0]"])


def test_the_layout_is_that_of_kira2math(tmp_path, method):
    flintibp.solve(SMALL).write(tmp_path / "table.m")
    assert (tmp_path / "table.m").read_text() == (
        "{\nF[1,0] -> \n + 0\n,\nF[2,1] -> \n + F[1,1]*((-d+3)/(2*s*(d-4)^2))\n + F[1,-1]*((-1)/(2*(d-4)^2))\n}\n"
    )


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_table_reads_back(suffix, table, tmp_path):
    table.write(tmp_path / f"table{suffix}")
    assert dict(flintibp.read_table(tmp_path / f"table{suffix}")) == dict(table)


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("targets", [[7, 2**63], [3]])
def test_integer_unknowns_and_empty_tables_read_back(suffix, targets, tmp_path):
    table = flintibp.solve(LinearSystem.from_equations([{7: "d", 3: 1}, {2**63: 1, 7: 2}]), targets)
    table.write(tmp_path / f"table{suffix}")
    assert dict(flintibp.read_table(tmp_path / f"table{suffix}")) == dict(table)


def test_json_of_version_one(tmp_path):
    stored = {"format": "flintibp-table", "version": 1, "variables": ["d"], "masters": ["T[0]", "T[1]"]}
    stored["rules"] = {"T[2]": {"T[1]": "(d-2)/(2)"}}
    path = tmp_path / "table.json"
    path.write_text(json.dumps(stored))
    flintibp.read_table(path).write(path)
    assert json.loads(path.read_text()) == stored
    path.write_text(json.dumps(stored | {"version": 2}))
    with pytest.raises(InputError, match="version"):
        flintibp.read_table(path)


@pytest.mark.parametrize("suffix", [".m", ".inc", ".json"])
def test_a_table_cut_short_is_refused(suffix, table, tmp_path):
    path = tmp_path / f"table{suffix}"
    table.write(path)
    path.write_text(path.read_text()[:-3])
    with pytest.raises(InputError, match="line"):
        flintibp.read_table(path)


@pytest.mark.parametrize("suffix", [".m", ".inc", ".kira", ".json"])
def test_no_cut_of_a_table_gives_a_wrong_rule(suffix, tmp_path):
    """FORM's and Kira's formats have no closing mark, so a cut between two rules goes unseen there."""
    path, whole = tmp_path / f"table{suffix}", flintibp.solve(SMALL)
    whole.write(path)
    text = path.read_text()
    for size in range(len(text.rstrip())):
        path.write_text(text[:size])
        if text[:size].rstrip().endswith(";") or text[:size].endswith("\n\n"):
            assert dict(flintibp.read_table(path)) == {Integral("F", (1, 0)): {}}
        else:
            with pytest.raises(InputError, match=path.name):
                flintibp.read_table(path)


@pytest.mark.parametrize("text", ["", " \r\n\n", "\ufeff", "(* nothing *)", "# nothing\n"])
def test_an_empty_file_is_no_table(text, tmp_path):
    (tmp_path / "table.m").write_text(text)
    with pytest.raises(InputError, match=r"table\.m"):
        flintibp.read_table(tmp_path / "table.m")


@pytest.mark.parametrize(
    ("family", "symbol", "suffix", "message"),
    [
        ("N", "D", ".m", "built-in meaning.*: D, N$"),
        ("real_AB", "m_t", ".m", "pattern.*: m_t, real_AB$"),
        ("N", "m_t", ".inc", "FORM.*: m_t$"),
    ],
)
def test_a_name_that_would_be_misread_gets_a_warning(family, symbol, suffix, message, tmp_path):
    table = flintibp.solve(LinearSystem.from_equations([{f"{family}[2]": symbol, f"{family}[1]": 1}]))
    with pytest.warns(NameWarning, match=message):
        table.write(tmp_path / f"table{suffix}")
    assert dict(flintibp.read_table(tmp_path / f"table{suffix}")) == dict(table)


@pytest.mark.parametrize("name", ["Run", 'x"];Quit[', "a b", "../a"])
def test_a_name_never_becomes_code(name, tmp_path):
    table = flintibp.solve(SMALL, [Combination(Integral(name, (1,)), {"F[2,1]": 1})])
    with pytest.raises(InputError, match="cannot be a name"):
        table.write(tmp_path / "table.m")
    assert not list(tmp_path.iterdir())


def test_form_runs_the_table(table, tmp_path):
    form = shutil.which("form", path=str(Path(sys.executable).parent)) or shutil.which("form")
    if not form:
        pytest.skip("FORM is not installed")
    table.write(tmp_path / "table.inc")
    terms = "".join(
        f"-B({m.indices[0]},{m.indices[1]})*rat({c.numerator},{c.denominator})" for m, c in table["B[3,2]"].items()
    )
    (tmp_path / "job.frm").write_text(
        f"Symbols d,m2,n2,s,x; CFunctions B,num,den,rat;\nLocal same = B(3,2)+B(0,0){terms};\nLocal other = B(2,1);\n"
        "#include table.inc\nid num(x?) = rat(x,1);\nid den(x?) = rat(1,x);\n.sort\nPolyRatFun rat;\nPrint;\n.end\n"
    )
    printed = subprocess.run([form, "-q", "job.frm"], cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert "same = 0;" in printed
    assert "B(1,1)" in printed.partition("other =")[2]
