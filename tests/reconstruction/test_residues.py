"""Reconstruction from partial fractions in one variable, against the functions that the black box was made of."""

from fractions import Fraction
from math import prod
from operator import mul
from random import Random

import pytest
from support.functions import Box, random_polynomial

from flintibp import RationalFunction, reconstruct
from flintibp.algebra.rational import polynomial_ring
from flintibp.reconstruction import engine
from flintibp.reconstruction.numerators import rounds
from flintibp.reconstruction.residues import choice, expansion


@pytest.fixture
def expanded(monkeypatch):
    """The functions that were multiplied out from their residues, in this process."""
    functions, assembled = [], expansion.MovingPoles.assembled

    def counted(*arguments):
        finished = assembled(*arguments)
        functions.extend(result.function for result in finished)
        return finished

    monkeypatch.setattr(expansion.MovingPoles, "assembled", counted)
    return functions


def force_residues(monkeypatch, axis, expansion_seconds=0):
    monkeypatch.setattr(engine, "_TERMS_WORTH_RESIDUES", 0)
    monkeypatch.setattr(choice, "_best_axis", lambda source, rng, ansatz: axis if len(ansatz.sizes) == 20 else None)
    for name, value in {"_SCAN_SHARE": 1e9, "_SAMPLES_BY_RESIDUES": 0, "_SMALLEST_SHARE": 0}.items():
        monkeypatch.setattr(choice, name, value)
    monkeypatch.setattr(choice, "_EXPANSION_SECONDS", expansion_seconds)


def twenty_functions(random, variables, y, digits):
    """With repeated poles, poles of degree two in y, and slopes that depend on the other variables."""
    others = [x for x in variables if x != y]

    def linear(degree):
        return random_polynomial(random, others, 1, degree) * y + random_polynomial(random, others, 2, 1)

    factors = [y, y - 1, y + others[0], 3 * y - others[-1] + 2, linear(1), y * y + others[0], others[0] + others[-1]]

    def fraction():
        above = random_polynomial(random, variables, 3, 2, digits)
        return RationalFunction(above, prod(random.choices(factors, k=random.randint(1, 3))))

    functions = [sum(fraction() for _ in range(random.randint(1, 2))) for _ in range(15)]
    functions += [functions[0] * RationalFunction(others[0] * y**5) / 7, functions[1] / RationalFunction(y**3)]
    return functions + [RationalFunction(part) for part in (0 * y, 5 * y**0, others[0] ** 2)]


@pytest.mark.parametrize("seed", range(12))
def test_any_function_can_be_found_from_its_residues(seed, monkeypatch, expanded):
    random, names = Random(seed), list("dstu"[: 3 + seed % 2])
    variables, axis = polynomial_ring(names).gens(), random.randrange(len(names))
    functions = twenty_functions(random, variables, variables[axis], random.choice([1, 25]))
    force_residues(monkeypatch, axis)
    if seed % 3 == 0:
        for name, value in {"_SMALL_GRID": 0, "_SEARCH_SHARE": 100, "_MOST_GRIDS": 1000}.items():
            monkeypatch.setattr(rounds, name, value)
        monkeypatch.setattr("flintibp.reconstruction.ansatz._MOST_DENSE_AXES", 0)
    assert reconstruct(Box(functions), names, seed=seed) == functions
    assert sorted(expanded) == list(range(20))


def test_residues_are_left_where_multiplying_out_costs_more_than_the_samples(monkeypatch, expanded):
    variables = polynomial_ring("dst").gens()
    functions = twenty_functions(Random(1), variables, variables[2], 1)
    force_residues(monkeypatch, 2, expansion_seconds=1)
    assert reconstruct(Box(functions), list("dst"), seed=0) == functions
    assert not expanded


def test_residues_resume_from_a_checkpoints_state(monkeypatch, tmp_path):
    random, names = Random(1), list("dst")
    variables = polynomial_ring(names).gens()
    functions, step = twenty_functions(random, variables, variables[2], 25), rounds.PrimeStep
    force_residues(monkeypatch, 2)
    monkeypatch.setattr("flintibp.reconstruction.numerators.kept_state._SECONDS_BETWEEN_STATES", 0)
    # First a step fails if it is not the first prime's, and then if it is.
    monkeypatch.setattr(rounds, "PrimeStep", lambda *given: step(*given) if len(given[1]) == 1 else None)
    with pytest.raises(TypeError):
        reconstruct(Box(functions), names, seed=0, checkpoint=tmp_path)
    monkeypatch.setattr(rounds, "PrimeStep", lambda *given: step(*given) if len(given[1]) > 1 else None)
    assert reconstruct(Box(functions), names, checkpoint=tmp_path) == functions


@pytest.mark.slow
def test_a_short_sum_of_fractions_takes_fewer_samples_than_its_numerator_has_terms(expanded):
    random, calls = Random(0), []
    poles = [[random.randint(1, 30) for _ in range(5)] for _ in range(36)]

    def fractions_at(point, reciprocal):
        return [point[k % 4] * reciprocal(sum(map(mul, pole, [*point, 1]))) for k, pole in enumerate(poles)]

    def box(point, prime):
        calls.append(prime)
        fractions = fractions_at(point, lambda x: pow(x, -1, prime))
        return [sum(fractions), *fractions]

    whole, *_ = reconstruct(box, list("stuv"), seed=0)
    assert expanded == [0]
    assert len(calls) < len(whole.numerator) / 2
    value = whole.substitute(dict(zip("stuv", [2, 3, 5, 7]))).as_fraction()
    assert value == sum(fractions_at([2, 3, 5, 7], lambda x: Fraction(1, x)))


def test_a_numerator_without_structure_is_interpolated_directly(monkeypatch, expanded):
    random, variables = Random(0), polynomial_ring("stu").gens()
    below = prod(sum(random.randint(1, 9) * x for x in variables) + k for k in range(1, 7))
    function = RationalFunction((sum(variables) + 11) ** 7 + 1, below)
    monkeypatch.setattr(engine, "_TERMS_WORTH_RESIDUES", 0)
    monkeypatch.setattr(choice, "_SCAN_SHARE", 1e9)
    assert reconstruct(Box([function]), list("stu"), seed=0) == [function]
    assert not expanded
