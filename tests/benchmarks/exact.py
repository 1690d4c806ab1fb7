"""Exact elimination beside sampling, on families with many scales: the timings behind `elimination/choice.py`."""

import signal
import time
from unittest.mock import patch

import flintibp
from flintibp import Range
from flintibp.elimination import choice

from ..support import many_scales
from .measure import require

_LIMIT = 15
CASES = {
    "sunrise, three masses": (many_scales.sunrise, Range(5, 1)),
    "massless pentagon": (lambda: many_scales.one_loop(5, masses=False, massive_legs=False), Range(6, 2)),
    "box, four legs off shell": (lambda: many_scales.one_loop(4, masses=False), Range(6, 2)),
    "triangle, all scales": (lambda: many_scales.one_loop(3), Range(5, 2)),
    "kite, five masses": (many_scales.kite, Range(6, 0)),
    "box, all scales, one target": (lambda: many_scales.one_loop(4), ["F[1,1,1,-2]"]),
}


def run(settings, report):
    report.table("family", "variables", "exact", "sampled", "chosen")
    for name, (make_family, targets) in CASES.items():
        family = make_family()
        chosen = flintibp.reduce(family, targets, workers=2)
        point = {variable: 1009 * place**3 + 77 for place, variable in enumerate(chosen.variables)}
        times = []
        for method in choice.EXACT, choice.SPARSE:
            seconds, table = _forced(method, family, targets)
            require(table is None or table.evaluate(point, 2**61 - 1) == chosen.evaluate(point, 2**61 - 1), name)
            times.append(f"over {_LIMIT} s" if table is None else f"{seconds:.2f} s")
        report.row(name, len(family.variables), *times, chosen.statistics.method)


def _forced(method, family, targets):
    """The seconds and the table, which is None if the time or a limit ran out."""

    def give_up(*_):
        raise TimeoutError

    choices = {"choose_method": lambda *_: method, "exact_allowance": lambda *_: float("inf")}
    previous, begun = signal.signal(signal.SIGALRM, give_up), time.perf_counter()
    signal.alarm(_LIMIT)
    try:
        with patch.multiple(choice, choose_before_learning=lambda *_: None, **choices):
            table = flintibp.reduce(family, targets, workers=2)
    except (TimeoutError, flintibp.LimitError):
        table = None
    finally:
        signal.alarm(0)
        signal.signal(signal.SIGALRM, previous)
    return time.perf_counter() - begun, table
