"""A program written against a release keeps working. `support/interface.py` wrote each release's record."""

import json
from importlib import import_module
from pathlib import Path

import pytest
from support import EXAMPLES, families
from support.commands import SUNRISE
from support.interface import command_flags, parameters_of
from support.projects import write_project

import flintibp

RECORDS = [json.loads(path.read_text()) for path in sorted(Path(__file__).with_name("data").glob("interface-*.json"))]
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
# The released signatures hid these behind ** arguments; the manual listed them.
OPTIONS = {"mode": "check", "seed": 1, "workers": 1, "executor": None, "scheduler": None, "checkpoint": None}
OPTIONS |= {"progress": False, "memory": "1G", "max_samples": 10_000}
CHOICES = {"preferred": ["B[1,1]"], "ordering": 6, "symmetries": False, "relations": [], "values": {"s": 2}}
CHOICES |= {"seeds": flintibp.Range(3, 1), "widen": True}


def look_up(path):
    module, _, members = path.partition(":")
    found = import_module(module)
    for member in members.split("."):
        found = getattr(found, member)
    return found


def broken_calls(before, now):
    """Why a call that fitted the old parameters may not fit the new ones."""
    by_name, kinds = {name: (kind, default) for name, kind, default in now}, {kind for _, kind, _ in now}
    for place, (name, kind, default) in enumerate(before):
        if kind in POSITIONAL and (place >= len(now) or now[place][:2] != [name, kind]):
            yield f"{name} has left its place"
        elif kind == "KEYWORD_ONLY" and name not in by_name and "VAR_KEYWORD" not in kinds:
            yield f"{name} is gone"
        elif default is not None and by_name.get(name, (kind, default))[1] != default:
            yield f"the default of {name} has changed"
    for name, kind, default in now:
        if default is None and not kind.startswith("VAR_") and name not in [old for old, *_ in before]:
            yield f"{name} is new and required"


def test_the_comparison_sees_each_kind_of_break():
    before = parameters_of(lambda a, b=1, *, c=2: None)
    assert not list(broken_calls(before, parameters_of(lambda a, b=1, e=0, *, c=2, f=3: None)))
    for now in [lambda b, a=1, *, c=2: 0, lambda a, b=1: 0, lambda a, b=2, *, c=2: 0, lambda a, b=1, *, c=2, e: 0]:
        assert list(broken_calls(before, parameters_of(now)))


@pytest.mark.parametrize("record", RECORDS)
def test_every_name_takes_its_arguments(record):
    for path, before in record["names"].items():
        found = look_up(path)
        assert before is None or list(broken_calls(before, parameters_of(found))) == [], path


@pytest.mark.parametrize("record", RECORDS)
def test_every_flag_takes_its_choices(record):
    now = command_flags()
    for command, flags in record["flags"].items():
        for flag, choices in flags.items():
            assert now[command][flag] is None or set(choices) <= set(now[command][flag]), (command, flag)


def test_the_documented_keywords():
    bubble = families.bubble()
    assert str(flintibp.reduce(bubble, "B[2,1]", **CHOICES, **OPTIONS)["B[2,1]"][bubble(1, 1)]) == "(-d+3)/2"
    assert flintibp.masters(bubble, "B[2,1]", **CHOICES, **OPTIONS) == [bubble(1, 1)]
    assert flintibp.generate(bubble, "B[2,1]", **CHOICES, **OPTIONS).variables == ("d",)
    assert len(flintibp.solve(SUNRISE, "sun[2,1,1,0,0]", **OPTIONS)) == 1
    matrix = flintibp.matrices.Matrix.from_lists([["d"]])
    for call in ("rref", "pivot_columns", "determinant", "singular_factors"):
        assert getattr(flintibp.matrices, call)(matrix, **OPTIONS)


def test_jobs_take_the_keywords_of_reduce(tmp_path):
    jobs = "jobs:\n  - reduce_sectors:\n      reduce: [{r: 3, s: 0}]\n"
    with pytest.warns(flintibp.JobWarning, match="job files decide"):
        assert flintibp.run_jobs(write_project(tmp_path, jobs=jobs) / "jobs", **{**CHOICES, "values": {}}, **OPTIONS)


def test_the_documented_attributes():
    family = flintibp.Family.from_config(EXAMPLES / "sunrise")
    progress = flintibp.Progress()
    result = flintibp.reduce(family, "sun[2,1,1,0,0]", progress=progress)
    assert all(
        type(item) is flintibp.Family
        for item in [family.replace(name="S"), *flintibp.read_families(EXAMPLES / "sunrise")]
    )
    assert type(result) is type(result.restricted([])) is flintibp.Reduction
    assert (len(result.masters), result.unreduced, result.variables) == (2, [], ("d",))
    counts = "method equations needed_equations samples restored_samples primes seed"
    assert result.statistics._fields[:7] == tuple(counts.split())
    assert progress.seconds
    assert issubclass(look_up("sympy_bridge.errors:EntryError"), look_up("flintibp.errors:InputError"))
    assert look_up("sympy_bridge:defaults") == {}
