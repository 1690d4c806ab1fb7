"""Interpolates all numerators together, prime after prime, sampling only what is still unknown."""

from collections.abc import Iterator

import numpy as np

from .._kernels.distribute import Distributor
from ..modular.evaluation import monomial_values, multiply
from ..runtime.arrays import Array
from ..sampling.sampler import BLOCK, Witness
from ..sampling.source import Source
from .bundles import Bundle, Finisher, make_bundles
from .frames import Frame, Frames
from .schemes import Grid, Monomials, Powers, bounded_monomials
from .support import find_support
from .survey import Survey

_ROW_BYTES = 8 * BLOCK
_SMALL_GRID = 2_000
# Measured: finishing a row of a grid, and a pair of terms at powers.
_ROW_SECONDS, _PAIR_SECONDS = 1e-6, 8e-9
# A pass is planned to hold this many primes' images. Longer coefficients may pass the budget, and are refused.
_PLANNED_IMAGES = 4


def find_numerators(source: Source, frames: Frames, survey: Survey, witness: Witness) -> tuple[Array, list[bytes]]:
    """The table of monomials, and each function's polynomial, packed."""
    exponents, is_sparse = _possible_monomials(source, frames, survey)
    expected = multiply(witness.values, survey.multipliers(witness.prime, witness.point), witness.prime)
    memory = source.run.options.memory
    bundles = make_bundles(survey, exponents, expected)
    if (size := _ROW_BYTES * sum(len(bundle.members) for bundle in bundles)) > memory:
        raise survey.refusal(f"the result would take about {size >> 20:,} MB, more than the memory budget")
    solver = _Solver(source, survey, Monomials(exponents), witness)
    # When the images of all bundles would not fit, they are solved in passes, each sampled anew.
    bundles.sort(key=lambda bundle: -len(bundle.members))
    for part in _split(bundles, (memory - size) // (_PLANNED_IMAGES * _ROW_BYTES)):
        solver.solve(part, frames, is_sparse)
    return exponents, [solver.done[function] for function in range(len(expected))]


def _possible_monomials(source: Source, frames: Frames, survey: Survey) -> tuple[Array, bool]:
    options, size = source.run.options, survey.grid_size()
    room = min(options.max_samples - source.run.samples, options.memory // (64 * len(survey.variables) + 1))
    if size > _SMALL_GRID and len(survey.variables) > 1 and (survey.looks_sparse or size > room):
        support = find_support(source, frames, survey, min(size, room) // 3)
        if support is not None:
            return support, True
    if size > room:
        raise survey.refusal(f"each prime would need up to {size:,} samples, more than the limits allow")
    return bounded_monomials(survey.degrees.max(axis=0), survey.weights, survey.totals.max(axis=0)), False


def _split(bundles: list[Bundle], most_rows: int) -> Iterator[list[Bundle]]:
    part: list[Bundle] = []
    rows = 0
    for bundle in bundles:
        if part and rows + len(bundle.members) > most_rows:
            yield part
            part, rows = [], 0
        part.append(bundle)
        rows += len(bundle.members)
    yield part


class _Solver:
    def __init__(self, source: Source, survey: Survey, monomials: Monomials, witness: Witness) -> None:
        self._source, self._survey, self._monomials = source, survey, monomials
        self._witness_prime = witness.prime
        self._at_witness = monomial_values(monomials.exponents, witness.point, witness.prime)
        self.done: dict[int, bytes] = {}

    def solve(self, bundles: list[Bundle], frames: Frames, is_sparse: bool) -> None:
        primes: list[int] = []

        def in_frame(frame: Frame) -> None:
            scheme = (Powers if is_sparse else Grid)(self._monomials, frame, [bundle.members for bundle in bundles])
            images = self._sample(bundles, scheme, frame.prime, len(primes) + 1)
            bundles[:] = self._finish(bundles, images, scheme, [*primes, frame.prime])
            primes.append(frame.prime)

        for _ in frames.lucky(in_frame):
            if not bundles:
                return
            if not is_sparse and self._powers_are_cheaper(bundles):
                bundles[:] = [bundle.restricted(bundle.occurring()) for bundle in bundles]
                is_sparse = True

    def _powers_are_cheaper(self, bundles: list[Bundle]) -> bool:
        saved = max(len(bundle.members) for bundle in bundles) - max(bundle.terms for bundle in bundles)
        pairs = sum(bundle.terms**2 for bundle in bundles)
        return saved >= BLOCK and saved / BLOCK * self._source.sampler.seconds > pairs * _PAIR_SECONDS

    def _sample(self, bundles: list[Bundle], scheme: Grid | Powers, prime: int, prime_count: int) -> list[Array]:
        run, points = self._source.run, scheme.points
        rows = sum(len(bundle.members) + 1 for bundle in bundles)
        if rows * _ROW_BYTES * prime_count > run.options.memory:
            raise self._survey.refusal(f"the samples of {prime_count} primes do not fit in the memory budget")
        if run.samples + len(points) > run.options.max_samples:
            raise self._survey.refusal(
                f"prime {prime_count} would pass the limit of {run.options.max_samples:,} samples"
            )
        run.progress.stage("sampling", f"prime {prime_count}", len(points))
        distributor = Distributor(self._survey.base_powers, prime)
        images = [np.empty((len(bundle.members) + 1, BLOCK)) for bundle in bundles]
        for bundle, image in zip(bundles, images):
            distributor.add(image, scheme.point_numbers(bundle.members), bundle.functions)
        bases = self._survey.bases

        def functions_at(begin: int) -> Array:
            return np.frombuffer(distributor.functions_at(begin, begin + BLOCK), np.int32)

        def distribute(begin: int, values: Array) -> None:
            distributor.distribute(begin, values, bases(prime, points[begin : begin + BLOCK]))

        self._source.stream(prime, points, functions_at, distribute)
        return images

    def _finish(
        self, bundles: list[Bundle], images: list[Array], scheme: Grid | Powers, primes: list[int]
    ) -> list[Bundle]:
        run = self._source.run
        run.progress.stage("reconstructing", f"prime {len(primes)}", len(bundles))
        at_guard = monomial_values(self._monomials.exponents, scheme.points[-1], primes[-1])
        finisher = Finisher(scheme, primes, at_guard, self._witness_prime, self._at_witness)
        rows = sum(map(len, images))
        image_of = dict(zip(bundles, images))
        remaining: dict[Bundle, Bundle | None] = {}

        def collect(part: list[Bundle], results: list[tuple[Bundle | None, dict[int, bytes]]]) -> None:
            for bundle, (rest, done) in zip(part, results):
                remaining[bundle] = rest
                self.done.update(done)
            run.progress.advance(len(part))

        seconds = rows * _ROW_SECONDS * (1 + len(primes) ** 2 // 50)
        if isinstance(scheme, Powers):
            seconds += _PAIR_SECONDS * sum(len(image) ** 2 for image in images)
        parts = list(_split(bundles, min(30_000, rows // (4 * run.pool.size))))
        run.pool.run(Finisher.finish, finisher, parts, lambda part: [(b, image_of[b]) for b in part], collect, seconds)
        return [rest for bundle in bundles if (rest := remaining[bundle])]
