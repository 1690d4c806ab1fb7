"""Job files for the project of `projects`, and their results."""

import flintibp

from .projects import write_project

REDUCE = """\
jobs:
  - reduce_sectors:
      reduce:
        - {topologies: [B], sectors: [3], r: 3, s: 1}
      select_integrals:
        select_mandatory_list:
          - [B, targets]
      run_firefly: true
      factor_scan: false
"""


def export(kind="kira2math", extra=""):
    return f"  - {kind}:\n      target:\n        - [B, targets]\n{extra}"


def rules(directory, jobs, table="B/kira_targets.m", **files):
    flintibp.run_jobs(write_project(directory, jobs=jobs, **files) / "jobs")
    return table_at(directory / "results" / table)


def table_at(path):
    found = flintibp.read_table(path)
    return {str(target): {str(m): str(c) for m, c in rule.items()} for target, rule in found.items()}


def masters_at(directory, family="B", file="masters"):
    return [line.split()[0] for line in (directory / "results" / family / file).read_text().splitlines()]


TWO_MASSES = """\
kinematics:
  incoming_momenta: [p]
  kinematic_invariants: [[s, 2], [a, 2], [b, 2]]
  scalarproduct_rules: [[[p, p], s]]
"""
MASSIVE = "integralfamilies:\n  - {name: B, loop_momenta: [k], propagators: [[k, a], [k+p, b]]}\n"
AND_MASSLESS = MASSIVE + "  - {name: C, loop_momenta: [k], propagators: [[k, 0], [k+p, 0]]}\n"
