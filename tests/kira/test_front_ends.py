"""Each front end's calls, with its arguments and its layout of the files, through a link named kira.

The files are read as the front end reads them, without flintibp's readers, and compared with closed forms.
"""

import gzip
import os
import re
import subprocess

import pytest
import sympy
from support.commands import link_named_kira, run_kira


@pytest.fixture(scope="module")
def kira(tmp_path_factory):
    return link_named_kira(tmp_path_factory.mktemp("installed"))


def write(directory, files):
    for name, content in files.items():
        (directory / name).parent.mkdir(parents=True, exist_ok=True)
        (directory / name).write_text(content)
    return directory


def config(kinematics, families):
    return {"config/kinematics.yaml": kinematics, "config/integralfamilies.yaml": families}


def expression(text):
    """With each integral as a symbol."""
    return sympy.sympify(re.sub(r"\w+\[[-\d,]+\]", lambda match: f'Symbol("{match[0]}")', text.replace("\n", " ")))


def get(path):
    """As Mathematica's Get."""
    body = re.fullmatch(r"\s*\{(.*)\}\s*", path.read_text(), re.DOTALL)[1]
    rules = [rule.split("->") for rule in re.split(r",(?![-\d,]*\])", body) if rule.strip()]
    return {left.strip(): expression(right) for left, right in rules}


def first_words(path):
    return [line.split()[0] for line in path.read_text().splitlines()]


def assert_rules(found, expected):
    assert found.keys() == expected.keys()
    for target, value in expected.items():
        assert sympy.cancel(found[target] - expression(value)) == 0, target


def amflow_files(name, stages, selection, export=""):
    kinematics = f"""\
kinematics:
  incoming_momenta: [p, {name}AuxLeg]
  outgoing_momenta: []
  momentum_conservation: [{name}AuxLeg, -p]
  kinematic_invariants:
    - [eta, 2]
  scalarproduct_rules:
    - [[p,p], 3]"""
    families = f"""\
integralfamilies:
  - name: "{name}"
    loop_momenta: [l]
    top_level_sectors: [3]
    propagators:
      - [ "-eta + l^2", 0 ]
      - [ "(l + p)^2", 0 ]
    cut_propagators: []"""
    jobs = f"""\
jobs:
 - reduce_sectors:
    reduce:
     - {{topologies: [{name}], sectors: [3], r: 3, s: 2}}

    select_integrals:
      {selection}
    preferred_masters: preferred
    integral_ordering: 5
    {stages}
{export}"""
    return config(kinematics, families) | {"jobs.yaml": jobs, "preferred": ""}


def amflow_runs(name, stages, export):
    """The files of the run for the masters and of the run for the table."""
    everything = f"select_mandatory_recursively:\n        - {{topologies: [{name}], sectors: [3], r: 3, s: 2, d: 1}}"
    listed = f"select_mandatory_list:\n        - [{name}, target]"
    target = {"target": f"{name}[2, 0]\n\n{name}[2, 1]\n\n{name}[0, 1]\n\n{name}[1, 1]\n\n"}
    return amflow_files(name, "run_initiate: masters", everything), amflow_files(name, stages, listed, export) | target


def amflow_table(name, dimension):
    rules = {"B[2,0]": "(d-2)/(2*eta)*B[1,0]", "B[2,1]": "((d-3)*B[1,1]-(d-2)/(2*eta)*B[1,0])/(eta-3)", "B[0,1]": "0"}
    return {key.replace("B", name): value.replace("d", dimension).replace("B", name) for key, value in rules.items()}


def test_amflow(kira, tmp_path):
    stages = "run_initiate: true\n    run_triangular: true\n    run_back_substitution: true"
    first, second = amflow_runs("bubble", stages, " - kira2math:\n    target:\n     - [bubble, target]")
    results, arguments = tmp_path / "results" / "bubble", ["-p4", "jobs.yaml", "-sd=399/100"]
    run_kira(kira, *arguments, cwd=write(tmp_path, first))
    masters = first_words(results / "masters")
    assert masters == ["bubble[1,0]", "bubble[1,1]"]
    run_kira(kira, *arguments, cwd=write(tmp_path, second | {"preferred": "\n\n".join(masters)}))
    assert first_words(results / "masters") == masters
    assert_rules(get(results / "kira_target.m"), amflow_table("bubble", "(399/100)"))
    run_kira(kira, *arguments, cwd=write(tmp_path, {"target": ""}))
    assert (first_words(results / "masters"), get(results / "kira_target.m")) == ([], {})


def test_amflow_cpp(kira, tmp_path):
    first, second = amflow_runs("box_b1", "run_initiate: true\n    run_firefly: true", "")
    second["jobs_kira2math.yaml"] = "jobs:\n - kira2math:\n    target:\n     - [box_b1, target]\n"
    flags = ["--bunch_size=4", "-sd=4-2*1/100"]
    run_kira(kira, "-p2", "jobs.yaml", *flags, cwd=write(tmp_path / "masters", first))
    run_kira(kira, "-p2", "jobs.yaml", *flags, cwd=write(tmp_path / "table", second))
    assert "reused" in run_kira(kira, "-p2", "jobs_kira2math.yaml", *flags, cwd=tmp_path / "table").stdout
    lists = [first_words(tmp_path / run / "results" / "box_b1" / "masters") for run in ("masters", "table")]
    assert lists == [["box_b1[1,0]", "box_b1[1,1]"]] * 2
    assert_rules(get(tmp_path / "table/results/box_b1/kira_target.m"), amflow_table("box_b1", "(199/50)"))


def test_feynhelpers(kira, tmp_path):
    kinematics = "kinematics:\n  incoming_momenta: [v]\n  outgoing_momenta: []\n  kinematic_invariants:\n    - [w, 1]\n"
    kinematics += "  scalarproduct_rules:\n    - [[v, v], 1]\n"
    families = 'integralfamilies:\n  - name: "hqet"\n    loop_momenta: [k]\n    top_level_sectors: [b11]\n'
    families += '    propagators:\n      - ["k", 0]\n      - {bilinear: [["k", "v"], "w"]}\n'
    job = """\
jobs:
  - reduce_sectors:
      reduce:
        - {topologies: [hqet], sectors: [b11], r: 3, s: 0}
        - {topologies: [hqet], sectors: [b10], r: 1, s: 0}
      select_integrals:
        select_mandatory_list:
          - [KiraLoopIntegrals]
      run_initiate: true
      run_triangular: true
      run_back_substitution: true
      integral_ordering: 2
  - kira2math:
      target:
        - [hqet, KiraLoopIntegrals]
"""
    files = config(kinematics, families) | {"job.yaml": job, "KiraLoopIntegrals": "hqet[1, 2]\nhqet[1, 0]\n"}
    run_kira(kira, "job.yaml", cwd=write(tmp_path, files))
    found = get(tmp_path / "results" / "hqet" / "kira_KiraLoopIntegrals.m")
    assert_rules(found, {"hqet[1,2]": "(d-3)/w*hqet[1,1]", "hqet[1,0]": "0"})


ALIBRARY = config(
    "kinematics:\n incoming_momenta: [q]\n kinematic_invariants:\n  - [s, 2]\n  - [m2, 2]\n"
    " scalarproduct_rules:\n  - [[q,q], s]\n symbol_to_replace_by_one: m2\n",
    "integralfamilies:\n"
    + "".join(
        f'  - name: "{name}"\n    loop_momenta: [l1]\n    top_level_sectors: [b11]\n    propagators:\n'
        f'      - ["l1", {mass}]\n      - ["l1 - q", 0]\n'
        for name, mass in (("b00001", "0"), ("b00002", '"m2"'))
    ),
) | {
    "b00001.integrals": "b00001[2,1]\nb00001[1,0]\n",
    "b00002.integrals": "b00002[2,0]\n",
    "preferred-masters": "b00002[1,0]*(m2)\n",
}
A_SEEDS = "jobs:\n - reduce_sectors:\n    reduce:\n" + "".join(
    f"     - {{topologies: [b0000{n}], sectors: [b11], r: 3, s: 1, d: 1}}\n" for n in (1, 2)
)
A_LISTS = "".join(f'      - [b0000{n}, "b0000{n}.integrals"]\n' for n in (1, 2))
A_CHOICES = f"    select_integrals:\n     select_mandatory_list:\n{A_LISTS}"
A_CHOICES += '    integral_ordering: 8\n    preferred_masters: "preferred-masters"\n'
A_JOB = A_SEEDS + "    truncate_sp:\n     - {topologies: [b00001], l: 2}\n" + A_CHOICES + "    run_symmetries: true\n"
A_EXPORT = f" - kira2math:\n    target:\n{A_LISTS}    reconstruct_mass: false\n"
A_STOPS = "    run_triangular: false\n    run_back_substitution: false\n    run_firefly: false\n"
A_FLAGS = "--parallel=2", "--bunch_size=8"


def assert_alibrary_tables(directory, scale):
    first, second = (get(directory / f"results/b0000{n}/kira_b0000{n}.integrals.m") for n in (1, 2))
    assert_rules(first, {"b00001[2,1]": f"(3-d)/{scale}*b00001[1,1]", "b00001[1,0]": "0"})
    assert_rules(second, {"b00002[2,0]": "(d-2)/2*BASISLC[1]"})


def test_alibrary_reduces(kira, tmp_path):
    job = A_JOB + "    run_initiate: true\n#    run_triangular: true\n    run_firefly: true\n" + A_EXPORT
    run_kira(kira, "reduce.yaml", *A_FLAGS, cwd=write(tmp_path, ALIBRARY | {"reduce.yaml": job}))
    assert_alibrary_tables(tmp_path, "s")


def test_alibrary_lists_masters_and_zero_sectors(kira, tmp_path):
    job = A_SEEDS + "    select_integrals:\n     select_mandatory_recursively:\n" + A_SEEDS.partition("reduce:\n")[2]
    job += "    integral_ordering: 8\n    run_symmetries: true\n    run_initiate: true\n" + A_STOPS
    older = "jobs:\n - reduce_sectors:\n    run_symmetries: true\n"
    run_kira(kira, "jobs.yaml", cwd=write(tmp_path, ALIBRARY | {"domasters.yaml": job, "jobs.yaml": older}))
    assert (tmp_path / "sectormappings" / "b00001" / "trivialsector").read_text() == "0,1,2"
    run_kira(kira, "domasters.yaml", cwd=tmp_path)
    joined = [word for path in sorted(tmp_path.glob("results/b*/masters")) for word in first_words(path)]
    assert joined == ["b00001[1,1]", "b00002[1,0]", "b00002[1,1]"]


def test_alibrary_in_two_steps(kira, tmp_path):
    files = ALIBRARY | {"prepare-uds.yaml": A_JOB + "    run_initiate: input\n" + A_STOPS}
    run_kira(kira, "prepare-uds.yaml", *A_FLAGS, cwd=write(tmp_path / "first", files))
    # The second step gets only these files, in which sed has put numbers.
    job = 'jobs:\n - reduce_user_defined_system:\n    input_system:\n      files:\n       - "input_kira/b00001"\n'
    job += f'       - "input_kira/b00002"\n      config: false\n      otf: true\n{A_CHOICES}'
    job += "    run_symmetries: false\n    run_initiate: false\n    run_firefly: true\n" + A_EXPORT
    lists = {name: text.replace("m2", "1") for name, text in ALIBRARY.items() if "config" not in name}
    second = write(tmp_path / "second", lists | {"finish-uds.yaml": job})
    for path in (tmp_path / "first").glob("input_kira/*/*.kira.gz"):
        copy = second / path.relative_to(tmp_path / "first")
        copy.parent.mkdir(parents=True)
        copy.write_bytes(gzip.compress(re.sub(rb"\bs\b", b"(7)", gzip.decompress(path.read_bytes()))))
    assert "warning" not in run_kira(kira, "finish-uds.yaml", *A_FLAGS, cwd=second).stderr
    assert_alibrary_tables(second, "7")


def test_alibrary_reduces_amplitudes(kira, tmp_path):
    prepare = A_SEEDS + "    generate_input: {level: 0}\n    weight_notation: false\n"
    solve = (
        "jobs:\n - reduce_user_defined_system:\n    input_system:\n     config: false\n     otf: true\n     files:\n"
    )
    solve += '      - "expressions"\n      - "input_kira/b00001"\n      - "input_kira/b00002"\n'
    solve += '    select_integrals:\n     select_mandatory_list:\n      - ["weights"]\n'
    solve += '    preferred_masters: "preferred-masters"\n    run_initiate: true\n    run_firefly: true\n'
    solve += ' - kira2math:\n    target:\n      - ["weights"]\n'
    files = ALIBRARY | {"prepare.yaml": prepare, "solve.yaml": solve, "preferred-masters": ""}
    files["expressions"] = "b00001[2,1]*(s)\nb00001[0,1]*(3)\nb00002[2,0]*(2)\namplitude[1,0]*(-1)\n"
    run_kira(kira, "prepare.yaml", *A_FLAGS, cwd=write(tmp_path, files | {"weights": "amplitude[1,0]\n"}))
    run_kira(kira, "solve.yaml", *A_FLAGS, cwd=tmp_path)
    (table,) = tmp_path.glob("results/*/kira_weights.m")
    assert_rules(get(table), {"amplitude[1,0]": "(3-d)*b00001[1,1]+(d-2)*b00002[1,0]"})


def test_neatibp(kira, tmp_path):
    job = "jobs:\n  - reduce_user_defined_system:\n      input_system: {files: [userSystem], config: false}\n"
    job += (
        "      select_integrals:\n        select_mandatory_list:\n          - [list]\n      preferred_masters: basis\n"
    )
    job += "      run_initiate: true\n      run_triangular: true\n      run_back_substitution: true\n"
    job += "  - kira2math:\n      target:\n        - [list]\n"
    system = {"userSystem/1.kira": "2*(2*m2)\n1*(2-d)\n\n", "userSystem/2.kira": "3*(4*m2)\n2*(4-d)\n\n"}
    write(tmp_path, system | {"jobs.yaml": job, "list": "3\n1\n", "basis": "1\n"})
    # It wants Fermat's path to exist, and nothing runs it.
    environment = os.environ | {"FERMATPATH": str(write(tmp_path, {"fer64": ""}) / "fer64")}
    assert (kira.name, kira.is_file()) == ("kira", True)
    run_kira(kira, "--parallel=physical", tmp_path / "jobs.yaml", cwd=tmp_path, env=environment)
    found = get(tmp_path / "results" / "Tuserweight" / "kira_list.m")
    assert_rules(found, {"Tuserweight[3]": "(d-2)*(d-4)/(8*m2^2)*Tuserweight[1]"})


def run_heplib(kira, directory, job_file, table):
    """Status and output are thrown away. Each equation must open with the target times -1."""
    environment = os.environ | {"PATH": f"{kira.parent}:{os.environ['PATH']}"}
    subprocess.run(f"kira -p2 --silent {job_file} >/dev/null 2>&1", shell=True, cwd=directory, env=environment)
    rules = {}
    for block in filter(str.strip, (directory / "results" / table / "kira_integrals.kira").read_text().split("\n\n")):
        head, *terms = block.splitlines()
        assert head.endswith("*(-1)")
        rules[head.removesuffix("*(-1)")] = expression(
            "+".join(re.sub(r"^(\d+)\*", r"F[\1]*", x) for x in terms) or "0"
        )
    return rules


@pytest.mark.parametrize("is_shifted", [False, True])
def test_heplib_kira(is_shifted, kira, tmp_path):
    kinematics = "kinematics:\n  incoming_momenta: [p]\n  kinematic_invariants:\n   - [ m2, 0 ]\n"
    kinematics += "   - [ b0, 0 ]\n" * is_shifted + "  scalarproduct_rules:\n    - [ [p,p], 1]\n"
    families = "integralfamilies:\n  - name: F\n    loop_momenta: [k]\n" + "    symbolic_ibp: [1]\n" * is_shifted
    families += '    propagators:\n     - [ "-m2+k^2", 0]\n     - [ "k*p", 0]\n'
    job = "jobs:\n  - reduce_sectors:\n      reduce: \n        - {r: 4, s: 3}\n      select_integrals: \n"
    job += "        select_mandatory_recursively: \n          - {r: 4, s: 3}\n      run_initiate: true\n"
    job += "      run_triangular: true\n      run_back_substitution: true\n      preferred_masters: preferred\n"
    job += "  - kira2file:\n      target:\n        - [F,integrals]\n"
    files = {"job.yaml": job, "integrals": "F[2,0]\nF[1,-1]\n\n", "preferred": "F[1,0]\n\n"}
    write(tmp_path, config(kinematics, families) | files)
    power = "(1+b0)" if is_shifted else "1"
    expected = {"F[2,0]": f"(d-2*{power})/(2*{power}*m2)*F[1,0]", "F[1,-1]": "0"}
    assert_rules(run_heplib(kira, tmp_path, "job.yaml", "F"), expected)


@pytest.mark.parametrize(("table", "name"), [("Tuserweight", "{}"), ("F", "F[{}]")])
def test_heplib_ukira(table, name, kira, tmp_path):
    job = "jobs:\n  - reduce_user_defined_system:\n      input_system: \n        config: false\n"
    job += f"        files: [equations]\n  - kira2file:\n      target:\n        - [{table},integrals]\n"
    one, two = map(name.format, (1, 2))
    write(tmp_path, {"jobs": job, "equations": f"{two} * (2*m2)\n{one} * (2-d)\n\n\n", "integrals": f"{two}\n\n"})
    assert_rules(run_heplib(kira, tmp_path, "jobs", table), {two: "(d-2)/(2*m2)*F[1]"})
    if table == "F":
        assert run_heplib(kira, write(tmp_path, {"integrals": one}), "jobs", table) == {}
