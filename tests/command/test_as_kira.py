"""Kira's command line. tests/kira/test_front_ends.py runs it through a link, as other programs do."""

import pytest
from support.jobs import MASSIVE, REDUCE, TWO_MASSES, export, masters_at, table_at
from support.projects import write_project

from flintibp.command import main, main_as_kira
from flintibp.command.as_kira import parse


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_project(tmp_path, jobs=REDUCE + export())


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("-p4 job -sd=3 -ss=1 -si=2", {"parallel": ["4"], "set_value": ["d=3", "s=1", "i=2"]}),
        ("-p job -s d=3", {"parallel": [""], "set_value": ["d=3"]}),
        ("--parallel job --set_value d=3", {"parallel": [""], "set_value": ["d=3"]}),
        ("-parallel=2 -set_value=d=3 -silent job", {"parallel": ["2"], "set_value": ["d=3"], "silent": [""]}),
        ("job -i 5 -i6 --integral=7 --bunch 8", {"integral_ordering": ["5", "6", "7"], "bunch_size": ["8"]}),
        ("-lb8 -- job", {"log_time_stamp": [""], "bunch_size": ["8"]}),
    ],
)
def test_spellings(line, expected):
    assert parse(line.split()) == (expected, ["job"])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("jobs --set_sector=3", "--set_sector would change the result"),
        ("jobs -t B:1", "--trim would change the result"),
        ("jobs --prime=7", "--prime would change the result"),
        ("jobs --set=3", "ambiguous"),
        ("jobs -x", "unknown"),
        ("jobs -p0", "--parallel"),
        ("jobs -i9", "--integral_ordering"),
        ("jobs -i", "needs a value"),
        ("jobs -sd", "-s NAME=NUMBER"),
        ("jobs -sd=4-2*eps", "cannot set d"),
        ("", "expected one job file"),
        ("jobs jobs", "expected one job file"),
        ("absent", "cannot read absent"),
    ],
)
def test_refusals(line, message, project, capsys):
    assert main_as_kira(line.split()) == 1
    assert message in capsys.readouterr().err
    assert not list(project.glob("results/B/*"))


def test_the_version_says_what_it_is(capsys):
    for flag in ("-v", "--version", "-help"):
        assert main_as_kira([flag]) == 0
        assert capsys.readouterr().out.startswith("flintibp ")


@pytest.mark.filterwarnings("default")
def test_flags_that_tune_and_a_symbol_that_is_absent(project, capsys):
    line = "-l --pyred_config=x --force_database_format=fermat -a x -w 1 -b 4 -plogical --silent -sd=4-2/10 -sx=1 jobs"
    assert main_as_kira(line.split()) == 0
    printed = capsys.readouterr()
    assert (printed.out, printed.err.count("\n"), "no symbol x to set" in printed.err) == ("", 1, True)
    assert table_at(project / "results" / "B" / "kira_targets.m")["B[2,0]"] == {"B[1,0]": "9/10"}


def test_the_ordering_is_fixed_by_the_first_run(project, capsys):
    (project / "other").write_text(REDUCE + "      integral_ordering: 2\n")
    assert main_as_kira(["-i3", "other"]) == 1
    assert "but the command line says 3" in capsys.readouterr().err
    assert (main_as_kira(["-i3", "jobs"]), main_as_kira(["other"])) == (0, 1)
    assert "the first job, in jobs, fixed 3" in capsys.readouterr().err
    assert main(["run", "other"]) == 0


def test_kira_3_puts_the_simplest_line_first(project):
    families = MASSIVE.replace("[[k, a], [k+p, b]]", "[[k+p, a], [k, a]]")
    write_project(project, TWO_MASSES, families, targets="B[2,0]\nB[0,2]\n")
    assert (main(["run", "jobs"]), masters_at(project)) == (0, ["B[1,0]"])
    assert (main_as_kira(["jobs"]), masters_at(project)) == (0, ["B[0,1]"])
    write_project(project, TWO_MASSES, families.replace("propagators", "permutation: [1, 2], propagators"))
    assert (main_as_kira(["jobs"]), masters_at(project)[0]) == (0, "B[1,0]")
