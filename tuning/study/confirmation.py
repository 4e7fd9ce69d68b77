"""On which blocks the recommendation meets the baseline."""

import hashlib
import math
from collections.abc import Mapping, Sequence

from tuning.runs.blocks import Stage


def sizes(
    runs: int, instances: Mapping[Stage, int], replicates: int | None, deterministic: bool
) -> dict[Stage, int]:
    """The number of blocks in each stage that has instances, after so many tuning `runs`.

    More instances come before more seeds, and a large set of instances is only sampled.
    """
    found = {}
    for stage, count in _used(instances):
        only_informs = stage == Stage.CONFIRM and instances.get(Stage.TEST)
        most = max(30, runs // 4) // (2 if only_informs else 1)
        seeds = math.ceil(_wanted(runs) / count)
        if replicates:
            found[stage] = count * (1 if deterministic else replicates)
        elif deterministic or (seeds == 1 and 2 * count > most):
            found[stage] = min(count, most)
        else:
            found[stage] = count * max(seeds, 2)
    return found


def part_of(
    blocks: Mapping[Stage, int], instances: Mapping[Stage, int], share: float
) -> dict[Stage, int]:
    """Smaller sizes, whose blocks are among those of the larger."""
    found = {}
    for stage, count in blocks.items():
        part = min(max(int(share * count), 2), count)
        found[stage] = part if part < instances[stage] else part - part % instances[stage]
    return found


def former_sizes(runs: int, instances: Mapping[Stage, int]) -> dict[Stage, int]:
    """Some stored studies began with these, which give every instance two seeds or more."""
    return {stage: k * max(2, math.ceil(_wanted(runs) / k)) for stage, k in _used(instances)}


def confirming_blocks(count: int, names: Sequence[str]) -> list[range]:
    """A sample goes by the instances' names, so studies of the same instances can be compared,
    and a larger one holds the smaller."""
    if count >= len(names):
        return [range(count)]
    keys = [hashlib.sha256(name.encode(errors="replace")).digest() for name in names]
    return [range(k, k + 1) for k in sorted(sorted(range(len(keys)), key=keys.__getitem__)[:count])]


def _wanted(runs: int) -> int:
    return min(max(runs // 8, 10), 100)


def _used(instances: Mapping[Stage, int]) -> list[tuple[Stage, int]]:
    return [(stage, count) for stage, count in instances.items() if count]
