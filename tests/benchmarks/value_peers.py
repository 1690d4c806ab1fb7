"""Gives a case of the section `values` to LINE and to pySecDec, and says how long they took and what they got."""

import json
import re
import sys
import tempfile
from itertools import combinations
from math import log10
from pathlib import Path
from typing import NamedTuple

from flintibp import Family, Integral

from .measure import time_process

_LINE_LOOPS, _PYSECDEC_LOOPS, _PYSECDEC_DIGITS = 2, 3, 8
_TIMED_OUT = "stopped"


class Case(NamedTuple):
    family: Family
    values: dict
    integrals: dict  # as flintibp wrote them, after they were checked
    digits: int
    through: int

    def product(self, momentum_a, momentum_b):
        kinematics = self.family.kinematics
        product = kinematics.reduced(kinematics.scalar(f"({momentum_a})*({momentum_b})", "a product"))
        return str(product.get((), 0))

    def digits_of(self, found):
        """In which a peer's coefficients, by integral and order, agree with ours."""
        pairs = [
            (found[name][int(order)], complex(*map(float, parts)))
            for name in found
            for order, parts in self.integrals[name].items()
        ]
        return min(15, int(-log10(max(abs(theirs / ours - 1) for theirs, ours in pairs) or 1e-16)))


def _timed(line, folder, settings, read, case):
    """The time and the digits, or what went wrong."""
    limited = ["sh", "-c", f'timeout {settings.peer_seconds} "$@" || {{ [ $? = 124 ] && echo {_TIMED_OUT}; }}', "sh"]
    try:
        timing = time_process(*limited, *line, directory=folder)
    except RuntimeError:
        return "fails"
    if timing.output.endswith(f"{_TIMED_OUT}\n"):
        return f"over {settings.peer_seconds} s"
    digits = case.digits_of(read())
    return f"{timing.seconds:.1f} s, " + (f"{digits} digits" if digits < 15 else "15 digits or more")


def time_line(case, settings):
    """With flintibp in the place of Kira."""
    loops = case.family.kinematics.loop_count
    if not settings.line or loops > _LINE_LOOPS:
        return ""
    folder = Path(tempfile.mkdtemp(dir=settings.scratch))
    (folder / "kira").symlink_to(Path(sys.executable).with_name("flintibp-kira"))
    (common := folder / "case" / "common").mkdir(parents=True)
    (common / "topology.txt").write_text(_line_topology(case))
    (common / "vars.txt").write_text("".join(f"{name}\n" for name in case.values))
    (common / "MIs.txt").write_text("".join(f"MI{list(Integral.parse(name).indices)}\n" for name in case.integrals))
    (common / "branch_cuts.txt").write_text("tot-branch: 0\nmassless-branch: 0\nbranches: [\n]\n")
    point, orders = ",\n".join(f"  {name} = {x}" for name, x in case.values.items()), 2 * loops + case.through
    card = f"work-dir: case\nloops: {loops}\norder: {orders}\nprecision: {case.digits}\npoint: [\n{point}\n]\n"
    (folder / "card").write_text(card + "exit-sing: -1\ngen-bound: 1\n")

    def read():
        numbers = re.findall(r"eps\^(-?\d+)\D*?(-?\d\S*) (\S+)\)", (folder / "result").read_text())
        rows = [numbers[begin : begin + orders + 1] for begin in range(0, len(numbers), orders + 1)]
        return {x: {int(n): complex(float(a), float(b)) for n, a, b in row} for x, row in zip(case.integrals, rows)}

    flags = "-i", "card", "-r", "result", "--parent-dir", folder, "-n", 2, "--kira-parallel", 2
    return _timed(
        ["env", f"PATH={folder}:/usr/bin:/bin", settings.line.absolute(), *flags], folder, settings, read, case
    )


def _line_topology(case):
    definition = case.family.definition
    legs, lines = definition["external_momenta"], definition["propagators"]
    squared = [*legs, *map("+".join, combinations(legs, 2))]
    return "\n".join(
        [
            f"external-momenta: [{', '.join(legs)}, p0]",
            f"momentum-conservation: [p0, -{'-'.join(legs)}]",
            "masses: []",
            f"loop-momenta: [{', '.join(definition['loop_momenta'])}]",
            "propagators: [\n" + ",\n".join(f" [{momentum}, {mass}]" for momentum, mass in lines) + "\n]",
            f"kinematic-invariants: [{', '.join(case.values)}]",
            "squared-momenta: [\n" + ",\n".join(f"  [{x}, {case.product(x, x)}]" for x in squared) + "\n]\n",
        ]
    )


def time_pysecdec(case, settings):
    """Of the case's first integral with the most lines. Generating and compiling count."""
    if not settings.pysecdec or case.family.kinematics.loop_count > _PYSECDEC_LOOPS or case.digits > 16:
        return ""
    folder, definition = Path(tempfile.mkdtemp(dir=settings.scratch)), case.family.definition
    name, legs = max(case.integrals, key=lambda x: Integral.parse(x).sector.bit_count()), definition["external_momenta"]
    problem = {
        "loop_momenta": definition["loop_momenta"],
        "external_momenta": legs,
        "propagators": [f"({momentum})**2-({mass})" for momentum, mass in definition["propagators"]],
        "powerlist": Integral.parse(name).indices,
        "replacement_rules": [(f"{a}*{b}", case.product(a, b)) for i, a in enumerate(legs) for b in legs[i:]],
    }
    task = {"integral": problem, "values": case.values, "through": case.through, "error": 10.0**-_PYSECDEC_DIGITS}
    (folder / "task.json").write_text(json.dumps(task))

    def read():
        return {name: {int(n): complex(*x) for n, x in json.loads((folder / "result.json").read_text()).items()}}

    return _timed(
        [settings.pysecdec.absolute(), "-P", Path(__file__).with_name("with_pysecdec.py")], folder, settings, read, case
    )
