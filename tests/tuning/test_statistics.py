import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tuning.analysis import tables
from tuning.analysis.confirmation import compare_costs
from tuning.objectives.gap import Gap
from tuning.objectives.references import References, shortfall
from tuning.report.text_tables import write_csv
from tuning.study.blocks import Stage, seed_of


def test_gaps_are_positive_when_a_value_misses_its_reference():
    assert shortfall(np.array([99.0, 0]), np.array([100.0, 0]), "maximize").tolist() == [1, 0]
    assert shortfall(np.array([202.0]), np.array([200.0]), "minimize").tolist() == [1]


def test_on_one_instance_the_interval_is_the_paired_t():
    ours, baseline = np.random.default_rng(1).normal(size=(2, 12))
    expected = stats.ttest_rel(baseline, ours).confidence_interval()
    assert compare_costs(ours, baseline, 1).interval == pytest.approx(list(expected))


@pytest.mark.parametrize(("instances", "replicates"), [(1, 10), (3, 4), (5, 2), (10, 10), (50, 2)])
def test_the_interval_covers_the_true_gain_although_instances_differ(instances, replicates):
    rng = np.random.default_rng(instances)
    gains, noise = rng.normal(size=instances), np.exp(rng.normal(scale=0.5, size=instances))
    covered = []
    for _ in range(3000):
        baseline = (gains + noise * rng.normal(size=(replicates, instances))).ravel()
        low, high = compare_costs(np.zeros_like(baseline), baseline, instances).interval
        covered.append(low <= gains.mean() <= high)
    assert 0.935 <= np.mean(covered) <= 0.985


def estimates(cells):
    rows = [(c, i, value) for (c, i), values in cells.items() for value in values]
    runs = pd.DataFrame(rows, columns=["configuration", "instance", "cost"])
    return tables.estimates(runs, Gap(References([], "minimize")))


def test_an_estimate_allows_for_luck():
    rng = np.random.default_rng(1)
    cells = {(c, "a"): rng.normal(5, 1, 100) for c in range(2, 10)}
    found = estimates(cells | {(0, "a"): [4.0], (1, "a"): rng.normal(4.3, 1, 100)})
    assert found.idxmin() == 1 and found[0] > 4.8


def test_an_estimate_allows_for_easy_instances():
    cells = {(0, "easy"): [2], (1, "easy"): [1], (1, "hard"): [11], (2, "hard"): [12]}
    assert estimates(cells).idxmin() == 1


@given(st.integers(0, 2**63 - 1))
def test_no_two_blocks_of_a_study_share_a_seed(study_seed):
    seeds = [seed_of(study_seed, stage, block) for stage in Stage for block in range(300)]
    assert len(set(seeds)) == len(seeds) and 0 <= min(seeds) <= max(seeds) < 2**31
    assert seed_of(study_seed + 1, Stage.TUNE, 0) != seeds[0]


def test_text_in_a_csv_is_never_a_formula():
    table = pd.DataFrame({"instance": ["=1+1", "@a", "a,b"], "gap": [-1.5, 0, 1]})
    write_csv(table.assign(**{"params.b": [30.0, np.nan, -0.5]}), written := io.StringIO())
    assert (
        written.getvalue() == "instance,gap,params.b\n'=1+1,-1.5,30\n'@a,0.0,\n\"a,b\",1.0,-0.5\n"
    )
