"""On which blocks the recommendation meets the baseline."""

import hashlib
import math
from collections.abc import Mapping, Sequence

from tuning.runs.blocks import Stage

Sizes = dict[Stage, int]  # the number of blocks in each stage that confirms

FEW_RUNS = 20  # of a search
SMALL_SHARE = 2 / 5  # of so few runs, which each side of the confirmation gets


def sizes(
    runs: int, instances: Mapping[Stage, int], replicates: int | None, is_deterministic: bool
) -> Sizes:
    """Gives the number of blocks in each stage that has instances.

    More instances come before more seeds, and a large set of instances is only sampled.

    Args:
        runs: how many the choosing makes.
        instances: how many each stage has.
        replicates: the seeds on each instance, if the study gives them.
        is_deterministic: if so, no instance gets a second seed.
    """
    blocks = {}
    for stage, count in instances.items():
        if not count:
            continue
        most = max(30, runs // 4)
        if stage == Stage.CONFIRM and instances.get(Stage.TEST):  # it only informs
            most //= 2
        seeds = math.ceil(wanted_blocks(runs) / count)
        if replicates and is_deterministic:
            blocks[stage] = count
        elif replicates:
            blocks[stage] = count * replicates
        elif is_deterministic or (seeds == 1 and 2 * count > most):
            blocks[stage] = min(count, most)
        else:
            blocks[stage] = count * max(seeds, 2)
    return blocks


def within_a_small_budget(blocks: Sizes, instances: Mapping[Stage, int], runs: int) -> Sizes:
    """Gives sizes with which the confirmation costs little more than a search of very few runs.

    Args:
        blocks: the usual sizes.
        instances: how many each stage has.
        runs: how many the search makes.
    """
    if runs >= FEW_RUNS:
        return blocks
    smaller: Sizes = {}
    for stage, count in blocks.items():
        most = SMALL_SHARE * runs
        if stage == Stage.CONFIRM and Stage.TEST in blocks:  # it only informs
            most = 0
        smaller |= part_of({stage: count}, instances, (most + 1e-9) / count)
    return smaller


def wanted_blocks(runs: int) -> int:
    """Gives how many blocks a stage should have, after a choosing of so many runs."""
    return min(max(runs // 8, 10), 100)


def part_of(blocks: Sizes, instances: Mapping[Stage, int], share: float) -> Sizes:
    """Gives smaller sizes, whose blocks are among those of the larger.

    Args:
        blocks: the larger sizes.
        instances: how many each stage has.
        share: about how much of each is wanted.
    """
    smaller = {}
    for stage, count in blocks.items():
        part = min(max(int(share * count), 2), count)
        if part >= instances[stage]:  # only whole cycles
            part -= part % instances[stage]
        smaller[stage] = part
    return smaller


def confirming_blocks(count: int, names: Sequence[str]) -> list[range]:
    """Gives so many blocks: whole cycles of the instances, or else a sample of them.

    A sample goes by the instances' names, so studies of the same instances can be compared, and a
    larger sample holds the smaller.
    """
    if count >= len(names):
        return [range(count)]
    keys = [hashlib.sha256(name.encode(errors="replace")).digest() for name in names]
    sample = sorted(range(len(keys)), key=lambda place: keys[place])[:count]
    return [range(place, place + 1) for place in sorted(sample)]
