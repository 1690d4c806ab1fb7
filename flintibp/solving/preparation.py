"""From a problem to a sampler of its coefficients."""

from typing import NamedTuple

from ..elimination import choice
from ..elimination.parts import Part
from ..elimination.planning import record_parts
from ..elimination.pointwise import PointSolution
from ..elimination.problem import Pattern, Problem
from ..modular.dice import Dice
from ..runtime.arrays import Array, distinct_in_order
from ..sampling.run import Run
from ..sampling.sampler import Witness


class Lesson(NamedTuple):
    """What the first elimination shows. The coefficient at place i of the pattern is the function numbers[i]."""

    solution: PointSolution
    pattern: Pattern
    needed: Array
    numbers: Array
    firsts: Array  # the first place of each function
    witness: Witness


class Preparation(NamedTuple):
    """The coefficient at place i of the pattern is the function numbers[i]. Each function is in one of the parts."""

    pattern: Pattern
    numbers: Array
    witness: Witness
    parts: list[Part]
    needed_equations: int


def prepare(problem: Problem, run: Run, dice: Dice, samples: int | None = None) -> Preparation:
    """`samples` is how many will be taken."""
    lesson = study(problem, learn(problem, run, dice.branch("learn")), dice)
    parts = record(problem, lesson, run, dice, samples) if len(lesson.firsts) else []
    return Preparation(lesson.pattern, lesson.numbers, lesson.witness, parts, len(lesson.needed))


def learn(problem: Problem, run: Run, dice: Dice) -> PointSolution:
    run.watch.stage("eliminating", total=problem.equation_count)
    return PointSolution.at_random(problem, dice, keep_history=True, watch=run.watch)


def study(problem: Problem, solution: PointSolution, dice: Dice) -> Lesson:
    pattern, values = solution.rows(problem.targets)
    needed = solution.needed_equations(pattern, dice.branch("needed"))
    # Coefficients with one value at the random point are one function.
    firsts, numbers = distinct_in_order(values)
    return Lesson(solution, pattern, needed, numbers, firsts, Witness(solution.prime, solution.point, values[firsts]))


def record(problem: Problem, lesson: Lesson, run: Run, dice: Dice, samples: int | None = None) -> list[Part]:
    return record_parts(
        problem,
        lesson.solution,
        lesson.pattern,
        lesson.needed,
        lesson.pattern.columns[lesson.firsts],
        lesson.witness.values,
        samples=samples or choice.expected_samples(problem),
        dice=dice.branch("record"),
        watch=run.watch,
        workers=run.options.workers,
    )
