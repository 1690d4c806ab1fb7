"""The rank, the reduced form and the null space. Modulo a prime, nothing is computed over Q."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from time import thread_time
from typing import Any

from ..errors import CheckError, InputError, UnluckyError
from ..modular.random_streams import WORD_BITS, RandomStream
from ..runtime.options import Options, chosen_seed
from ..runtime.progress import choose_progress
from ..runtime.watch import Watch
from ..sampling.attempts import until_lucky
from . import choice, exact
from .choice import Goal
from .lifting import Lifting
from .matrix import WORD, SparseMatrix
from .race import race
from .reduced import ReducedRows

_STEPS_BETWEEN_LOOKS = 32


def rank(matrix: SparseMatrix, options: Options, is_proved: bool = False) -> int:
    """Over Q, a prime can only make it too small."""
    if _needs_rows(matrix, options, is_proved):
        return len(_rows(matrix, choice.SPARSE_ROWS, options, is_proved))
    with _started(matrix, options) as run:
        return _best((found for found, _ in run.results(choice.RANK)), min(matrix.shape), matrix)


def pivot_columns(matrix: SparseMatrix, options: Options, is_proved: bool = False) -> tuple[int, ...]:
    """Those of the reduced row echelon form. Over Q, a prime can only make them fewer or later."""
    if _needs_rows(matrix, options, is_proved):
        return tuple(rref(matrix, options, is_proved))
    with _started(matrix, options) as run:
        found = ((len(rows), (-rows.pivots).tolist()) for rows in run.images(choice.UNIQUE_ROWS))
        _, negated = _best(found, (min(matrix.shape), list(range(0, -min(matrix.shape), -1))), matrix)
    return tuple(-pivot for pivot in negated)


def rref(matrix: SparseMatrix, options: Options, is_proved: bool = False) -> ReducedRows:
    """The nonzero rows of the reduced row echelon form, which is unique."""
    return _rows(matrix, choice.UNIQUE_ROWS, options, is_proved)


def nullspace(matrix: SparseMatrix, options: Options, is_proved: bool = False) -> ReducedRows:
    """A basis, with a vector in each row. The pivots are chosen to keep it sparse."""
    return _rows(matrix, choice.SPARSE_ROWS, options, is_proved).null_space()


def _needs_rows(matrix: SparseMatrix, options: Options, is_proved: bool) -> bool:
    return options.mode != "fast" or is_proved or (matrix.prime or 0) > WORD


def _best(results: Iterator[Any], ideal: Any, matrix: SparseMatrix) -> Any:
    """The greatest of the results modulo several primes, once it is ideal or two primes agree on it."""
    found = [next(results)]
    while not (matrix.prime or found[-1] == ideal or found.count(max(found)) == 2):
        found.append(next(results))
    return max(found)


def _rows(matrix: SparseMatrix, goal: Goal, options: Options, is_proved: bool) -> ReducedRows:
    with _started(matrix, options) as run:
        if options.mode == "reference" or (matrix.prime or 0) > WORD:
            return run.exactly(())
        rows = next(run.images(goal)) if matrix.prime else until_lucky(lambda _: run.lifted(goal))
        if options.mode == "check" and rows.by_pivot() != run.exactly(_leading(rows, goal)).by_pivot():
            raise CheckError(f"the fast and the reference method gave different rows (seed {run.seed})")
        if is_proved and not exact.spans(rows, matrix):
            raise CheckError(f"the exact proof failed: the reduced rows do not span the matrix's (seed {run.seed})")
        return rows


def _leading(rows: ReducedRows, goal: Goal) -> Sequence[int]:
    """The columns that an exact elimination must take first, to give the same rows."""
    return () if goal is choice.UNIQUE_ROWS else list(rows)


class _Run:
    def __init__(self, matrix: SparseMatrix, options: Options, watch: Watch) -> None:
        self.seed = chosen_seed(options.seed)
        self._matrix, self._watch = matrix, watch
        self._rng, self._primes = RandomStream((self.seed, "sparse")), set[int]()

    def results(self, goal: Goal) -> Iterator[tuple[Any, SparseMatrix]]:
        """Modulo one prime after another, each with the matrix's residues. The winner of a race takes the next."""
        winner = None
        for number in count(1):
            self._watch.stage("eliminating", "" if self._matrix.prime else f"prime {number}")
            residues = self._residues()
            is_thorough = number == choice.PRIMES_BEFORE_A_SECOND_RACE and goal is choice.UNIQUE_ROWS
            entrants = goal if winner is None or is_thorough else Goal([winner])
            result, winner = race(entrants, residues, self._watch, is_thorough)
            yield result, residues

    def images(self, goal: Goal) -> Iterator[ReducedRows]:
        for rows, residues in self.results(goal):
            if not rows.spans_rows_of(residues, self._rng):
                raise CheckError(f"the reduced rows failed their check modulo {residues.prime} (seed {self.seed})")
            yield rows

    def lifted(self, goal: Goal) -> ReducedRows:
        """Rows that span the matrix's, and are as many as its rank modulo a prime, are the right ones."""
        images, matrix = self.images(goal), self._matrix
        first = next(images)
        lifting, leading = Lifting(first), _leading(first, goal)
        if (guess := lifting.guess()) is not None and self._holds(guess):
            return guess
        if choice.suits_flint(*matrix.shape, len(matrix.columns)):
            return self._checked(exact.eliminate_densely(matrix, leading))
        # Exact elimination gets a share of the time that the primes have taken, and what the long entries will take.
        rival, spent, begun = exact.eliminate(matrix, leading), 0.0, thread_time()
        while True:
            lifting.add(next(images))
            allowance = choice.SHARE_FOR_EXACT * (thread_time() - begun) - spent
            allowance += choice.SECONDS_TO_LIFT_AN_ENTRY * lifting.long_count
            if allowance > choice.SECONDS_TO_CONVERT_AN_ENTRY * len(matrix.columns) * (not spent):
                resumed = thread_time()
                if (rows := self._advanced(rival, resumed + allowance)) is not None:
                    return rows
                spent += thread_time() - resumed
            if (guess := lifting.guess()) is not None and self._holds(guess):
                return guess

    def exactly(self, leading: Sequence[int]) -> ReducedRows:
        self._watch.stage("eliminating exactly")
        rows = self._advanced(exact.eliminate(self._matrix, leading), float("inf"))
        assert rows is not None
        return rows

    def _advanced(self, steps: Generator[None, None, ReducedRows], deadline: float) -> ReducedRows | None:
        try:
            for number in count():
                next(steps)
                if not number % _STEPS_BETWEEN_LOOKS:
                    self._watch.advance()
                    if thread_time() > deadline:
                        break
        except StopIteration as end:
            return end.value
        return None

    def _checked(self, rows: ReducedRows) -> ReducedRows:
        if not self._holds(rows):
            raise UnluckyError("the exact rows failed their check modulo a prime")
        return rows

    def _holds(self, rows: ReducedRows) -> bool:
        """At a new prime."""
        with suppress(InputError):
            return rows.spans_rows_of(self._residues(), self._rng)
        return False

    def _residues(self) -> SparseMatrix:
        """The matrix modulo its own prime, or else a new one that divides no denominator."""
        while not self._matrix.prime:
            if (prime := self._rng.prime(WORD_BITS)) not in self._primes:
                self._primes.add(prime)
                with suppress(InputError):
                    return self._matrix.modulo(prime)
        return self._matrix


@contextmanager
def _started(matrix: SparseMatrix, options: Options) -> Iterator[_Run]:
    if options.checkpoint or options.executor or options.scheduler:
        raise InputError("plain numbers are eliminated in this process, with no checkpoint, executor or scheduler")
    progress = choose_progress(options.progress)
    try:
        yield _Run(matrix, options, Watch(progress, options.memory))
    finally:
        if progress is not options.progress:
            progress.close()
