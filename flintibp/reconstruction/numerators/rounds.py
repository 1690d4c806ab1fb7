"""Interpolates all numerators together, prime after prime, sampling only what is still unknown."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from functools import cached_property, partial
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np

from ...errors import LimitError
from ...modular.evaluation import Evaluator
from ...runtime.arrays import Array
from ...sampling.resident.jobs import IDLE, Job, Need, Points, ResidentJobs, Step, sampling_order
from ...sampling.resident.placement import place_jobs
from ...sampling.sampler import BLOCK
from ...sampling.source import Source
from ..interpolation.batches import Finished
from ..interpolation.grids import Grid, Grids
from ..interpolation.integer_relations import RELATION_SECONDS
from ..interpolation.monomials import MonomialSet
from ..interpolation.schemes import PAIR_SECONDS, DenseScheme, PowerScheme, Scheme
from .jobs import Checks, Effort, PrimeStep, move_to_sparse_scheme, place_in_monomial_set
from .results import Numerators

if TYPE_CHECKING:
    from .kept_state import KeptState

AnyJob = TypeVar("AnyJob", bound=Job)

# The methods of a prime. The last two have the terms that a search has found.
_DENSE, _POWERS_ON_THE_SET, _POWERS, _BUCKETS = "dense", "powers on the monomial set", "powers", "buckets"

ROW_BYTES = 8 * BLOCK
_SMALL_GRID = 2_000
# Terms are searched for if their count promises at most this share of the grid's time. A row of buckets is tried
# several times, and so costs more than a row of the grid.
_SEARCH_SHARE = 0.8
# If that count was far too low, the search ends once it has taken the samples of so many grids.
_MOST_GRIDS = 2
# The jobs' monomials differ, so together they have more than the largest has.
_UNION_OF_GRIDS = 1.5
# Measured: a failed try to lift a batch, over the square of the number of primes.
_TRY_SECONDS = 4e-7
# Integer relations save up to two fifths of the primes, and may take this share of their samples' time. Most runs end
# sooner.
_RELATION_SHARE, _PRIMES_BEFORE_RELATIONS = 0.15, 2
# Measured: all steps of a job, and of a term, over a few primes.
_JOB_SECONDS, _TERM_SECONDS = 3e-4, 1e-7
# Measured: the same for a row of a large grid.
_GRID_ROW_SECONDS = 1e-5


class Bounds(NamedTuple):
    """What holds for all the polynomials that are interpolated."""

    degrees: list[int]
    total: int  # the degree in all variables but the first
    weights: Array  # of the total degrees in each batch's bounds
    grid_size: int  # the samples of a prime, at most
    looks_sparse: bool
    refusal: Callable[[str], LimitError]


class _TooLargeError(Exception):
    """A pass has outgrown the memory, through more terms or primes than were planned for."""


class Rounds:
    def __init__(self, source: Source, grids: Grids, bounds: Bounds, numerators: Numerators) -> None:
        self._source, self._run, self._grids, self._bounds = source, source.run, grids, bounds
        self._numerators = numerators
        count, options = len(bounds.degrees), source.run.options
        self._room = min(options.max_samples - source.run.samples, options.memory // (64 * count + 1))
        is_large = bounds.grid_size > _SMALL_GRID and count > 1
        self.may_be_sparse = is_large and (bounds.looks_sparse or bounds.grid_size > self._room)
        if not self.may_be_sparse:
            self._require_room_for_grid()

    def solve(
        self,
        passes: Sequence[list[AnyJob]],
        bases: Evaluator,
        terms: float,
        layer_count: int,
        prepare: Callable[[ResidentJobs, list[AnyJob]], Checks],
    ) -> None:
        """`prepare` turns the jobs of a pass into NumeratorJobs, none with more pieces than `layer_count`."""
        waiting, self._layer_count = deque(passes), layer_count
        while waiting:
            jobs = waiting.popleft()
            try:
                self._solve_pass(jobs, partial(self._placed, bases, terms), prepare)
            except _TooLargeError as error:
                if len(jobs) == 1:
                    raise self._bounds.refusal(str(error)) from None
                waiting += self.halves(jobs)

    def halves(self, jobs: list[AnyJob]) -> list[list[AnyJob]]:
        """Two passes for the jobs that are not finished."""
        left = [
            job for job in jobs if any(f != IDLE and f not in self._numerators for f in job.need.functions.tolist())
        ]
        return [half for half in (left[: len(left) // 2], left[len(left) // 2 :]) if half]

    def _placed(self, bases: Evaluator, terms: float, jobs: Sequence[Job]) -> AbstractContextManager[ResidentJobs]:
        return place_jobs(self._source, bases, jobs, _JOB_SECONDS * len(jobs) + _TERM_SECONDS * terms)

    def _solve_pass(
        self,
        jobs: list[AnyJob],
        placed: Callable[[Sequence[Job]], AbstractContextManager[ResidentJobs]],
        prepare: Callable[[ResidentJobs, list[AnyJob]], Checks],
    ) -> None:
        self._state, self._samples_before = self._kept_state(jobs), self._run.samples
        if not (self._state and (kept := self._state.load())):
            with placed(jobs) as resident:
                self._checks = prepare(resident, jobs)
                return self._add_primes(resident, *self._begin(resident))
        (method, primes, self._checks, samples), unfinished = kept
        self._run.samples, self._run.restored_samples = (
            self._run.samples + samples,
            self._run.restored_samples + samples,
        )
        self._run.primes.update(primes)
        if unfinished:
            with placed(unfinished) as resident:
                self._add_primes(resident, self._next_method(resident, method), primes)

    def _kept_state(self, jobs: Sequence[Job]) -> "KeptState | None":
        if self._source.blocks is None:
            return None
        from .kept_state import KeptState

        return KeptState(self._source.blocks, self._grids[0], jobs, self._numerators)

    def _begin(self, resident: ResidentJobs) -> tuple[str, list[int]]:
        """Plans the jobs for a method. Returns that, and the primes that are done."""
        if self.may_be_sparse and (prime := self._find_terms(resident)):
            return self._moved_to(self._sparse_method(resident.needs), resident), [prime]
        self._require_room_for_grid()
        self._run.watch.stage("scanning", "monomials", len(resident.needs))
        resident.change(partial(place_in_monomial_set, self._any_grid(), self._bounds.weights))
        return _DENSE, []

    def _find_terms(self, resident: ResidentJobs) -> int | None:
        """Solve a first prime as sparse polynomials and return it, or give up once they prove too dense for that."""
        from ..interpolation.buckets import BUCKETS_PER_TERM, LOGARITHM_BITS, SearchScheme
        from . import support

        bounds = self._bounds
        grid = self._fourier_grids(LOGARITHM_BITS)[0]
        scheme = SearchScheme(grid, self._layer_count, self._hashes, bounds.degrees)
        sizes = resident.change(partial(support.begin_search, bounds.weights))
        on_the_grid = min(self._bounds.grid_size, _UNION_OF_GRIDS * max(sizes))
        has_grid, workers = self._bounds.grid_size <= self._room, self._run.options.workers
        allowance = _SEARCH_SHARE * self._prime_seconds(on_the_grid, sum(sizes)) if has_grid else float("inf")
        last_sample = self._run.samples + (min(self._room, _MOST_GRIDS * on_the_grid) if has_grid else self._room)

        def is_too_dense() -> bool:
            rows = [BUCKETS_PER_TERM * scheme.copies * need.terms for need in resident.needs]
            return max(rows) > self._room or self._prime_seconds(max(rows), sum(rows)) > allowance

        def completes(stage: support.Stage, label: str, is_in_vain: Callable[[], bool] = lambda: False) -> bool:
            resident.change(stage.begin)
            while count := len(sampling_order(resident.needs, by_demand=False)):
                if self._run.samples + count > last_sample or is_in_vain():
                    return False
                self.advance(resident, stage, scheme, label)
            return not is_in_vain()

        census, peeling = (kind(scheme, workers) for kind in (support.Census, support.Peeling))
        if not (completes(census, "counting terms", is_too_dense) and completes(peeling, "terms")):
            resident.change(support.abandon_search)
            return None
        step = PrimeStep(PowerScheme(None, grid, self._layer_count), [grid.prime], self._checks)
        self._keep(resident.change(partial(support.conclude_search, step)))
        return grid.prime

    def _fourier_grids(self, twos: int) -> Grids:
        return Grids(self._grids.rng.branch("roots", twos), len(self._bounds.degrees), twos)

    @cached_property
    def _hashes(self) -> Array:
        from ..interpolation.buckets import random_hashes

        return random_hashes(self._grids.rng.branch("hashes"), len(self._bounds.degrees))

    def _prime_seconds(self, points: float, rows: float) -> float:
        return self._sampling_seconds(points) + _GRID_ROW_SECONDS * rows

    def _sampling_seconds(self, points: float) -> float:
        return points / BLOCK * self._source.sampler.seconds

    def _sparse_method(self, needs: list[Need]) -> str:
        """Buckets take more samples than powers, and less time with many terms."""
        from ..interpolation.buckets import BUCKETS_PER_TERM

        further = (BUCKETS_PER_TERM - 1) * max((len(need.points) for need in needs), default=0)
        rows = BUCKETS_PER_TERM * sum(len(need.points) for need in needs)
        return _BUCKETS if self._prime_seconds(further, rows) < sum(need.seconds for need in needs) else _POWERS

    def _next_method(self, resident: ResidentJobs, method: str) -> str:
        """After a prime."""
        changes = method == _DENSE and resident.needs and self._powers_are_cheaper(resident)
        return self._moved_to(_POWERS_ON_THE_SET, resident) if changes else method

    def _moved_to(self, method: str, resident: ResidentJobs) -> str:
        resident.change(partial(move_to_sparse_scheme, self._scheme(method, self._grids_of(method)[0])))
        return method

    def _grids_of(self, method: str) -> Grids:
        if method != _BUCKETS:
            return self._grids
        from ..interpolation.buckets import ROOT_BITS

        return self._fourier_grids(ROOT_BITS)

    def _scheme(self, method: str, grid: Grid) -> Scheme:
        if method == _DENSE:
            return DenseScheme(self._monomial_set, grid)
        if method != _BUCKETS:
            return PowerScheme(self._monomial_set if method == _POWERS_ON_THE_SET else None, grid, self._layer_count)
        from ..interpolation.buckets import BucketScheme

        return BucketScheme(grid, self._layer_count, self._hashes)

    def _add_primes(self, resident: ResidentJobs, method: str, primes: list[int]) -> None:
        """Until all jobs are done."""
        grids = self._grids_of(method)

        def on_grid(grid: Grid) -> None:
            if grid.prime not in primes:
                scheme, effort = self._scheme(method, grid), self._effort_for(resident.needs, len(primes))
                step = PrimeStep(scheme, [*primes, grid.prime], self._checks, effort)
                self.advance(resident, step, scheme, f"prime {len(primes) + 1}", schemes_after(grid, len(primes)))
                primes.append(grid.prime)
                if self._state:
                    samples = self._run.samples - self._samples_before
                    self._state.store_if_due((method, primes, self._checks, samples), resident)

        def schemes_after(grid: Grid, count: int) -> Iterator[Scheme]:
            """As many as there have been primes, since about as many again are to be expected."""
            return (self._scheme(method, later) for later in islice(grids.after(grid), count))

        for _ in grids.lucky(on_grid) if resident.needs else ():
            if not resident.needs:
                return
            method = self._next_method(resident, method)

    def _effort_for(self, needs: list[Need], prime_count: int) -> Effort:
        try_seconds = _TRY_SECONDS * prime_count**2 * len(needs)
        if try_seconds >= self._source.sampler.seconds:
            return Effort.FIRST_FAILURE
        # Pieces set the number of primes where there are any, and learn their denominators from each other.
        if self._layer_count or prime_count < _PRIMES_BEFORE_RELATIONS:
            return Effort.EVERY_LANE
        lanes = np.count_nonzero(np.array([need.functions for need in needs]) != IDLE)
        sampling = self._sampling_seconds(max(len(need.points) for need in needs))
        return Effort.RELATIONS if RELATION_SECONDS * lanes < _RELATION_SHARE * sampling else Effort.EVERY_LANE

    def _powers_are_cheaper(self, resident: ResidentJobs) -> bool:
        needs = resident.needs
        saved = max(len(need.points) for need in needs) - max(need.terms for need in needs)
        pairs = sum(need.terms**2 for need in needs)
        return saved > BLOCK and self._sampling_seconds(saved) > pairs * PAIR_SECONDS

    def advance(
        self, resident: ResidentJobs, step: Step, points: Points, label: str, upcoming: Iterable[Points] = ()
    ) -> None:
        """`upcoming` are the points of the next primes, which will need no more than this one."""
        needs, options = resident.needs, self._run.options
        # Where the scan's samples are at hand, the points keep their order.
        order = sampling_order(needs, by_demand=not self._source.remembers(points.prime))
        held = ROW_BYTES * sum(need.held_rows for need in needs)
        coming = ROW_BYTES * sum(len(need.points) for need in needs)
        # A round's samples are there while its images are made.
        if resident.holds_samples_here and (held + coming > options.memory or 2 * coming > self._run.watch.room()):
            raise _TooLargeError(f"the samples up to {label} do not fit in the memory budget")
        if self._run.samples + len(order) > options.max_samples:
            raise self._bounds.refusal(f"{label} would pass the limit of {options.max_samples:,} samples")
        if resident.holds_samples_here:
            self._source.expect((later.prime, later.coordinates(order)) for later in upcoming)
        self._keep(resident.advance(step, points, order, label))

    def _keep(self, results: list[Finished]) -> None:
        """Every finished numerator arrives here."""
        is_on_set = any(result.exponents is None for result in results)
        self._numerators.keep(results, self._monomial_set if is_on_set else None)

    def _require_room_for_grid(self) -> None:
        if self._bounds.grid_size > self._room:
            reason = f"each prime would need up to {self._bounds.grid_size:,} samples, more than the limits allow"
            raise self._bounds.refusal(reason)

    @cached_property
    def _monomial_set(self) -> MonomialSet:
        return MonomialSet(tuple(self._bounds.degrees), self._bounds.total)

    def _any_grid(self) -> DenseScheme:
        return next(self._grids.lucky(partial(DenseScheme, self._monomial_set)))
