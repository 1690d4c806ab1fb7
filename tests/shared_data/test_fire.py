"""FIRE's own configs, and its own tables."""

import json
import os
import shutil

import pytest
from support import SHARED
from support.shared import PUBLIC, check_table

import flintibp
from flintibp import read_table
from flintibp.command import main_as_fire

DOUBLE_BOX, GRAVITY = PUBLIC / "pair-fire-2L-doublebox", SHARED / "research" / "gravity4"


@pytest.fixture
def fire(tmp_path, monkeypatch):
    for path in (SHARED / "fire").iterdir():
        shutil.copyfile(path, tmp_path / path.name)
    monkeypatch.chdir(tmp_path)

    def run(name, *changes, family=None):
        config = tmp_path / f"{name}.config"
        for old, new in changes:
            config.write_text(config.read_text().replace(old, new))
        assert main_as_fire(["-c", name, "-silent"]) == 0
        return read_table(tmp_path / "outputs" / os.listdir("outputs")[0], family)

    return run


@pytest.mark.parametrize(
    ("name", "masters"),
    [
        ("box", 3),
        ("boxr", 2),
        ("doubleboxr", 8),
        ("bananaUnequal", 15),
        pytest.param("softQuadrupleBox", 8, marks=pytest.mark.slow),
        pytest.param("nonplanarDoublePentagon", 113, marks=pytest.mark.slow),
        pytest.param("nonplanarDoublePentagon_Apn", 113, marks=pytest.mark.slow),
    ],
)
def test_configs(fire, name, masters):
    assert len(fire(name).masters) == masters


@pytest.mark.parametrize(
    ("name", "variables", "tables"),
    [
        ("doublebox", "d,s,t", "fire_nosym"),
        ("doublebox", "d,s,t->1", "fire_nosym_t1"),
        ("doublebox", "d->100,s->101,t->1\n#prime 0", "fire_modp"),
        ("doubleboxrp", "d,s,t", "fire"),
    ],
)
def test_the_double_box(fire, name, variables, tables):
    assert dict(fire(name, ("d,s,t", variables))) == dict(read_table(DOUBLE_BOX / f"{tables}.tables"))


def test_the_four_loop_ladder(fire, tmp_path):
    targets = flintibp.read_integrals(GRAVITY / "targets-small")[1:]
    (tmp_path / "few.m").write_text(json.dumps([[1, x.indices] for x in targets]).translate(str.maketrans("[]", "{}")))
    changes = ("d->37,y->79", "d,y"), ("#prime", "##"), ("softQuadrupleBox.m", "few.m")
    fire("softQuadrupleBox", *changes, family="soft").write(tmp_path / "table.m")
    check_table(tmp_path / "table.m", GRAVITY / "expected-small.json.gz")


def test_tables_equal_the_rules_that_feynhelpers_made_of_them(tmp_path):
    folder = PUBLIC / "pair-fire-2L-gluon-se"
    (tmp_path / "rules.m").write_text((folder / "rules.m").read_text().replace("lsclD", "d"))
    table = read_table(folder / "fire.tables", "topology2")
    assert dict(table) == dict(read_table(tmp_path / "rules.m"))
    assert set(flintibp.read_integrals(folder / "LoopIntegrals.m", "topology2")) <= {*table, *table.masters}
