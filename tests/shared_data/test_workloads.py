import pytest
from support.commands import run
from support.shared import MASTERS, WORKLOADS, check_table

# The checker takes long over the large tables.
NAMES = [pytest.param(name, marks=[pytest.mark.slow] * (name == "diamond2l")) for name in MASTERS]


@pytest.mark.parametrize("name", [*NAMES, pytest.param("diamond3l", marks=pytest.mark.slow)])
def test_solve(name, tmp_path):
    folder, table = WORKLOADS / name, tmp_path / "table.m"
    run("solve", folder / "selected.kira.gz", "--targets", folder / "targets", "-o", table)
    check_table(table, folder / "expected.json.gz")


@pytest.mark.parametrize("name", NAMES)
def test_reduce_without_symmetries(name, tmp_path):
    folder, table = WORKLOADS / name, tmp_path / "table.m"
    run("reduce", folder, "--targets", folder / "targets", "--no-symmetries", "-o", table)
    check_table(table, folder / "expected.json.gz")


@pytest.mark.parametrize("name", NAMES)
def test_reduce_with_symmetries(name, tmp_path):
    folder, table = WORKLOADS / name, tmp_path / "table.m"
    run("reduce", folder, "--targets", folder / "targets", "-o", table)
    check_table(table, folder / "expected.json.gz", "--masters", MASTERS[name])
