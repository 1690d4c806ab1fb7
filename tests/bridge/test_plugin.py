import subprocess
import sys

import pytest
import sympy
from support.matrices import d, is_same
from sympy import Matrix, MatrixBase, linsolve, solve
from sympy.matrices.exceptions import NonInvertibleMatrixError, NonSquareMatrixError
from sympy.polys.matrices import DomainMatrix
from sympy.solvers.solveset import NonlinearError

import sympy_bridge as sb

MATRIX = Matrix(4, 4, lambda i, j: int(i == j) * d + (i + 2 * j) % 3)


def test_the_methods_reach_us():
    with sb.accelerate() as calls:
        found = MATRIX.rref(), MATRIX.rank(), MATRIX.nullspace(), MATRIX.det(), MATRIX.inv()
    assert calls == dict.fromkeys(["rref", "rank", "nullspace", "det", "inv"], 1)
    assert found[:4] == ((sympy.eye(4), (0, 1, 2, 3)), 4, [], MATRIX.det().expand())
    assert is_same(found[4], MATRIX.inv())


def alike(found, expected):
    """The same types and shapes, and equal values."""
    if type(found) is not type(expected) and not isinstance(found, sympy.Expr):
        return False
    if isinstance(found, dict):
        return found.keys() == expected.keys() and all(alike(found[key], expected[key]) for key in found)
    if isinstance(found, DomainMatrix):
        return found == expected
    if isinstance(found, MatrixBase):
        return found.shape == expected.shape and all(map(alike, found, expected))
    if isinstance(found, list | tuple | sympy.Tuple | sympy.FiniteSet):
        return len(found) == len(expected) and all(map(alike, found, expected))
    return found == expected or (isinstance(found, sympy.Expr) and sympy.simplify(found - expected) == 0)


SMALL, RIGHT = Matrix([[d, 1, 0], [sympy.I, d, 2], [0, 1, d]]), sympy.ImmutableMatrix([1, 0, d])
WIDE = Matrix([[d, 1, sympy.Symbol("tau0")], [1, 0, 2]])
x, y, z = sympy.symbols("x y z")
EQUATIONS = [d * x + y - z, sympy.Eq(x, sympy.sqrt(2) * y + 1)]
FIELD = MATRIX.to_DM().to_field()
CALLS = [
    ("det", lambda: sympy.det(MATRIX)),
    ("det", lambda: MATRIX.det(method="berkowitz")),
    ("inv", lambda: SMALL.as_immutable().inv(method="ADJ")),
    ("inv", lambda: sympy.diag(SMALL, d).as_immutable().inv(try_block_diag=True)),
    ("inv", lambda: sympy.SparseMatrix(MATRIX) ** -1),
    ("rref", lambda: WIDE.rref(simplify=True, pivots=False)),
    ("rref", lambda: MATRIX.subs(d, 7).as_immutable().rref()),
    ("rank", lambda: WIDE.rank(simplify=sympy.simplify)),
    ("columnspace", lambda: WIDE.columnspace()),
    ("adjugate", lambda: SMALL.adjugate()),
    (
        "charpoly",
        lambda: (MATRIX.charpoly(), MATRIX.charpoly(d).gen, (MATRIX / d).charpoly().domain, SMALL.charpoly(x)),
    ),
    ("LUsolve", lambda: SMALL.LUsolve(RIGHT)),
    ("gauss_jordan_solve", lambda: WIDE.gauss_jordan_solve(WIDE[:, :2], freevar=True)),
    ("gauss_jordan_solve", lambda: SMALL.gauss_jordan_solve(RIGHT)),
    ("Matrix.solve", lambda: SMALL.solve(RIGHT)),
    ("nullspace", lambda: Matrix([[0, sympy.sqrt(d)], [d, 0]]).eigenvects()),
    ("DomainMatrix.rref", lambda: Matrix([[d, 1], [1, 0]]).eigenvects()),
    ("solve", lambda: solve(EQUATIONS, [x, y, z])),
    ("solve", lambda: solve(EQUATIONS, [y, x], set=True)[0]),
    ("solve", lambda: solve([*EQUATIONS, x - 1, y - 1], x, y, dict=True)),
    ("linsolve", lambda: linsolve(EQUATIONS, x, y, z)),
    ("linsolve", lambda: linsolve((WIDE[:, :2].row_join(WIDE[:, 0]), Matrix([1, 2])))),
    ("linsolve", lambda: linsolve(WIDE.col_insert(0, Matrix([1, d])))),
    ("DomainMatrix.inv", lambda: FIELD.inv()),
    ("DomainMatrix.det", lambda: FIELD.det()),
    ("DomainMatrix.adj_det", lambda: MATRIX.to_DM().adj_det()),
    ("DomainMatrix.charpoly", lambda: FIELD.charpoly()),
    ("DomainMatrix.lu_solve", lambda: FIELD.lu_solve(FIELD[:, :2])),
    ("DomainMatrix.rref_den", lambda: MATRIX.to_DM()[:3, :].nullspace().to_field().rref()),
]


@pytest.mark.parametrize(("name", "call"), CALLS)
def test_each_call_gives_what_sympy_does(name, call):
    with sb.accelerate() as calls:
        found = call()
    assert calls[name], calls.declined
    assert alike(found, call())


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda: MATRIX.rank(iszerofunc=lambda entry: True), "rank: the call has its own iszerofunc"),
        (lambda: Matrix([[0.5, d], [0, 1]]).rank(), "is a float"),
        (lambda: Matrix([[sympy.floor(d), 0], [0, 1]]).rank(), "a pivot depends on floor(d)"),
        (lambda: sympy.eye(5).rank(), "plain numbers"),
        (lambda: Matrix(7, 7, sympy.symbols("g:49")).LUsolve(sympy.ones(7, 1)), "the expanded result would have"),
        (lambda: solve([x * y - 1, x - y], [x, y]), "nonlinear term"),
    ],
)
def test_all_else_is_left_to_sympy_with_a_reason(call, reason):
    with sb.accelerate() as calls:
        found = call()
    assert found == call()
    assert not calls and any(reason in text for text in calls.declined)


def test_blocks_of_a_determinant_stay_apart():
    blocks = sympy.diag(*(Matrix([[symbol, 1], [1, d]]) for symbol in sympy.symbols("p:30")))
    with sb.accelerate() as calls:
        found = blocks.det()
    assert calls and found == blocks.det()


def test_floats_on_request():
    with sb.accelerate(rationalize=True):
        assert Matrix([[0.5, d], [0, 1]]).inv() == Matrix([[2, -2 * d], [0, 1]])


def test_sympys_exceptions():
    with sb.accelerate(force=True):
        with pytest.raises(NonInvertibleMatrixError):
            (sympy.ones(2, 2) * d).inv()
        with pytest.raises(NonSquareMatrixError):
            MATRIX[:2, :].det()
        with pytest.raises(ValueError, match="no solution"):
            Matrix([d, d]).gauss_jordan_solve(Matrix([1, 2]))
        with pytest.raises(NonlinearError):
            linsolve([sympy.Eq(x**2, x**2 + y)], [x, y])
        with pytest.raises(NotImplementedError):
            WIDE.LUsolve(WIDE)
        with pytest.raises(TypeError, match="colour"):
            MATRIX.rref(colour=1)


def state():
    owners = MatrixBase, DomainMatrix, sys.modules[solve.__module__]
    return [dict(vars(owner)) for owner in owners], linsolve.__code__, linsolve.__kwdefaults__


def test_sympy_is_restored_exactly():
    before = state()
    with pytest.raises(KeyError), sb.accelerate(), sb.accelerate(force=True):
        raise KeyError
    assert state() == before
    calls = sb.enable()
    with sb.accelerate():
        sb.disable()
        assert state() != before
    MATRIX.rank()
    assert not calls
    assert state() == before


def test_importing_changes_nothing():
    program = "from sympy import MatrixBase as M; a = dict(vars(M)); from sympy_bridge import *; assert a == vars(M)"
    subprocess.run([sys.executable, "-c", program], check=True)
