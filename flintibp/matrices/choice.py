"""The one place that chooses a method for a matrix. `python -m tests.benchmarks thresholds` prints the timings.

SOLVER stands for the methods of any linear system, among which `elimination/choice.py` chooses.
"""

from flint import fmpq_mat

from ..elimination.choice import METHODS as SOLVER_METHODS
from ..errors import InputError
from ..runtime.options import AUTO, Options
from .kronecker import Substitution
from .matrix import Matrix
from .minors import Expansion
from .pencils import as_pencil

MODULAR, KRONECKER, MINORS, SPLIT_PRIMES = "modular", "kronecker", "minors", "split-primes"
METHODS = AUTO, MODULAR, KRONECKER, MINORS, SPLIT_PRIMES, *SOLVER_METHODS
# These only follow from the choice, and cannot be asked for.
SOLVER, BLOCKS, PENCIL, AT_A_POINT = "solver", "blocks", "pencil", "at a point"
FLINT, SPARSE_NUMBERS = "flint", "sparse numbers"

# In fewer variables the solver's samples are so cheap that exact substitution between blocks would lose to them.
_BLOCKS_VARIABLES = 3
# Smaller matrices are as quick on polynomials. Sampling wins once the products of long integers take about 0.1 s.
_KRONECKER_SIZES, _KRONECKER_FILL, _KRONECKER_WORK = range(11, 51), 0.5, 2e10
# Split primes use dense matrices and dense polynomials, so a larger matrix must be full enough.
_SPLIT_SIZES, _SPLIT_FIELD_DEGREE, _SPLIT_ENTRY_DEGREE = range(4, 60), 64, 40
# FLINT's matrices are dense, so the share of nonzero entries must be at least this.
_DENSE_FILL = 0.1
# Up to this size a closed formula is the quickest, and an elimination at a point would cost more than it can save.
SMALL_SIZE = 3
# FLINT's characteristic polynomial has fixed costs that Bareiss's elimination beats below this size.
_PENCIL_SIZE = 8


def require_known(method: str) -> None:
    if method not in METHODS:
        raise InputError(f"expected method to be one of {', '.join(METHODS)}, got {method!r}")


def for_whole_matrix(matrix: Matrix, options: Options) -> str:
    """MODULAR, KRONECKER, BLOCKS or SOLVER, for a row reduction."""
    if options.method in (MODULAR, KRONECKER):
        return _in_one_variable(matrix, options.method)
    if matrix.tower or options.method in (MINORS, SPLIT_PRIMES):
        return BLOCKS
    # A checkpoint belongs to one problem.
    if options.method != AUTO or options.checkpoint:
        return SOLVER
    if len(matrix.variables) >= _BLOCKS_VARIABLES:
        return BLOCKS
    # Whoever asks for workers elsewhere expects samples.
    return KRONECKER if not (options.executor or options.scheduler) and _suits_kronecker(matrix) else SOLVER


def may_have_full_rank(matrix: Matrix, options: Options) -> bool:
    """Whether to look at one point first. If all columns are pivots there, the result is the unit matrix."""
    return len(matrix.rows) >= matrix.width > SMALL_SIZE and options.method == AUTO and not options.checkpoint


def for_whole_determinant(matrix: Matrix, options: Options) -> str:
    """MODULAR, KRONECKER, BLOCKS or SOLVER."""
    if options.method in (MODULAR, KRONECKER):
        return _in_one_variable(matrix, options.method)
    return SOLVER if options.checkpoint or options.method in SOLVER_METHODS else BLOCKS


def for_block(joined: Matrix, options: Options) -> list[str]:
    """The methods to try on a regular block with its right sides, in order. Split primes may prove too rare."""
    if options.method == SPLIT_PRIMES:
        return [SPLIT_PRIMES, SOLVER] if _takes_split_primes(joined) else [SOLVER]
    if options.method != AUTO:
        return [MINORS if options.method == MINORS else SOLVER]
    return [SPLIT_PRIMES] * _suits_split_primes(joined) + [MINORS if suits_minors(joined) else SOLVER]


def for_block_determinant(square: Matrix, options: Options, is_exact: bool) -> list[str]:
    if options.method == AUTO and square.width <= SMALL_SIZE:
        return [MINORS]
    if options.method == AUTO and _suits_pencil(square):
        return [PENCIL]
    return [method for method in for_block(square, options) if not (is_exact and method == SPLIT_PRIMES)]


def suits_minors(matrix: Matrix) -> bool:
    """The more variables, the more products of an entry and a minor cost as much as one step of elimination."""
    count, size = len(matrix.variables), len(matrix.rows)
    steps = min(size, 16) ** 2 * (3 * matrix.width - 2 * size)
    return count >= _BLOCKS_VARIABLES and Expansion(matrix).takes_at_most(steps * min(count, 12) ** 2)


def _in_one_variable(matrix: Matrix, method: str) -> str:
    if matrix.tower or len(matrix.variables) > 1:
        found = "algebraic entries" if matrix.tower else f"{len(matrix.variables)} variables"
        raise InputError(f"the method {method} takes rational functions of at most one variable, got {found}")
    return method


def _suits_kronecker(matrix: Matrix) -> bool:
    if len(matrix.variables) != 1 or min(len(matrix.rows), matrix.width) not in _KRONECKER_SIZES:
        return False
    entries = [entry for row in matrix.rows for entry in row.values()]
    is_full = len(entries) >= _KRONECKER_FILL * len(matrix.rows) * matrix.width
    return (
        is_full and all(x.denominator.is_constant() for x in entries) and Substitution(matrix).work <= _KRONECKER_WORK
    )


def _takes_split_primes(matrix: Matrix) -> bool:
    return bool(matrix.tower and matrix.tower.is_number_field and len(matrix.tower.free) <= 1)


def _suits_split_primes(matrix: Matrix) -> bool:
    if not (matrix.tower and _takes_split_primes(matrix) and matrix.tower.degree <= _SPLIT_FIELD_DEGREE):
        return False
    size, entries = len(matrix.rows), [entry for row in matrix.rows for entry in row.values()]
    is_full = size >= _SPLIT_SIZES.stop and len(entries) >= _DENSE_FILL * size**2
    return (size in _SPLIT_SIZES or is_full) and all(x.numerator.degrees()[-1] <= _SPLIT_ENTRY_DEGREE for x in entries)


def _suits_pencil(square: Matrix) -> bool:
    """Any determinant of the linear part but 1 or -1 would bring long fractions."""
    if square.tower or square.width < _PENCIL_SIZE or sum(map(len, square.rows)) < _DENSE_FILL * square.width**2:
        return False
    parts: tuple[fmpq_mat, fmpq_mat] | None = as_pencil(square)
    return parts is not None and abs(parts[1].det()) == 1
