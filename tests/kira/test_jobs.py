import re

import pytest
from support.commands import run
from support.jobs import AND_MASSLESS, MASSIVE, REDUCE, TWO_MASSES, export, masters_at, rules, table_at
from support.projects import write_project

import flintibp
from flintibp import CheckError, Family, InputError
from flintibp.errors import JobWarning
from flintibp.kira.job_files import TUNING

# A family here is named C.
pytestmark = pytest.mark.filterwarnings("ignore::flintibp.errors.NameWarning")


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
        (REDUCE + "      select_masters_reduction: [[B, list]]\n", "line 10: expected a list"),
        (REDUCE + "      set_zero_sectors: [1]\n", "line 10: expected set_zero_sectors"),
        (REDUCE + "      run_initiate: master\n", "line 10: expected true or false"),
        (REDUCE + "  - merge: {files2merge: [a.db]}\n", "line 10: the job merge"),
        (REDUCE + "  - dgl: {derive_dgl: [targets]}\n", "line 10: the job dgl"),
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


RANGE = "jobs:\n  - reduce_sectors:\n      reduce: [{r: 3, s: 1}]\n"
TADPOLE = {"B[1,0]": "(d-2)/2"}
TRUE_RELATION = "B[2,0]*(2*m^2)\nB[1,0]*(2-d)\n"


def test_the_unit_mass_reaches_relations_and_bases(tmp_path):
    found = rules(tmp_path, REDUCE + "      extra_relations: extra\n" + export(), extra=TRUE_RELATION)
    assert found["B[2,0]"] == TADPOLE
    found = rules(tmp_path, REDUCE + "      preferred_masters: basis\n" + export(), basis="B[2,0]*(3*m)\n")
    assert found["B[2,0]"] == {"BASISLC[1]": "1/3"}


@pytest.mark.parametrize(("values", "expected"), [({}, "(d-2)/6"), ({"d": 8}, "1")])
def test_the_unit_mass_and_values_reach_all_of_a_user_system(values, expected, tmp_path):
    jobs = "jobs:\n  - reduce_user_defined_system: {input_system: system, preferred_masters: basis}\n" + export()
    files = {"system": "B[2,0]*(2)\nB[1,0]*(2-d)\n", "basis": "B[1,0]*(3*m)\n", "targets": "B[2,0]*(m)\n\nB[0,3]\n"}
    flintibp.run_jobs(write_project(tmp_path, jobs=jobs, **files) / "jobs", values=values)
    found = table_at(tmp_path / "results" / "B" / "kira_targets.m")
    assert found == {"amplitude[1]": {"BASISLC[1]": expected}, "B[0,3]": {}}


def test_the_mass_is_restored_only_with_relations_that_hold_it(tmp_path):
    jobs = REDUCE + "      extra_relations: extra\n" + export(extra="      reconstruct_mass: true\n")
    assert rules(tmp_path, jobs, extra=TRUE_RELATION)["B[2,0]"] == {"B[1,0]": "(d-2)/(2*m^2)"}
    with pytest.raises(InputError, match="write m out"):
        rules(tmp_path, jobs, extra=TRUE_RELATION.replace("*m^2", ""))


def test_a_comment_parts_two_relations(tmp_path):
    files = {"extra": "B[1,0]*(1)\n# next\nB[0,1]*(1)\n", "targets": "B[1,0]\nB[0,1]\n"}
    jobs = REDUCE + "      extra_relations: extra\n" + export()
    assert rules(tmp_path, jobs, kinematics=TWO_MASSES, families=MASSIVE, **files) == {"B[1,0]": {}, "B[0,1]": {}}


def test_an_empty_target_file(tmp_path):
    with pytest.raises(InputError, match="targets: no integral found"):
        rules(tmp_path, REDUCE + export(), targets="\n")


def test_a_later_job_keeps_the_first_ones_basis_and_ordering(tmp_path):
    first = RANGE + "      run_initiate: true\n      preferred_masters: basis\n      integral_ordering: 6\n"
    files = {"basis": "B[2,0]\n", "other": "B[3,0]\n", "targets": "B[1,0]\n"}
    expected = {"B[1,0]": {"B[2,0]": "2/(d-2)"}}
    assert rules(tmp_path, first + REDUCE[6:] + export(), **files) == expected
    with pytest.warns(JobWarning, match="other is not used"):
        assert rules(tmp_path, first + REDUCE[6:] + "      preferred_masters: other\n" + export(), **files) == expected
    with pytest.raises(InputError, match="integral_ordering is 1, but the first job, in jobs, fixed 6"):
        rules(tmp_path, first + REDUCE[6:] + "      integral_ordering: 1\n", **files)
    idle = RANGE + "      run_symmetries: true\n"
    assert rules(tmp_path, idle + REDUCE[6:] + "      preferred_masters: basis\n" + export(), **files) == expected
    apart = first + REDUCE[6:] + "      alt_dir: own\n" + export(extra="      alt_dir: own\n")
    assert rules(tmp_path, apart, "../own/results/B/kira_targets.m", **files) == {}


def test_each_export_has_kiras_path(tmp_path):
    for name, content in (("a", "B[2,0]"), ("b", "B[3,0]")):
        (tmp_path / name).mkdir()
        (tmp_path / name / "t").write_text(content)
    # An export may stand before its reduction.
    jobs = "jobs:\n  - kira2math: {target: [[B, a/t], [b/t], [B, 1, 1, 0]]}\n" + RANGE[6:]
    flintibp.run_jobs(write_project(tmp_path, jobs=jobs) / "jobs")
    found = {path.name: list(table_at(path)) for path in (tmp_path / "results" / "B").glob("kira_*")}
    assert found == {"kira_at.m": ["B[2,0]"], "kira_bt.m": ["B[3,0]"], "kira_1_1_0.m": ["B[2,0]"]}


@pytest.mark.parametrize("stage", ["run_firefly: true", "run_initiate: masters"])
@pytest.mark.parametrize(("lists", "own"), [("[B, t], [C, u]", ["C[1,1]"]), ("[all]", ["C[1,1]"]), ("[B, t]", [])])
def test_each_family_lists_its_own_masters(stage, lists, own, tmp_path):
    jobs = RANGE + f"      {stage}\n      select_integrals: {{select_mandatory_list: [{lists}]}}\n"
    write_project(tmp_path, TWO_MASSES, AND_MASSLESS, jobs=jobs, t="B[2,0]", u="C[2,1]", all="B[2,0]\nC[2,1]")
    flintibp.run_jobs(tmp_path / "jobs")
    for file in ("masters", "masters.final"):
        assert (masters_at(tmp_path, "B", file), masters_at(tmp_path, "C", file)) == (["B[1,0]"], own)


def test_a_list_without_a_family_goes_under_the_first(tmp_path):
    jobs = RANGE + "  - kira2math: {target: [[targets]]}\n"
    found = rules(tmp_path, jobs, kinematics=TWO_MASSES, families=AND_MASSLESS, targets="C[2,1]")
    assert found == {"C[2,1]": {"C[1,1]": "(-d+3)/s"}}


def test_options_that_only_tune_kira(tmp_path):
    assert rules(tmp_path, RANGE + "".join(f"      {key}: 1\n" for key in TUNING) + export())["B[2,0]"] == TADPOLE


def test_seeds_may_be_left_to_the_targets(tmp_path):
    jobs = re.sub(r"reduce:\n.*", "reduce_automatic: true", REDUCE) + export()
    assert rules(tmp_path, jobs)["B[2,0]"] == TADPOLE


@pytest.mark.parametrize(
    ("option", "kept"),
    [
        ("select_masters_reduction: [[B, [2]]]", ["B[0,1]"]),
        ("select_masters_reduction: [[B, [1]], [B, [3]]]", ["B[1,0]", "B[1,1]"]),
        ("select_masters_reduction: [sectors]", ["B[1,1]"]),
        ("set_zero_sectors: {files: [sectors]}", ["B[1,1]"]),
    ],
)
def test_chosen_masters_keep_their_coefficients(option, kept, tmp_path):
    files = {"kinematics": TWO_MASSES, "families": MASSIVE, "targets": "B[2,1]\nB[2,0]\nB[1,0]", "sectors": "B[2,2]"}
    whole = rules(tmp_path, REDUCE + export(), **files)
    found = rules(tmp_path, REDUCE + f"      {option}\n" + export(), **files)
    assert found == {target: {m: c for m, c in rule.items() if m in kept} for target, rule in whole.items()}
    assert (masters_at(tmp_path), masters_at(tmp_path, file="masters.final")) == (["B[1,0]", "B[0,1]", "B[1,1]"], kept)


def test_a_chosen_master_must_exist(tmp_path):
    with pytest.raises(InputError, match="master 3 of B, which has 2"):
        rules(tmp_path, REDUCE + "      select_masters_reduction: [[B, [3]]]\n")
