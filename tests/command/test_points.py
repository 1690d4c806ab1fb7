import json
from fractions import Fraction

import pytest
from support.points import read_lists
from support.projects import write_project

from flintibp.command import main


@pytest.fixture
def reduce(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(points, *flags, targets="B[2,0]"):
        write_project(tmp_path, points=points, targets=targets)
        return main(["reduce", ".", "--targets", "targets", "--points", "points", "--quiet", *flags])

    return run


def test_layouts(reduce, tmp_path):
    assert reduce("d\n3\n1/3\n", "--set", "s=2", "-o", "lists.m") == 0
    values = [rules["B[2,0]"]["B[1,0]"] for rules in read_lists(tmp_path / "lists.m")[1].values()]
    assert values == [Fraction(1, 2), Fraction(-5, 6)]
    assert reduce("d s\n3 2\n", "--prime", "101", "--points-as-rules", "-o", "rules.m") == 0
    assert (tmp_path / "rules.m").read_text() == "{101,\n{{3, 2},\n{B[2,0] ->\n + B[1,0]*51\n}}\n}\n"
    assert reduce("prime 101\nd s\n3 2\n4 2\nprime 0\nd s\n3 2\n", "-o", "both.json") == 0
    modular, exact = json.loads((tmp_path / "both.json").read_text())
    assert (modular["prime"], modular["variables"], modular["rules"]) == (101, ["d", "s"], [["B[2,0]", ["B[1,0]"]]])
    assert [item["values"] for item in modular["points"] + exact["points"]] == [[51], [1], ["1/2"]]


def test_a_pole(reduce, tmp_path, capsys):
    assert reduce("d s\n5 1\n5 2\n", "-o", "values.m", targets="B[2,1]") == 1
    assert "B[2,1] has a pole at d = 5, s = 1" in capsys.readouterr().err
    assert list(read_lists(tmp_path / "values.m")[1]) == [(5, 2)]


def test_solve(tmp_path, monkeypatch):
    monkeypatch.chdir(write_project(tmp_path, system="T[2]*(x)\nT[1]*(-1)\n", points="x\n10^5000\n"))
    assert main(["solve", "system", "--points", "points", "-o", "values.m", "--quiet"]) == 0
    assert f"{{T[1], 1/1{'0' * 5000}}}" in (tmp_path / "values.m").read_text()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["-o", "v.inc"], "not the form format"),
        (["-o", "v.m", "--expand", "1"], "--expand"),
        (["-o", "points"], "input"),
    ],
)
def test_what_cannot_go_with_points(flags, message, reduce, capsys):
    assert reduce("d s\n3 2\n", *flags) == 2
    assert message in capsys.readouterr().err
