"""Takes each shard's letters from the tasks that wrote them to the task that reads them."""

from collections.abc import Collection, Mapping, Sequence
from itertools import accumulate, groupby
from typing import TYPE_CHECKING, Any, NamedTuple

from .cluster import URGENT, Cluster

if TYPE_CHECKING:
    from distributed import Future

# A Dask task has one result, so each part of it that travels alone is a task too. In stages that cut each result into
# so many parts, those tasks grow with the number of results, and not with that times the number of shards.
_FAN = 16
# A smaller result is not worth cutting. Each worker that needs a part of it fetches all of it, once.
_BYTES_WORTH_CUTTING = 1 << 18
# Past so many results, small ones are first joined up to this size. That moves them once more, and saves most tasks.
_MOST_SEPARATE, _JOINED_BYTES = 64, 16 << 20

# A task's result, or its attribute `mail`: the letters for each shard.
Mail = Mapping[int, Sequence[Any]]


class Sack(NamedTuple):
    """A future of mail."""

    future: "Future"
    sizes: dict[int, int]  # the bytes for each shard that it has letters for


def deliver(cluster: Cluster, sacks: Sequence[Sack], shards: Sequence[int]) -> dict[int, list["Future"]]:
    """For each shard, futures that together hold each of its letters once, and little else."""
    return _dealt(cluster, _joined(cluster, sacks, shards) if len(sacks) > _MOST_SEPARATE else sacks, shards)


def _dealt(cluster: Cluster, sacks: Sequence[Sack], shards: Sequence[int]) -> dict[int, list["Future"]]:
    if len(shards) == 1:
        return {shards[0]: [sack.future for sack in sacks]}
    delivered: dict[int, list[Future]] = {}
    for first in range(min(len(shards), _FAN)):
        group = shards[first::_FAN]
        parts = _parts_of(cluster, [sack for sack in sacks if not sack.sizes.keys().isdisjoint(group)], group)
        delivered |= _dealt(cluster, _joined(cluster, parts, group) if len(group) > 1 else parts, group)
    return delivered


def letters_for(shard: int, *mails: Any) -> list[Any]:
    return [letter for mail in mails for letter in getattr(mail, "mail", mail).get(shard, ())]


def _parts_of(cluster: Cluster, sacks: Sequence[Sack], shards: Collection[int]) -> list[Sack]:
    def is_worth_cutting(sack: Sack) -> bool:
        return sum(sack.sizes.values()) > _BYTES_WORTH_CUTTING and not sack.sizes.keys() <= set(shards)

    whole = [sack for sack in sacks if not is_worth_cutting(sack)]
    return whole + _sorted_out(cluster, [[sack] for sack in sacks if is_worth_cutting(sack)], shards)


def _joined(cluster: Cluster, sacks: Sequence[Sack], shards: Collection[int]) -> list[Sack]:
    totals = accumulate(sum(sack.sizes.values()) for sack in sacks)
    runs = [[sack for _, sack in run] for _, run in groupby(zip(totals, sacks), lambda pair: pair[0] // _JOINED_BYTES)]
    return [run[0] for run in runs if len(run) == 1] + _sorted_out(
        cluster, [run for run in runs if len(run) > 1], shards
    )


def _sorted_out(cluster: Cluster, runs: Sequence[Sequence[Sack]], shards: Collection[int]) -> list[Sack]:
    """For each run of sacks, one with their letters for these shards."""
    sizes = [{x: size for x in shards if (size := sum(sack.sizes.get(x, 0) for sack in run))} for run in runs]
    calls = (([list(own)], [sack.future for sack in run]) for own, run in zip(sizes, runs))
    return list(map(Sack, cluster.call_each(_sort, calls, priority=URGENT), sizes))


def _sort(shards: list[int], *mails: Any) -> Mail:
    return {shard: letters_for(shard, *mails) for shard in shards}
