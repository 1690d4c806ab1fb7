"""Projects that once got a wrong answer or a needless refusal."""

import shutil
from collections import Counter

import pytest
from support import SHARED
from support.commands import link_named_kira, run, run_kira
from support.jobs import masters_at, table_at
from support.points import read_lists

import flintibp
from flintibp.errors import NameWarning
from flintibp.kira.job_files import read_jobs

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


def test_numerical_points(done):
    project = done("numerical-points")
    ours, kiras = (
        read_lists(next(project.glob(f"{where}numerics_2147483647_0.m"))) for where in ("results/DB/", "kira_")
    )
    assert ours[0] == kiras[0]
    assert ours[1].keys() == kiras[1].keys()
    for point, rules in kiras[1].items():
        assert ours[1][point] == rules
    assert masters_at(project, "DB") == [
        line.split()[0] for line in (project / "kira_masters").read_text().splitlines()
    ]


def test_gram_point(copy):
    project = copy("gram-point")
    names, numbers = (line.split() for line in (project / "numerics").read_text().splitlines()[1:])
    point = ",".join(map("{}={}".format, names, numbers))
    common = "reduce", ".", "--targets", "targets", "--ordering", 1
    run(*common, "--prime", 2147483647, "--set", point, "-o", "one.m", cwd=project)
    run(*common, "--points", "numerics", "-o", "many.m", cwd=project)
    expected, one = table_at(project / "kira_values.m"), table_at(project / "one.m")
    (many,) = read_lists(project / "many.m")[1].values()
    assert one == {target: {m: str(value) for m, value in rule.items() if value} for target, rule in many.items()}
    assert len(expected) == 38
    # Kira's rules hold one integral that is not among its masters, and that we reduce.
    for target, rule in expected.items():
        total = Counter()
        for integral, coefficient in rule.items():
            total.update({m: int(coefficient) * value for m, value in many.get(integral, {integral: 1}).items()})
        assert {m: value % 2147483647 for m, value in total.items()} == {m: many[target].get(m, 0) for m in total}
        assert set(many[target]) <= set(total)


def test_amflow_call(copy, tmp_path):
    project = copy("amflow-call")
    run_kira(link_named_kira(tmp_path), "-p4", "jobs.yaml", "-sd=3", cwd=project)
    targets, preferred = (flintibp.read_integrals(project / name) for name in ("target", "preferred"))
    general = flintibp.reduce(flintibp.read_families(project), targets, preferred=preferred)
    at_three = {t: {m: x for m, c in rule.items() if (x := c.substitute({"d": 3}))} for t, rule in general.items()}
    assert dict(flintibp.read_table(project / "results" / "loooopppp" / "kira_target.m")) == at_three


def test_topo4_is_known(copy):
    project = copy("topo4")
    ((job,), (export,)) = read_jobs([project / "advanced_jobs_reduction.yaml"], project)
    assert (job.kept_positions, job.ordering, export.suffix) == ([("topo4", [20])], 4, ".m")


@pytest.mark.slow
def test_the_whole_job_at_the_gram_point(copy, tmp_path):
    project = copy("gram-point")
    run_kira(link_named_kira(tmp_path), "-p2", "jobs.yaml", cwd=project)
    assert masters_at(project, "hxb") == [
        line.split()[0] for line in (project / "kira_masters").read_text().splitlines()
    ]
    (rules,) = read_lists(project / "results" / "hxb" / "numerics_2147483647_0.m")[1].values()
    # One more than Kira has.
    assert len(rules) == 10_144
