from random import Random

import pytest
import sympy
from support.matrices import d, is_same, over_fractions, random_matrix, s, sympy_rref
from sympy import QQ, ZZ, Matrix, Rational
from sympy.combinatorics import Permutation
from sympy.matrices.exceptions import NonInvertibleMatrixError, NonSquareMatrixError, ShapeError
from sympy.polys.matrices import DomainMatrix

import sympy_bridge as sb
from flintibp import FlintIBPError, InputError, LimitError

SQUARE = Matrix([[d, 1, 0], [2, d / 3, s], [1, 0, d - s]])
DEFICIENT = Matrix([[d, 1, 2, 0], [d**2, d, 2 * d, 0], [1, 0, 1 / (d + 1), 1]])


@pytest.fixture(params=["fast", "reference", "check"])
def mode(request):
    return request.param


def test_each_call_agrees_with_sympy(mode):
    right = Matrix([[1, d], [0, 2], [s, 0]])
    assert sb.rank(DEFICIENT, mode=mode) == 2
    assert sb.det(SQUARE, mode=mode) == sympy.cancel(SQUARE.det())
    assert is_same(sb.inv(SQUARE, mode=mode), SQUARE.inv())
    assert is_same(sb.solve(SQUARE, right, mode=mode), SQUARE.solve(right))
    assert is_same(Matrix.hstack(*sb.nullspace(DEFICIENT, mode=mode)), Matrix.hstack(*DEFICIENT.nullspace()))


@pytest.mark.parametrize("seed", range(6))
def test_determinants_and_inverses(seed, method):
    matrix = random_matrix(Random(seed), 4, 4, symbols=(d, s)[: 1 + seed % 2], fill=0.8, fractions=0.2, degree=1)
    matrix += d**2 * sympy.eye(4)
    exact = over_fractions(matrix)
    assert sympy.cancel(sb.det(matrix) - exact.domain.to_sympy(exact.det())) == 0
    assert (over_fractions(sb.inv(matrix)) * exact).to_Matrix() == sympy.eye(4)


@pytest.mark.parametrize("kind", [Matrix, sympy.ImmutableMatrix, sympy.SparseMatrix, sympy.ImmutableSparseMatrix])
def test_the_kind_of_matrix_is_kept(kind):
    matrix = kind(SQUARE)
    results = [sb.rref(matrix)[0], sb.inv(matrix), sb.solve(matrix, matrix), *sb.nullspace(kind(DEFICIENT))]
    assert {type(result) for result in results} == {kind}


@pytest.mark.parametrize("domain", [ZZ, QQ, ZZ[d], QQ[d], QQ[d, s], QQ.frac_field(d), ZZ.frac_field(s, d)])
@pytest.mark.parametrize("layout", ["dense", "sparse"])
def test_domain_matrices(domain, layout):
    entries = Matrix([[2 * d, 1, 4], [3, -d, d**2], [0, 0, 0]]).subs(d, d if domain.is_Composite else 5)
    matrix = DomainMatrix.from_Matrix(entries, fmt=layout).convert_to(domain)
    assert sb.rref(matrix) == matrix.to_field().rref()
    scaled, denominator, pivots = sb.rref_den(matrix)
    assert scaled.domain == domain
    assert is_same(scaled.to_Matrix() / domain.to_sympy(denominator), entries.rref()[0])
    assert pivots == (0, 1)
    assert (matrix * sb.nullspace(matrix).transpose()).is_zero_matrix
    assert sb.nullspace(matrix).shape == (1, 3)
    assert sb.det(matrix[:2, :2]) == matrix[:2, :2].det()
    assert sb.inv(matrix[:2, :2]) == matrix[:2, :2].to_field().inv()


def test_rref_den_is_polynomial():
    scaled, denominator, _ = sb.rref_den(DEFICIENT)
    assert all(entry.is_polynomial() for entry in scaled)
    assert is_same(scaled / denominator, sympy_rref(DEFICIENT)[0])


def test_chosen_rows():
    whole, pivots = sb.rref(DEFICIENT)
    assert sb.rref(DEFICIENT, rows=[2, 1]) == (whole.extract([2, 1], range(4)), pivots)


@pytest.mark.parametrize("shape", [(0, 0), (0, 2), (2, 0)])
def test_empty_matrices(shape, mode):
    empty = sympy.zeros(*shape)
    assert (sb.rref(empty, mode=mode), sb.rank(empty, mode=mode)) == (empty.rref(), 0)
    assert sb.nullspace(empty, mode=mode) == empty.nullspace()
    assert (sb.det(empty[:0, :0], mode=mode), sb.inv(empty[:0, :0], mode=mode)) == (1, sympy.zeros(0, 0))


@pytest.mark.parametrize(
    ("call", "error"),
    [
        (lambda: sb.inv(DEFICIENT[:, :3]), NonInvertibleMatrixError),
        (lambda: sb.inv(sympy.ones(5, 5) * d), NonInvertibleMatrixError),
        (lambda: sb.inv(DEFICIENT), NonSquareMatrixError),
        (lambda: sb.det(DEFICIENT), NonSquareMatrixError),
        (lambda: sb.solve(DEFICIENT, Matrix([1, 1, 1])), NonInvertibleMatrixError),
        (lambda: sb.solve(DEFICIENT, Matrix([1, d, 1])), NonInvertibleMatrixError),
        (lambda: sb.solve(SQUARE, Matrix([1, 1])), ShapeError),
        (lambda: sb.rref(SQUARE, rows=[3]), InputError),
        (lambda: sb.rref([["d"]]), InputError),
    ],
)
def test_errors_are_sympys_and_ours(call, error):
    with pytest.raises(error) as caught:
        call()
    assert isinstance(caught.value, FlintIBPError)


def test_rank_reconstructs_nothing(monkeypatch):
    monkeypatch.delattr("flintibp.matrices.operations.solve_problem")
    assert sb.rank(random_matrix(Random(0), 12, 14, rank=9)) == 9


@pytest.mark.parametrize("seed", range(10))
def test_expressions_are_canonical(seed):
    symbols = (d, sympy.Function("f")(s), sympy.Dummy("a"))[: 1 + seed % 3]
    matrix = random_matrix(Random(seed), 2, 4, symbols=symbols, degree=3, fractions=0.2)
    matrix = sympy.diag(matrix, Matrix([[d + 2, 1, -1, 3, d, -2 * d * s, d + 2]]), Matrix([[3 * d * s, d + 1, 6]]))
    matrix = sympy.diag(matrix, Matrix([[6, 3 * d**2 + 6 * d * s - 2 * s - 6 * d + 12 * d**3 + 1, 4 * d]]))
    for entry, factored in zip(sb.rref(matrix)[0], sb.rref(matrix, factor=True)[0]):
        assert entry == sympy.cancel(entry)
        assert factored == sympy.factor(entry)


def test_values():
    assert sb.det(SQUARE, values={s: Rational(-1, 3)}) == sb.det(SQUARE.subs(s, Rational(-1, 3)))


def test_singular_factors_cover_every_special_value():
    matrix = Matrix([[d - 1, 1, 1 / (d - 7)], [0, d**2 - 4, d - 2], [d - 1, 1, 1 / (d - 7)]])
    roots = {root for factor in sb.singular_factors(matrix) for root in sympy.solve(factor)}
    assert roots == {1, 2, -2, 7}
    general = sb.rref(matrix)[0]
    assert all(matrix.subs(d, x).rref()[0] == general.subs(d, x) for x in range(-4, 9) if x not in roots)


@pytest.mark.parametrize("seed", range(4))
def test_large_sparse_determinants(seed):
    random, size = Random(seed), 80
    diagonal = [d * random.randint(1, 3) + random.choice([s, 1, -2]) for _ in range(size)]
    before, continuant = sympy.Poly(0, d, s), sympy.Poly(1, d, s)
    for entry in diagonal:
        before, continuant = continuant, continuant * entry - 6 * before
    matrix = sympy.banded(size, {0: tuple(diagonal), 1: 2, -1: 3})
    order = Permutation(random.sample(range(size), size))
    assert sb.det(matrix[order.array_form, :]) == (continuant * order.signature()).as_expr()
    assert sb.det(matrix[[0, 0, *range(2, size)], :]) == 0


def test_minors_that_outgrow_the_budget_are_refused():
    random, many = Random(0), sympy.symbols("x:40")
    with pytest.raises(LimitError, match=r"terms of total degree \d+"):
        sb.rref(Matrix(14, 15, lambda *_: sum(random.sample(many, 5))), memory="100M")
