"""Which lines get the auxiliary mass.

The derivation of a flow's equations and each of its samples take a time that grows with the number of masters. Finding
those for every candidate would cost more than it saves, so the sectors that differ from each other are counted instead.
"""

from collections.abc import Iterator, Sequence

from flint import fmpq

from ..integrals.fingerprints import Fingerprints
from ..modular.random_streams import RandomStream
from ..seeding.polynomials import random_polynomials
from .boundaries.topologies import Topology, Weights, highest, places_in

# With no more lines than this, any flow takes less time than the counting.
_FEW_LINES = 3


def choose_lines(topology: Topology, sectors: Sequence[int]) -> Weights:
    """For the masters of these sectors. The choice leaves simpler integrals at infinity."""
    tops = highest(sectors)
    candidates = [dict.fromkeys(places, fmpq(1)) for places in _candidates(topology, tops)]
    if max(top.bit_count() for top in tops) <= _FEW_LINES:
        return candidates[0]
    return min(candidates, key=lambda weights: _distinct_sectors(topology, tops, weights))


def _candidates(topology: Topology, tops: Sequence[int]) -> Iterator[list[int]]:
    """All lines of one mass, which keeps their symmetries, or a single line. Each must be in a largest sector."""
    lines = sorted({place for top in tops for place in places_in(top)})
    largest = max(top.bit_count() for top in tops)
    leading = [x for x in lines if any(top >> x & 1 and top.bit_count() == largest for top in tops)]
    masses = {place: topology.lines[place].mass for place in lines}
    for mass in dict.fromkeys(masses[place] for place in leading if masses[place]):
        group = [place for place in lines if masses[place] == mass]
        # A vacuum integral with one mass would meet itself at infinity.
        if len(group) > 1 and (topology.momenta.gram or len(group) < sum(map(bool, masses.values()))):
            yield group
    yield from ([place] for place in sorted(leading, key=lambda place: not masses[place]))


def _distinct_sectors(topology: Topology, tops: Sequence[int], weights: Weights) -> int:
    (polynomial,) = random_polynomials([topology.family(tops, weights)], RandomStream("lines")).values()
    sectors = {sector for top in tops for sector in polynomial.nonzero_below(top, top.bit_count())}
    return len(set(map(Fingerprints(polynomial).of, sectors)))
