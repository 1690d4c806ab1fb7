from fractions import Fraction

import pytest
from support.jobs import AND_MASSLESS, REDUCE, TWO_MASSES, export, masters_at, rules
from support.points import read_lists
from support.projects import write_project

import flintibp
from flintibp import InputError
from flintibp.errors import JobWarning, PoleError

pytestmark = pytest.mark.filterwarnings("ignore::flintibp.errors.NameWarning")

JOB = REDUCE + "      numerical_points: points\n"


def run(directory, jobs=JOB, values=None, **files):
    return flintibp.run_jobs(write_project(directory, jobs=jobs, **files) / "jobs", values=values)


def test_kiras_file_and_layout(tmp_path):
    run(tmp_path, points="prime 101\nd s\n3 2\n", targets="B[2,0]\nB[0,1]\nB[1,0]\n")
    assert (tmp_path / "results" / "B" / "points_101_0.m").read_text() == (
        "{101,\n{{3, 2},\n{{B[2,0],\n{B[1,0], 51}}}}\n}\n"
    )
    assert masters_at(tmp_path) == ["B[1,0]"]
    assert not list(tmp_path.glob("results/B/kira_*"))


def test_primes_files_and_families(tmp_path):
    jobs = "jobs:\n  - reduce_sectors:\n      reduce: [{r: 3, s: 1}]\n"
    jobs += "      select_integrals: {select_mandatory_list: [[targets]]}\n"
    jobs += "      numerical_points: {file: points, points_per_output_file: 2}\n"
    points = "prime 101\ns d b\n1 4 1\n1 6 1\n1 8 1\nprime 0\nd s b\n7/2 2 1\n"
    files = {"kinematics": TWO_MASSES, "families": AND_MASSLESS, "targets": "B[2,0]\nC[2,1]", "values": {"a": 1}}
    run(tmp_path, jobs, points=points, **files)
    assert read_lists(tmp_path / "results/B/points_101_1.m") == (101, {(1, 8, 1): {"B[2,0]": {"B[1,0]": 3}}})
    assert read_lists(tmp_path / "results/C/points_0_0.m")[1] == {(3.5, 2, 1): {"C[2,1]": {"C[1,1]": Fraction(-1, 4)}}}
    run(tmp_path, jobs, points="prime 101\ns d b\n1 4 1\n", **files)
    assert not (tmp_path / "results/B/points_101_1.m").exists()


def test_a_user_system(tmp_path):
    jobs = (
        "jobs:\n  - reduce_user_defined_system: {input_system: {files: system, config: false}, numerical_points: p}\n"
    )
    run(tmp_path, jobs, system="2*(x)\n1*(-1)\n", p="prime 7\nx\n2\n")
    assert read_lists(tmp_path / "results/Tuserweight/p_7_0.m")[1] == {(2,): {"Tuserweight[2]": {"Tuserweight[1]": 4}}}


def test_a_pole_costs_only_its_own_point(tmp_path):
    with pytest.raises(PoleError, match=r"coefficient of B\[1,1\] in B\[2,1\] has a pole at d = 5, s = 1 modulo 101"):
        run(tmp_path, points="prime 101\nd s\n5 2\n5 1\n5 3\n")
    assert list(read_lists(tmp_path / "results/B/points_101_0.m")[1]) == [(5, 2), (5, 3)]


def test_exports_beside_points(tmp_path):
    files = {"points": "prime 101\nd s\n5 2\n"}
    with pytest.warns(JobWarning, match="no table is written"):
        assert [path.name for path in run(tmp_path, JOB + export(), **files)][-1] == "points_101_0.m"
    found = rules(tmp_path, JOB.replace("run_firefly", "run_back_substitution") + export(), **files)
    assert found["B[2,0]"] == {"B[1,0]": "(d-2)/2"}


@pytest.mark.parametrize(
    ("points", "values", "message"),
    [
        ("prime 101\nd\n5\n", {}, "missing: s"),
        ("prime 101\nd s m\n5 2 3\n", {}, "m is set to 1"),
        ("prime 101\nd s\n5 2\n", {"d": 4}, "d is set on the command line"),
    ],
)
def test_points_that_do_not_fit(points, values, message, tmp_path):
    with pytest.raises(InputError, match=message):
        run(tmp_path, values=values, points=points)
    assert not list(tmp_path.glob("results/B/*"))
