"""Arrays and programs on disk give the results of those in memory."""

import errno
import gc
import pickle
import tempfile

import numpy as np
import pytest
from support import families

import flintibp
from flintibp.elimination import choice
from flintibp.elimination.recorded import recording
from flintibp.runtime import paging, watch

TARGETS = ["db[1,1,1,1,1,1,1,-2,-1]", "db[1,1,1,1,1,1,1,0,-2]", "db[1,1,0,1,1,1,2,0,0]"]


def reduce(**options):
    return dict(flintibp.reduce(families.double_box(), TARGETS, **options))


@pytest.fixture(scope="module")
def expected():
    return reduce()


@pytest.fixture(params=["tiles", "parts"])
def recorded_as(request, monkeypatch):
    monkeypatch.setattr(choice, "suits_tiles", lambda *_: request.param == "tiles")
    monkeypatch.setattr(choice, "PART_PRODUCTS", 100)


def test_an_array_on_disk_takes_memory_only_while_it_is_read():
    array = paging.on_disk(np.arange(4 << 20).reshape(-1, 2))
    assert paging.is_on_disk(array[5:]) and not array.flags.writeable
    assert array.sum() == (4 << 20) * ((4 << 20) - 1) // 2
    before = watch.resident_bytes()
    paging.evict(array[5:])
    assert before - watch.resident_bytes() > array.nbytes // 2
    assert pickle.loads(pickle.dumps(array))[-1, 1] == (4 << 20) - 1


def test_an_allowance_holds_what_fits_and_counts_what_is_let_go():
    allowance = paging.Allowance(5 << 20)
    kept = [allowance.keep(np.ones(2 << 20, np.uint8)) for _ in range(3)]
    assert list(map(paging.is_on_disk, kept)) == [False, False, True]
    del kept
    gc.collect()
    assert not paging.is_on_disk(allowance.keep(np.ones(4 << 20, np.uint8)))


@pytest.mark.parametrize("is_full", [False, True])
def test_a_run_with_everything_on_disk(recorded_as, is_full, expected, monkeypatch):
    files, open_file = [], tempfile.TemporaryFile

    def counted():
        files.append(None)
        if is_full:
            raise OSError(errno.ENOSPC, "full")
        return open_file()

    monkeypatch.setattr(tempfile, "TemporaryFile", counted)
    monkeypatch.setattr(paging, "_LEAST_BYTES", 1)
    monkeypatch.setattr(paging, "_IDLE_BYTES", 1)
    monkeypatch.setattr(watch, "_PROGRAMS_SHARE", 0)
    monkeypatch.setattr(watch, "_BYTES_WORTH_RELEASING", -(2**40))
    assert reduce() == expected
    assert len(files) > 5


def test_a_table_of_values_that_starts_anew(recorded_as, expected, monkeypatch):
    monkeypatch.setattr(recording, "_MOST_VALUES", 1)
    assert reduce() == expected


def test_a_checkpoint_keeps_each_recorded_part(recorded_as, expected, monkeypatch, tmp_path):
    assert reduce(checkpoint=tmp_path) == expected
    damaged, *_ = parts = sorted((tmp_path / "parts").iterdir())
    data = bytearray(damaged.read_bytes())
    data[300] ^= 1
    damaged.write_bytes(data)
    recordings, factor = [], recording._factor
    monkeypatch.setattr(recording, "_factor", lambda *given: recordings.append(None) or factor(*given))
    for block in (tmp_path / "samples").iterdir():
        block.unlink()
    assert reduce(checkpoint=tmp_path) == expected
    assert len(recordings) == 1
    assert sorted((tmp_path / "parts").iterdir()) == parts
