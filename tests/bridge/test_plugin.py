import subprocess
import sys

import pytest
import sympy
from support.matrices import d, is_same
from sympy import Matrix, MatrixBase
from sympy.matrices.exceptions import NonInvertibleMatrixError, NonSquareMatrixError

import sympy_bridge as sb

MATRIX = Matrix(4, 4, lambda i, j: int(i == j) * d + (i + 2 * j) % 3)


def test_the_methods_reach_us():
    with sb.accelerate() as calls:
        found = MATRIX.rref(), MATRIX.rank(), MATRIX.nullspace(), MATRIX.det(), MATRIX.inv()
    assert calls == dict.fromkeys(["rref", "rank", "nullspace", "det", "inv"], 1)
    assert found[:4] == ((sympy.eye(4), (0, 1, 2, 3)), 4, [], MATRIX.det().expand())
    assert is_same(found[4], MATRIX.inv())


def test_all_else_is_left_to_sympy():
    with sb.accelerate() as calls:
        assert MATRIX.rank(iszerofunc=lambda entry: True) == 0
        assert Matrix([[sympy.sqrt(2), 2], [d, d * sympy.sqrt(2)]]).rank() == 1
        assert Matrix([[0.5, d], [0, 1]]).rank() == 2
        assert sympy.eye(5).rank() == 5
        MATRIX.det(method="berkowitz")
    assert not calls


def test_sympys_exceptions():
    with sb.accelerate(force=True):
        with pytest.raises(NonInvertibleMatrixError):
            (sympy.ones(2, 2) * d).inv()
        with pytest.raises(NonSquareMatrixError):
            MATRIX[:2, :].det()


def test_sympy_is_restored_exactly():
    before = dict(vars(MatrixBase))
    with pytest.raises(KeyError), sb.accelerate(), sb.accelerate(force=True):
        raise KeyError
    assert dict(vars(MatrixBase)) == before
    calls = sb.enable()
    with sb.accelerate():
        sb.disable()
        assert dict(vars(MatrixBase)) != before
    MATRIX.rank()
    assert not calls
    assert dict(vars(MatrixBase)) == before


def test_importing_changes_nothing():
    program = "from sympy import MatrixBase as M; a = dict(vars(M)); from sympy_bridge import *; assert a == vars(M)"
    subprocess.run([sys.executable, "-c", program], check=True)
