"""Calls in one process, beside SymPy's."""

import signal
from functools import partial
from random import Random

import sympy
from sympy.core.cache import clear_cache
from sympy.polys.matrices import DomainMatrix

import sympy_bridge as sb

from ..support import SHARED
from ..support.matrices import d, is_same
from ..support.shared import is_right, operands, read_case
from .measure import require, time_call

_PATIENCE = 20


def dense(size, degree=2, symbols=(d,)):
    random, monomials = Random(size), sorted(sympy.itermonomials(list(symbols), degree), key=str)
    return sympy.Matrix(size, size + 2, lambda *_: sympy.Add(*(random.randint(-9, 9) * x for x in monomials)))


def run(settings, report):
    report.table("call", "flintibp", "SymPy", "ratio")

    def compare(work, least, ours, theirs, is_equal, repeats=1):
        seconds, found = time_call(ours, settings.repeats * repeats, clear_cache)
        timings = [timing for call in theirs if (timing := _within(90, call, repeats))]
        best, expected = min(timings, key=lambda timing: timing[0])
        require(found[1] == expected[1] and is_equal(found[0], expected[0]), work)
        report.row(work, f"{seconds * 1000:,.1f} ms", f"{best * 1000:,.1f} ms", f"{best / seconds:,.0f}x")
        report.at_least(f"{work} against SymPy", least, best / seconds)

    small, medium = dense(3, 1)[:, :3], dense(20)
    compare("`rref`, 3 x 3 Matrix", 1, partial(sb.rref, small), [small.rref], is_same, 15)
    theirs = [partial(_through_domain_matrix, medium, method) for method in ("CD", "FF")]
    compare("`rref`, 20 x 22 Matrix", 30, partial(sb.rref, medium, workers=2), theirs, lambda a, b: a == b)
    large = DomainMatrix.from_Matrix(dense(30))
    theirs = [partial(large.rref, method=method) for method in ("CD", "FF")]
    ours = partial(sb.rref, large, workers=2)
    compare("`rref`, 30 x 32 DomainMatrix", 100, ours, theirs, lambda a, b: a.to_dense() == b.to_dense())
    _public_cases(report)


def _through_domain_matrix(matrix, method):
    reduced, pivots = DomainMatrix.from_Matrix(matrix).rref(method=method)
    return reduced.to_Matrix(), pivots


def _public_cases(report):
    verdicts = []
    for path in sorted(SHARED.glob("matrices/*.json")):
        case, matrix = read_case(path)
        if case["kind"] in ("polynomial", "rational"):
            name, arguments = case["operation"], operands(case, matrix)
            seconds, found = time_call(partial(getattr(sb, name), *arguments), 3, clear_cache)
            require(is_right(case, matrix, found), path.stem)
            theirs = _within(_PATIENCE, partial(getattr(sympy.Matrix, name), *arguments))
            shown = f"{theirs[0] * 1000:,.1f} ms" if theirs else f"over {_PATIENCE} s"
            best = theirs[0] if theirs else _PATIENCE
            report.row(path.stem, f"{seconds * 1000:,.1f} ms", shown, f"{'over ' * (not theirs)}{best / seconds:,.1f}x")
            verdicts.append(seconds < max(best, 0.05))
    if verdicts:
        goal = "each faster than SymPy, or within 50 ms"
        report.goal("matrices from SymPy's reports", goal, f"{sum(verdicts)} of {len(verdicts)}", all(verdicts))


class _OutOfTime(BaseException):
    pass


def _within(seconds, call, repeats=1):
    """As time_call, or None if that takes longer."""

    def stop(*_):
        raise _OutOfTime

    signal.signal(signal.SIGALRM, stop)
    signal.alarm(seconds)
    try:
        return time_call(call, repeats, clear_cache)
    except _OutOfTime:
        return None
    finally:
        signal.alarm(0)
