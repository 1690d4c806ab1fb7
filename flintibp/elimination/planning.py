"""Measures what each way of recording would cost, asks `choice` for a plan, and records the parts on all cores."""

import numpy as np

from ..modular.dice import Dice
from ..runtime.arrays import Array, marks
from ..runtime.threads import for_each
from ..runtime.watch import Watch
from . import choice
from .groups import group_masters, sample_reach
from .parts import Part
from .pointwise import PointSolution
from .problem import Pattern, Problem
from .recording import Task, record_program

_MASTER = 2
_SAMPLED_TARGETS = 6
_SECONDS_PER_PRODUCT = 2e-7


def record_parts(
    problem: Problem,
    learned: PointSolution,
    pattern: Pattern,
    needed: Array,
    function_masters: Array,
    values: Array,
    *,
    samples: int,
    dice: Dice,
    watch: Watch,
    workers: int,
) -> list[Part]:
    """Function i is a coefficient of the master function_masters[i], and has values[i] at the learned point."""
    masters = np.flatnonzero(marks(function_masters, problem.width))
    reach = sample_reach(problem, learned, needed, masters, dice.branch("reach"))
    backward = _backward_products(problem, learned, pattern, dice) if len(pattern.solved) < len(masters) else np.inf
    plan = choice.plan_recording(reach.products(), backward, samples)
    groups = [masters] if plan.goes_backwards else group_masters(reach)
    parts: dict[int, Part] = {}

    def record_group(number: int) -> None:
        group = groups[number]
        roles = learned.depends_on(group, dice.branch("group", number)).astype(np.uint8)
        roles[group] = _MASTER
        functions = np.flatnonzero(roles[function_masters] == _MASTER).astype(np.int32)
        task = Task(problem, needed, roles, pattern.solved, learned.inputs, learned.prime, values[functions])
        parts[number] = Part(record_program(task, plan, watch), functions)
        watch.advance(len(group))

    watch.stage("recording", f"{len(needed):,} equations", len(masters))
    for_each(record_group, range(len(groups)), workers, _SECONDS_PER_PRODUCT * reach.products())
    return [parts[number] for number in range(len(groups))]


def _backward_products(problem: Problem, learned: PointSolution, pattern: Pattern, dice: Dice) -> float:
    """Going backwards, each target takes a product for each term of the equations that it needs."""
    count = len(pattern.solved)
    places = {int((step + 0.5) * count / _SAMPLED_TARGETS) for step in range(_SAMPLED_TARGETS)}
    alone = (pattern._replace(solved=pattern.solved[place, None]) for place in sorted(places))
    return count * float(np.mean([problem.term_count(learned.needed_equations(target, dice)) for target in alone]))
