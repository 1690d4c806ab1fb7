"""Solves any system, knowing nothing of integrals.

`ordering` makes a problem of a system, and `modes` sends it to `fast` or to the reference. `fast` joins elimination,
sampling and reconstruction, and checks the `solution`; `attempts` starts it again after bad luck. `exact` takes the
place of sampling where that pays. `determinant` and `at_points` answer the other questions.
"""
