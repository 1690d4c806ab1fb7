"""Chooses the variable and the functions for which residues save more in samples than it costs to multiply out."""

from contextlib import suppress
from math import comb
from typing import NamedTuple

import numpy as np

from ...errors import LimitError
from ...modular.random_streams import RandomStream
from ...runtime.arrays import Array
from ...sampling.sampler import BLOCK
from ...sampling.source import Source
from ..ansatz import Ansatz, find_ansatz
from ..denominators.large_factors import Reconstructor
from ..denominators.lines import scan_lines
from ..interpolation.grids import Grids
from ..numerators.rounds import ROW_BYTES
from .poles import Poles

# Poles that move with the other variables. The work at a slot grows with the fourth power of the number of residues.
_FEWEST_POLES, _MOST_RESIDUES = 3, 64
_TRIED_VARIABLES = 2
# The scan of the residues takes about so many lines for each variable, and may take this share of the direct samples.
_LINES_PER_VARIABLE, _SCAN_SHARE = 3, 0.3
# Smaller numerators take so few samples directly that they are not worth a scan.
_SMALLEST_SHARE = 1 / 24
# Measured on IBP tables: the samples over the largest function's terms, by residues and directly.
_SAMPLES_BY_RESIDUES, _DIRECT_SAMPLES = 2.0, 0.8
# Measured, on the scale of a sampler's seconds: multiplying out, for each residue and each term of a numerator.
_EXPANSION_SECONDS = 4e-7
# A numerator is multiplied out on its dense grid, which holds about so many images.
_IMAGES_OF_AN_EXPANSION = 6


class Choice(NamedTuple):
    poles: Poles
    source: Source  # of the residues
    ansatz: Ansatz  # of the residues
    places: Array  # in the functions of the poles, of those that gain


def choose_residues(source: Source, rng: RandomStream, ansatz: Ansatz, reconstruct: Reconstructor) -> Choice | None:
    sizes = ansatz.sizes
    if ansatz.has_gaps or _IMAGES_OF_AN_EXPANSION * ROW_BYTES * sizes.max() > source.run.options.memory:
        return None
    # Spurious poles can be dear to find.
    with suppress(LimitError), source.run.limited_to(_SCAN_SHARE * sizes.max()):
        if (axis := _best_axis(source, rng, ansatz)) is not None:
            return _choose_functions(source, rng, ansatz, axis, reconstruct)
    return None


def _choose_functions(
    source: Source, rng: RandomStream, ansatz: Ansatz, axis: int, reconstruct: Reconstructor
) -> Choice | None:
    sizes = ansatz.sizes
    large = np.flatnonzero((sizes > _SMALLEST_SHARE * sizes.max()) & (ansatz.degrees[:, axis] < _MOST_RESIDUES))
    poles, sample_seconds = Poles(ansatz, axis, large.astype(np.int32)), source.sampler.seconds / BLOCK
    # The scan is wasted if even residues without samples would not pay.
    if not len(_quickest(poles, np.zeros(len(large)), sample_seconds)):
        return None
    residues = poles.source(source, rng.branch("nodes"))
    grids = Grids(rng.branch("scan"), len(poles.other_axes))
    inner = find_ansatz(residues, grids, poles.other_variables, reconstruct)
    places = _quickest(poles, _SAMPLES_BY_RESIDUES * np.add.reduceat(inner.sizes, poles.starts[:-1]), sample_seconds)
    return Choice(poles, residues, inner, places) if len(places) else None


def _quickest(poles: Poles, samples: Array, sample_seconds: float) -> Array:
    """The places of so many of the largest functions that the whole takes least time. Each would need its `samples`.

    Either method samples for its largest function, and the others come with that.
    """
    all_sizes, sizes = poles.ansatz.sizes, poles.ansatz.sizes[poles.functions]
    gaining = np.flatnonzero((samples < _DIRECT_SAMPLES * sizes) & (poles.lengths <= _MOST_RESIDUES))
    order = gaining[np.argsort(-sizes[gaining], kind="stable")]
    largest_left = np.maximum(np.append(sizes[order], 0), np.delete(all_sizes, poles.functions[order]).max(initial=0))
    by_residues = np.maximum.accumulate(np.append(0, samples[order]))
    expansion = _EXPANSION_SECONDS * np.cumsum(np.append(0, (sizes * poles.lengths)[order]))
    seconds = sample_seconds * (by_residues + _DIRECT_SAMPLES * largest_left) + expansion
    # A job takes as long with idle lanes.
    return np.sort(order[: BLOCK * -(-int(seconds.argmin()) // BLOCK)])


def _best_axis(source: Source, rng: RandomStream, ansatz: Ansatz) -> int | None:
    """From the total degrees of the largest function's residues, which one line shows for each variable."""
    largest, count = np.array([ansatz.sizes.argmax()], np.int32), len(ansatz.variables)
    total = int(ansatz.totals[largest, -1][0]) if len(ansatz.weights) else int(ansatz.degrees[largest].sum())
    candidates = [poles for poles in (Poles(ansatz, axis, largest) for axis in range(count)) if _may_gain(poles, total)]
    shares = {}
    for poles in sorted(candidates, key=_degree_per_residue, reverse=True)[:_TRIED_VARIABLES]:
        residues, grid = poles.source(source, rng.branch("nodes")), Grids(rng.branch("trial"), count - 1)[0]
        (scan,) = scan_lines(residues, grid, [(1,) * (count - 1)], residues.all_functions)
        terms = sum(comb(degree + count - 1, degree) for degree in scan.degrees.tolist())
        shares[poles.axis] = terms / comb(total + count, total)
    best = min(shares, key=shares.__getitem__, default=None)
    return best if best is not None and _SAMPLES_BY_RESIDUES * shares[best] < _DIRECT_SAMPLES else None


def _may_gain(poles: Poles, total_degree: int) -> bool:
    (orders,), (length,) = poles.orders.tolist(), poles.lengths.tolist()
    moving = sum(order > 0 and sum(factor.degrees()) > 1 for factor, order in zip(poles.factors, orders))
    scan_samples = length * 2 * total_degree * _LINES_PER_VARIABLE * len(poles.other_axes)
    return (
        moving >= _FEWEST_POLES and length <= _MOST_RESIDUES and scan_samples < _SCAN_SHARE * poles.ansatz.sizes.max()
    )


def _degree_per_residue(poles: Poles) -> float:
    """Of the factors that can cancel in the residues."""
    degrees = [int(factor.total_degree()) for factor in poles.factors]
    return float(poles.orders[0] @ degrees / poles.lengths[0])
