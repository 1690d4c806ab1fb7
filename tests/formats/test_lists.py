import pytest

import flintibp
from flintibp import InputError, Integral
from flintibp.formats.lists import read_relations

BOTH = [Integral("F", (1, -1)), Integral("F", (0, 2))]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "list"


@pytest.mark.parametrize(
    "content",
    [
        "F[1,-1]\nF[0,2]\n",
        "\ufeff# targets\r\n\r\n\tF[ 1, -1 ] # 1\r\nF[0,2]",
        "- [F,1,-1]\n- [F, 0, 2]\n",
        "[1,-1]\n[0,2]\n",
        "(* from Mathematica *)\n{F[1, -1], F[0,\n 2]}",
    ],
)
def test_spellings(content, path):
    path.write_text(content, encoding="utf-8")
    assert flintibp.read_integrals(path, "F") == BOTH


def test_blocks_are_linear_combinations(path):
    path.write_text("F[1,-1]\n\nF[1,-1]*(d) # same block\nF[0,2]*(2)\n  # next block\nF[0,2]*(1/s)\n")
    single, first, second = flintibp.read_preferred(path)
    assert (single, str(first.name), str(second.name)) == (BOTH[0], "BASISLC[1]", "BASISLC[2]")
    assert [list(map(str, item.terms.values())) for item in (first, second)] == [["d", "2"], ["1/s"]]


@pytest.mark.parametrize("line", ["F[1,x]", "F[1,,2]", "F(1,2)", "[1,2]", "F[1,2]*(0.5)", "F[1,1.5]"])
def test_a_bad_line_is_named(line, path):
    path.write_text(f"F[1,1]\n\n{line}\n")
    with pytest.raises(InputError, match="list, line 3"):
        flintibp.read_integrals(path)


@pytest.mark.parametrize(
    "content", ["", "\n \n", "# none\n", "(* none *)", "{F[1,1],\n F[1,2]", "F[1,1]\nF[1,", "F[1]*"]
)
def test_an_empty_or_cut_off_list_is_an_error(content, path):
    path.write_text(content)
    with pytest.raises(InputError, match=str(path)):
        flintibp.read_integrals(path)


def test_what_may_be_empty(path):
    path.write_text("")
    assert flintibp.read_preferred(path) == read_relations(path) == []
    path.write_text("{}")
    assert flintibp.read_integrals(path) == []


@pytest.mark.parametrize("read", [flintibp.read_preferred, read_relations])
@pytest.mark.parametrize("content", ["F[1,1]*(d)\nF[0,2]\n", "F[0,2]\nF[1,1]*(d)\n"])
def test_a_term_without_a_coefficient(read, content, path):
    path.write_text(content)
    with pytest.raises(InputError, match="line 2: a sum has a term without a coefficient"):
        read(path)
