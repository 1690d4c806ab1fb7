"""A small Kira project: the one-loop bubble with one mass."""

KINEMATICS = """\
kinematics :
  incoming_momenta: [p]
  outgoing_momenta: [q]
  momentum_conservation: [q, -p]
  kinematic_invariants:
    - [s, 2]
    - [m, 1]
  scalarproduct_rules:
    - [[p, p], s]
    - [[p, q], -s]
  symbol_to_replace_by_one: m
"""
FAMILIES = """\
---
integralfamilies:
  - name:\t"B"
    loop_momenta: [k]
    propagators:
      - ["k", "m^2"]
      - ["k+p", 0]
"""


def write_project(directory, kinematics=KINEMATICS, families=FAMILIES, **files):
    (directory / "config").mkdir(exist_ok=True)
    (directory / "config" / "kinematics.yaml").write_text(kinematics)
    (directory / "config" / "integralfamilies.yaml").write_text(families)
    for name, content in {"targets": "B[2,1]\nB[2,0]\n", **files}.items():
        (directory / name).write_text(content)
    return directory
