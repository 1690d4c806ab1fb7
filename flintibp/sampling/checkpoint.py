"""Keeps finished recordings and samples on disk, so that a killed run can resume. docs/long-runs.md has the format."""

import hashlib
import json
import os
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import CheckpointError, OutputError
from ..runtime.arrays import Array
from ..runtime.atomic import atomic_file
from ..runtime.locks import locked
from .sample_log import SampleLog

FORMAT = "flintibp-checkpoint"
VERSION = 1
# Two copies, so that one damaged file loses neither the problem's identity nor its seed.
_MANIFESTS = ("manifest.json", "manifest.copy.json")
_LOCK, _SAMPLES, _PARTS, _STATES = "lock", "samples", "parts", "states"
# It is in each part's key. Raise it when the code of a program or the layout of a graph changes.
_PARTS_VERSION = 1

# A prime, points, functions, and their values.
Block = tuple[int, Array, Array, Array]


def digest(*parts: object) -> str:
    """SHA-256 of texts, integers and arrays, the same on every machine."""
    state = hashlib.sha256()
    for part in parts:
        data = np.ascontiguousarray(part).data if isinstance(part, np.ndarray) else memoryview(str(part).encode())
        state.update(data.nbytes.to_bytes(8, "little"))
        state.update(data)
    return state.hexdigest()


class Checkpoint:
    def __init__(self, directory: Path, seed: int) -> None:
        self.directory = directory
        self._absolute, self._samples = directory.absolute(), SampleLog(directory.absolute() / _SAMPLES)
        self.seed = seed
        self.had_samples = (directory / _SAMPLES).is_dir()

    def is_reachable(self) -> bool:
        """For a worker: whether its file system has this very checkpoint, and lets it write there."""
        manifest = _read_manifest(self._absolute / _MANIFESTS[0])
        return manifest is not None and manifest["seed"] == self.seed and os.access(self._absolute, os.W_OK)

    def load_part(self, identity: list[object]) -> Sequence[Array] | None:
        """None if the arrays are missing or damaged."""
        with (
            suppress(Exception),
            zipfile.ZipFile(self._path(_PARTS, _PARTS_VERSION, *identity, suffix=".npz")) as archive,
        ):
            # The zip format has a checksum for each array, which is compared as it is read.
            return [np.lib.format.read_array(archive.open(name)) for name in archive.namelist()]
        return None

    def store_part(self, identity: list[object], arrays: Sequence[Array]) -> None:
        with atomic_file(self._path(_PARTS, _PARTS_VERSION, *identity, suffix=".npz")) as file:
            np.savez(file, *arrays)

    def state_path(self, identity: list[object]) -> Path:
        return self._path(_STATES, *identity)

    def _path(self, folder: str, *identity: object, suffix: str = "") -> Path:
        with suppress(OSError):
            (self.directory / folder).mkdir(exist_ok=True)
        return self.directory / folder / (digest(*identity) + suffix)

    def load(self, key: str, shape: tuple[int, int]) -> Array | None:
        """None if the block is missing, torn or damaged."""
        size = 32 + 8 * shape[0] * shape[1]
        for data in self._samples.candidates(key, size):
            if len(data) == size:
                values = np.frombuffer(data, np.uint64, offset=32).reshape(shape)
                if data[:32].hex() == digest(key, values):
                    return values
        return None

    def store(self, key: str, values: Array) -> None:
        try:
            self._samples.append(key, bytes.fromhex(digest(key, values)), np.ascontiguousarray(values).data)
        except OSError as error:
            raise OutputError(f"cannot write the checkpoint {self.directory}: {error.strerror}") from None


class Blocks(NamedTuple):
    """The blocks of one sampler in a checkpoint. `sampler` is the digest of its identity."""

    checkpoint: Checkpoint
    sampler: str

    def load(self, prime: int, points: Array, functions: Array) -> Array | None:
        return self.checkpoint.load(self._key(prime, points, functions), (len(functions), len(points)))

    def store(self, prime: int, points: Array, functions: Array, values: Array) -> None:
        self.checkpoint.store(self._key(prime, points, functions), values)

    def store_all(self, blocks: Sequence[Block]) -> None:
        for block in blocks:
            self.store(*block)

    def _key(self, prime: int, points: Array, functions: Array) -> str:
        return digest(self.sampler, prime, points, functions.astype(np.int32))


class WorkerBlocks:
    """A worker that joins late may lack the checkpoint's disk. Its blocks are then `unsaved`, and go to the client."""

    def __init__(self, blocks: Blocks) -> None:
        self._blocks = blocks if blocks.checkpoint.is_reachable() else None
        self.unsaved: list[Block] = []

    def load(self, prime: int, points: Array, functions: Array) -> Array | None:
        return self._blocks.load(prime, points, functions) if self._blocks else None

    def store(self, prime: int, points: Array, functions: Array, values: Array) -> None:
        if self._blocks:
            self._blocks.store(prime, points, functions, values)
        else:
            self.unsaved.append((prime, points, functions, values))


class HeldDirectory(str):
    """The path of a checkpoint whose lock this run holds already, perhaps in another process."""


@contextmanager
def open_checkpoint(path: "str | os.PathLike[str]", problem: str, seed: int) -> Iterator[Checkpoint]:
    """Start or resume. A resumed checkpoint keeps its own seed, as that fixes the points."""
    with nullcontext() if isinstance(path, HeldDirectory) else held_directory(path):
        yield Checkpoint(Path(path), _claim(Path(path), problem, seed))


@contextmanager
def held_directory(path: "str | os.PathLike[str]") -> Iterator[HeldDirectory]:
    directory = Path(path)
    try:
        directory.mkdir(parents=True, exist_ok=True)
        names = set(os.listdir(directory))
        if names and not names & {_LOCK, _SAMPLES, _MANIFESTS[1]}:
            raise CheckpointError(f"{directory} holds other files; give a new or empty directory for the checkpoint")
    except OSError as error:
        raise CheckpointError(f"cannot use {directory} as a checkpoint: {error.strerror}") from None
    with ExitStack() as stack:
        try:
            stack.enter_context(locked(directory / _LOCK, waits=False))
        except BlockingIOError:
            raise CheckpointError(f"the checkpoint {directory} is in use by a live run") from None
        except OSError as error:
            raise CheckpointError(f"cannot lock the checkpoint {directory}: {error.strerror}") from None
        yield HeldDirectory(directory.absolute())


def _claim(directory: Path, problem: str, seed: int) -> int:
    found = [_read_manifest(directory / name) for name in _MANIFESTS]
    manifest = found[0] or found[1] or {"format": FORMAT, "version": VERSION, "problem": problem, "seed": seed}
    if manifest["version"] > VERSION:
        raise CheckpointError(f"the checkpoint {directory} has format {manifest['version']}; upgrade flintibp")
    if manifest["problem"] != problem:
        raise CheckpointError(f"the checkpoint {directory} belongs to another problem; give another directory")
    for name, copy in zip(_MANIFESTS, found):
        if copy is None:
            with atomic_file(directory / name) as file:
                file.write(json.dumps({**manifest, "checksum": _checksum(manifest)}, indent=1).encode())
    return int(manifest["seed"])


def _read_manifest(path: Path) -> dict[str, Any] | None:
    try:
        manifest = json.loads(path.read_bytes())
        checksum = manifest.pop("checksum")
        return manifest if checksum == _checksum(manifest) and manifest["format"] == FORMAT else None
    except (OSError, ValueError, KeyError, AttributeError, TypeError, RecursionError):
        return None


def _checksum(manifest: dict[str, Any]) -> str:
    return digest(json.dumps(manifest, sort_keys=True))
