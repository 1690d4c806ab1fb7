"""Finds the denominators of all functions exactly, as products of a few shared factors.

The irreducible factors with one signature form a group. On the line anchor + t * k, its piece divided by its value
at t = 0 has coefficients that are homogeneous polynomials in k. A few lines give those, whatever the group looks
like, and each group is found through the cheapest functions that tell it from the others.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from flint import fmpz, nmod_mpoly_ctx, nmod_poly

from ..algebra.rational import Polynomial, factor_order, factorize, polynomial_ring
from ..errors import LimitError, UnluckyError
from ..modular import maximal_quotient_reconstruction
from ..runtime.arrays import Array
from ..sampling.sampler import BLOCK
from ..sampling.source import Source
from .frames import Frame, Frames, is_time_to_lift
from .lines import Scan, scan_line
from .monomials import bounded_monomials, count_by_total_degree
from .schemes import interpolate_at_integers

Image = dict[tuple[int, ...], int]


@dataclass(eq=False)
class _Group:
    powers: Array
    degrees: list[int]
    residues: Image = field(default_factory=dict)
    modulus: int = 1

    def include(self, image: Image, prime: int) -> None:
        """Chinese remaindering."""
        weight = pow(self.modulus, -1, prime)
        for monomial in self.residues.keys() | image.keys():
            known = self.residues.get(monomial, 0)
            self.residues[monomial] = known + self.modulus * ((image.get(monomial, 0) - known) * weight % prime)
        self.modulus *= prime

    def lifted(self) -> Image | None:
        """Integer coefficients, or None if the modulus is too small. Each denominator found scales the rest."""
        scale, half = 1, self.modulus // 2
        for residue in self.residues.values():
            if abs((residue * scale + half) % self.modulus - half) << 24 > self.modulus:
                fraction = maximal_quotient_reconstruction(fmpz(residue * scale), self.modulus)
                if fraction is None:
                    return None
                scale *= int(fraction.q)
        integers = {monomial: (c * scale + half) % self.modulus - half for monomial, c in self.residues.items()}
        return integers if max(map(abs, integers.values())) << 16 < self.modulus else None


def find_denominators(
    source: Source, frames: Frames, variables: Sequence[str], scans: dict[tuple[int, ...], Scan]
) -> tuple[list[Polynomial], Array]:
    """The irreducible factors in canonical order, and each one's power in each function's denominator.

    `scans` are of all functions in the first frame, by direction, and include every axis.
    """
    finder = _Finder(source, frames[0], scans)
    ring, found = polynomial_ring(variables), []
    for count, (prime, images) in enumerate(frames.lucky(finder.images), 1):
        for group, image in images.items():
            group.include(image, prime)
            if is_time_to_lift(count) and (integers := group.lifted()):
                found += [(factor, group.powers * power) for factor, power in factorize(ring.from_dict(integers))[1]]
                finder.pending.remove(group)
        if not finder.pending:
            break
    found.sort(key=lambda pair: factor_order(pair[0]))
    powers = np.array([powers for _, powers in found], np.int16).reshape(len(found), len(source.all_functions))
    return [factor for factor, _ in found], np.ascontiguousarray(powers.T)


def axis_directions(count: int) -> list[tuple[int, ...]]:
    return [tuple(int(axis == other) for other in range(count)) for axis in range(count)]


class _Finder:
    def __init__(self, source: Source, first: Frame, scans: dict[tuple[int, ...], Scan]) -> None:
        self._source, self._first, self._first_scans = source, first, scans
        axes = [scans[direction] for direction in axis_directions(len(first.anchor))]
        signatures = sorted({signature for scan in axes for signature in scan.pieces})
        if any(signature not in signatures for scan in scans.values() for signature in scan.pieces):
            raise UnluckyError("the denominators differ between lines")
        self._groups = [
            _Group(
                np.frombuffer(key, np.int16), [scan.pieces[key].degree() if key in scan.pieces else 0 for scan in axes]
            )
            for key in signatures
        ]
        self._numerator_degrees = np.array([scan.degrees for scan in axes])
        self.pending = list(self._groups)

    def images(self, frame: Frame) -> tuple[int, dict[_Group, Image]]:
        """Each pending group modulo the frame's prime, with leading coefficient one."""
        by_axes: dict[tuple[int, ...], list[_Group]] = {}
        for group in self.pending:
            by_axes.setdefault(tuple(np.flatnonzero(group.degrees).tolist()), []).append(group)
        images: dict[_Group, Image] = {}
        for axes, groups in by_axes.items():
            images.update(zip(groups, self._images_on(frame, axes, groups)))
        for group, image in images.items():
            if [max(powers) for powers in zip(*image)] != group.degrees or max(image) != max(group.residues or image):
                raise UnluckyError("a denominator changes its degree between primes")
        return frame.prime, images

    def _images_on(self, frame: Frame, axes: tuple[int, ...], groups: list[_Group]) -> list[Image]:
        count, prime = len(frame.anchor), frame.prime
        known = self._first_scans if frame is self._first else {}
        chosen: list[Array] = []
        traces: dict[tuple[int, ...], list[nmod_poly]] = {}

        def pieces(multiples: Sequence[int]) -> list[nmod_poly]:
            direction = tuple(dict(zip(axes, multiples)).get(axis, 0) for axis in range(count))
            if direction not in traces:
                if direction not in known and not chosen:
                    chosen.append(self._telling_functions(axes, groups))
                functions = slice(None) if direction in known else chosen[0]
                scan = known.get(direction) or scan_line(self._source, frame, direction, chosen[0])
                one = nmod_poly([1], prime)
                traces[direction] = [scan.pieces.get(group.powers[functions].tobytes(), one) for group in groups]
            return traces[direction]

        if len(axes) == 1:
            unit = axis_directions(count)[axes[0]]
            return [
                {tuple(k * u for u in unit): int(c) for k, c in enumerate(piece.coeffs()) if c} for piece in pieces([1])
            ]
        total = max(piece.degree() for piece in pieces([1] * len(axes)))
        degrees = np.max([group.degrees for group in groups], axis=0)[list(axes[1:])].tolist()
        self._refuse_too_many_lines(degrees, total)
        slopes = bounded_monomials(degrees, np.ones((1, len(degrees)), np.int32), np.array([total]))
        values = np.zeros((len(slopes), len(groups), total + 1), np.uint64)
        along_axis = nmod_poly([int(frame.anchor[axes[0]]), int(frame.steps[axes[0]])], prime)
        for row, slope in zip(values, slopes.tolist()):
            for coefficients, piece in zip(row, pieces([1, *slope])):
                piece = piece if any(slope) else piece(along_axis)
                if piece.degree() > total:
                    raise UnluckyError("a denominator changes its degree between lines")
                coefficients[: len(piece)] = [int(c) for c in (piece * (1 / piece[0])).coeffs()]
        solved = interpolate_at_integers(slopes, values.reshape(len(slopes), -1), prime).reshape(values.shape)
        return [_shifted_back(solved[:, number], slopes, axes, frame) for number in range(len(groups))]

    def _telling_functions(self, axes: tuple[int, ...], groups: list[_Group]) -> Array:
        """A few functions of low degree, on which each of the groups has a signature of its own."""
        present = [group for group in self._groups if any(group.degrees[axis] for axis in axes)]
        costs = self._numerator_degrees[list(axes)].sum(axis=0)
        for group in present:
            costs = costs + group.powers.astype(np.int64) * sum(group.degrees[axis] for axis in axes)
        chosen: list[int] = []
        for group in groups:
            for other in [np.zeros_like(group.powers)] + [other.powers for other in present if other is not group]:
                if np.array_equal(group.powers[chosen], other[chosen]):
                    differing = np.flatnonzero(group.powers != other)
                    chosen.append(int(differing[np.argmin(costs[differing])]))
        return np.array(sorted(chosen), np.int32)

    def _refuse_too_many_lines(self, degrees: list[int], total: int) -> None:
        lines = int(count_by_total_degree(degrees)[: total + 1].sum())
        if lines * max(BLOCK, total) > self._source.run.options.max_samples:
            raise LimitError(f"a denominator factor of total degree {total} needs {lines:,} lines of samples")


def _shifted_back(coefficients: Array, slopes: Array, axes: tuple[int, ...], frame: Frame) -> Image:
    """coefficients[i, m] belongs to the monomial of total degree m in lattice coordinates that ends in slopes[i]."""
    prime = frame.prime
    terms = {}
    for row, degree in zip(*np.nonzero(coefficients)):
        slope = slopes[row].tolist()
        if sum(slope) > degree:
            raise UnluckyError("a denominator is not a polynomial")
        terms[(int(degree) - sum(slope), *slope)] = int(coefficients[row, degree])
    ring = nmod_mpoly_ctx.get(("x", len(frame.anchor)), modulus=prime, ordering="lex")
    coordinates = [(ring.gen(i) - int(frame.anchor[i])) * pow(int(frame.steps[i]), -1, prime) for i in axes]
    lattice = nmod_mpoly_ctx.get(("k", len(axes)), modulus=prime, ordering="lex")
    polynomial = lattice.from_dict(terms).compose(*coordinates, ctx=ring)
    scale = pow(int(polynomial.leading_coefficient()), -1, prime)
    return {tuple(map(int, monomial)): int(c) * scale % prime for monomial, c in polynomial.terms()}
