"""The stages of a study, and the seed of each of their blocks."""

import hashlib
from enum import StrEnum
from functools import lru_cache

MAX_BLOCKS = 2**28  # in one stage
SEEDS = 2**31  # which most solvers take


class Stage(StrEnum):
    """A part of a study, with seeds of its own.

    The order here is part of every seed, so only append.
    """

    TUNE = "tune"  # the strategy's runs
    RUNOFF = "runoff"  # between a strategy's last candidates
    CONFIRM = "confirm"  # the recommendation against the baseline, on the training instances
    TEST = "test"  # the same, on the test instances
    ORDER = "order"  # of an ablation's steps
    PATH = "path"  # each of its steps, on the training instances
    FEWEST = "fewest"  # its fewest changes, on the test instances if there are any


assert len(Stage) * MAX_BLOCKS <= SEEDS, "one more stage would repeat the seeds of the first"

ROLES = {Stage.CONFIRM: "train", Stage.TEST: "test"}  # of the instances that confirm
CHOOSING = (Stage.TUNE, Stage.RUNOFF)
ABLATING = (Stage.ORDER, Stage.PATH, Stage.FEWEST)
_FIRST_BLOCKS = {str(stage): place * MAX_BLOCKS for place, stage in enumerate(Stage)}


def seed_of(study_seed: int, stage: str, block: int) -> int:
    """Gives a block's seed. Every step can be undone, so no two blocks of a study share one.

    Args:
        study_seed: the `seed` of the study.
        stage: the stage that the block belongs to.
        block: its number in that stage.
    """
    seed = _FIRST_BLOCKS[stage] + block
    for key in _keys_of(study_seed):
        seed = (seed + key) * 0x2C1B3C6D % SEEDS
        seed ^= seed >> 15
    return seed


@lru_cache
def _keys_of(study_seed: int) -> list[int]:
    digest = hashlib.sha256(f"swarmtune {study_seed}".encode()).digest()
    return [int.from_bytes(digest[start : start + 4], "little") for start in (0, 4, 8)]
