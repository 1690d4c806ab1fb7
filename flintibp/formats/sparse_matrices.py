"""Matrices of plain numbers in the SMS and Matrix Market formats."""

import os
import re
from collections.abc import Iterator
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpz

from .. import limits
from .._kernels.text import triples
from ..errors import InputError
from ..runtime.arrays import Array
from ..runtime.options import default_memory
from ..runtime.watch import Watch
from ..sparse.foreign import as_sparse
from ..sparse.matrix import Numbers, SparseMatrix
from ..tasks.threads import Threads
from .output import output_file
from .text import PathLike, located, read_pieces

SMS, MATRIX_MARKET = "sms", "mtx"
_SUFFIXES = {".sms": SMS, ".mtx": MATRIX_MARKET, ".mm": MATRIX_MARKET}
_FIELDS, _MIRROR_SIGNS = ("integer", "real", "double", "rational", "pattern"), {"symmetric": 1, "skew-symmetric": -1}
_NUMBER = re.compile(r"([-+]?)(?:(\d+)/(\d+)|(?=\.?\d)(\d*)\.?(\d*)(?:[eEdD]([-+]?\d{1,9}))?)", re.ASCII)
_ENTRY_BYTES, _ENTRIES_IN_A_PIECE = 24, 1 << 15


class _Header(NamedTuple):
    height: int
    width: int
    entry_count: int | None  # None in SMS, which ends with a line of zeros
    has_places: bool = True
    has_values: bool = True
    mirror_sign: int = 0


def read_matrix(path: PathLike) -> SparseMatrix:
    """From SMS or Matrix Market, perhaps gzipped. Decimals are read exactly, and entries at one place are added."""
    return read_with_format(path, Watch(memory=default_memory()).quiet("reading"))[0]


def read_with_format(path: PathLike, watch: Watch) -> tuple[SparseMatrix, str]:
    reader = _Reader(watch)
    for piece in read_pieces(path):
        try:
            reader.feed(piece if piece.endswith(b"\n") or not piece else piece + b"\n")
        except InputError as error:
            raise InputError(f"{path}, line {reader.line}: {error}") from None
    with located(path):
        return reader.matrix(), SMS if reader.header and reader.header.entry_count is None else MATRIX_MARKET


class _Reader:
    """The kernel takes the ordinary lines. The header, comments, long numbers and mistakes come here."""

    def __init__(self, watch: Watch) -> None:
        self.header: _Header | None = None
        self.line, self._watch, self._banner, self._has_ended = 0, watch, list[str](), False
        self._parts: list[tuple[Array, Array, Array, Array | None]] = []
        self._long: list[fmpq] = []

    def feed(self, piece: bytes) -> None:
        room, offset, count = piece.count(b"\n"), 0, 0
        self._watch.require(_ENTRY_BYTES * room)
        rows, columns, numerators, denominators = arrays = [np.empty(room, kind) for kind in ("i4", "i4", "i8", "i8")]
        while offset < len(piece):
            if self.header and not self._has_ended:
                shape, kind, begun = self.header[:2], self.header[3:5], offset
                offset, count = triples.scan(
                    piece, offset, *shape, *kind, rows, columns, numerators, denominators, count
                )
                self.line += piece.count(b"\n", begun, offset)
            if offset < len(piece):
                end = piece.index(b"\n", offset) + 1
                text, offset, self.line = piece[offset:end].decode(errors="replace"), end, self.line + 1
                if entry := self._read_line(text):
                    rows[count], columns[count], numerators[count], denominators[count] = *entry[:2], len(self._long), 0
                    self._long.append(entry[2])
                    count += 1
        rows, columns, numerators, denominators = (array[:count] for array in arrays)
        self._parts.append((rows, columns, numerators, None if np.all(denominators == 1) else denominators))

    def _read_line(self, text: str) -> tuple[int, int, fmpq] | None:
        if not self.header and text.lstrip().lower().startswith(("%%matrixmarket", "%matrixmarket")):
            self._banner = _read_banner(text)
        if not (words := re.split("[%#]", text, maxsplit=1)[0].split()):
            return None
        if not self.header:
            self.header = _read_header(words, self._banner)
        elif self._has_ended:
            raise InputError(f"expected nothing after the closing line 0 0 0, got {_shown(words)}")
        elif words == ["0", "0", "0"] and not self._banner:
            self._has_ended = True
        else:
            return _read_entry(words, self.header)
        return None

    def matrix(self) -> SparseMatrix:
        if not (header := self.header):
            raise InputError("expected a matrix in the SMS or the Matrix Market format, but the file has no header")
        count = sum(len(part[0]) for part in self._parts)
        if header.entry_count is None and not self._has_ended:
            raise InputError(f"the file is cut off: after {count:,} entries, the closing line 0 0 0 is missing")
        if header.entry_count is not None and count != header.entry_count:
            cause = "the file is cut off" if count < header.entry_count else "the file has too many entries"
            raise InputError(f"{cause}: its header announces {header.entry_count:,} entries, and it holds {count:,}")
        self._watch.require(_ENTRY_BYTES * count + 12 * header.height, "the matrix")
        rows, columns, values = self._joined()
        if not header.has_places:
            rows, columns = _places_in_array(header)
            nonzero = np.flatnonzero((values.numerators != 0) | (values.all_denominators() == 0))
            rows, columns, values = rows[nonzero], columns[nonzero], values[nonzero]
        if header.mirror_sign:
            rows, columns, values = _mirrored(rows, columns, values, header.mirror_sign)
        return SparseMatrix.from_triples(rows, columns, values, (header.height, header.width))

    def _joined(self) -> tuple[Array, Array, Numbers]:
        parts, self._parts, denominators = self._parts, [], None
        if any(part[3] is not None for part in parts):
            denominators = np.concatenate([Numbers(*part[2:]).all_denominators() for part in parts])
        rows, columns, numerators = (np.concatenate(arrays) for arrays in zip(*(part[:3] for part in parts)))
        return rows, columns, Numbers(numerators, denominators, self._long)


def _read_banner(text: str) -> list[str]:
    """The layout, the field and the symmetry."""
    words = text.lower().split()[1:]
    choices = ["matrix"], ["coordinate", "array"], _FIELDS, ["general", *_MIRROR_SIGNS]
    for word, allowed in zip(chain(words, [""] * len(choices)), choices):
        if word not in allowed:
            raise InputError(f"expected {' or '.join(allowed)} in the banner, got {word!r}")
    if words[1:3] == ["array", "pattern"]:
        raise InputError("an array cannot be a pattern")
    return words[1:4]


def _read_header(words: list[str], banner: list[str]) -> _Header:
    """Without a banner, a count of entries in place of SMS's letter means Matrix Market, as SparseRREF writes it."""
    layout, field, symmetry = banner or ("coordinate", "integer", "general")
    is_sms = not banner and len(words) == 3 and words[2].isalpha()
    sizes = words[:2] if is_sms else words
    if len(words) != 3 - (layout == "array") or not all(map(_is_count, sizes)):
        expected = (
            "rows columns" if layout == "array" else "rows columns entries" + "' or 'rows columns M" * (not banner)
        )
        raise InputError(f"expected the header '{expected}', got {_shown(words)}")
    height, width, *count = map(int, sizes)
    if max(height, width) > limits.MATRIX_SIDE:
        raise InputError(f"the shape {height:,} x {width:,} is past the limit of {limits.MATRIX_SIDE:,} on a side")
    if (sign := _MIRROR_SIGNS.get(symmetry, 0)) and height != width:
        raise InputError(f"expected a {symmetry} matrix to be square, got {height} x {width}")
    if layout == "array":
        count = [height * (height + sign) // 2 if sign else height * width]
    return _Header(height, width, count[0] if count else None, layout != "array", field != "pattern", sign)


def _read_entry(words: list[str], header: _Header) -> tuple[int, int, fmpq]:
    fields = ["row", "column"] * header.has_places + ["value"] * header.has_values
    if len(words) != len(fields) or not all(map(_is_count, words[: 2 * header.has_places])):
        hint = "; the file may be cut off" * (len(words) < len(fields))
        raise InputError(f"expected '{' '.join(fields)}', got {_shown(words)}{hint}")
    row, column = map(int, words[:2]) if header.has_places else (1, 1)
    if header.has_places and not (0 < row <= header.height and 0 < column <= header.width):
        shape = f"{header.height} x {header.width}"
        raise InputError(f"row {row}, column {column} lies outside the {shape} matrix, whose places count from 1")
    return row - 1, column - 1, _read_number(words[-1]) if header.has_values else fmpq(1)


def _read_number(word: str) -> fmpq:
    if not (match := _NUMBER.fullmatch(word)):
        raise InputError(f"expected an integer, a fraction or a decimal number, got {_shown([word])}")
    sign, above, below, whole, places, exponent = match.groups("")
    if 4 * len(word) > limits.INTEGER_BITS or abs(int(exponent or 0)) > limits.EXPONENT:
        raise InputError(f"the number {_shown([word])} is past the limit on the length of numbers")
    if below and not fmpz(below):
        raise InputError(f"the fraction {_shown([word])} divides by zero")
    if below:
        return fmpq(fmpz(above), fmpz(below)) * (-1 if sign == "-" else 1)
    return fmpz(whole + places) * fmpq(10) ** (int(exponent or 0) - len(places)) * (-1 if sign == "-" else 1)


def _is_count(word: str) -> bool:
    return word.isascii() and word.isdecimal() and len(word) < 100


def _shown(words: list[str]) -> str:
    text = " ".join(words)
    return repr(text if len(text) <= 60 else text[:60] + "...")


def _places_in_array(header: _Header) -> tuple[Array, Array]:
    """Column by column. With a symmetry only the lower triangle is listed."""
    if header.mirror_sign:
        columns, rows = np.triu_indices(header.height, header.mirror_sign < 0)
    else:
        columns, rows = np.indices((header.width, header.height)).reshape(2, -1)
    return rows.astype(np.int32), columns.astype(np.int32)


def _mirrored(rows: Array, columns: Array, values: Numbers, sign: int) -> tuple[Array, Array, Numbers]:
    if np.any(rows < columns) and np.any(rows > columns):
        raise InputError("the banner declares a symmetry, so expected one triangle, but there are entries in both")
    if sign < 0 and any(values[rows == columns].to_list()):
        raise InputError("the banner says skew-symmetric, but the diagonal is not zero")
    is_off = rows != columns
    images = values[is_off] if sign > 0 else -values[is_off]
    return np.concatenate([rows, columns[is_off]]), np.concatenate([columns, rows[is_off]]), values.followed_by(images)


def format_of(path: PathLike) -> str | None:
    return _SUFFIXES.get(os.path.splitext(os.fspath(path).lower().removesuffix(".gz"))[1])


def write_matrix(matrix: object, path: PathLike, format: str | None = None, workers: int = 1) -> None:
    """`format` is "sms" or "mtx". By default the suffix chooses, and .gz compresses."""
    sparse, format = as_sparse(matrix), format or format_of(path)
    if format not in (SMS, MATRIX_MARKET):
        raise InputError(f"expected the format sms or mtx, or a name that ends in one of them, got {format or path}")
    with output_file(path, workers) as file:
        for piece in printed(sparse, format, workers):
            file.write(piece)


def printed(matrix: SparseMatrix, format: str, workers: int) -> Iterator[bytes]:
    values = matrix.values

    def print_rows(bounds: tuple[int, int]) -> bytes:
        own = values[matrix.starts[bounds[0]] : matrix.starts[bounds[1]]]
        long = [str(values.long[x]).encode() for x in own.numerators[own.denominators == 0]] if values.long else []
        return triples.print_rows(*matrix.layout, values.denominators, *bounds, long)

    if format == SMS:
        yield f"{matrix.height} {matrix.width} M\n".encode()
    else:
        field = "integer" if values.are_integers() else "rational"
        yield f"%%MatrixMarket matrix coordinate {field} general\n".encode()
        yield f"{matrix.height} {matrix.width} {len(values)}\n".encode()
    cuts = matrix.starts.searchsorted(np.arange(0, len(values), _ENTRIES_IN_A_PIECE))
    pieces = pairwise([*cuts.tolist(), matrix.height])
    yield from Threads(workers).in_order(print_rows, pieces) if workers > 1 else map(print_rows, pieces)
    if format == SMS:
        yield b"0 0 0\n"
