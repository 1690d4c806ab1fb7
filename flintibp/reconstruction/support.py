"""Finds which monomials occur in sparse numerators, one variable after another (Zippel)."""

import numpy as np

from ..modular.evaluation import multiply
from ..runtime.arrays import Array
from ..sampling.source import Source
from .frames import Frame, Frames
from .schemes import Grid, Monomials, Powers, solve_columns
from .survey import Survey

# Past this, the square-law cost of sparse interpolation is minutes for each bundle.
_MOST_TERMS = 100_000


def find_support(source: Source, frames: Frames, survey: Survey, budget: int) -> Array | None:
    """The monomials of a random sum of the numerators, or None as soon as that would take over `budget` samples."""
    prime, anchor, steps = frames[0]
    weights = frames.dice.branch("support").residues(prime, len(source.all_functions))
    support = np.zeros((1, 0), np.int32)
    for axis, degree in enumerate(survey.degrees.max(axis=0).tolist()):
        budget -= len(support) * (degree + 1)
        if budget < 0 or len(support) > _MOST_TERMS:
            return None
        source.run.progress.stage("scanning", f"terms in {survey.variables[axis]}", len(support) * (degree + 1))
        known = Powers(Monomials(support), Frame(prime, anchor[:axis], steps[:axis]), [support])
        powers = np.arange(degree + 1, dtype=np.int32)
        line = Grid(Monomials(powers[:, None]), Frame(prime, anchor[axis, None], steps[axis, None]), [powers])
        points = np.tile(anchor, (len(support), degree + 1, 1))
        points[:, :, :axis] = known.points[:-1, None]
        points[:, :, axis] = line.points[:-1, 0]
        sums = _weighted_sums(source, survey, prime, points.reshape(-1, len(anchor)), weights)
        by_monomial = solve_columns(known, sums.reshape(len(support), -1), prime)
        rows, found = np.nonzero(solve_columns(line, by_monomial.T, prime).T)
        support = np.column_stack([support[rows], found]).astype(np.int32)
        if not len(support):
            return np.zeros((1, len(anchor)), np.int32)
    return support


def _weighted_sums(source: Source, survey: Survey, prime: int, points: Array, weights: Array) -> Array:
    sums = np.empty(len(points), np.uint64)

    def add_up(begin: int, values: Array) -> None:
        for number, column in enumerate(multiply(values.T, weights, prime), begin):
            sums[number] = sum(multiply(column, survey.multipliers(prime, points[number]), prime).tolist()) % prime

    source.stream(prime, points, lambda begin: source.all_functions, add_up)
    return sums
