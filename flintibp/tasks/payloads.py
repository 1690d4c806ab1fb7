"""What travels between the machines of a cluster."""

import io
import pickle
from collections.abc import Container, Sequence
from threading import Lock
from typing import Any

import cloudpickle
from flint import fmpq_mpoly, fmpq_mpoly_ctx, fmpz_mpoly, fmpz_mpoly_ctx

# A pickle, and the arrays that were left out of it.
_Packed = tuple[bytes, list[Any]]


class Pickler(cloudpickle.Pickler):
    """It takes a black box that was defined in a script or a notebook, and also FLINT's polynomials."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, fmpz_mpoly_ctx | fmpq_mpoly_ctx):
            return _ring, (type(value), value.names(), value.ordering().value)
        if isinstance(value, fmpz_mpoly | fmpq_mpoly):
            return _polynomial, (value.context(), {tuple(map(int, key)): x for key, x in value.terms()})
        return super().reducer_override(value)


def _ring(kind: Any, names: tuple[str, ...], ordering: str) -> Any:
    return kind.get(names, ordering)


def _polynomial(ring: Any, terms: dict[tuple[int, ...], Any]) -> Any:
    return ring.from_dict(terms)


class Payload:
    """A value that Dask neither searches for tasks nor takes apart. It is unpacked only where it is opened.

    Dask places tasks and spills to disk by its size, which is that of its pickle.
    """

    def __init__(self, value: object) -> None:
        self._value, self._lock = value, Lock()
        self._packed: _Packed | None = None
        self._size: int | None = None

    @classmethod
    def packed(cls, value: object) -> "Payload":
        """One that later changes of the value do not reach."""
        return _unopened(*_pack(value, has_buffers=False))

    def open(self) -> Any:
        with self._lock:
            if self._packed:
                # Dask leaves arrays at any offset of its network buffer, where the kernels cannot use them.
                self._value = pickle.loads(self._packed[0], buffers=map(bytearray, self._packed[1]))
                self._packed = None
        return self._value

    def __reduce_ex__(self, protocol: Any) -> tuple[object, ...]:
        with self._lock:
            data, buffers = self._packed or _pack(self._value, has_buffers=protocol >= 5)
        return _unopened, (data, list(map(pickle.PickleBuffer if protocol >= 5 else bytes, buffers)))

    def __sizeof__(self) -> int:
        if self._size is None:
            self._size = _size_of(*_pack(self._value, has_buffers=True))
        return self._size


class Wrapper:
    """A value without the large ones in it, which travel by themselves."""

    def __init__(self, data: bytes) -> None:
        self._data, self._whole = data, None

    def __reduce__(self) -> tuple[object, ...]:
        return Wrapper, (self._data,)

    @classmethod
    def of(cls, value: object, ids: Container[int]) -> "tuple[Wrapper | None, list[object]]":
        """And the values in it that have these ids. None if there are none."""
        inner: dict[int, object] = {}

        class LeavingOut(Pickler):
            def persistent_id(self, part: object) -> int | None:
                if id(part) not in ids or part is value:
                    return None
                inner.setdefault(id(part), part)
                return list(inner).index(id(part))

        LeavingOut(io.BytesIO(), protocol=5, buffer_callback=lambda _: None).dump(value)
        if not inner:
            return None, []
        LeavingOut(file := io.BytesIO()).dump(value)
        return cls(file.getvalue()), list(inner.values())

    def around(self, inner: Sequence[object]) -> Any:
        class PuttingIn(pickle.Unpickler):
            def persistent_load(self, place: Any) -> object:
                return inner[place]

        if self._whole is None:
            self._whole = PuttingIn(io.BytesIO(self._data)).load()
        return self._whole


def _pack(value: object, has_buffers: bool) -> _Packed:
    """With `has_buffers`, no array is copied."""
    file, buffers = io.BytesIO(), list[Any]()
    Pickler(file, protocol=5, buffer_callback=buffers.append if has_buffers else None).dump(value)
    return file.getvalue(), buffers


def _size_of(data: bytes, buffers: list[Any]) -> int:
    return len(data) + sum(memoryview(buffer).nbytes for buffer in buffers)


def _unopened(data: bytes, buffers: list[Any]) -> Payload:
    payload = Payload(None)
    payload._packed, payload._size = (data, buffers), _size_of(data, buffers)
    return payload
