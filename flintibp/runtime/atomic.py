"""Writes a file whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO, cast

from ..errors import OutputError


@contextmanager
def atomic_file(path: "str | os.PathLike[str]") -> Iterator[BinaryIO]:
    """The file appears under its name only when the block ends without an error. A name in .gz gets gzip."""
    with replacing(path) as file:
        if not os.fspath(path).lower().endswith(".gz"):
            yield file
            return
        import gzip

        with gzip.GzipFile("", "wb", 1, file, mtime=0) as compressed:
            yield cast(BinaryIO, compressed)


@contextmanager
def replacing(path: "str | os.PathLike[str]") -> Iterator[BinaryIO]:
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            # A device or a pipe, such as /dev/stdout, must not be replaced.
            with open(path, "wb") as file:
                yield file
            return
        destination = os.path.realpath(path)
        partial = os.path.join(os.path.dirname(destination), f".flintibp-{os.urandom(6).hex()}.partial")
        try:
            with open(partial, "xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            os.replace(partial, destination)
        except BaseException:
            with suppress(OSError):
                os.unlink(partial)
            raise
    except OutputError:
        raise
    except OSError as error:
        raise OutputError(f"cannot write {path}: {error.strerror}") from None
