"""Every way of recording gives the values of a plain elimination."""

import numpy as np
import pytest
from support import families

import flintibp
from flintibp import LinearSystem
from flintibp.elimination import choice
from flintibp.elimination.parts import Parts
from flintibp.elimination.pointwise import PointSolution
from flintibp.modular.dice import LANE_BITS, Dice
from flintibp.runtime.options import Options
from flintibp.sampling.run import start_run
from flintibp.solving.ordering import OrderedSystem
from flintibp.solving.preparation import prepare

TARGETS = ["db[1,1,1,1,1,1,1,-2,-1]", "db[1,1,1,1,1,1,1,0,-2]", "db[1,1,0,1,1,1,2,0,0]"]


@pytest.fixture(scope="module")
def problem():
    return OrderedSystem(flintibp.generate(families.double_box(), TARGETS, symmetries=False), TARGETS).problem


def checked_parts(problem):
    dice = Dice(0)
    with start_run(Options(workers=2), list) as run:
        prepared = prepare(problem, run, dice)
    prime = dice.prime(LANE_BITS)
    point = dice.residues(prime, len(problem.variables))
    values = Parts(prepared.parts, 2)(prime, point[None, :], prepared.numbers)
    assert values.ravel().tolist() == PointSolution(problem, prime, point).rows(problem.targets)[1].tolist()
    return prepared.parts


@pytest.mark.parametrize("goes_backwards", [False, True])
@pytest.mark.parametrize("shortenings", [0, 2])
def test_each_plan(problem, goes_backwards, shortenings, monkeypatch):
    monkeypatch.setattr(choice, "plan_recording", lambda *_: choice.Plan(goes_backwards, shortenings))
    assert len(checked_parts(problem)) == 1


def test_groups_of_masters(problem, monkeypatch):
    monkeypatch.setattr(choice, "plan_recording", lambda *_: choice.Plan(False, 1))
    monkeypatch.setattr(choice, "PART_PRODUCTS", 100)
    assert len(checked_parts(problem)) > 2


def test_one_target_in_many_masters_goes_backwards():
    size, masters = 200, 50
    equations = [{masters + step: "d", masters + step - 1: step, step % masters: 1} for step in range(1, size)]
    (part,) = checked_parts(OrderedSystem(LinearSystem.from_equations(equations), [masters + size - 1]).problem)
    assert part.program.products < 5 * size


def test_an_order_that_fills_in_loses_to_markowitz():
    """An arrow that points the wrong way is dense after its first pivot."""
    size = 150
    equations = [{size + 1: f"d+{row}", row: f"d-{row}", 0: 1} for row in range(1, size + 1)]
    equations = [{**equation, row - 1: row} for row, equation in enumerate(equations, 1)][::-1]
    equations.append({column: f"d+{column}" for column in range(size + 2)})
    problem = OrderedSystem(LinearSystem.from_equations(equations), None).problem
    assert sum(part.program.products for part in checked_parts(problem)) < 20 * size
    assert np.count_nonzero(PointSolution.at_random(problem, Dice(1)).is_solved) == size + 1
