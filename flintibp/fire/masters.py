"""Picks the masters that FIRE 6 would."""

from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import combinations_with_replacement

from ..formats.fire_problems import Symmetry
from ..systems.integral import Integral

# Of Kira's orderings this one is FIRE's, but for ties between integrals that have both dots and numerators.
ORDERING = 8
Relation = dict[Integral, int]


def in_order(
    integrals: Iterable[Integral], preferred: Collection[Integral] = (), mapped_sectors: Collection[int] = ()
) -> list[Integral]:
    """Simplest first. FIRE prefers an integral only to the others of its own sector."""

    def key(integral: Integral) -> tuple[object, ...]:
        sector, degrees = integral.sector, (integral.dots + integral.numerators, integral.numerators)
        positive, others = [x for x in integral.indices if x > 0], [x for x in integral.indices if x <= 0]
        return (
            sector.bit_count(),
            sector in mapped_sectors,
            sector,
            integral not in preferred,
            degrees,
            positive,
            others,
        )

    return sorted(set(integrals), key=key)


def preferred_by_level(masters: Sequence[Integral], preferred: Collection[Integral], pos_pref: int) -> set[Integral]:
    """Where a sector has no preferred integrals, FIRE prefers those with up to `pos_pref` dots and no greater index.

    A negative number counts numerators instead. Only the sectors in which this changes a master are listed.
    """

    def is_preferred(x: Integral) -> bool:
        if pos_pref > 0:
            return not x.numerators and x.dots <= pos_pref and max(x.indices) <= pos_pref
        return not x.dots and x.numerators <= -pos_pref

    def around(corner: Integral) -> Iterable[Integral]:
        lines = [line for line, index in enumerate(corner.indices) if (index > 0) == (pos_pref > 0)]
        for level in range(abs(pos_pref) + 1):
            for chosen in combinations_with_replacement(lines, level):
                steps = (chosen.count(line) * (1 if pos_pref > 0 else -1) for line in range(len(corner.indices)))
                yield corner._replace(indices=tuple(map(sum, zip(corner.indices, steps))))

    taken = {integral.sector for integral in preferred}
    others = (x for x in masters if x.sector not in taken and not is_preferred(x))
    corners = {x._replace(indices=tuple(int(index > 0) for index in x.indices)) for x in others}
    return {integral for corner in corners for integral in around(corner) if is_preferred(integral)}


def symmetry_relations(
    masters: Sequence[Integral], symmetries: Sequence[Symmetry], exists: Callable[[Integral], bool]
) -> list[Relation]:
    """Between each master and all its images under the start file's permutations. The others then follow."""
    relations, seen = [], set[Integral]()
    for master in masters:
        orbit = [] if master in seen else [master]
        seen.add(master)
        for integral in orbit:
            for places, conditions in symmetries:
                image = integral._replace(indices=tuple(integral.indices[place] for place in places))
                applies = all((index > 0) == (sign > 0) for index, sign in zip(integral.indices, conditions) if sign)
                if applies and image not in seen and exists(image):
                    seen.add(image)
                    orbit.append(image)
        relations += [{master: 1, image: -1} for image in orbit[1:]]
    return relations
