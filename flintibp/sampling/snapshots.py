"""Writes records of arrays and numbers to a file, and reads them back without running anything that the file says.

A record is made of None, integers, floats, texts, bytes, arrays, tuples, lists, and objects of the listed types.
"""

import hashlib
import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..runtime.atomic import atomic_file

_CHECKSUM_BYTES = 32


class DamagedError(Exception):
    """The file is missing, cut off or changed."""


def write_records(path: Path, records: Iterable[object], types: Iterable[type]) -> None:
    known = set(types)
    with atomic_file(path) as file:
        for record in records:
            buffers: list[memoryview] = []
            _write_chunks(file, [memoryview(json.dumps(_encoded(record, buffers, known)).encode()), *buffers])
        _write_chunks(file, [])


def read_records(path: Path, types: Iterable[type]) -> Iterator[Any]:
    by_name = {kind.__name__: kind for kind in types}
    try:
        with open(path, "rb") as file:
            while chunks := _read_chunks(file, path.stat().st_size):
                yield _decoded(json.loads(chunks[0]), chunks[1:], by_name)
    except (OSError, ValueError, KeyError, TypeError, IndexError) as error:
        raise DamagedError from error


def _write_chunks(file: BinaryIO, chunks: list[memoryview]) -> None:
    sizes = np.array([len(chunks), *(chunk.nbytes for chunk in chunks)], "<u8").data
    checksum = hashlib.sha256()
    for chunk in sizes, *chunks:
        checksum.update(chunk)
        file.write(chunk)
    file.write(checksum.digest())


def _read_chunks(file: BinaryIO, file_size: int) -> list[bytearray]:
    checksum = hashlib.sha256()

    def take(size: int) -> bytearray:
        if size > file_size or file.readinto(chunk := bytearray(size)) < size:  # type: ignore[attr-defined]
            raise DamagedError
        checksum.update(chunk)
        return chunk

    chunks = list(map(take, np.frombuffer(take(8 * int.from_bytes(take(8), "little")), "<u8").tolist()))
    if file.read(_CHECKSUM_BYTES) != checksum.digest():
        raise DamagedError
    return chunks


def _encoded(value: Any, buffers: list[memoryview], types: set[type]) -> Any:
    """For JSON. What is not a plain value is a list, which begins with its kind."""

    def all_of(items: Iterable[Any]) -> list[Any]:
        return [_encoded(item, buffers, types) for item in items]

    match value:
        case None | bool() | float() | str():
            return value
        case int() | np.integer():
            return ["int", hex(value)]
        case bytes() | bytearray():
            buffers.append(memoryview(value))
            return ["bytes", len(buffers) - 1]
        case np.ndarray() if value.dtype == object:
            return ["objects", value.shape, all_of(value.ravel())]
        case np.ndarray():
            buffers.append(np.ascontiguousarray(value).reshape(-1).data)
            return ["array", value.shape, value.dtype.str, len(buffers) - 1]
        case _ if type(value) in (tuple, list):
            return [type(value).__name__, all_of(value)]
        case _ if type(value) in types:
            fields = value._asdict() if hasattr(value, "_asdict") else vars(value)
            return [type(value).__name__, dict(zip(fields, all_of(fields.values())))]
    raise TypeError(f"cannot store a {type(value).__name__}")


def _decoded(value: Any, buffers: list[bytearray], types: dict[str, type]) -> Any:
    def all_of(items: Iterable[Any]) -> list[Any]:
        return [_decoded(item, buffers, types) for item in items]

    match value:
        case ["int", digits]:
            return int(digits, 16)
        case ["bytes", number]:
            return bytes(buffers[number])
        case ["objects", shape, items]:
            return np.array(all_of(items), object).reshape(shape)
        case ["array", shape, dtype, number]:
            return np.frombuffer(buffers[number], dtype).reshape(shape)
        case ["tuple", items]:
            return tuple(all_of(items))
        case ["list", items]:
            return all_of(items)
        case [name, encoded]:
            kind, fields = types[name], dict(zip(encoded, all_of(encoded.values())))
            if issubclass(kind, tuple):
                return kind(**fields)
            vars(instance := object.__new__(kind)).update(fields)
            return instance
    return value
