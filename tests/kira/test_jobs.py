import re

import pytest
from support.commands import run
from support.projects import write_project

import flintibp
from flintibp import CheckError, Family, InputError

REDUCE = """\
jobs:
  - reduce_sectors:
      reduce:
        - {topologies: [B], sectors: [3], r: 3, s: 1}
      select_integrals:
        select_mandatory_list:
          - [B, targets]
      run_firefly: true
      factor_scan: false
"""


def export(kind="kira2math", extra=""):
    return f"  - {kind}:\n      target:\n        - [B, targets]\n{extra}"


def rules(directory, jobs, table="B/kira_targets.m", **files):
    flintibp.run_jobs(write_project(directory, jobs=jobs, **files) / "jobs")
    found = flintibp.read_table(directory / "results" / table)
    return {str(target): {str(m): str(c) for m, c in rule.items()} for target, rule in found.items()}


def test_exports_stand_at_kiras_paths(tmp_path):
    write_project(tmp_path, jobs=REDUCE + export() + export("kira2form") + export("kira2file"))
    run("run", "jobs", cwd=tmp_path)
    expected = flintibp.reduce(Family.from_config(tmp_path), ["B[2,1]", "B[2,0]"], ordering=1)
    for suffix in ("m", "inc", "kira"):
        assert dict(flintibp.read_table(tmp_path / "results" / "B" / f"kira_targets.{suffix}")) == dict(expected)
    assert (tmp_path / "results" / "B" / "masters.final").read_text() == "B[1,0] # 1\nB[1,1] # 3\n"


@pytest.mark.parametrize(("flag", "coefficient"), [("false", "(d-2)/2"), ("true", "(d-2)/(2*m^2)")])
def test_reconstruct_mass(flag, coefficient, tmp_path):
    found = rules(tmp_path, REDUCE + export(extra=f"      reconstruct_mass: {flag}\n"))
    assert found["B[2,0]"] == {"B[1,0]": coefficient}


def test_preferred_masters_and_extra_relations(tmp_path):
    jobs = REDUCE + "      preferred_masters: basis\n      extra_relations: extra\n" + export()
    found = rules(tmp_path, jobs, basis="B[2,1]\n", extra="B[1,0]*(1)\n", targets="B[1,1]\nB[2,0]\n")
    assert found == {"B[2,0]": {}, "B[1,1]": {"B[2,1]": "(-s+1)/(d-3)"}}


def test_check_masters(tmp_path):
    jobs = REDUCE + "      preferred_masters: basis\n      check_masters: true\n" + export()
    with pytest.raises(CheckError, match=r"B\[1,0\]"):
        rules(tmp_path, jobs, basis="B[1,1]\n")


def test_a_user_system(tmp_path):
    jobs = "jobs:\n  - reduce_user_defined_system:\n      input_system: {files: system, config: false}\n"
    jobs += "  - kira2math:\n      target:\n        - [targets]\n"
    found = rules(tmp_path, jobs, "Tuserweight/kira_targets.m", system="2*(x)\n1*(-1)\n", targets="2\n")
    assert found == {"2": {"1": "1/x"}}


def test_a_range_as_the_target(tmp_path):
    jobs = REDUCE + "  - kira2math:\n      target:\n        - {topologies: [B], sectors: [1], r: 2, s: 0}\n"
    assert rules(tmp_path, jobs, "B/kira_B.m") == {"B[2,0]": {"B[1,0]": "(d-2)/2"}}


@pytest.mark.parametrize(
    ("jobs", "message"),
    [
        (REDUCE + "      select_masters_reduction: [[B, list]]\n", "line 10: select_masters_reduction would change"),
        (REDUCE + export("kira2formfill"), "kira2formfill"),
        (REDUCE + "      integral_ordering: 9\n", "line 10: expected integral_ordering"),
        (REDUCE + "      alt_dir: ../elsewhere\n", "outside the project"),
        (REDUCE + export().replace("B,", "../../x,"), "unknown family"),
        (REDUCE.replace("targets", "/etc/hostname"), "outside the project"),
        (REDUCE.replace("targets", "absent"), "line 7: cannot read"),
        (REDUCE.replace("r: 3", "r: 1"), "less than the 2 lines"),
        ("jobs:\n" + export(), "no reduction comes before"),
    ],
)
def test_refusals_come_before_any_output(jobs, message, tmp_path):
    with pytest.raises(InputError, match=message):
        rules(tmp_path, jobs)
    assert not (tmp_path / "results").exists()


def test_a_wide_range_costs_no_more_than_the_targets_need(tmp_path):
    lines = []
    write_project(tmp_path, jobs=REDUCE.replace("r: 3, s: 1", "r: 400, s: 400") + export())
    flintibp.run_jobs(tmp_path / "jobs", report=lines.append)
    assert int(re.search(r"of ([\d,]+) equations", lines[0])[1].replace(",", "")) < 50_000
