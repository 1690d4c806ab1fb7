"""Published differential equations, and the factorized basis beside the default one."""

import gzip
import json
from collections import Counter

import flintibp

from ..support import SHARED
from ..support.differential import FOLDER, PUBLISHED, derive_and_compare, mixed_factors
from .measure import require, time_call

PROJECTS = {
    "ttbar": ("workloads", {}),
    "xbox2l2m": ("frontier", {}),
    "singletop4": ("frontier", {"m22": "14/65"}),
}
_PRIME = 2**61 - 1


def run(settings, report):
    if not FOLDER.is_dir():
        return report.skip("the published systems are not beside the checkout")
    report.table("system", "result", "derived and compared")
    for name in PUBLISHED:
        if name in (settings.only or [name]):
            seconds, system = time_call(lambda name=name: derive_and_compare(name, workers=2))
            limit = 120 if "triple" in name else 30
            report.row(name, system.summary(), f"{seconds:.1f} s")
            report.goal(f"`derive`, {name}", f"as published, within {limit} s", f"{seconds:.1f} s", seconds < limit)
    report.table("family", "basis", "samples", "time", "table", "factors that mix d and kinematics")
    for name in PROJECTS:
        if name in (settings.only or [name]):
            compare_bases(name, settings.scratch / "table.m", report)


def compare_bases(name, path, report):
    kind, values = PROJECTS[name]
    folder = SHARED / kind / name
    family = flintibp.Family.from_config(folder)
    targets = flintibp.read_integrals(folder / "targets", family.name)
    for basis in (None, "factorized"):
        seconds, table = time_call(lambda x=basis: flintibp.reduce(family, targets, basis=x, values=values, workers=2))
        check(table, family, values, folder)
        table.write(path)
        mixed, size = mixed_factors(denominators_of(table)), f"{path.stat().st_size / 1e6:,.2f} MB"
        report.row(name, basis or "default", f"{table.statistics.samples:,}", f"{seconds:.1f} s", size, len(mixed))
        path.unlink()
    report.goal(f"factorized basis, {name}", "no mixed denominator", f"{len(mixed)} mixed factors", not mixed)


def denominators_of(table):
    """A function for each factor in use. Unpacking every coefficient would take longer than the reduction."""
    functions = table.solution.functions
    used = functions.powers.any(axis=0).tolist()
    return [1 / flintibp.RationalFunction(factor) for factor, is_used in zip(functions.factors, used) if is_used]


def check(table, family, values, folder):
    """Against the stored residues, whose masters are brought to ours by one elimination at their point."""
    stored = json.loads(gzip.decompress((folder / "expected.json.gz").read_bytes()))
    point = {name: stored["point"][name] for name in table.variables}
    ours = {str(target): rule for target, rule in table.evaluate(point, _PRIME).items()}
    theirs = sorted({master for rule in stored["rules"].values() for master in rule})
    change = flintibp.reduce(family, theirs, preferred=table.masters, values=values | point, prime=_PRIME)

    def in_ours(master):
        rule = change.get(master, None)
        return {flintibp.Integral.parse(master): 1} if rule is None else {x: c.as_fraction() for x, c in rule.items()}

    images = {master: in_ours(master) for master in theirs}
    for target, expected in stored["rules"].items():
        rest = Counter(ours.get(target, {flintibp.Integral.parse(target): 1}))
        for master, coefficient in expected.items():
            rest.subtract({x: coefficient * int(c) for x, c in images[master].items()})
        require(not any(x % _PRIME for x in rest.values()), f"the rule for {target}")
