"""What the functions look like along one line: their degrees, and the factors of their denominators."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from flint import nmod_poly

from .. import limits
from .._kernels import lines
from ..errors import LimitError, UnluckyError
from ..runtime.arrays import Array
from ..runtime.threads import for_each
from ..sampling.sampler import BLOCK
from ..sampling.source import Source
from .frames import Frame

_UNRESOLVED = -2
_MOST_NODES = 2 * limits.EXPONENT + 2
_ONE = (1).to_bytes(8, "little")


class Scan(NamedTuple):
    """For each function, its numerator's degree (0 for zero), lowest power and number of terms.

    `pieces` are coprime, squarefree and monic. Each is keyed by its signature: the bytes of its power in each
    denominator. A piece is the trace on the line of all irreducible factors with that signature.
    """

    degrees: Array
    lowest: Array
    terms: Array
    pieces: dict[bytes, nmod_poly]


def scan_line(source: Source, frame: Frame, direction: Sequence[int], functions: Array) -> Scan:
    """Sample the lattice points t * direction, t = 0, 1, ..., until every function is determined.

    Polynomials are in t, but along an axis they are in that variable itself.
    """
    axes = np.flatnonzero(direction)
    start, step = (int(frame.anchor[axes[0]]), int(frame.steps[axes[0]])) if len(axes) == 1 else (0, 1)
    found = np.empty((len(functions), 4), np.int32)
    denominators: dict[bytes, int] = {}
    pending = np.arange(len(functions))
    values = np.empty((len(functions), 0), np.uint64)
    while len(pending):
        have = values.shape[1]
        if have > _MOST_NODES:
            raise LimitError(f"a function has a degree past the limit of {limits.EXPONENT}, or is not rational")
        blocks = max(min(source.pool.size, 2 + have // BLOCK), have // (4 * BLOCK))
        frame.require_room(have + blocks * BLOCK)
        points = frame.points(np.outer(np.arange(have, have + blocks * BLOCK), direction))
        # All functions are asked for, so that a block does not depend on the number of workers.
        values = np.hstack([values, source.values(frame.prime, points, functions)[pending]])
        if len(pending) > 256 and not _some_resolve(values, start, step, frame.prime):
            continue
        found[pending] = _recover(values, start, step, frame.prime, denominators, source.run.options.workers)
        unresolved = found[pending, 0] == _UNRESOLVED
        pending, values = pending[unresolved], values[unresolved]
    pieces = _pieces(list(denominators), found[:, 3], frame.prime)
    if any(piece(start) == 0 for piece in pieces.values()):
        raise UnluckyError("the anchor is a pole")
    return Scan(np.maximum(found[:, 0], 0), found[:, 1], found[:, 2], pieces)


def _some_resolve(values: Array, start: int, step: int, prime: int) -> bool:
    """A trial on a few rows, which saves fitting them all when that would be in vain."""
    trial = np.ascontiguousarray(values[:: len(values) // 32])
    found = np.empty((len(trial), 4), np.int32)
    lines.recover(trial, start, step, prime, found)
    return bool(np.mean(found[:, 0] != _UNRESOLVED) > 0.3)


def _recover(values: Array, start: int, step: int, prime: int, denominators: dict[bytes, int], workers: int) -> Array:
    found = np.empty((len(values), 4), np.int32)
    seconds_each = 3e-9 * values.shape[1] ** 2
    size = max(BLOCK, min(int(0.02 / seconds_each), len(values) // (2 * workers)) // BLOCK * BLOCK)
    by_part: dict[int, list[bytes]] = {}

    def fit(begin: int) -> None:
        by_part[begin] = lines.recover(values[begin : begin + size], start, step, prime, found[begin : begin + size])

    for_each(fit, range(0, len(values), size), workers, seconds_each * len(values))
    for begin, part in by_part.items():
        numbers = np.array([denominators.setdefault(item, len(denominators)) for item in part] or [0], np.int32)
        found[begin : begin + size, 3] = numbers[found[begin : begin + size, 3]]
    return found


def _pieces(denominators: list[bytes], numbers: Array, prime: int) -> dict[bytes, nmod_poly]:
    basis: list[nmod_poly] = []
    rests = denominators
    while rests := sorted(set(rests) - {_ONE}, key=len):
        for rest in rests[:4]:
            basis = _refined(basis, nmod_poly(np.frombuffer(rest, np.uint64).tolist(), prime))
        rests = _divide_out(rests, basis, prime)[1]
    pieces: dict[bytes, nmod_poly] = {}
    for piece, powers in zip(basis, _divide_out(denominators, basis, prime)[0].T):
        signature = powers[numbers].tobytes()
        pieces[signature] = pieces[signature] * piece if signature in pieces else piece
    return pieces


def _refined(basis: list[nmod_poly], polynomial: nmod_poly) -> list[nmod_poly]:
    """A coprime basis in which the polynomial too is a product of powers. Needs no factoring."""
    for part, _ in polynomial.factor_squarefree()[1]:
        split = []
        for piece in basis:
            common = piece.gcd(part)
            if common.is_one():
                split.append(piece)
            else:
                split += [common, piece // common]
                part //= common
        basis = [piece for piece in [*split, part] if piece.degree() > 0]
    return basis


def _divide_out(polynomials: list[bytes], basis: list[nmod_poly], prime: int) -> tuple[Array, list[bytes]]:
    divisors = [np.array([int(c) for c in piece.coeffs()], np.uint64).tobytes() for piece in basis]
    powers = np.empty((len(polynomials), len(basis)), np.int16)
    return powers, lines.divide_out(polynomials, divisors, prime, powers)
