"""Takes a result from one process of a cluster to another, without either holding all its coefficients."""

import io
import pickle
from collections.abc import Iterator
from typing import Any, BinaryIO

from ..tasks.payloads import Pickler
from .lazy import LazyFunction
from .spilling import SpillingList


def pack_result(result: object, file: BinaryIO) -> bytes:
    """The items of its spilling lists go to the file, and the rest is returned."""
    packer = _Packer(rest := io.BytesIO(), file)
    packer.dump(result)
    return rest.getvalue()


def unpack_result(rest: bytes, pieces: Iterator[bytes]) -> Any:
    """`pieces` are those of the file."""
    return _Unpacker(io.BytesIO(rest), pieces).load()


class _Packer(Pickler):
    def __init__(self, rest: BinaryIO, file: BinaryIO) -> None:
        super().__init__(rest)
        self._file = file
        # The lists are held, so that their ids stay unique.
        self._written: dict[int, SpillingList] = {}

    def persistent_id(self, value: object) -> tuple[int, list[int] | None] | None:
        if not isinstance(value, SpillingList):
            return None
        if id(value) in self._written:
            return id(value), None
        self._written[id(value)] = value
        for _, items in value.slices():
            self._file.writelines(items)
        return id(value), value.sizes.tolist()

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, LazyFunction):
            return LazyFunction, (value.source, value.number)
        return super().reducer_override(value)


class _Unpacker(pickle.Unpickler):
    def __init__(self, rest: BinaryIO, pieces: Iterator[bytes]) -> None:
        super().__init__(rest)
        self._pieces, self._piece, self._lists = pieces, io.BytesIO(), dict[int, SpillingList]()

    def persistent_load(self, description: Any) -> SpillingList:
        key, sizes = description
        if sizes is not None:
            self._lists[key] = SpillingList(len(sizes))
            for number, size in enumerate(sizes):
                self._lists[key][number] = self._take(size)
        return self._lists[key]

    def _take(self, size: int) -> bytes:
        item = self._piece.read(size)
        while len(item) < size:
            self._piece = io.BytesIO(next(self._pieces))
            item += self._piece.read(size - len(item))
        return item
