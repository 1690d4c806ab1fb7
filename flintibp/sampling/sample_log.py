"""The samples of a checkpoint, in one pair of files for each process that has taken some.

Files are only appended to. Nothing is renamed or synced, as a checksum tells a whole block from a torn one.
"""

import math
import os
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from threading import Lock

import numpy as np

# The suffixes carry the version of the format.
_BLOCKS, _INDEX = ".blocks1", ".index1"
# The first 8 bytes of a block's key, and where it starts.
_ENTRY = np.dtype([("key", "<u8"), ("offset", "<u8")])
# Workers store blocks for each other, as one may have to make again what another has lost.
_SECONDS_BETWEEN_LOOKS, _SHARE_FOR_LOOKS = 1.0, 0.02


class SampleLog:
    """Safe on threads. It knows the blocks that were there at its first search, and in a worker the later ones too."""

    def __init__(self, directory: Path, run: str = "") -> None:
        """With `run`, it is a worker's copy of that run's log."""
        self._directory, self._run, self._is_a_workers = directory, run or os.urandom(8).hex(), bool(run)
        self._own, self._lock = directory / os.urandom(8).hex(), Lock()
        self._bytes_read: dict[Path, int] = {}
        self._entries, self._keys, self._files = np.empty(0, _ENTRY), np.empty(0, np.uint64), np.empty(0, np.int32)
        self._next_look = 0.0

    def __reduce__(self) -> tuple[object, ...]:
        return _log_of_a_worker, (self._directory, self._run)

    def append(self, key: str, *parts: bytes | memoryview) -> None:
        with self._lock:
            self._directory.mkdir(exist_ok=True)
            with open(self._own.with_suffix(_BLOCKS), "ab") as file:
                entry = np.array([(_short(key), file.tell())], _ENTRY)
                file.writelines(parts)
            with open(self._own.with_suffix(_INDEX), "ab") as file:
                file.write(entry.tobytes())

    def candidates(self, key: str, size: int) -> Iterator[bytes]:
        """What may be the block of this key and size."""
        with self._lock:
            if (begun := time.monotonic()) >= self._next_look:
                self._read_new_entries()
                pause = _SECONDS_BETWEEN_LOOKS + (time.monotonic() - begun) / _SHARE_FOR_LOOKS
                self._next_look = begun + pause if self._is_a_workers else math.inf
            own = slice(self._keys.searchsorted(_short(key)), self._keys.searchsorted(_short(key), "right"))
            paths = list(self._bytes_read) if own.start < own.stop else []
            places = zip(self._files[own].tolist(), self._entries["offset"][own].tolist())
        for number, offset in places:
            yield _read(paths[number].with_suffix(_BLOCKS), offset, size)
        # The first release has a file for each block.
        yield _read(self._directory / key[:2] / key, 0, size + 1)

    def _read_new_entries(self) -> None:
        entries, files = [self._entries], [self._files]
        self._bytes_read |= {path: self._bytes_read.get(path, 0) for path in self._directory.glob(f"*{_INDEX}")}
        for number, (path, done) in enumerate(self._bytes_read.items()):
            data = _read(path, done, -1)
            entries.append(np.frombuffer(data, _ENTRY, len(data) // _ENTRY.itemsize))
            files.append(np.full(len(entries[-1]), number, np.int32))
            self._bytes_read[path] += entries[-1].nbytes
        merged = np.concatenate(entries)
        order = np.argsort(merged["key"], kind="stable")
        self._entries, self._keys, self._files = merged[order], merged["key"][order], np.concatenate(files)[order]


@lru_cache(maxsize=4)
def _log_of_a_worker(directory: Path, run: str) -> SampleLog:
    return SampleLog(directory, run)


def _short(key: str) -> np.uint64:
    return np.uint64(int.from_bytes(bytes.fromhex(key[:16]), "little"))


def _read(path: Path, offset: int, size: int) -> bytes:
    """Empty if the file is missing, or a damaged index gives an impossible offset."""
    with suppress(OSError, OverflowError, ValueError), open(path, "rb") as file:
        file.seek(offset)
        return file.read(size)
    return b""
