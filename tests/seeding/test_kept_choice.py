"""A checkpoint keeps the chosen equations."""

import pytest
from support import families

import flintibp
from flintibp.seeding.rounds import Rounds


def reduce(directory):
    return dict(flintibp.reduce(families.banana(1, 1, 1, 1), "b[2,1,1,1,-1,0,0,0,0]", checkpoint=directory))


def test_a_resumed_run_does_not_search(tmp_path, monkeypatch):
    first = reduce(tmp_path)
    monkeypatch.delattr(Rounds, "choose")
    assert reduce(tmp_path) == first


@pytest.mark.parametrize("damage", [lambda data: data[:-2], lambda data: data[:-1] + b"\x07", lambda data: b""])
def test_damaged_equations_are_searched_again(damage, tmp_path):
    first, path = reduce(tmp_path), tmp_path / "equations"
    whole = path.read_bytes()
    path.write_bytes(damage(whole))
    assert reduce(tmp_path) == first
    assert path.read_bytes() == whole
