"""The shared data's own checker and matrices."""

import json
import subprocess
import sys
from random import Random

import sympy
from sympy.core.function import AppliedUndef

from . import SHARED
from .numerical import is_rref_of, is_small, numerical_pivots, precise, value_at

WORKLOADS, PUBLIC = SHARED / "workloads", SHARED / "public"
# The masters that remain with symmetries.
MASTERS = {"kite": 2, "nonplanar3": 5, "dboxnum": 8, "ladder4": 12, "onshell3": 17, "dbox": 8, "ttbar": 21}
MASTERS["diamond2l"] = 9


def check_table(table, reference, *arguments):
    line = [sys.executable, WORKLOADS / "check_table.py", table, reference, *map(str, arguments)]
    done = subprocess.run(line, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def read_case(path):
    """The description and the matrix."""
    case = json.loads(path.read_text())
    assumptions = case.get("assumptions") or {}
    names = {name: sympy.Symbol(name, **assumptions.get(name, {})) for name in case["symbols"]}
    names |= {name: sympy.Function(name) for name in case.get("functions") or ()}
    return case, sympy.Matrix([[sympy.sympify(entry, names) for entry in row] for row in case["rows"]])


def operands(case, matrix):
    """The arguments of the case's operation."""
    cut = matrix.cols - case.get("rhs_columns", 0)
    return (matrix[:, :cut], matrix[:, cut:]) if case["operation"] == "solve" else (matrix,)


def is_right(case, matrix, result):
    """Whether the result meets its definition at one point, to 60 digits."""
    random, operation = Random(0), case["operation"]
    atoms = sorted(matrix.free_symbols | matrix.atoms(AppliedUndef, sympy.Derivative), key=str)
    point = {x: sympy.Rational(random.randrange(50, 200), 1 if x.is_integer else 101) for x in atoms}
    exact = matrix.xreplace({number: sympy.Rational(str(number)) for number in matrix.atoms(sympy.Float)})
    if operation == "rank":
        return result == case["expected_rank"]
    if operation == "nullspace":
        result = sympy.Matrix.hstack(*result)
    with precise():
        first, *rest = (value_at(x, point) for x in operands(case, exact))
        if operation == "rref":
            return result[1] == numerical_pivots(first) and is_rref_of(first, value_at(result[0], point), result[1])
        if operation == "det":
            expected = first.det(), value_at(sympy.Matrix([result]), point)[0, 0]
            return result == 0 if case["expected_rank"] < matrix.rows else is_small(expected[0] / expected[1] - 1)
        found = value_at(result, point)
        if operation == "nullspace":
            is_basis = len(numerical_pivots(found)) == result.cols == matrix.cols - case["expected_rank"]
            return is_basis and is_small(first * found)
        return is_small(first * found - (rest[0] if rest else first**0))
