"""Published numerical values, beside LINE and pySecDec, and the cost of further points along a scan."""

import json
from fractions import Fraction
from functools import partial

import flintibp

from ..support import SHARED
from ..support.values import KITE, assert_agree, deviation
from . import value_peers
from .measure import require, time_call, time_command, typical

FOLDER = SHARED / "values"
# The digits, and the last order where it is not that of the source. The last case runs only if it is named.
_CASES = {
    "triangle": (16, None),
    "sunrise-equal": (16, None),
    "kite": (16, None),
    "banana3": (16, None),
    "banana3-30": (30, None),
    "vertex-crossed": (16, None),
    "ttbar": (16, None),
    "vacuum4": (16, None),
    "propagator4": (16, None),
    "double-pentagon": (16, 0),
    "double-pentagon-all": (16, None),
}
_SHORT_SECONDS = 3


def run(settings, report):
    if not FOLDER.is_dir():
        return report.skip("the published values are not beside the checkout")
    report.table("case", "digits", "through", "`evaluate`", "deviation from the source", "LINE", "pySecDec")
    for name in settings.only or list(_CASES)[:-1]:
        digits, through = _CASES[name]
        project = FOLDER / name.removesuffix("-30").removesuffix("-all")
        source = json.loads((project / "expected.json").read_text())
        if through is None:
            through = max(int(order) for orders in source["integrals"].values() for order in orders)
        timing, found = time_evaluate(project, source, digits, through, settings)
        # A source that is rounded to n digits may be off by five units in the next.
        off, allowed = deviation(found, source["integrals"]), max(10.0**-digits, 10.0 ** (1 - source["digits"]))
        require(off < allowed, f"{name} is off by {off:.0e}")
        case = value_peers.Case(flintibp.read_families(project)[0], source["values"], found, digits, through)
        peers = value_peers.time_line(case, settings), value_peers.time_pysecdec(case, settings)
        report.row(name, digits, f"eps^{through}", timing, f"{off:.0e}", *peers)


def time_evaluate(project, source, digits, through, settings):
    targets, output = settings.scratch / "targets", settings.scratch / "values.json"
    targets.write_text("\n".join(source["integrals"]))
    point = ",".join(f"{name}={value}" for name, value in source["values"].items())
    flags = "--targets", targets, "--set", point, "--digits", digits, "--through", through, "-o", output
    timings = [time_command("evaluate", project, *flags)]
    if timings[0].seconds < _SHORT_SECONDS:
        timings += [time_command("evaluate", project, *flags) for _ in range(settings.repeats - 1)]
    return typical(timings), json.loads(output.read_text())["integrals"]


def run_scan(settings, report):
    """The kite with four equal masses, from s = -2 across its threshold to s = 14."""
    targets, shared = ["K[1,1,1,1,1]"], {"m2": 1}
    report.table("points", "time of the call", "for each further point, over one evaluation")
    one, last = time_call(partial(flintibp.evaluate, KITE, targets, {"s": 14, **shared}, workers=2), settings.repeats)
    report.row(1, f"{one:.2f} s", "")
    for count in (100, 1000):
        points = [{"s": 14 - Fraction(16 * step, count + 1)} for step in reversed(range(count))]
        seconds, found = time_call(partial(flintibp.evaluate_points, KITE, targets, points, values=shared, workers=2))
        assert_agree(found[-1], last)
        report.row(f"{count:,}", f"{seconds:.2f} s", f"1/{one * (count - 1) / (seconds - one):.0f}")
