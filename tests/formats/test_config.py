import pytest
from support.projects import FAMILIES, KINEMATICS, write_project

from flintibp import Family, InputError
from flintibp.formats.kira_config import read_config


@pytest.mark.parametrize(
    "line", ['["k^2", "m^2"]', '["k*k-m^2", 0]', '["-k", m^2]', "{bilinear: [[k, k], m^2]}", "[k+p+q, m*m]"]
)
def test_spellings_of_one_propagator(line, tmp_path):
    expected = Family.from_config(write_project(tmp_path)).propagators
    project = write_project(tmp_path, families=FAMILIES.replace('["k", "m^2"]', line))
    assert Family.from_config(project).propagators == expected


def test_scalars_stay_texts(tmp_path):
    family = Family.from_config(write_project(tmp_path, families=FAMILIES.replace('"B"', "no")))
    assert (family.name, family.variables) == ("no", ("d", "s"))


def test_sectors_count_from_the_first_line(tmp_path):
    extra = "    top_level_sectors: [b10, 2]\n    cut_propagators: [2]\n    permutation: [1, 0]\n"
    family = Family.from_config(write_project(tmp_path, families=FAMILIES + extra))
    assert (family.top_sectors, family.cut_lines, family.order.permutation) == ((1, 2), 2, (1, 0))


@pytest.mark.parametrize(
    ("families", "message"),
    [
        (FAMILIES.replace("loop_momenta", "loop_momentum"), "line 4: unknown key .*did you mean loop_momenta"),
        (FAMILIES.replace('"B"', '"../B"'), "line 3: expected a letter"),
        (FAMILIES.replace('      - ["k+p", 0]\n', ""), r"line 3: .*add the numerators \(k\+p\)\^2"),
        (FAMILIES.replace("k+p", "k+r"), "propagator 2.*unknown symbol r"),
        (FAMILIES.replace("0]", "0"), "line 8"),
        (FAMILIES + "    symbolic_ibp: [1]\n", "line 3: .*b0 of line 1 is not among"),
        (FAMILIES + "    top_level_sectors: [b111]\n", "2 binary digits"),
        (FAMILIES + "    name: C\n", "twice"),
        (FAMILIES + "    cut_propagators: !!python/object/apply:os.getpid [x]\n", "expected an integer"),
        pytest.param("[" * 5000, "limit", id="nesting"),
    ],
)
def test_bad_families(families, message, tmp_path):
    with pytest.raises(InputError, match=rf"integralfamilies\.yaml.*{message}"):
        Family.from_config(write_project(tmp_path, families=families))


@pytest.mark.parametrize(
    ("kinematics", "message"),
    [
        (KINEMATICS.replace("-s]", "s]"), "contradict"),
        (KINEMATICS.replace("[q, -p]", "[]"), r"add rules for q\*q"),
        (KINEMATICS.replace("one: m", "one: t"), "line 11: t is not among"),
    ],
)
def test_bad_kinematics(kinematics, message, tmp_path):
    with pytest.raises(InputError, match=rf"kinematics\.yaml.*{message}"):
        Family.from_config(write_project(tmp_path, kinematics))


@pytest.mark.parametrize("width", [2, 4])
def test_indentation_with_tabs(width, tmp_path):
    expected = Family.from_config(write_project(tmp_path)).identity()
    project = write_project(tmp_path, families=FAMILIES.replace(" " * width, "\t"))
    assert Family.from_config(project).identity() == expected


def test_tabs_that_could_mean_two_things(tmp_path):
    with pytest.raises(InputError, match="width of a tab"):
        Family.from_config(write_project(tmp_path, "kinematics:\n  incoming_momenta:\n\toutgoing_momenta: []\n"))


def test_kira_sorts_only_the_lines_of_the_top_sectors_that_it_keeps(tmp_path):
    lines = "[[k+p, 0], [l+p, 0], [k-l, 0], [l, 0], [k, 0]]"
    families = f"integralfamilies: [{{name: K, loop_momenta: [k, l], propagators: {lines}, top_level_sectors: TOPS}}]"
    for tops, order in (("[22, 9]", (3, 4, 0, 1, 2)), ("[22, 10]", (4, 1, 2, 0, 3))):
        (family,) = read_config(write_project(tmp_path, families=families.replace("TOPS", tops)), Family, 1)
        assert family.order.permutation == order
