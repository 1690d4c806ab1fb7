"""The shared data's own checker and matrices."""

import json
import subprocess
import sys
from random import Random

import sympy
from sympy.core.function import AppliedUndef

from . import SHARED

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
    """Whether the result agrees with SymPy's at one point: exactly if that is rational, else to 40 digits."""
    random = Random(0)
    atoms = sorted(matrix.free_symbols | matrix.atoms(AppliedUndef, sympy.Derivative), key=str)
    point = {atom: sympy.Rational(random.randrange(50, 200), 101) for atom in atoms}

    def at_point(item):
        item = sympy.Matrix.hstack(*item) if isinstance(item, list) else item[0] if isinstance(item, tuple) else item
        item = item.xreplace(point) if isinstance(item, sympy.MatrixBase) else sympy.Matrix([item.xreplace(point)])
        return item.applyfunc(lambda entry: entry if entry.is_Rational else sympy.Rational(str(entry.evalf(80))))

    exact = matrix.xreplace({number: sympy.Rational(str(number)) for number in matrix.atoms(sympy.Float)})
    first, *rest = operands(case, at_point(exact))
    found, expected = at_point(result), at_point(getattr(first, case["operation"])(*rest))
    return found.shape == expected.shape and all(abs(a - b) <= abs(b) / 10**40 for a, b in zip(found, expected))
