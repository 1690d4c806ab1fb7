"""The one place that chooses a method. `python -m tests.benchmarks thresholds` prints the timings behind it."""

from .problem import Problem

FRACTION_FREE, INTEGER, SPARSE, DENSE = "fraction-free", "integer", "sparse", "dense"

# The largest rank at which fraction-free elimination of a dense matrix with linear entries beats sampling,
# by the number of variables. Sampling has a few milliseconds of fixed costs, and then grows more slowly.
_FRACTION_FREE_RANK = {0: 10, 1: 10, 2: 11, 3: 11, 4: 10, 5: 9}
# With more variables the samples grow exponentially, and only a long system is worth sampling.
_FRACTION_FREE_RANK_OTHERWISE = 100
# A recording takes about 40 bytes for each of its rank^3 / 3 products, and replays slowly once out of the cache.
_DENSE_RANK, _DENSE_FILL = 250, 0.2


def _is_small(size: int, variable_count: int) -> bool:
    """Whether fraction-free elimination suits a matrix of this rank."""
    return size <= _FRACTION_FREE_RANK.get(variable_count, _FRACTION_FREE_RANK_OTHERWISE)


def choose_before_learning(problem: Problem) -> str | None:
    if _is_small(problem.equation_count, len(problem.variables)):
        return FRACTION_FREE
    is_full = len(problem.columns) >= _DENSE_FILL * problem.equation_count * problem.width
    # Without variables each prime has one sample, which leaves all lanes but one idle.
    return INTEGER if is_full and not problem.variables else None


def choose_method(problem: Problem, rank: int, needed_count: int) -> str:
    if _is_small(needed_count, len(problem.variables)):
        return FRACTION_FREE
    fill = len(problem.columns) / (problem.equation_count * rank)
    return DENSE if needed_count >= _DENSE_RANK and fill >= _DENSE_FILL else SPARSE
