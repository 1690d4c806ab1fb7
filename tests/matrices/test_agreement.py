"""Every method, the reference and SymPy give one answer."""

from functools import cache
from random import Random

import pytest
import sympy
from support.matrices import SYMBOLS, d, is_same, over_fractions, random_matrix, s, sympy_rref, t

import sympy_bridge as sb

CASES = {
    "no rows": lambda random: sympy.zeros(0, 3),
    "no columns": lambda random: sympy.zeros(3, 0),
    "zero": lambda random: sympy.zeros(3, 4),
    "numbers": lambda random: random_matrix(random, 5, 7, symbols=(), digits=30) / 7,
    "square": lambda random: random_matrix(random, 4, 4),
    "tall": lambda random: random_matrix(random, 7, 3, rank=2),
    "wide": lambda random: random_matrix(random, 3, 8),
    "deficient": lambda random: random_matrix(random, 6, 7, rank=3),
    "sparse": lambda random: random_matrix(random, 9, 14, fill=0.2),
    "fractions": lambda random: random_matrix(random, 3, 5, fractions=0.4),
    "300 digits": lambda random: random_matrix(random, 2, 4, digits=300, degree=1),
    "degree 200": lambda random: sympy.Matrix([[d**200 + 1, d**7, random.randint(1, 9)], [2, d - 3, d**199]]),
    "homogeneous": lambda random: sympy.Matrix(
        3, 4, lambda *_: random.randint(-3, 3) * d * s + random.randint(1, 9) * t
    ),
    **{
        f"{count} variables": lambda random, count=count: random_matrix(
            random, 4, 5, rank=3 - count // 4, symbols=SYMBOLS[:count], terms=2, fractions=0.1
        )
        for count in range(2, 6)
    },
}


@pytest.fixture(autouse=True)
def whole_matrices(monkeypatch):
    """These tests are of the solver, which the blocks and the short cuts would keep out of many."""
    monkeypatch.setattr("flintibp.matrices.blocks.MANY_VARIABLES", 10)
    monkeypatch.setattr("flintibp.matrices.calls.suitable_substitution", lambda _: None)


@cache
def case(name, seed):
    matrix = CASES[name](Random(seed))
    return matrix, *sympy_rref(matrix, sorted(matrix.free_symbols | {d}, key=str))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("name", CASES)
class TestRref:
    def test_fast(self, name, seed, method):
        matrix, expected, pivots = case(name, seed)
        found = sb.rref(matrix, seed=seed)
        assert found[1] == pivots
        assert is_same(found[0], expected)

    def test_reference(self, name, seed):
        matrix = case(name, seed)[0]
        assert sb.rref(matrix, mode="reference", seed=seed) == sb.rref(matrix, seed=seed)


@pytest.mark.parametrize("seed", range(40))
def test_random_shapes_are_proved(seed, sampled):
    random = Random(seed)
    rows, columns, count = random.randint(1, 6), random.randint(1, 7), random.choice([1, 1, 2, 3])
    shape = {"symbols": SYMBOLS[:count], "fill": random.choice([0.3, 0.6, 1]), "fractions": 0.1, "terms": 2}
    matrix = random_matrix(random, rows, columns, rank=random.randint(1, min(rows, 6 - count)), **shape)
    assert (
        sb.rref(matrix, seed=seed, verify="exact")[1] == sb.rref(matrix.subs(dict(zip(SYMBOLS, [997, 10007, 71]))))[1]
    )


@pytest.mark.parametrize("name", ["deficient", "300 digits", "3 variables"])
def test_instruction_sets(name, instruction_set, sampled):
    matrix, expected, _ = case(name, 0)
    assert is_same(sb.rref(matrix, seed=1)[0], expected)


def test_result_is_the_same_for_any_seed_and_workers():
    matrix = random_matrix(Random(1), 14, 16, fill=0.5)
    results = {sb.rref(matrix.as_immutable(), seed=seed, workers=1 + seed % 3) for seed in range(4)}
    assert len(results) == 1


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("count", [1, 2, 3])
def test_determinant(seed, count, method):
    matrix = random_matrix(Random(seed), 4, 4, symbols=SYMBOLS[:count], fill=0.8, terms=2, fractions=0.1)
    domain = over_fractions(matrix, SYMBOLS[:count])
    assert sympy.cancel(sb.det(matrix, mode="check", seed=seed) - domain.domain.to_sympy(domain.det())) == 0


def test_determinant_of_a_singular_matrix(method):
    assert sb.det(random_matrix(Random(0), 4, 4, rank=3)) == 0


def test_many_symbols():
    matrix = sympy.Matrix(4, 5, sympy.symbols("x:20")) + sympy.Matrix(
        4, 5, [sympy.Mul(*sympy.symbols("y:30")), *[0] * 19]
    )
    reduced, pivots = sb.rref(matrix, verify="exact")
    point = {symbol: sympy.prime(number) for number, symbol in enumerate(sorted(matrix.free_symbols, key=str), 1)}
    assert (reduced.xreplace(point), pivots) == matrix.xreplace(point).rref()


@pytest.mark.parametrize(("rows", "columns", "rank"), [(14, 17, 14), (20, 13, 9), (12, 12, 0)])
def test_dense_matrices_of_plain_numbers(rows, columns, rank):
    matrix = random_matrix(Random(rank), rows, columns, rank=rank, fill=0.7, digits=20, fractions=0.3).subs(d, 10**6)
    assert sb.rref(matrix, mode="check") == matrix.rref()
    assert sb.rref(matrix, rows=[3])[0] == matrix.rref()[0][3, :]
    assert sb.det(matrix[:12, :12]) == matrix[:12, :12].det("domain-ge")
