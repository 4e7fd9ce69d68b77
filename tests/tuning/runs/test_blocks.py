"""The seeds of blocks."""

from hypothesis import given
from hypothesis import strategies as st

from tuning.runs.blocks import Stage, seed_of


@given(st.integers(0, 2**63 - 1))
def test_no_two_blocks_of_a_study_share_a_seed(study_seed):
    seeds = [seed_of(study_seed, stage, block) for stage in Stage for block in range(300)]
    assert len(set(seeds)) == len(seeds) and 0 <= min(seeds) <= max(seeds) < 2**31
    assert seed_of(study_seed + 1, Stage.TUNE, 0) != seeds[0]
