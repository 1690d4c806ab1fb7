"""Published numerical values."""

import json

import pytest
from support import SHARED
from support.values import deviation

import flintibp

QUICK = [("triangle", 16), ("sunrise-equal", 16), ("kite", 16), ("banana3", 30)]
SLOW = ["vertex-crossed", "ttbar", "vacuum4", "propagator4", "double-pentagon"]


def found_and_source(name, path, values=None, **choices):
    source = json.loads((SHARED / "values" / name / "expected.json").read_text())
    through = 0 if values or name == "double-pentagon" else max(int(n) for x in source["integrals"].values() for n in x)
    families, point = flintibp.read_families(SHARED / "values" / name), source["values"] | (values or {})
    targets = list((source["samples"] if values else source)["integrals"])
    flintibp.evaluate(families, targets, point, through=through, **choices).write(path)
    return json.loads(path.read_text())["integrals"], source


@pytest.mark.parametrize(("name", "digits"), [*QUICK, *(pytest.param(x, 16, marks=pytest.mark.slow) for x in SLOW)])
def test_series(name, digits, tmp_path):
    found, source = found_and_source(name, tmp_path / "values.json", digits=digits)
    assert deviation(found, source["integrals"]) < max(10.0**-digits, 10.0 ** (1 - source["digits"]))


def test_values_at_one_eps(tmp_path):
    found, source = found_and_source("ttbar", tmp_path / "values.json", {"eps": "1/1000"}, digits=25)
    assert deviation(found, {name: {"0": parts} for name, parts in source["samples"]["integrals"].items()}) < 1e-24
