"""Makes the jobs for the numerators, and divides them into passes that fit in memory."""

from collections.abc import Iterator

import numpy as np

from ...modular.random_streams import LANE_BITS
from ...runtime.arrays import Array
from ...sampling.resident.jobs import IDLE, ResidentJobs
from ...sampling.sampler import BLOCK, Witness
from ...sampling.source import Source
from ..ansatz import Ansatz
from ..interpolation.batches import Batch
from ..interpolation.grids import Grid, Grids
from .jobs import Checks, NumeratorJob
from .results import Numerators
from .rounds import ROW_BYTES, Bounds, Rounds
from .splitting import Line, PieceFinder, SplittingJob, choose_split

Jobs = list[NumeratorJob | SplittingJob]

# A pass is planned to hold this many primes' images. If it needs more and outgrows the budget, it is halved.
_PLANNED_IMAGES = 4


def find_numerators(source: Source, grids: Grids, ansatz: Ansatz, witness: Witness, numerators: Numerators) -> None:
    """Adds those that are missing."""
    bounds = Bounds(*ansatz.highest_degrees, ansatz.weights, ansatz.grid_size(), ansatz.looks_sparse, ansatz.refusal)
    rounds, missing = Rounds(source, grids, bounds, numerators), numerators.missing()
    is_split = choose_split(ansatz, source.sampler.seconds, rounds.may_be_sparse)[missing]
    split, whole = missing[is_split], missing[~is_split]
    # Dense lanes share their monomials, so they should be alike in shape. Sparse ones share only their number.
    likeness = ansatz.sizes if rounds.may_be_sparse else ansatz.shapes
    by_size = split[np.argsort(-ansatz.sizes[split], kind="stable")]
    splitting_jobs = [SplittingJob.of(job, ansatz) for job in whole_jobs(ansatz, witness, by_size)]
    jobs: Jobs = [*splitting_jobs, *whole_jobs(ansatz, witness, whole[np.argsort(likeness[whole], kind="stable")])]
    layer_count = max((job.layer_count for job in splitting_jobs), default=0)

    def prepare(resident: ResidentJobs, own: Jobs) -> Checks:
        if not any(isinstance(job, SplittingJob) for job in own):
            return Checks(witness[:2], witness[:2])
        return Checks(witness[:2], _learn_pieces(rounds, resident, grids, ansatz, layer_count)[:2])

    # The bounds of sparse polynomials say little of the memory, which is checked round by round.
    passes = [jobs] if rounds.may_be_sparse else _passes(jobs, ansatz, source.run.options.memory)
    rounds.solve(passes, ansatz.bases, ansatz.sizes.sum(), layer_count, prepare)


def whole_jobs(ansatz: Ansatz, witness: Witness, functions: Array) -> list[NumeratorJob]:
    """For BLOCK of the functions at a time."""
    lanes = np.append(functions, np.full(-len(functions) % BLOCK, IDLE)).astype(np.int32).reshape(-1, BLOCK)
    is_busy = (lanes != IDLE)[:, :, None]
    columns = (
        lanes,
        ansatz.base_powers[lanes] * is_busy,
        ansatz.bounds[lanes] * is_busy,
        ansatz.expected(witness)[lanes],
    )
    return [NumeratorJob.waiting(own, powers, (Batch(own, *shape),)) for own, powers, *shape in zip(*columns)]


def _learn_pieces(rounds: Rounds, resident: ResidentJobs, grids: Grids, ansatz: Ansatz, layer_count: int) -> Grid:
    """Returns the witness of the pieces."""
    rng, count = grids.rng.branch("pieces"), len(ansatz.variables)
    prime = rng.prime(LANE_BITS)
    witness, line = Grid(prime, rng.residues(prime, count), rng.residues(prime, count)), Line(grids[0], layer_count)
    finder = PieceFinder(ansatz.divisors, ansatz.weights, witness, line)
    rounds.advance(resident, finder.at_witness, Line(witness, layer_count), "pieces")
    rounds.advance(resident, finder.along_line, line, "pieces")
    return witness


def _passes(jobs: Jobs, ansatz: Ansatz, memory: int) -> list[Jobs]:
    """When the images of all numerators would not fit in memory, they are solved in passes, each sampled anew."""
    lanes = np.array([job.need.functions for job in jobs])
    rows = np.where(lanes == IDLE, 0, ansatz.sizes[lanes]).max(axis=1)
    if (result_size := int(ROW_BYTES * rows.sum())) > memory:
        raise ansatz.refusal(f"the result would take about {result_size >> 20:,} MB, more than the memory budget")
    most_rows = (memory - result_size) // (_PLANNED_IMAGES * ROW_BYTES)
    return [[jobs[number] for number in numbers] for numbers in _fill_passes(rows, most_rows)]


def _fill_passes(rows: Array, most_rows: int) -> Iterator[list[int]]:
    """Jobs of like size go together, so that the small ones' passes need few samples. Each pass is in order."""
    part: list[int] = []
    held = 0
    for number in np.argsort(-rows, kind="stable").tolist():
        if part and held + rows[number] > most_rows:
            yield sorted(part)
            part, held = [], 0
        part.append(number)
        held += rows[number]
    yield sorted(part)
