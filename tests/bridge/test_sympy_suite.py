"""SymPy's own tests, with acceleration forced wherever flintibp applies."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
import sympy
from support import ROOT

TESTS = Path(sympy.__file__).parent / "matrices" / "tests"


@pytest.mark.skipif(not TESTS.is_dir(), reason="SymPy was installed without its tests")
def test_sympys_matrix_tests_pass(tmp_path):
    files = [TESTS / f"test_{name}.py" for name in ("reductions", "subspaces", "determinant", "solvers", "matrixbase")]
    line = [sys.executable, "-m", "pytest", "-q", "-p", "support.accelerated", "-p", "no:cacheprovider", *files]
    line += ["-k", "not test_matrixbase or (inv and not pinv)"]
    environment = {**os.environ, "PYTHONPATH": str(ROOT / "tests")}
    done = subprocess.run(line, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    assert all(f"'{name}': " in done.stdout for name in ("det", "inv", "nullspace", "rank", "rref"))
