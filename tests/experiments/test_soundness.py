"""Drawn studies of a simulated solver whose truth is known. Each new feature joins the drawing."""

from collections import Counter
from dataclasses import replace

import pytest

from experiments.soundness.drawing import FIRST_WITH_LONG_RUNS, FIRST_WITH_MORE, Trap, When, draw
from experiments.soundness.rules import BY_CHANCE, MOST_BY_CHANCE, Rule, examine
from tuning.judge.judge import Judgement

NUMBERS = [*range(100), *range(FIRST_WITH_MORE, FIRST_WITH_MORE + 50)]
NUMBERS += range(FIRST_WITH_LONG_RUNS, FIRST_WITH_LONG_RUNS + 60)
PAGES_EVERY = 34  # studies, whose report and MLflow store are read too


def broken(breaches):
    return {rule for rule, is_broken in breaches.items() if is_broken}


@pytest.mark.parametrize("number", NUMBERS[::18])
def test_a_drawn_study_keeps_the_rules(number):
    assert broken(examine(draw(number))) <= set(BY_CHANCE)


@pytest.mark.parametrize("number", [20241, 20414, 20463])
def test_noise_is_seen_in_a_list_whose_first_configuration_has_no_success(number):
    assert examine(draw(number))[Rule.NOISE_UNSEEN] is False


@pytest.mark.slow
def test_many_drawn_studies_keep_the_rules():
    applied = Counter()
    breaking = {rule: [] for rule in Rule}
    for number in NUMBERS:
        breaches = examine(draw(number), with_pages=number % PAGES_EVERY == 0)
        applied.update(breaches.keys())
        for rule in broken(breaches):
            breaking[rule].append(number)

    for rule, numbers in breaking.items():
        allowed = MOST_BY_CHANCE * len(NUMBERS) if rule in BY_CHANCE else 0
        assert len(numbers) <= allowed, f"{rule}: studies {numbers}"
    assert set(applied) >= set(Rule) - {Rule.NO_WARNING}


def test_the_rules_notice_a_judge_that_finds_no_fault(monkeypatch):
    scenario = replace(
        draw(0),
        strategy="grid",
        figures=("work",),
        bound="errors",
        is_tight=False,
        lure=0.3,
        trap=Trap.BREAKS_BOUND,
        when=When.ON_ONE_INSTANCE,
        train=("a",),
        test=("b", "c"),
        trapped_instance="b",
        has_features=False,
        has_earlier_study=False,
        end_after=None,
    )
    assert examine(scenario)[Rule.UNSOUND_BETTER] is False
    monkeypatch.setattr(Judgement, "faults", [])
    assert examine(scenario)[Rule.UNSOUND_BETTER] is True
