"""Each kind of structure gives the right functions, and saves the samples that it should."""

from itertools import count
from math import prod
from random import Random

import numpy as np
import pytest
from support.functions import Box, ibp_like, random_polynomial

from flintibp import RationalFunction, reconstruct
from flintibp.algebra.rational import polynomial_ring
from flintibp.modular.random_streams import RandomStream
from flintibp.reconstruction.interpolation import schemes
from flintibp.reconstruction.interpolation.buckets import BucketScheme
from flintibp.reconstruction.numerators import passes, rounds


def samples_for(functions, seed=0):
    box = Box(functions)
    assert reconstruct(box, list(functions[0].variables), seed=seed) == functions
    return len(box.calls)


@pytest.fixture
def splitting(monkeypatch):
    """Set whether all numerators are split, or none."""

    def choose(is_split):
        monkeypatch.setattr(passes, "choose_split", lambda ansatz, *_: np.full(len(ansatz.powers), is_split))
        monkeypatch.setattr("flintibp.reconstruction.numerators.splitting._MOST_TERMS_LEFT", np.inf)

    return choose


@pytest.mark.parametrize("seed", range(12))
def test_any_numerator_can_be_split(seed, splitting, monkeypatch):
    """Also those that are zero, constant, free of d, or have poles that are not linear or not in d alone."""
    random = Random(seed)
    variables = "dstuv"[: 2 + seed % 4]
    d, s, *_ = generators = polynomial_ring(variables).gens()
    functions = ibp_like(variables, 12, seed, digits=random.choice([1, 12]), poles=3)
    functions += [RationalFunction(part) for part in (0 * d, 7 * d**0, s**3, d**2 * s)]
    for below in (d * d + 1, d * s + 2, d * (d - 4) ** 3 * s):
        functions.append(RationalFunction(random_polynomial(random, generators, 4, 3), below) / 6)
    splitting(True)
    monkeypatch.setattr(rounds, "_SMALL_GRID", random.choice([0, 2_000]))
    samples_for(functions, seed)


def test_pieces_lose_the_factors_that_they_share_with_the_denominator(splitting):
    functions = ibp_like("dst", 3, seed=5, digits=4)
    chosen = samples_for(functions)
    splitting(False)
    assert chosen < 0.75 * samples_for(functions)


def test_a_piece_that_is_a_combination_of_others_is_not_sampled(splitting):
    d, s = map(RationalFunction, polynomial_ring("ds").gens())
    long = [(s + 10**6 + k) ** 14 for k in range(6)]
    dependent = sum((long[0] + k * long[1]) / (d - k) for k in range(6))
    independent = sum(long[k] / (d - k) for k in range(6))
    splitting(True)
    assert samples_for([dependent]) < 0.65 * samples_for([independent])


def test_a_denominator_that_pieces_share_costs_primes_only_once(splitting):
    d, s = map(RationalFunction, polynomial_ring("ds").gens())
    random, divisor = Random(0), 7**200

    def primes_for(short_divisor):
        box = Box([(s + 1) / short_divisor / (d - 3) + (long[0] * s + long[1]) / divisor / (d - 4)])
        reconstruct(box, ["d", "s"], seed=0)
        return len(set(box.calls))

    long = [random.getrandbits(800) for _ in range(2)]
    splitting(True)
    assert primes_for(divisor) + 8 <= primes_for(1)


def test_a_numerator_loses_the_factors_of_other_denominators():
    x, y, z = map(RationalFunction, polynomial_ring("xyz").gens())
    numerator = (y + z + 1) ** 9 * (y - 2 * z + 3) ** 9 * (x + y + 1) ** 5
    assert samples_for([numerator, 1 / (y + z + 1), 1 / (y - 2 * z + 3)]) < 0.5 * samples_for([numerator, x, y])


def test_pieces_without_structure_are_given_up(splitting):
    d, s, t = map(RationalFunction, polynomial_ring("dst").gens())
    functions = [(3 * d + s + t + 1) ** 12 / (d - 1000) ** 6 / (d + 999) ** 5]
    chosen = samples_for(functions)
    splitting(False)
    assert chosen < 1.4 * samples_for(functions)


@pytest.mark.parametrize(
    ("variables", "digits", "memory"),
    [("abcdef", 1, 110_000), pytest.param("ab", 200, 150_000, marks=pytest.mark.slow)],
)
def test_a_pass_that_outgrows_the_memory_is_halved(variables, digits, memory, monkeypatch):
    random, generators = Random(0), polynomial_ring(variables).gens()
    functions = [RationalFunction(random_polynomial(random, generators, 40, 8, digits)) for _ in range(96)]
    original, halved = rounds.Rounds.halves, []
    monkeypatch.setattr(rounds.Rounds, "halves", lambda *given: halved.append(1) or original(*given))
    assert reconstruct(Box(functions), list(variables), memory=memory, seed=0) == functions
    assert halved


def sparse_functions(number, terms, variables="abcdef", degree=12):
    random, generators = Random(0), polynomial_ring(variables).gens()
    return [RationalFunction(random_polynomial(random, generators, terms, degree)) for _ in range(number)]


def test_no_function_pays_for_the_terms_of_the_others():
    assert samples_for(sparse_functions(40, 50)) < 1.3 * samples_for(sparse_functions(1, 50))


def test_a_sparse_polynomial_takes_few_samples_for_each_term():
    (function,) = sparse_functions(1, 600)
    assert samples_for([function]) < 3 * len(function.numerator) + 300


def test_very_many_variables_come_in_groups():
    names = [f"x{k}" for k in range(30)]
    ring = polynomial_ring(names)
    polynomial = random_polynomial(Random(1), ring.gens(), 20, 25) + prod(ring.gens()) ** 4
    assert samples_for([RationalFunction(polynomial), RationalFunction(polynomial**0, ring.gen(3) + 1)]) < 3_000


@pytest.mark.slow
def test_dense_polynomials_in_many_variables_end_on_the_grid():
    polynomial = (sum(polynomial_ring("abcde").gens()) + 1) ** 10
    assert samples_for([RationalFunction(polynomial)]) < 1.5 * len(polynomial)


def test_a_large_irreducible_denominator_costs_by_its_terms():
    random, generators = Random(3), polynomial_ring("abcdef").gens()
    below = random_polynomial(random, generators, 25, 9) + 1
    functions = [RationalFunction(random_polynomial(random, generators, 5, 3), below**power) for power in (1, 2)]
    assert samples_for(functions) < 12_000


@pytest.mark.parametrize("seed", range(4))
def test_groups_of_factors_by_recursion(seed, monkeypatch):
    """Factors in different variables share a group, and leading coefficients are polynomials."""
    monkeypatch.setattr("flintibp.reconstruction.denominators.factors._MOST_LINES", 0)
    random, generators = Random(seed), polynomial_ring("abcd").gens()
    factors = [random_polynomial(random, random.sample(generators, 3), 3, 2, digits=9 * (seed % 2)) for _ in range(3)]
    belows = [factors[0] * factors[1], (factors[0] * factors[1]) ** 2 * factors[2], generators[0] * factors[2]]
    samples_for([RationalFunction(random_polynomial(random, generators, 3, 2), below) for below in belows], seed)


@pytest.mark.parametrize("is_sparse", [False, True])
@pytest.mark.parametrize("choice", ["prime", "residues"])
def test_each_choice_in_turn_is_unlucky_for_pieces(choice, is_sparse, splitting, monkeypatch):
    bad_prime = 2**49 + 69
    d, s, t = map(RationalFunction, polynomial_ring("dst").gens())
    functions = [(s * t + bad_prime * s**2) / (d - 4) / (s - 5) + (s - t + bad_prime) / (d - 5) / (t + 1) + d / (s - t)]
    splitting(True)
    if is_sparse:
        monkeypatch.setattr(rounds, "_SMALL_GRID", 0)
        monkeypatch.setattr(rounds, "_SEARCH_SHARE", 100)
        monkeypatch.setattr(rounds, "_MOST_GRIDS", 1000)
        monkeypatch.setattr("flintibp.reconstruction.ansatz._MOST_DENSE_AXES", 0)
    original = getattr(RandomStream, choice)
    for turn in count():
        calls = count()

        def choose(rng, *arguments, turn=turn, calls=calls):
            if next(calls) != turn:
                return original(rng, *arguments)
            return bad_prime if choice == "prime" else np.full(arguments[1], 5, np.uint64)

        monkeypatch.setattr(RandomStream, choice, choose)
        samples_for(functions)
        if next(calls) <= turn:
            break


@pytest.fixture
def small_and_dense(monkeypatch):
    """Taken for one that may be sparse."""
    monkeypatch.setattr(rounds, "_SMALL_GRID", 100)
    return RationalFunction((sum(polynomial_ring("abcde").gens()) + 1) ** 7)


def test_a_dense_polynomial_loses_few_samples_to_the_search(small_and_dense, monkeypatch):
    searched = samples_for([small_and_dense])
    monkeypatch.setattr(rounds, "_SMALL_GRID", np.inf)
    assert 0 < searched - samples_for([small_and_dense]) < 0.4 * len(small_and_dense.numerator)


@pytest.mark.parametrize("is_split", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_later_primes_in_buckets(seed, is_split, splitting, monkeypatch):
    """Beside a constant, a zero, and a function whose exponents are all multiples of 16."""
    random, generators = Random(seed), polynomial_ring("dstuvw").gens()
    d, s, t, *_ = generators
    polynomials = [random_polynomial(random, generators, 10 * size, 14, digits=15 * size) for size in (1, 2, 4)]
    polynomials += [0 * d, d**0, random_polynomial(random, [s**16, t**16], 5, 3, digits=40)]
    functions = [RationalFunction(part, (d - 4) * (s + t)) for part in polynomials]
    solve, solved = BucketScheme.solve, []
    monkeypatch.setattr(BucketScheme, "solve", lambda *given: solved.append(1) or solve(*given))
    monkeypatch.setattr(schemes, "PAIR_SECONDS", 1)
    splitting(is_split)
    samples_for(functions, seed)
    assert solved
