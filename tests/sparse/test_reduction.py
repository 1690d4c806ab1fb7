"""Against FLINT's dense elimination, and against ranks that topology gives."""

from fractions import Fraction
from random import Random

import pytest
from flint import fmpq, fmpq_mat, fmpz_mat, fmpz_mod_ctx, fmpz_mod_mat, nmod_mat
from support import sparse_matrices as examples
from support.sparse_matrices import dense_rref, random_rows

from flintibp import CheckError, InputError, LimitError, LinearSystem, matrices, solve
from flintibp.matrices import Matrix, SparseMatrix
from flintibp.modular.random_streams import RandomStream
from flintibp.runtime.watch import Watch
from flintibp.sparse import choice, lifting, race, strategies

PRIMES = [2, 3, 65537, 2**61 - 1, 2**63 - 25]


def residues(rows, prime):
    return [{j: x.numerator % prime for j, x in row.items()} for row in rows]


def assert_null_space(basis, rows, width, prime=None):
    assert len(basis) == width - len(dense_rref(rows, width, prime))
    vectors = dict(basis)
    for free, vector in vectors.items():
        assert {j: x for j, x in vector.items() if j in vectors} == {free: 1}
        products = (sum(x * vector.get(j, 0) for j, x in row.items()) for row in rows)
        assert not any(x % prime if prime else x for x in products)


@pytest.mark.parametrize("prime", PRIMES)
def test_every_strategy(prime, monkeypatch):
    """In slices so short that each step is interrupted somewhere. The larger matrices turn dense."""
    monkeypatch.setattr(strategies, "BUDGET", 50)
    for seed in range(16):
        rows, width = random_rows(seed, 20 if seed % 2 else 90)
        rows = residues(rows, prime)
        matrix, expected = SparseMatrix.from_rows(rows, width).modulo(prime), dense_rref(rows, width, prime)

        def results(goal, matrix=matrix):
            return [race.race(choice.Goal([strategy]), matrix, Watch())[0] for strategy in goal.strategies]

        assert set(results(choice.RANK)) == {len(expected)}
        assert all(found.by_pivot() == expected for found in results(choice.UNIQUE_ROWS))
        for found in results(choice.SPARSE_ROWS):
            assert dense_rref(found.matrix.rows(), width, prime) == expected
            assert all(row.keys() & set(found) == {pivot} for pivot, row in found.by_pivot().items())


@pytest.mark.parametrize("prime", PRIMES)
def test_an_independent_row_after_many_dependent_ones(prime):
    """The dense elimination tells those apart by null vectors."""
    random = Random(prime)
    rows = [{j: random.randrange(1, prime) for j in random.sample(range(60), 50)} for _ in range(4)]
    rows = [row for row in rows for _ in range(250)]
    matrix, by_markowitz = (
        SparseMatrix.from_rows(rows, 60).modulo(prime),
        choice.Goal(choice.UNIQUE_ROWS.strategies[-1:]),
    )
    assert race.race(by_markowitz, matrix, Watch())[0].by_pivot() == dense_rref(rows[::250], 60, prime)


@pytest.mark.parametrize("route", ["primes", "exact", "flint"])
def test_over_the_rationals(route, monkeypatch):
    monkeypatch.setattr(choice, "suits_flint", lambda *_: route == "flint")
    monkeypatch.setattr(choice, "SECONDS_TO_CONVERT_AN_ENTRY", 1e9 if route == "primes" else 0)
    monkeypatch.setattr(choice, "SECONDS_TO_LIFT_AN_ENTRY", 1)
    for seed in range(40):
        rows, width = random_rows(seed, 14)
        matrix, expected = SparseMatrix.from_rows(rows, width), dense_rref(rows, width)
        assert dict(matrices.rref(matrix, seed=seed)) == expected
        assert matrices.rank(matrix, seed=seed) == len(expected)
        assert matrices.pivot_columns(matrix, seed=seed) == tuple(expected)
        assert_null_space(matrices.nullspace(matrix, seed=seed), rows, width)


@pytest.mark.parametrize("options", [{"mode": "reference"}, {"mode": "check"}, {"verify": "exact"}], ids=str)
@pytest.mark.parametrize("prime", [None, 2, 2**64 - 59, 2**89 - 1])
def test_the_other_modes_and_large_primes(prime, options):
    for seed in range(10):
        rows, width = random_rows(seed, 12)
        rows = residues(rows, prime) if prime else rows
        matrix, expected = SparseMatrix.from_rows(rows, width), dense_rref(rows, width, prime)
        assert dict(matrices.rref(matrix, prime=prime, **options)) == expected
        assert matrices.rank(matrix, prime=prime, **options) == len(expected)
        assert_null_space(matrices.nullspace(matrix, prime=prime, **options), rows, width, prime)


@pytest.mark.parametrize("place", range(3))
def test_an_unlucky_prime_is_noticed(place, monkeypatch):
    monkeypatch.setattr(choice, "suits_flint", lambda *_: False)
    stream = RandomStream((0, "sparse"))
    prime = [stream.prime(62) for _ in range(3)][place]
    monkeypatch.setattr(
        RandomStream, "residues", lambda self, *sizes, real=RandomStream.residues: real(RandomStream(1), *sizes)
    )
    for rows in (
        [{0: 1, 1: 1}, {0: 1, 1: prime + 1, 2: 5}],
        [{0: 1, 1: prime}],
        [{0: Fraction(1, prime), 2: 1}],
        [{0: prime}],
    ):
        matrix, expected = SparseMatrix.from_rows(rows, 3), dense_rref(rows, 3)
        assert dict(matrices.rref(matrix, seed=0)) == expected
        assert matrices.rank(matrix, seed=0) == len(expected)
        assert matrices.pivot_columns(matrix, seed=0) == tuple(expected)


def test_wrong_fractions_are_not_returned(monkeypatch):
    monkeypatch.setattr(choice, "suits_flint", lambda *_: False)
    monkeypatch.setattr(choice, "SECONDS_TO_CONVERT_AN_ENTRY", 1e9)
    monkeypatch.setattr(lifting, "_leading_fractions", lambda pending, _: [fmpq(1)] * len(pending))
    with pytest.raises(CheckError):
        matrices.rref(SparseMatrix.from_rows([{0: 3**50, 1: 2**90}], 2))


def test_torsion_shows_modulo_its_prime_alone():
    """The second homology of the 5 x 5 chessboard complex is Z/3 (Bjorner, Lovasz, Vrecica and Zivaljevic)."""
    matrix = SparseMatrix.from_rows(*examples.shuffled(*examples.chessboard(5, 5, 3)))
    assert [matrices.rank(matrix, prime=prime) for prime in (None, 2, 3, 5)] == [424, 424, 423, 424]


def test_known_ranks():
    assert matrices.rank(SparseMatrix.from_rows(*examples.torus(40))) == 2 * 40**2 - 1
    grid = SparseMatrix.from_rows(*examples.shuffled(*examples.grid_laplacian(60)))
    assert list(matrices.nullspace(grid).values()) == [dict.fromkeys(range(3600), 1)]
    assert dict(matrices.rref(grid)) == {pivot: {pivot: 1, 3599: -1} for pivot in range(3599)}


def test_a_null_space_is_sparse_where_the_reduced_form_is_not():
    size = 200
    matrix = SparseMatrix.from_rows([{i: 1, i + 1: -1, size + 1 + i: 1} for i in range(size)], 2 * size + 1)
    assert len(matrices.rref(matrix).matrix.columns) > size**2 / 2
    assert len(matrices.nullspace(matrix).matrix.columns) < 5 * size


def test_a_strategy_that_does_not_fit_gives_way():
    def greedy(matrix, watch):
        yield watch.require(1 << 60)

    matrix = SparseMatrix.from_rows(*examples.band(5)).modulo(7)
    assert race.race(choice.Goal([greedy, *choice.RANK.strategies]), matrix, Watch(memory=1 << 30))[0] == 5
    with pytest.raises(LimitError, match="memory"):
        matrices.rank(SparseMatrix.from_rows([{0: 1}], 10**7), prime=7, memory="10M")


def test_matrices_of_python_flint():
    entries = [[2, 4, 1], [1, 2, 4]]
    for matrix in (
        fmpz_mat(entries),
        fmpq_mat(entries) / 3,
        nmod_mat(entries, 5),
        fmpz_mod_mat(entries, fmpz_mod_ctx(2**89 - 1)),
    ):
        assert dict(matrices.rref(matrix)) == {0: {0: 1, 1: 2}, 2: {2: 1}}
    assert dict(matrices.rref(fmpz_mat(entries), [2])) == {2: {2: 1}}
    assert matrices.rank(nmod_mat(entries, 7)) == matrices.rank(Matrix.from_lists(entries), prime=7) == 1
    square = [[1, 2], [3, 4]]
    assert (matrices.determinant(fmpz_mat(square)), matrices.determinant(nmod_mat(square, 7))) == (-2, 5)
    assert matrices.characteristic_polynomial(nmod_mat(square, 7)) == [1, 2, 5]
    assert matrices.rref(fmpz_mat(entries), method="fraction-free")[0] == {0: 1, 1: 2}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: matrices.rank(nmod_mat([[1]], 6)), "prime modulus, got 6"),
        (lambda: matrices.rank(nmod_mat([[1]], 5), prime=7), "residues modulo 5"),
        (lambda: matrices.rank(fmpq_mat([[1, fmpq(1, 7)]]), prime=7), "row 1 and column 2"),
        (lambda: matrices.rank(Matrix.from_lists([["d"]]), prime=7), "they hold d"),
        (lambda: matrices.rank([[1]]), "got list"),
        (lambda: SparseMatrix.from_rows([{0: 0.5}], 1), "got a float"),
        (lambda: SparseMatrix.from_rows([{1: 1}], 1), "from 0 to 0, got 1"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_system_of_residues_is_solved_modulo_its_prime():
    """Over Q these equations are independent, and both unknowns vanish."""
    system = LinearSystem.from_equations([{2: 1, 1: 3}, {2: 3, 1: 2}])
    assert dict(solve(system, prime=7)) == {2: {1: 4}}
    assert dict(solve(system)) == {1: {}, 2: {}}
