"""What a release stored opens whole. The files in `data` are that release's own output for the sunrise example."""

import json
import shutil
from pathlib import Path

import pytest
from support import EXAMPLES
from support.commands import SUNRISE

import flintibp

DATA = Path(__file__).with_name("data")


def compute(call, **options):
    source = SUNRISE if call == "solve" else flintibp.Family.from_config(EXAMPLES / "sunrise")
    return getattr(flintibp, call)(source, flintibp.read_integrals(EXAMPLES / "sunrise" / "targets"), **options)


@pytest.mark.parametrize("call", ["solve", "reduce"])
def test_a_json_table_of_version_one(call):
    path = DATA / f"{call}-table-1.json"
    table, fresh = flintibp.read_table(path), compute(call)
    assert (dict(table), table.masters, table.variables) == (dict(fresh), fresh.masters, fresh.variables)
    assert len(table) == len(json.loads(path.read_text())["rules"]) == 4


@pytest.mark.parametrize("call", ["solve", "reduce"])
def test_a_checkpoint_of_version_one(call, tmp_path):
    stored = DATA / f"{call}-checkpoint-1"
    kept = shutil.copytree(stored, tmp_path / "kept")
    result = compute(call, checkpoint=kept)
    assert dict(result) == dict(flintibp.read_table(DATA / f"{call}-table-1.json"))
    assert result.statistics.seed == 1
    for path in filter(Path.is_file, stored.rglob("*")):
        assert (kept / path.relative_to(stored)).read_bytes() == path.read_bytes()
    if call == "solve":
        assert result.statistics.restored_samples == 32
