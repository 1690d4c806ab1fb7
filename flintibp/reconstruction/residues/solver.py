"""Interpolates the residues of the chosen functions as the pieces of their numerators."""

from collections.abc import Sequence

import numpy as np

from ...algebra.rational import RationalFunction, polynomial_ring
from ...modular.evaluation import Evaluator
from ...modular.random_streams import WORD_BITS, RandomStream
from ...runtime.arrays import Array
from ...sampling.resident.jobs import IDLE
from ...sampling.sampler import BLOCK, Sampler, Witness
from ...sampling.source import Source
from ..ansatz import Ansatz
from ..denominators.large_factors import Reconstructor
from ..interpolation.batches import Batch
from ..interpolation.grids import Grids
from ..numerators.jobs import Checks, NumeratorJob
from ..numerators.passes import whole_jobs
from ..numerators.results import Numerators
from ..numerators.rounds import Bounds, Rounds
from .choice import Choice, choose_residues
from .expansion import Factors, MovingPoles


def find_by_residues(
    source: Source,
    rng: RandomStream,
    ansatz: Ansatz,
    witness: Witness,
    numerators: Numerators,
    reconstruct: Reconstructor,
) -> Array:
    """Adds the numerators for which this pays, and returns their functions."""
    if (choice := choose_residues(source, rng, ansatz, reconstruct)) is None:
        return np.empty(0, np.int32)
    poles, inner, at_witness = choice.poles, choice.ansatz, choice.source.witness(rng.branch("witness"))
    # The layers are values of the first variable.
    variables = [ansatz.variables[poles.axis], *poles.other_variables]
    layered = Source(
        _WithFirst(source.sampler, poles.axis), source.run, lambda: [*source.identity(), "first", poles.axis]
    )
    jobs = _JobMaker(choice, inner.expected(at_witness), _factors_of(choice, variables, rng)).jobs(witness)
    layer_count = max(len(job.batches) for job in jobs)
    degrees, weights = [0, *inner.highest_degrees[0]], np.insert(inner.weights, 0, 0, axis=1)
    total = min([sum(degrees), *(int(own.max()) for weight, own in zip(inner.weights, inner.totals.T) if weight[0])])
    bounds = Bounds(degrees, total, weights, layer_count * inner.grid_size(), inner.looks_sparse, ansatz.refusal)
    checks = Checks(witness[:2], (at_witness.prime, np.insert(at_witness.point, 0, 1)))
    bases = _evaluator(ansatz.base_functions, variables)
    rounds = Rounds(layered, Grids(rng.branch("grids"), len(variables)), bounds, numerators)
    rounds.solve([jobs], bases, ansatz.sizes.sum(), layer_count, lambda *_: checks)
    return poles.functions[choice.places]


class _WithFirst:
    """A sampler with one variable moved to the front."""

    def __init__(self, sampler: Sampler, axis: int) -> None:
        self._sampler, self._columns = sampler, np.insert(np.arange(1, sampler.variable_count), axis, 0)
        self.variable_count, self.function_count = sampler.variable_count, sampler.function_count
        self.seconds, self.scratch_bytes = sampler.seconds, sampler.scratch_bytes
        self.samples_per_point = getattr(sampler, "samples_per_point", 1)

    def __call__(self, prime: int, points: Array, functions: Array) -> Array:
        return self._sampler(prime, np.ascontiguousarray(points[:, self._columns]), functions)


def _evaluator(functions: Sequence[RationalFunction], variables: Sequence[str]) -> Evaluator:
    return Evaluator([function.in_variables(variables) for function in functions], len(variables))


def _factors_of(choice: Choice, variables: Sequence[str], rng: RandomStream) -> Factors:
    """A residue is its piece over its own bases, and is multiplied by the numerator's bases that are free of y."""
    poles, outer = choice.poles, choice.poles.ansatz
    y = polynomial_ring(outer.variables).gen(poles.axis)
    slopes = [factor.derivative(poles.axis) for factor in [*poles.factors, y]]
    offsets = [factor - slope * y for factor, slope in zip([*poles.factors, y], slopes)]
    free = [base for base, degree in zip(outer.base_functions, poles.base_degrees) if not degree]
    common = [*(1 / base for base in choice.ansatz.base_functions), *free]
    linear = _evaluator(list(map(RationalFunction, [*offsets, *slopes])), variables)
    return Factors(
        poles.axis, outer.weights, linear, _evaluator(common, variables), rng.branch("expansion").prime(WORD_BITS)
    )


class _JobMaker:
    def __init__(self, choice: Choice, expected: Array, factors: Factors) -> None:
        """`expected` are the pieces' values at their witness."""
        self._poles, self._inner, self._places = choice.poles, choice.ansatz, choice.places
        self._expected, self._factors = expected, factors

    def jobs(self, witness: Witness) -> list[NumeratorJob]:
        poles = self._poles
        terms = np.add.reduceat(self._inner.sizes, poles.starts[:-1])[self._places]
        largest_first = poles.functions[self._places[np.argsort(-terms, kind="stable")]]
        return [self._in_pieces(job) for job in whole_jobs(poles.ansatz, witness, largest_first)]

    def _in_pieces(self, job: NumeratorJob) -> NumeratorJob:
        """Each lane has its residues by decreasing size. Those that it lacks are zero."""
        poles, inner, functions = self._poles, self._inner, job.need.functions
        places = poles.functions.searchsorted(functions[functions != IDLE]).tolist()
        count = int(poles.lengths[places].max())
        basis = np.zeros((count, BLOCK, len(poles.factors) + 1), np.int16)
        basis[:, :, -1] = np.arange(count)[:, None]
        own_powers = np.zeros((count, BLOCK, inner.base_powers.shape[1]), np.int16)
        bounds = np.zeros((count, BLOCK, 1 + inner.bounds.shape[1]), np.int32)
        expected = np.zeros((count, BLOCK), np.uint64)
        for lane, place in enumerate(places):
            first, length = int(poles.starts[place]), int(poles.lengths[place])
            order = np.argsort(-inner.sizes[first : first + length], kind="stable")
            basis[:, lane] = poles.basis(place, count)[[*order, *range(length, count)]]
            own_powers[:length, lane], bounds[:length, lane, 1:] = (
                inner.base_powers[first + order],
                inner.bounds[first + order],
            )
            expected[:length, lane] = self._expected[first + order]
        free_powers = np.tile(job.powers[:, poles.base_degrees == 0], (count, 1, 1))
        splitting = MovingPoles(job.batches[0], basis, np.concatenate([own_powers, free_powers], axis=2), self._factors)
        batches = tuple(Batch(functions, *own) for own in zip(bounds, expected))
        return NumeratorJob.waiting(functions, job.powers, batches, splitting)
