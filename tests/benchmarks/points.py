"""`--points` on the double pentagon at rank 5, with all its variables among the coordinates."""

import gzip
import json
from random import Random

import flintibp

from ..support import SHARED
from ..support.points import read_lists
from .measure import require, time_command
from .problems import scale_of

FOLDER = SHARED / "frontier" / "pentagon5"
NAMES = ["d", "s23", "s34", "s45", "s51"]
COUNT, MOST_MILLISECONDS, KIRAS_MILLISECONDS = 1000, 15, 68


def run(settings, report):
    if not FOLDER.is_dir():
        return report.skip("the frontier's problems are not beside the checkout")
    stored = json.loads(gzip.decompress((FOLDER / "expected.json.gz").read_bytes()))
    values = json.loads((FOLDER.parent / "problems.json").read_text())["pentagon5"]["set"]
    known = [stored["point"]["d"], *(int(values[name]) for name in NAMES[1:])]
    report.table("pentagon5, `--points`", "whole process", "for each point", "Kira 3's best")
    for label, prime, count in (("2^31 - 1", 2**31 - 1, COUNT), ("2^61 - 1", stored["prime"], COUNT // 5)):
        random = Random(prime)
        points = [[x % prime for x in known]] + [[random.randrange(prime) for _ in NAMES] for _ in range(count - 1)]
        timing, tables = _time_points(settings.scratch, prime, points)
        if prime == stored["prime"]:
            _check_stored(tables[tuple(known)], stored)
        else:
            _check_by_elimination(tables[tuple(points[-1])], points[-1], prime)
        each = 1000 * timing.seconds / count
        report.row(f"{count:,} points modulo {label}", timing, f"{each:.1f} ms", f"{KIRAS_MILLISECONDS} ms")
        if count == COUNT:
            most = MOST_MILLISECONDS * scale_of(settings)
            report.goal("pentagon5, one of 1,000 points", f"at most {most:.1f} ms", f"{each:.1f} ms", each <= most)


def _time_points(scratch, prime, points):
    lines = [f"prime {prime}", *(" ".join(map(str, row)) for row in [NAMES, *points])]
    (scratch / "points").write_text("\n".join(lines))
    output = scratch / "values.m"
    timing = time_command(
        "reduce", FOLDER, "--targets", FOLDER / "targets", "--points", scratch / "points", "-o", output
    )
    text = output.read_text()
    require(text.count("}}},\n{{") == len(points) - 1, "the number of points")
    # Only the first and the last point are read, as all would take longer than computing them.
    output.write_text(text[: text.index("}}},\n{{")] + text[text.rindex("}}},\n{{") :])
    return timing, read_lists(output)[1]


def _check_stored(table, stored):
    for target, expected in stored["rules"].items():
        require(table.get(target) == expected, f"the rule for {target}")


def _check_by_elimination(table, point, prime):
    family, targets = flintibp.read_families(FOLDER), flintibp.read_integrals(FOLDER / "targets")
    direct = flintibp.reduce(family, targets, values=dict(zip(NAMES, point)), prime=prime)
    require(len(direct) == len(table), "the number of rules")
    for target, rule in direct.items():
        require(table[str(target)] == {str(master): x.as_fraction() for master, x in rule.items()}, f"rule of {target}")
