"""Projects that once got a wrong answer or a needless refusal."""

import shutil

import pytest
from support import SHARED
from support.commands import run
from support.jobs import masters_at, table_at

import flintibp
from flintibp.errors import NameWarning

TADPOLE = {"B[1,0]": "(d-2)/2"}


@pytest.fixture
def copy(tmp_path):
    def make(name):
        project = shutil.copytree(SHARED / "reports" / name, tmp_path / name, copy_function=shutil.copyfile)
        for directory in [project, *filter(lambda path: path.is_dir(), project.rglob("*"))]:
            directory.chmod(0o755)
        return project

    return make


@pytest.fixture
def done(copy):
    def make(name):
        project = copy(name)
        flintibp.run_jobs(project / "jobs.yaml")
        return project

    return make


def table(project, name="B/kira_t.m"):
    return table_at(project / "results" / name)


def test_the_unit_mass(done, copy):
    assert table(done("unit-mass-relation"))["B[2,0]"] == TADPOLE
    assert table(done("unit-mass-basis")) == {"B[2,0]": {"BASISLC[1]": "1"}, "B[1,0]": {"BASISLC[1]": "2/(d-2)"}}
    project = copy("unit-mass-amplitude")
    run("reduce", ".", "--amplitude", "amp.m", "-o", "table.m", cwd=project)
    assert table_at(project / "table.m") == {"amplitude[1]": {}}


def test_comments(done):
    assert table(done("comment-between-relations")) == {"B[2,0]": {}, "B[1,0]": {}, "B[0,1]": {}}
    assert masters_at(done("comment-between-masters")) == ["BASISLC[1]", "BASISLC[2]", "B[1,1]"]


def test_zero_sector(done):
    project = done("zero-sector")
    assert (table(project)["B[1,1]"], masters_at(project)) == ({}, ["B[1,0]", "B[0,1]"])


def test_bases(done):
    assert table(done("staged-basis")) == {"B[1,0]": {"B[2,0]": "2*m2/(d-2)"}}
    assert masters_at(done("basis-rank")) == ["B[1,0]", "B[0,1]", "B[1,1]"]


def test_paths(done):
    project = done("export-paths")
    assert {path.name for path in project.glob("results/B/kira_*")} == {"kira_at.m", "kira_bt.m", "kira_3_1_0.m"}
    assert [list(table(project, f"B/kira_{name}t.m")) for name in "ab"] == [["B[2,0]"], ["B[0,2]"]]
    project = done("two-families")
    assert list(table(project, "B/kira_all.m")) == ["B[2,0]", "C[2,1]"]
    assert (masters_at(project, "B"), masters_at(project, "C")) == (["B[1,0]"], ["C[1,1]"])


def test_write_input(done):
    project = done("write-input")
    targets = flintibp.read_integrals(project / "t")
    expected = flintibp.reduce(flintibp.read_families(project), targets)
    assert dict(flintibp.solve(project / "input_kira" / "B", targets)) == dict(expected)


@pytest.mark.parametrize(
    ("name", "words"), [("builtin-names", "D, N"), ("underscore-symbol", "m_t"), ("underscore-family", "real_AB")]
)
def test_names(name, words, done):
    with pytest.warns(NameWarning, match=words):
        project = done(name)
    assert all(table_at(path) for path in project.glob("results/*/kira_*.m"))


def test_export_alone(done):
    project = done("export-alone")
    assert "reused" in run("run", "export.yaml", cwd=project).stdout
    targets = flintibp.read_integrals(project / "myintegrals")
    expected = flintibp.reduce(flintibp.read_families(project), targets, ordering=1)
    assert dict(flintibp.read_table(project / "results" / "box" / "kira_myintegrals.kira")) == dict(expected)
