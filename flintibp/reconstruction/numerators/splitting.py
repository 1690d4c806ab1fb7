"""Chooses the numerators that are worth splitting into pieces, and learns their pieces from one line of samples."""

from dataclasses import dataclass, replace
from math import prod
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_poly, fmpz_poly, nmod_mat, nmod_poly

from ..._kernels.reconstruction import lines
from ...errors import UnluckyError
from ...modular import maximal_quotient_reconstruction
from ...modular.random_streams import LANE_BITS
from ...runtime.arrays import Array
from ...sampling.resident.jobs import IDLE, Need, Outcome
from ...sampling.sampler import BLOCK
from ..ansatz import Ansatz, Divisors
from ..interpolation.batches import Batch
from ..interpolation.grids import Grid
from ..interpolation.images import divided, to_image, to_residues
from ..interpolation.monomials import count_within
from ..interpolation.schemes import interpolate_at_integers
from .assembly import MOST_CODES, FixedPoles
from .jobs import NumeratorJob
from .pieces import LayerSystem, basis_array, common_factors

# A pole in the first variable: the coefficients of a linear factor, lowest first, and its power.
Pole = tuple[tuple[int, int], int]

_SMALLEST_SPLIT = 100
# The work for each term grows with the number of pieces, and a piece's coefficients with the length of the poles.
_MOST_PIECES, _LONGEST_POLE = 100, 2**12
# Pieces that keep more than this share of the terms have no structure to gain from, and get longer coefficients.
_MOST_TERMS_LEFT = 0.85
# Splitting the numerators above this share of the largest one's size leaves about this share of the samples.
# Measured on IBP tables, where pieces also need fewer primes.
_SAMPLES_LEFT = {1 / 2: 0.55, 1 / 3: 0.42, 1 / 5: 0.35}
_SPARSE_SHARE = 1 / 16
# Measured: learning a numerator's pieces, adding up a term, and a term's further work for each prime.
_FUNCTION_SECONDS, _TERM_SECONDS, _TERM_AND_PRIME_SECONDS = 1e-3, 1.2e-6, 1.5e-7
# IntegerRelations are confirmed at another prime, so they may fill most of this one.
_RELATION_THRESHOLD = 2**12


def choose_split(ansatz: Ansatz, block_seconds: float, is_sparse: bool) -> Array:
    """A mask of the numerators whose splitting should save more time in samples than it costs."""
    sizes = ansatz.sizes
    largest, nothing = int(sizes.argmax()), np.zeros(len(sizes), bool)
    if len(ansatz.variables) < 2 or sizes[largest] < _SMALLEST_SPLIT or ansatz.degrees[:, 0].max() >= _MOST_PIECES:
        return nothing
    if np.prod(ansatz.degrees.max(axis=0)[1:] + 1.0) >= MOST_CODES:
        return nothing
    # Pieces can only lose factors that the scan knows, and relations need poles to show in.
    if not poles_of(ansatz, largest) and not any(len(part) > 1 for part in ansatz.divisors.coefficients):
        return nothing
    if is_sparse:
        return sizes > _SPARSE_SHARE * sizes[largest]
    # A numerator's coefficients are about as long as its denominator's.
    lengths = [max(abs(coefficient) for coefficient in factor.coeffs()).bit_length() for factor in ansatz.factors]
    primes = 1 + float(ansatz.powers[largest] @ np.array(lengths)) / LANE_BITS
    # In two variables the line costs a whole prime.
    if len(ansatz.variables) == 2 and primes < 4:
        return nothing
    all_samples = primes * sizes[largest] * block_seconds / BLOCK

    def seconds(share: float) -> float:
        chosen = sizes[sizes > share * sizes[largest]]
        splitting = len(chosen) * _FUNCTION_SECONDS + chosen.sum() * (_TERM_SECONDS + primes * _TERM_AND_PRIME_SECONDS)
        return float(splitting + all_samples * _SAMPLES_LEFT.get(share, 1))

    return sizes > min([1.0, *_SAMPLES_LEFT], key=seconds) * sizes[largest]


def poles_of(ansatz: Ansatz, function: int) -> tuple[Pole, ...]:
    powers = ansatz.powers[function].tolist()
    poles = ((factor, powers[number]) for number, factor in ansatz.linear_in_first.items() if powers[number])
    short = tuple((factor, power) for factor, power in poles if max(map(abs, factor)) < _LONGEST_POLE)
    return short if sum(power for _, power in short) <= _MOST_PIECES else ()


def partial_fraction_basis(poles: tuple[Pole, ...], degree: int) -> list[fmpz_poly]:
    """Numerators over the product of the poles, that span all of up to this degree and at least one more."""
    factors = [(fmpz_poly(list(factor)), power) for factor, power in poles]
    denominator = prod((factor**power for factor, power in factors), start=fmpz_poly([1]))
    basis = [denominator // factor**order for factor, power in factors for order in range(1, power + 1)]
    # Coefficients are shortest when expanded about the deepest pole.
    centre = max(factors, key=lambda pair: pair[1])[0] if factors else fmpz_poly([0, 1])
    return basis + [denominator * centre**order for order in range(max(0, degree + 1 - len(basis)) + 1)]


class Line(NamedTuple):
    """The monomial set points (layer, t, t, ...)."""

    grid: Grid
    layer_count: int

    @property
    def prime(self) -> int:
        return self.grid.prime

    def numbers(self, layers: int, length: int) -> Array:
        return (np.arange(layers)[:, None] + self.layer_count * np.arange(length)).astype(np.int32).ravel()

    def coordinates(self, numbers: Array) -> Array:
        places, layers = np.divmod(numbers, self.layer_count)
        return self.grid.points(np.column_stack([layers, *[places] * (len(self.grid.anchor) - 1)]))


@dataclass(frozen=True, eq=False, repr=False)
class SplittingJob:
    """The job of learning the pieces of BLOCK numerators. It becomes their job."""

    need: Need
    powers: Array
    whole: Batch
    poles: list[tuple[Pole, ...]]  # of each busy lane
    layer_count: int
    at_witness: Array | None = None  # by piece and lane, with the common factors still in

    @classmethod
    def of(cls, job: NumeratorJob, ansatz: Ansatz) -> "SplittingJob":
        functions = job.need.functions[job.need.functions != IDLE].tolist()
        poles = [poles_of(ansatz, function) for function in functions]
        depth = max(sum(power for _, power in own) for own in poles)
        layer_count = max(depth, int(ansatz.degrees[functions, 0].max()) + 1) + 1
        need = job.need._replace(points=np.arange(layer_count, dtype=np.int32), seconds=BLOCK * _FUNCTION_SECONDS)
        return cls(need, job.powers, job.batches[0], poles, layer_count)

    def bases(self) -> list[list[fmpz_poly]]:
        degrees = self.whole.bounds[:, 0].tolist()
        return [partial_fraction_basis(poles, degree) for poles, degree in zip(self.poles, degrees)]

    def pieces_at(self, samples: Array, bases: list[list[fmpz_poly]], grid: Grid) -> Array:
        """Residues by piece, point and lane. Each basis has a spare element, whose piece must vanish."""
        by_layer = samples.reshape(self.layer_count, -1, BLOCK).copy()
        values = LayerSystem(basis_array([list(map(_integers, basis)) for basis in bases]), by_layer, grid).solve_all()
        if any(values[len(basis) - 1 :, :, lane].any() for lane, basis in enumerate(bases)):
            raise UnluckyError("a numerator has a higher degree than the scan found")
        return to_residues(values, grid.prime)


def _integers(polynomial: fmpz_poly) -> list[int]:
    return list(map(int, polynomial.coeffs()))


class _Piece(NamedTuple):
    basis: list[int]
    common: Array
    total_degree: int
    at_witness: int  # with the common factor still in


class PieceFinder:
    """The two steps of a splitting job: at the witness of the pieces, and then along the line."""

    def __init__(self, divisors: Divisors, weights: Array, witness: Grid, line: Line) -> None:
        self._divisors, self._weights, self._witness, self._line = divisors, weights, witness, line
        self._restrictions = [self._restriction(*terms) for terms in zip(divisors.exponents, divisors.coefficients)]

    def _restriction(self, exponents: Array, coefficients: list[int]) -> bytes:
        """A divisor along the line, as a monic polynomial in t."""
        prime, anchor, steps = self._line.grid
        variables = [nmod_poly([start, step], prime) for start, step in zip(anchor.tolist(), steps.tolist())]
        restriction = nmod_poly([], prime)
        for monomial, coefficient in zip(exponents.tolist(), coefficients):
            restriction += prod((x**power for x, power in zip(variables, monomial) if power), start=coefficient % prime)
        if restriction.degree() != exponents.sum(axis=1).max():
            raise UnluckyError("a denominator loses degree along the line")
        return np.array(
            [int(c) for c in (restriction * (1 / restriction.leading_coefficient())).coeffs()], np.uint64
        ).tobytes()

    def at_witness(self, splitting_job: SplittingJob, samples: Array) -> Outcome:
        values = splitting_job.pieces_at(samples, splitting_job.bases(), self._witness)[:, 0]
        count = len(self._witness.anchor)
        degrees, totals = splitting_job.whole.bounds[:, 1:count], splitting_job.whole.bounds[:, count:]
        total_degree = int(np.column_stack([degrees.sum(axis=1), totals]).min(axis=1).max())
        points = self._line.numbers(splitting_job.layer_count, total_degree + 2)
        return replace(splitting_job, need=splitting_job.need._replace(points=points), at_witness=values), []

    def along_line(self, splitting_job: SplittingJob, samples: Array) -> Outcome:
        assert splitting_job.at_witness is not None
        bases, prime = splitting_job.bases(), self._line.prime
        values = splitting_job.pieces_at(samples, bases, self._line.grid).transpose(1, 2, 0)
        places = np.arange(len(values), dtype=np.int32)[:, None]
        self._line.grid.require_room(len(places))
        restrictions = interpolate_at_integers(places, values.reshape(len(places), -1), prime).reshape(values.shape)
        if restrictions[-1].any():
            raise UnluckyError("a numerator has a higher degree than the scan found")
        lanes = [
            self._pieces(
                basis[:-1], restrictions[:, lane, : len(basis) - 1], splitting_job.at_witness[:, lane].tolist()
            )
            for lane, basis in enumerate(bases)
        ]
        return self._numerator_job(splitting_job, lanes), []

    def _pieces(self, basis: list[fmpz_poly], restrictions: Array, at_witness: list[int]) -> list[_Piece]:
        """One numerator's independent pieces, the largest first. `restrictions` has a column of coefficients for
        each."""
        polynomials = [column.tobytes() for column in restrictions.T]
        polynomials = [data[: -(-len(data.rstrip(b"\0")) // 8) * 8] for data in polynomials]
        common = np.empty((len(basis), len(self._restrictions)), np.int16)
        rests = lines.divide_out(polynomials, self._restrictions, self._line.prime, common)
        smallest_first = sorted(range(len(basis)), key=lambda piece: len(rests[piece]))
        kept = {piece: fmpq_poly(basis[piece]) for piece in smallest_first}
        # A piece that is a combination of smaller ones need not be sampled: they take over its basis element.
        for piece, combination in self._relations(restrictions, smallest_first, at_witness):
            element = kept.pop(piece)
            for other, coefficient in combination.items():
                kept[other] += coefficient * element
        prime, pieces = self._witness.prime, []
        for piece, element in reversed(kept.items()):
            value = _residue(fmpq(at_witness[piece], element.denom()), prime)
            pieces.append(_Piece(_integers(element.numer()), common[piece], len(rests[piece]) // 8 - 1, value))
        return pieces

    def _relations(
        self, restrictions: Array, order: list[int], at_witness: list[int]
    ) -> list[tuple[int, dict[int, fmpq]]]:
        """The pieces that are combinations of earlier ones, with short rational coefficients."""
        prime = self._line.prime
        echelon, rank = nmod_mat(len(restrictions), len(order), restrictions[:, order].ravel().tolist(), prime).rref()
        independent: list[int] = []
        relations = []
        for column, piece in enumerate(order if rank < len(order) else ()):
            if len(independent) < rank and echelon[len(independent), column] != 0:
                independent.append(piece)
                continue
            combination = {}
            for row, other in enumerate(independent):
                fraction = maximal_quotient_reconstruction(int(echelon[row, column]), prime, _RELATION_THRESHOLD)
                if fraction is None:
                    break
                combination[other] = fraction
            else:
                value = sum((fraction * at_witness[other] for other, fraction in combination.items()), fmpq(0))
                if _residue(value, self._witness.prime) == at_witness[piece]:
                    relations.append((piece, combination))
        return relations

    def _numerator_job(self, splitting_job: SplittingJob, lanes: list[list[_Piece]]) -> NumeratorJob:
        basis = basis_array([[piece.basis for piece in pieces] or [[1]] for pieces in lanes])
        common = np.zeros((len(basis), BLOCK, len(self._restrictions)), np.int16)
        totals, values = np.zeros((len(basis), BLOCK, 1), np.int32), np.zeros((len(basis), 1, BLOCK), np.uint64)
        for lane, pieces in enumerate(lanes):
            for place, piece in enumerate(pieces):
                common[place, lane], values[place, 0, lane] = piece.common, piece.at_witness
                totals[place, lane] = max(piece.total_degree, 0)
        prime, anchor, _ = self._witness
        factors = common_factors(common, self._divisors.evaluator(prime, anchor[None, :]), prime)[:, 0]
        expected = to_residues(divided(to_image(values[:, 0], prime), factors, prime), prime)
        degrees = np.minimum(splitting_job.whole.bounds[:, : len(anchor)] - common @ self._divisors.degrees, totals)
        degrees[:, :, 0] = 0
        if degrees.min() < 0:
            raise UnluckyError("a piece seems to have a factor of higher degree than its own")
        bounds = np.concatenate([degrees, *[totals] * len(self._weights)], axis=2, dtype=np.int32)
        functions = splitting_job.need.functions
        if self._terms(bounds[:, : len(lanes)]) > _MOST_TERMS_LEFT * self._terms(
            splitting_job.whole.bounds[: len(lanes)]
        ):
            return NumeratorJob.waiting(functions, splitting_job.powers, (splitting_job.whole,))
        batches = tuple(Batch(functions, *own) for own in zip(bounds, expected))
        splitting = FixedPoles(splitting_job.whole, basis, common, self._divisors)
        return NumeratorJob.waiting(functions, splitting_job.powers, batches, splitting)

    def _terms(self, bounds: Array) -> float:
        count, rows = len(self._witness.anchor), bounds.reshape(-1, bounds.shape[-1])
        return float(count_within(rows[:, :count], self._weights, rows[:, count:]).sum())


def _residue(fraction: fmpq, prime: int) -> int:
    if fraction.q % prime == 0:
        raise UnluckyError(f"{prime} divides a denominator")
    return int(fraction.p) * pow(int(fraction.q), -1, prime) % prime
