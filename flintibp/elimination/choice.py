"""The one place that chooses a method for a linear system. `python -m tests.benchmarks thresholds` prints the timings
behind it."""

from typing import NamedTuple

from ..errors import InputError
from ..runtime.options import AUTO
from .problem import Problem

FRACTION_FREE, INTEGER, SPARSE, DENSE = "fraction-free", "integer", "sparse", "dense"
EXACT = "exact"
METHODS = FRACTION_FREE, INTEGER, SPARSE, DENSE, EXACT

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


def choose_before_learning(problem: Problem, wanted: str, may_be_exact: bool = True) -> str | None:
    """A method that needs no learning phase, if one suits. `wanted` is the user's choice."""
    if problem.derived:
        return None
    if wanted != AUTO:
        if wanted not in METHODS or (wanted == INTEGER and problem.variables):
            known = ", ".join(method for method in (AUTO, *METHODS) if method != INTEGER or not problem.variables)
            raise InputError(f"expected the method for this system to be one of {known}, got {wanted!r}")
        return wanted if wanted in (FRACTION_FREE, INTEGER) else None
    if may_be_exact and _suits_exact(problem):
        return None
    if _is_small(problem.equation_count, len(problem.variables)):
        return FRACTION_FREE
    is_full = len(problem.columns) >= _DENSE_FILL * problem.equation_count * problem.width
    # Without variables each prime has one sample, which leaves all lanes but one idle.
    return INTEGER if is_full and not problem.variables else None


def choose_method(problem: Problem, wanted: str, rank: int, needed_count: int, may_be_exact: bool = True) -> str:
    """EXACT is only a try. If it gives up, choose again without it."""
    if problem.derived:
        return SPARSE
    if wanted != AUTO:
        return SPARSE if wanted == EXACT and not (may_be_exact and problem.variables) else wanted
    if _suits_exact(problem):
        return EXACT if may_be_exact else SPARSE
    if _is_small(needed_count, len(problem.variables)):
        return FRACTION_FREE
    fill = len(problem.columns) / (problem.equation_count * rank)
    return DENSE if needed_count >= _DENSE_RANK and fill >= _DENSE_FILL else SPARSE


def choose_for_determinant(problem: Problem, wanted: str, is_exact: bool) -> str:
    if is_exact or wanted in (INTEGER, EXACT) or choose_before_learning(problem, wanted, False) == FRACTION_FREE:
        return FRACTION_FREE
    return DENSE if choose_method(problem, wanted, problem.width, problem.width) == DENSE else SPARSE


# When sparse elimination on exact functions is tried. `python -m tests.benchmarks exact` prints the timings.
# Work is counted in products of two terms, some twenty million to the second.

# With five variables sampling wins by four times. With six the two are level, and only short systems are tried.
# With seven, exact elimination wins by 1.3 to 2.5 times.
_EXACT_VARIABLES = 6
# The minors of fraction-free elimination hold all pivots so far, which on a few dozen IBP equations takes minutes.
# But it is up to twice as fast on matrices with more symbols than rows, whose pivots do not factor.
_EXACT_FILL, _EXACT_ROW = 0.4, 50
# Exact elimination wins on families that take 8 to 16 operations at one point for each distinct coefficient. At 68, as
# on two-loop ttH, pivots with spurious factors swell the polynomials, and it loses by more than ten times.
_EXACT_OPERATIONS_PER_FUNCTION = 25
# Where it wins, it takes 30 to 170 of work for each term of the result.
EXACT_WORK_PER_TERM = 300
# Each operation is planned in Python, in some microseconds and a hundred bytes.
_EXACT_OPERATIONS = 1_000_000
# Past this many variables, sampling takes so long that exact elimination is tried on any system.
_MANY_VARIABLES = 8
# The try may begin with half a second. Each further variable triples the samples, and so the time worth risking.
_EXACT_FIRST_WORK, _SAMPLES_GROWTH, _MOST_GROWTH_STEPS = 10_000_000, 3, 4
# A system with few operations for each function is likely to win, so each of them adds to the allowance.
_EXACT_WORK_PER_OPERATION = 1000

# Near its end the try may take this many times its allowance.
_MOST_PATIENCE = 30


def _suits_exact(problem: Problem) -> bool:
    if not _EXACT_VARIABLES <= len(problem.variables) <= problem.equation_count:
        return False
    return len(problem.columns) < problem.equation_count * min(_EXACT_FILL * problem.width, _EXACT_ROW)


def exact_allowance(wanted: str, variable_count: int, needed_count: int, operations: int, function_count: int) -> float:
    """The work that it may spend before any term is finished. Sampling grows dearer with each variable."""
    is_small = _is_small(needed_count, variable_count)
    if wanted == EXACT or (variable_count > _MANY_VARIABLES and is_small):
        return float("inf")
    is_short = operations <= _EXACT_OPERATIONS_PER_FUNCTION * function_count
    is_promising = is_small or variable_count > _MANY_VARIABLES or (is_short and variable_count > _EXACT_VARIABLES)
    if not is_promising or operations > _EXACT_OPERATIONS:
        return 0
    growth = _SAMPLES_GROWTH ** min(variable_count - _EXACT_VARIABLES, _MOST_GROWTH_STEPS)
    return _EXACT_FIRST_WORK * growth + _EXACT_WORK_PER_OPERATION * operations * is_short


def exact_patience(steps_done: int, steps_left: int) -> float:
    """A factor on the allowance. Work that is spent is lost either way, so it is the rest that must be within it."""
    return min(max(1, steps_done / max(steps_left, 1)), _MOST_PATIENCE)


# How a sparse system is recorded. Recording a multiply-add takes about as long as replaying it at 150 points.

# Rough counts from the benchmarks, by the number of variables. With more variables there are more.
_SAMPLES = [32, 100, 1_000, 20_000]
# The coefficients of a program this long are long too, and take ten times the primes.
_MANY_PRODUCTS = 30_000_000
# Shortening the graph adds half to the recording time, and saves a tenth to two fifths of each sample.
_SAMPLES_WORTH_SHORTENING, _WORK_WORTH_SHORTENING = 1_000, 500_000_000
# What an edge is worth in a plain program, and at most in tiles. Past that the weights outgrow the cache.
_EDGE_PRODUCTS, _MOST_EDGE_PRODUCTS = 6, 40
# A part of this many products has slots of about the second-level cache's size. Smaller ones only repeat work.
PART_PRODUCTS = 400_000
MOST_PARTS = 32
# Longer rows push the slots out of the cache, and the recording of one part out of proportion.
MOST_MASTERS_IN_A_PART = 24
# Going backwards forgoes the split into parts and shares fewer values, so it must promise this much less work.
_BACKWARD_SHARE = 0.6
# The plain order takes 1 to 10 products for each term of an IBP system, and there Markowitz's order mostly loses, by
# up to five times. Past this much fill-in the order of the columns is at fault, and Markowitz's rule may cure that.
FILL_WORTH_A_RACE = 16
# A product in a tile takes half the time of a recorded one, and no recording. But tiles of masters have 1.7 times the
# products. At 1.5 million products they take 1.5 times as long, and at 4 million two thirds.
_FORWARD_TILE_PRODUCTS, _BACKWARD_TILE_PRODUCTS = 3_000_000, 100_000
# Cutting a tile looks at the whole graph, which is too dear if each master reaches very little of it.
_MOST_LOOKS = 200
# Tiles are one recording. On a cluster of so many threads, parts are recorded side by side in two fifths of that time,
# which outweighs their dearer samples while each thread takes few. Every worker then holds 8 bytes for each product.
_THREADS_WORTH_PARTS, _MOST_SAMPLES_OF_A_THREAD, _MOST_PRODUCTS_IN_PARTS = 8, 100, 100_000_000

# Planning an expansion in eps takes as long as 50 samples for each term of its series. Up to this many products times
# terms, which is a third of a second, that does not matter.
_SAMPLES_PER_SERIES_TERM, _FREE_SERIES_WORK = 50, 7_000_000


class Plan(NamedTuple):
    goes_backwards: bool  # rows hold an entry for each target, not for each master
    shortenings: int
    edge_products: int = _EDGE_PRODUCTS  # what an edge of the graph is taken to cost while shortening


def plan_recording(forward_products: float, backward_products: float, samples: int) -> Plan:
    samples *= 10 if forward_products > _MANY_PRODUCTS else 1
    is_long = samples >= _SAMPLES_WORTH_SHORTENING and samples * forward_products >= _WORK_WORTH_SHORTENING
    return Plan(backward_products < _BACKWARD_SHARE * forward_products, 2 * is_long)


def suits_tiles(forward_products: float, backward_products: float, terms: int, master_count: int) -> bool:
    if backward_products < forward_products:
        return backward_products >= _BACKWARD_TILE_PRODUCTS
    return forward_products >= _FORWARD_TILE_PRODUCTS and master_count * terms <= _MOST_LOOKS * forward_products


def suits_parts_on_a_cluster(forward_products: float, backward_products: float, samples: int, threads: int) -> bool:
    goes_forwards = forward_products <= min(backward_products, _MOST_PRODUCTS_IN_PARTS)
    return goes_forwards and threads >= max(_THREADS_WORTH_PARTS, samples / _MOST_SAMPLES_OF_A_THREAD)


def plan_tiles(products: float, source_count: int, samples: int) -> Plan:
    """An edge is carried once for each source that reaches it, which is about a quarter of them."""
    shortenings = 2 if samples >= _SAMPLES_WORTH_SHORTENING else int(products > _MANY_PRODUCTS)
    return Plan(False, shortenings, min(max(source_count // 4, _EDGE_PRODUCTS), _MOST_EDGE_PRODUCTS))


def series_allowance(problem: Problem, products: float) -> float:
    """The terms of series, over all tries to plan an expansion, past which it is quicker to expand the exact result."""
    return max(_FREE_SERIES_WORK / max(products, 1), expected_samples(problem) / _SAMPLES_PER_SERIES_TERM)


def expected_samples(problem: Problem) -> int:
    return _SAMPLES[min(len(problem.variables), len(_SAMPLES) - 1)]
