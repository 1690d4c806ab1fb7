"""From a problem to a sampler of its coefficients."""

from typing import NamedTuple

from ..elimination.pointwise import PointSolution
from ..elimination.problem import Pattern, Problem
from ..elimination.sparse import Program, record_program
from ..modular.dice import Dice
from ..runtime.arrays import Array, distinct_in_order
from ..sampling.run import Run
from ..sampling.sampler import Witness
from .fast import learn


class Part(NamedTuple):
    """Output i of the program is the function functions[i]."""

    program: Program
    functions: Array


class Preparation(NamedTuple):
    """The coefficient at place i of the pattern is the function numbers[i]. Each function is in one of the parts."""

    pattern: Pattern
    numbers: Array
    witness: Witness
    parts: list[Part]
    needed_equations: int


def prepare(
    problem: Problem, run: Run, dice: Dice, learned: list[PointSolution] | None = None, samples: int | None = None
) -> Preparation:
    """`learned` may hold an elimination of this problem with its history. `samples` is how many will be taken."""
    solution = learned.pop() if learned else learn(problem, run, dice.branch("learn"))
    pattern, values = solution.rows(problem.targets)
    needed = solution.needed_equations(pattern, dice.branch("needed"))
    firsts, numbers = distinct_in_order(values)
    witness = Witness(solution.prime, solution.point, values[firsts])
    if not len(values):
        return Preparation(pattern, numbers, witness, [], len(needed))
    program = record_program(problem, solution, pattern, needed, witness.values, dice.branch("record"))
    return Preparation(pattern, numbers, witness, [Part(program, numbers[firsts])], len(needed))
