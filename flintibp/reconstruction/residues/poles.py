"""The partial fractions of some functions in one variable y, over the factors that are linear in it."""

import numpy as np

from ..._kernels.reconstruction.poles import Expander
from ...algebra.rational import RationalFunction
from ...errors import UnluckyError
from ...modular.evaluation import Evaluator, multiply
from ...modular.random_streams import RandomStream
from ...runtime.arrays import Array, distinct, starts_from
from ...sampling.sampler import BLOCK, Sampler
from ...sampling.source import Source
from ..ansatz import Ansatz
from ..interpolation.grids import Grid

# Measured: expanding a function on one line, over the square of its length.
_PAIR_SECONDS = 1e-8


class Poles:
    """A function has `lengths` residues: those of its poles, each from the highest order down, and then the
    coefficients of its polynomial part. Its factors of higher degree in y, and a power of y, are taken out first."""

    def __init__(self, ansatz: Ansatz, axis: int, functions: Array) -> None:
        self.ansatz, self.axis, self.functions = ansatz, axis, functions
        self.other_axes = [other for other in range(len(ansatz.variables)) if other != axis]
        self.other_variables = [ansatz.variables[other] for other in self.other_axes]
        # Of each of the ansatz's bases. That of y itself is its reciprocal, which is no pole.
        degrees = [int(factor.degrees()[axis]) for factor in ansatz.factors]
        self.base_degrees = np.array(degrees + [-int(other == axis) for other in range(len(ansatz.variables))])
        self.factors = [factor for factor, degree in zip(ansatz.factors, degrees) if degree == 1]
        self.orders = np.ascontiguousarray(ansatz.base_powers[functions][:, self.base_degrees == 1])
        self.lengths = np.maximum(ansatz.degrees[functions, axis] + 1, self.orders.sum(axis=1)).astype(np.int32)
        self.starts = starts_from(self.lengths)

    def source(self, outer: Source, rng: RandomStream) -> Source:
        """Of the residues."""
        sampler = _ResidueSampler(outer.sampler, self, rng)
        return Source(sampler, outer.run, lambda: [*outer.identity(), "residues", self.axis, self.functions])

    def basis(self, place: int, count: int) -> Array:
        """What multiplies each residue in this function's numerator, as powers of the factors and of y.

        Higher powers of y fill it up to the count."""
        orders, rows = self.orders[place], np.zeros((count, len(self.factors) + 1), np.int16)
        poles = np.repeat(np.arange(len(orders)), orders)
        rows[:, :-1] = orders
        rows[np.arange(len(poles)), poles] = np.arange(len(poles)) - starts_from(orders)[poles]
        rows[len(poles) :, -1] = np.arange(count - len(poles))
        return rows


class _ResidueSampler:
    """Each of its points is a line of the other sampler's."""

    def __init__(self, sampler: Sampler, poles: Poles, rng: RandomStream) -> None:
        self._sampler, self._rng, self._axis, self._functions = sampler, rng, poles.axis, poles.functions
        self._lengths, self._orders, self._starts = poles.lengths, poles.orders, poles.starts
        count, slopes = sampler.variable_count, [factor.derivative(poles.axis) for factor in poles.factors]
        # Where y is zero, these are the roots.
        roots = [RationalFunction(-factor, slope) for factor, slope in zip(poles.factors, slopes)]
        self._roots_and_slopes = Evaluator([*roots, *map(RationalFunction, slopes)], count)
        is_taken_out = (poles.base_degrees > 1) | (poles.base_degrees < 0)
        self._bases, self._powers = poles.ansatz.bases, poles.ansatz.base_powers[poles.functions] * is_taken_out
        longest = int(self._lengths.max())
        self.variable_count, self.function_count = count - 1, int(self._starts[-1])
        self.seconds = longest * sampler.seconds + BLOCK * _PAIR_SECONDS * float(np.square(self._lengths).sum())
        self.scratch_bytes = sampler.scratch_bytes + 8 * BLOCK * longest * len(self._functions)
        self.samples_per_point = longest * getattr(sampler, "samples_per_point", 1)

    def __call__(self, prime: int, points: Array, functions: Array) -> Array:
        owners = self._starts.searchsorted(functions, "right") - 1
        firsts, places = distinct(owners)
        chosen, rng = owners[firsts], self._rng.branch(prime)
        lengths, nodes = self._lengths[chosen], Grid(prime, rng.residues(prime, 1), rng.residues(prime, 1))
        nodes.require_room(longest := int(lengths.max()))
        on_lines = np.insert(points, self._axis, 0, axis=1)
        roots, slopes = (part.T.copy() for part in np.split(self._roots_and_slopes(prime, on_lines), 2))
        values = np.empty((len(chosen), len(points), longest), np.uint64)
        for number, node in enumerate(nodes.points(np.arange(longest)[:, None]).ravel()):
            on_lines[:, self._axis] = node
            values[:, :, number] = self._with_linear_poles_alone(prime, on_lines, chosen)
        residues = np.empty((int(lengths.sum()), len(points)), np.uint64)
        expander = Expander(int(nodes.anchor[0]), int(nodes.steps[0]), longest, prime)
        if not expander.expand(values, lengths, self._orders[chosen], roots, slopes, residues):
            raise UnluckyError("two poles meet on a line")
        return residues[starts_from(lengths)[places] + functions - self._starts[owners]]

    def _with_linear_poles_alone(self, prime: int, points: Array, chosen: Array) -> Array:
        values, powers = self._sampler(prime, points, self._functions[chosen]), self._powers[chosen]
        bases = self._bases(prime, points)
        for base in np.flatnonzero(powers.any(axis=0)).tolist():
            for power in range(powers[:, base].max()):
                has_it = powers[:, base] > power
                values[has_it] = multiply(values[has_it], bases[base], prime)
        return values
