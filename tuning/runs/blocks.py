"""Blocks: which instance and which seed run number `k` of a stage gets."""

import hashlib
from enum import StrEnum

MAX_BLOCKS = 2**28  # in one stage


class Stage(StrEnum):
    """Each stage has seeds of its own. Their order here is part of every seed: only append."""

    TUNE = "tune"  # the strategy's runs
    RUNOFF = "runoff"  # between a strategy's last candidates
    CONFIRM = "confirm"  # the recommendation against the baseline, on the training instances
    TEST = "test"  # the same, on the test instances
    ORDER = "order"  # of an ablation's steps
    PATH = "path"  # each of its steps, on the training instances
    FEWEST = "fewest"  # its fewest changes, on the test instances if there are any


ROLES = {Stage.CONFIRM: "train", Stage.TEST: "test"}  # of the instances that confirm
ABLATING = (Stage.ORDER, Stage.PATH, Stage.FEWEST)
USUAL = tuple(stage for stage in Stage if stage not in ABLATING)


def seed_of(study_seed: int, stage: Stage, block: int) -> int:
    """A seed under 2**31. Every step can be undone, so no two blocks of a study share one."""
    keys = hashlib.sha256(f"swarmtune {study_seed}".encode()).digest()
    seed = list(Stage).index(stage) * MAX_BLOCKS + block
    for at in (0, 4, 8):
        seed = (seed + int.from_bytes(keys[at : at + 4], "little")) * 0x2C1B3C6D % 2**31
        seed ^= seed >> 15
    return seed
