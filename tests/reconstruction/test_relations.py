"""IntegerRelations among a polynomial's coefficients save primes, and never change the result."""

from math import gcd, inf
from random import Random

import numpy as np
import pytest
from support.functions import Box, random_polynomial

from flintibp import RationalFunction, reconstruct
from flintibp._kernels.reconstruction import packed
from flintibp.algebra.rational import polynomial_ring
from flintibp.modular.random_streams import LANE_BITS, RandomStream
from flintibp.reconstruction.interpolation.batches import Batch, Remaindering
from flintibp.reconstruction.interpolation.images import to_image
from flintibp.reconstruction.interpolation.integer_relations import IntegerRelations
from flintibp.reconstruction.numerators import passes, rounds
from flintibp.sampling.sampler import BLOCK

LANES = np.arange(BLOCK, dtype=np.int32)
WITNESS = RandomStream("witness").prime(LANE_BITS)


def residues(polynomials, prime):
    """Each polynomial is a divisor and integers, the leading one last."""
    rows = [[x * pow(divisor, -1, prime) % prime for x in integers] for divisor, integers in polynomials]
    return np.array(rows, np.uint64).T.copy()


def primes_to_lift(polynomials, first_try=1):
    """How many the slowest lane takes. Each must come out in lowest terms."""
    terms, rng, primes = len(polynomials[0][1]), RandomStream(0), []
    point = RandomStream("point").residues(WITNESS, terms)
    expected = (point.astype(object) @ residues(polynomials, WITNESS).astype(object) % WITNESS).astype(np.uint64)
    batch = Batch(LANES, np.zeros((BLOCK, 0)), expected, np.arange(terms, dtype=np.int32))
    while not batch.is_done and len(primes) < 400:
        primes.append(rng.prime(LANE_BITS))
        batch = batch._replace(images=(*batch.images, to_image(residues(polynomials, primes[-1]), primes[-1])))
        if len(primes) >= first_try:
            batch = Remaindering(primes).lift_from_relations(batch, WITNESS, point)
        if not batch.is_done:
            batch = Remaindering(primes).lift(batch, WITNESS, point, None, True)
    for lane, (divisor, integers) in enumerate(polynomials):
        common = gcd(divisor, *integers)
        found_divisor, _, found = packed.unpack(dict(batch.lifted)[lane])
        assert [found_divisor, *found] == [x // common for x in [divisor, *reversed(integers)] if x]
    return len(primes)


def random_polynomials(terms, above, below, content=0):
    random = Random(f"{terms} {above} {below}")

    def polynomial():
        factor = random.getrandbits(content) | 1
        return random.getrandbits(below) | 1, [factor * random.randint(-(2**above), 2**above) for _ in range(terms)]

    return [polynomial() for _ in range(BLOCK)]


@pytest.mark.parametrize(
    ("terms", "above", "below", "content", "bits"),
    [
        (20, 700, 600, 0, 800),
        (8, 700, 600, 0, 800),
        (4, 600, 600, 0, 800),
        (12, 400, 900, 0, 900),
        (12, 350, 300, 300, 650),
        (9, 7000, 7000, 0, 8000),
        (2, 500, 100, 0, 600),
        (1, 300, 300, 0, 600),
    ],
)
def test_the_primes_need_only_hold_the_longer_of_numerators_and_divisor(terms, above, below, content, bits):
    assert primes_to_lift(random_polynomials(terms, above, below, content)) <= bits / LANE_BITS + 2


def test_relations_can_begin_at_any_prime():
    polynomials = random_polynomials(10, 700, 600)
    assert primes_to_lift(polynomials, first_try=12) == primes_to_lift(polynomials)


@pytest.mark.parametrize(
    "change",
    [
        lambda x: [x[0], x[0], x[1], 2 * x[0] - 3 * x[1], *x[2:]],
        lambda x: [0, x[0], 0, 0, *x[1:]],
        lambda x: [k * x[0] for k in range(1, 9)] + x[1:],
        lambda x: [number >> 60 * k for k, number in enumerate(x)],
        lambda x: [number >> 60 * k for k, number in enumerate(x)][::-1],
        lambda x: [x[0] * RandomStream(0).prime(LANE_BITS), *x[1:]],
        lambda x: [0] * len(x),
    ],
    ids=["dependent", "gaps", "multiples", "shrinking", "growing", "leader vanishes at the first prime", "zero"],
)
def test_coefficients_with_structure_take_no_more_primes_than_one_fraction(change):
    polynomials = [(divisor, change(x)[::-1]) for divisor, x in random_polynomials(10, 700, 600)]
    assert primes_to_lift(polynomials) <= 1300 / LANE_BITS + 2


def test_a_basis_that_rounding_has_left_skewed_recovers():
    polynomials, rng = random_polynomials(8, 500, 400), RandomStream(0)
    primes = [rng.prime(LANE_BITS) for _ in range(13)]
    images = [to_image(residues(polynomials, prime), prime) for prime in primes]
    skewed = np.eye(8, dtype=np.int64)
    skewed[0, 1:] = [3**22 * k + 1 for k in range(7)]
    _, leaders = IntegerRelations((skewed.tobytes(),) * BLOCK).extended(images, primes, LANES)
    assert leaders == {lane: abs(integers[-1]) // gcd(*integers) for lane, (_, integers) in enumerate(polynomials)}


def test_a_false_multiple_of_the_leading_coefficient_leaves_no_common_factor(monkeypatch):
    original = IntegerRelations.extended

    def misleading(*arguments):
        relations, leaders = original(*arguments)
        return relations, {lane: 1009 * leader for lane, leader in leaders.items()}

    monkeypatch.setattr(IntegerRelations, "extended", misleading)
    assert primes_to_lift(random_polynomials(10, 700, 600)) < 1300 / LANE_BITS


def primes_for(functions, share, monkeypatch):
    monkeypatch.setattr(rounds, "_RELATION_SHARE", share)
    monkeypatch.setattr(rounds, "_TRY_SECONDS", 0)
    box = Box(functions)
    assert reconstruct(box, list(functions[0].variables), seed=0) == functions
    return len(set(box.calls))


def test_long_fractions_take_a_third_fewer_primes(monkeypatch):
    (d,) = polynomial_ring("d").gens()
    functions = [
        RationalFunction(sum(x * d**power for power, x in enumerate(integers)), divisor * (d - 4) * (3 * d - 10))
        for divisor, integers in random_polynomials(12, 1000, 900)
    ]
    assert primes_for(functions, inf, monkeypatch) < 2 / 3 * primes_for(functions, 0, monkeypatch)


@pytest.mark.parametrize(("variables", "small_grid"), [("xy", 2000), ("xyz", 0), ("wxyz", 0)])
def test_grids_and_sparse_terms_lift_from_relations(variables, small_grid, monkeypatch):
    monkeypatch.setattr(rounds, "_SMALL_GRID", small_grid)
    monkeypatch.setattr(passes, "choose_split", lambda ansatz, *_: np.zeros(len(ansatz.powers), bool))
    random, generators = Random(0), polynomial_ring(variables).gens()
    functions = [RationalFunction(random_polynomial(random, generators, 12 + k, 9, 150)) / 7**170 for k in range(20)]
    assert primes_for(functions, inf, monkeypatch) < 0.8 * primes_for(functions, 0, monkeypatch)
