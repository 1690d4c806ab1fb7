"""Sparse numbers and other packages' matrices, beside SymPy's own results."""

import subprocess
import sys

import numpy as np
import pytest
import sympy
from flint import fmpq_mat, fmpz_mat, nmod_mat
from support import sparse_matrices as examples
from sympy import GF, QQ, ZZ
from sympy.polys.matrices import DomainMatrix

import sympy_bridge as sb
from flintibp import InputError, matrices


def in_domain(rows, width, domain=ZZ):
    converted = ({j: y for j, x in row.items() if (y := domain(x))} for row in rows)
    return DomainMatrix({i: row for i, row in enumerate(converted) if row}, (len(rows), width), domain)


@pytest.mark.parametrize("domain", [ZZ, QQ, GF(2), GF(101), GF(2**89 - 1)], ids=str)
def test_domain_matrices(domain):
    for example in (examples.graph(200), examples.torus(7), examples.band(90, (2, 3, 5)), examples.chessboard(4, 5, 2)):
        matrix = in_domain(*example, domain)
        with sb.statistics() as ran:
            assert sb.rref(matrix) == matrix.to_field().rref()
            assert sb.rank(matrix) == matrix.rank()
            assert sb.nullspace(matrix).to_field().rref() == matrix.to_field().nullspace().rref()
        assert set(ran.methods) == {"sparse numbers"}


def test_a_matrix():
    matrix = in_domain(*examples.band(70, (2, 3, 5))).to_Matrix()
    square, right = matrix[:, 1:-1], matrix[:, 0]
    assert sb.rref(matrix) == matrix.rref()
    assert sb.rref(matrix, rows=[3], pivots=False) == matrix.rref()[0][3, :]
    assert sb.nullspace(matrix) == matrix.nullspace()
    assert square * sb.solve(square, right) == right
    assert sb.inv(square) * square == sympy.eye(70)
    assert sb.det(matrix[:, :70]) == 2**70


def test_accelerate_takes_what_fills_in():
    grid, path = in_domain(*examples.grid_laplacian(12)), in_domain(*examples.band(80, (1, -1)))
    expected = grid.rref()
    with sb.accelerate(), sb.statistics() as ran:
        path.rref(), grid.det()
        assert not ran.methods
        assert grid.rref() == expected
        assert ran.methods == {"sparse numbers": 1}


def test_matrices_of_python_flint():
    entries = [[2, 4, 1], [1, 2, 4]]
    assert sb.rref(fmpz_mat(entries)) == sb.rref(fmpq_mat(entries) / 3) == sympy.Matrix(entries).rref()
    assert sb.rref(nmod_mat(entries, 7))[0].to_dense() == DomainMatrix.from_list(entries, GF(7)).rref()[0]
    assert sb.nullspace(nmod_mat(entries, 7)).shape == (2, 3)


@pytest.mark.parametrize("kind", ["csr_array", "csc_matrix", "coo_array", "dok_array", "lil_matrix", "dia_array"])
def test_matrices_of_scipy(kind):
    make, entries = getattr(pytest.importorskip("scipy.sparse"), kind), np.array([[2, 4, 0], [1, 2, 0], [0, 3, 1]])
    for dtype in (np.int8, np.uint64, float):
        assert sb.rref(make(entries.astype(dtype))) == sympy.Matrix(entries).rref()
        assert matrices.rank(make(entries.astype(dtype)), prime=3) == 2
    assert sb.rank(make(entries / 4), rationalize=True) == 2
    for call in (sb.rank, matrices.rank):
        for inexact in (entries / 4, entries * 1e17, entries * 1j):
            with pytest.raises(InputError):
                call(make(inexact))


def test_repeated_entries_of_scipy_are_added():
    sparse = pytest.importorskip("scipy.sparse")
    matrix = sparse.coo_array((np.array([2**62, 2**62, 1, -1, 3]), ([0, 0, 1, 1, 0], [0, 0, 1, 1, 1])))
    assert sb.rref(matrix)[0] == sympy.Matrix([[1, sympy.Rational(3, 2**63)], [0, 0]])


def test_scipy_is_not_imported():
    program = (
        "import sys, flint, sympy_bridge; sympy_bridge.rank(flint.fmpz_mat([[1]])); assert 'scipy' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
