"""The verdict in sentences, with all that qualifies it, for the terminal and the report."""

from collections.abc import Sequence

from swarmtune.errors import plural
from tuning.analysis.snapshot import Snapshot
from tuning.analysis.tables import outcomes_of
from tuning.judge.confirmation import ENOUGH_INSTANCES, NEW, Confirmation
from tuning.report import front
from tuning.report.text_tables import figure, quoted

SHORTEST = 0.001  # seconds; below, a run's time is mostly the clock's noise

FIRST_ONLY = "Until it has finished, its leaders go by the first objective alone, and by no bound."

_OPENINGS = {
    "better": "Better than the defaults on {}",
    "undecided": "No better than the defaults on {}, as far as these runs can tell",
    "worse": "Worse than the defaults on {}",
}
_BARRED = "No better than the defaults on {}, because it {}"


def verdict(snapshot: Snapshot) -> list[str]:
    found = snapshot.conclusion.confirmation
    mean = f"mean {snapshot.wording.quantity}"
    figures = f"{means(snapshot)}, over {basis(snapshot)}"
    if found.verdict == "same":
        said = [f"These are the defaults. Their {mean} on these instances is {figures}."]
    else:
        said = [f"{_opening(snapshot)}: {_gain(snapshot, found)}. The {mean} is {figures}."]
        is_said = any(one.figure == "seconds" for one in snapshot.objectives.further)
        said += [
            "" if is_said else run_time(snapshot),
            *_other_scopes(snapshot),
            _no_noise(snapshot),
        ]
    said += [failures(snapshot), undetected(snapshot)]
    said += front.sentences(snapshot, snapshot.front) if snapshot.front else []
    said.append(seen_before(snapshot))
    if assumed := snapshot.study.assumed:
        names = ", ".join(assumed) if len(assumed) <= 6 else f"{len(assumed)} parameters"
        said.append(
            f"The study gives no default for {names}, so the baseline takes the middle of a range "
            "or the first level."
        )
    said += [*snapshot.objectives.lead.caveats(outcomes_of(snapshot.runs)), _correction(snapshot)]
    return list(filter(None, said))


def scope(found: Confirmation) -> str:
    return "new instances of this kind" if found.scope == NEW else "these instances"


def basis(snapshot: Snapshot) -> str:
    conclusion, study = snapshot.conclusion, snapshot.study
    found, is_test = conclusion.confirmation, conclusion.decided_on == "test"
    total = len(study.test if is_test else study.train)
    where = plural(total, "test instance" if is_test else "instance")
    where = f"{found.instances:,} of the {where}" if found.instances < total else where
    if study.is_deterministic:
        return f"one run on {'each of ' * (total > 1)}{where}"
    return f"{found.blocks:,} fresh seeds on {where}"


def means(snapshot: Snapshot) -> str:
    found = snapshot.conclusion.confirmation
    costs = [found.cost] if found.verdict == "same" else [found.cost, found.baseline_cost]
    values = map(snapshot.objectives.lead.quoted, costs)
    return " against ".join(quoted(value) + snapshot.wording.unit for value in values)


def difference(snapshot: Snapshot, gain: float, sign: str = "") -> str:
    return f"{quoted(gain, sign)} {snapshot.wording.difference}".rstrip()


def run_time(snapshot: Snapshot) -> str:
    if (found := snapshot.conclusion.confirmation).solved is None:
        return _seconds(snapshot, "A run")
    if snapshot.objectives.lead.figure == "seconds":
        return speed_up(found)
    # Tuning for a counter may move work to where it is not counted.
    return f"{speed_up(found)} {_seconds(snapshot, 'On the clock, a solved run')}".rstrip()


def _seconds(snapshot: Snapshot, a_run: str) -> str:
    """From the successful runs, on the instances on which both sides have some."""
    conclusion, sides = snapshot.conclusion, []
    names = snapshot.study.test or snapshot.study.train
    for number in (conclusion.recommended, conclusion.baseline):
        runs = snapshot.confirming_runs(number)
        runs = runs[(runs["status"] == "ok") & runs["instance"].isin(names)]
        sides.append(runs.groupby("instance")["seconds"].mean().dropna())
    ours, baseline = (side.mean() for side in sides[0].align(sides[1], join="inner"))
    if max(ours, baseline) < SHORTEST:
        return f"{a_run} takes under a millisecond, as with the defaults."
    if not baseline > 0:
        return ""
    ratio = f"{ours / baseline:.1f}" if ours > baseline else figure(ours / baseline, 2)
    return (
        f"{a_run} takes {ratio} times as long as with the defaults: "
        f"{figure(ours, 3)} s against {figure(baseline, 3)} s."
    )


def speed_up(found: Confirmation) -> str:
    solved = (
        f"It solved {found.solved} of {found.blocks} runs, the defaults {found.baseline_solved}."
    )
    if not (found.speed_up and found.speed_up_interval):
        return solved
    low, high = found.speed_up_interval
    ends = f"{low:.3g} to {high:.3g}" if high < 999 * found.speed_up else f"from {low:.3g} up"
    return f"The speed-up on {scope(found)} is {found.speed_up:.3g}, 95% interval {ends}. {solved}"


def failures(snapshot: Snapshot) -> str:
    found = snapshot.conclusion.confirmation
    if not (found.failed or found.baseline_failed):
        return (
            f"The recommendation failed in {plural(found.failed_alone, 'other run')}, where the "
            "defaults did not."
        ) * bool(found.failed_alone)
    counts = (
        f"{found.failed:,} of the recommendation, and {found.baseline_failed:,} of the defaults"
    )
    counts = f"{found.failed:,} of {found.blocks:,}" if found.verdict == "same" else counts
    said = f"These figures include penalties for failed runs: {counts}. {price(snapshot)}"
    if found.verdict != "same" and (gain := found.improvement_without_failed) is not None:
        said += f" Where both succeeded, the gain is {difference(snapshot, gain, '+')}."
    return said


def seen_before(snapshot: Snapshot) -> str:
    seen = {name for study in snapshot.earlier for name in study["seen"]}
    return (
        f"An earlier study in start_from trained on {len(seen)} of the test instances, so those "
        "are not unseen."
    ) * bool(seen)


def price(snapshot: Snapshot) -> str:
    if snapshot.objectives.lead.price is None:
        return "A failed run counts as far worse than any success."
    failure = snapshot.objectives.lead.quoted(snapshot.objectives.lead.price)
    return f"A failed run counts as {figure(failure, 12)}{snapshot.wording.unit}."


def undetected(snapshot: Snapshot) -> str:
    """What a verdict of `better` could have missed."""
    found = snapshot.conclusion.confirmation
    share = found.undetected_share(snapshot.study.is_deterministic)
    if found.verdict != "better" or share is None:
        return ""
    kind = "new instances" if found.scope == NEW else "runs"
    return (
        f"A bad result in up to {share:.0%} of {kind} could have gone unseen. At that rate, a loss "
        f"of {figure(found.improvement * (1 - share) / share, 2)} {snapshot.wording.difference}"
    ).rstrip() + " in each would cancel the gain."


def _opening(snapshot: Snapshot) -> str:
    found, several = snapshot.conclusion.confirmation, snapshot.front
    faults = snapshot.judgement(snapshot.conclusion.recommended).faults
    if faults and found.verdict == "undecided" and found.interval[0] > 0:
        opening = _BARRED.format(scope(found), faults[0])
    else:
        opening = _OPENINGS[found.verdict].format(scope(found))
    if several:  # one objective cannot say which configuration to keep
        return f"In {snapshot.wording.quantity}, {opening[0].lower()}{opening[1:]}"
    return opening + ", so keep the defaults" * (found.verdict == "worse")


def _gain(snapshot: Snapshot, found: Confirmation) -> str:
    words, gain = snapshot.wording, difference(snapshot, found.improvement, "+")
    what = f" of {words.quantity}" if words.difference not in ("", words.unit.strip()) else ""
    return f"a gain of {gain}{what}, 95% interval {_range(found.interval)}"


def _range(interval: Sequence[float]) -> str:
    return " to ".join(quoted(end, "+") for end in interval)


def _other_scopes(snapshot: Snapshot) -> list[str]:
    conclusion, found = snapshot.conclusion, snapshot.conclusion.confirmation
    advice = f"A verdict on new instances needs {ENOUGH_INSTANCES} or more test instances."
    if found.scope == NEW and found.interval_these_instances == found.interval:
        other = ""
    elif found.scope == NEW and found.interval_these_instances:
        other = (
            f"For these instances alone, the interval is {_range(found.interval_these_instances)}."
        )
    elif new := found.interval_new_instances:
        other = f"{advice} From these few, its interval would be {_range(new)}."
    else:
        other = advice
    if conclusion.decided_on == "train":
        return [other]
    trained = _gain(snapshot, conclusion.comparisons["train"])
    return [other, f"On the training instances themselves: {trained}."]


def _no_noise(snapshot: Snapshot) -> str:
    if snapshot.study.is_deterministic:
        return "The solver is deterministic, so only the instances give uncertainty."
    if snapshot.conclusion.confirmation.is_noisy:
        return ""
    return (
        "No seed changed the gain. If the solver ignores its seed, set deterministic = true under "
        "[solver] to save runs."
    )


def _correction(snapshot: Snapshot) -> str:
    if snapshot.correction is None or snapshot.correction.keeps_interval:
        return ""
    stored = snapshot.correction.former
    return (
        f"The study was stored with the verdict `{stored.verdict}` and the interval "
        f"{_range(stored.interval)}. Its confirmation has been judged again, by today's rules."
    )
