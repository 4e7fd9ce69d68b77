"""Shows the configurations of a list, each beside the defaults."""

from collections.abc import Iterator

from solvers.parameters import Params
from tuning.analysis.snapshot import Snapshot
from tuning.judge.confirmation import Confirmation
from tuning.report import phrases
from tuning.report.text_tables import TextTable, quoted
from tuning.space.parameter import Json


def title(snapshot: Snapshot) -> str:
    """Says what the table is of."""
    return f"Each configuration against the defaults, over {phrases.basis(snapshot)}"


def table(snapshot: Snapshot) -> TextTable:
    """Gives a row for each configuration, the best first, and one for the defaults."""
    lead = snapshot.objectives.lead
    rows = []
    for name, _, confirmation in _judged(snapshot):
        verdict = confirmation.verdict
        if confirmation.faults:
            verdict += f" ({', '.join(confirmation.faults).replace('_', ' ')})"
        gain = quoted(confirmation.improvement, "+")
        interval = " to ".join(quoted(end, "+") for end in confirmation.interval)
        rows.append([name, quoted(lead.quoted(confirmation.cost)), gain, interval, verdict])
    baseline_cost = snapshot.conclusion.confirmation.baseline_cost
    rows.append(["defaults", quoted(lead.quoted(baseline_cost)), "", "", ""])
    mean = f"mean {snapshot.wording.quantity}"
    return TextTable(["configuration", mean, "gain", "95% interval", "verdict"], rows)


def sentences(snapshot: Snapshot) -> list[str]:
    """Names the recommendation, and says how the intervals allow for its rivals."""
    best, *others = snapshot.findings.contenders or []
    if not others:
        return [f"The configuration is called {best['name']}."]
    return [
        f"The best of the {len(others) + 1} configurations is {best['name']}. All met the defaults "
        "on the same runs, and their intervals are widened to hold together (Bonferroni)."
    ]


def entries(snapshot: Snapshot) -> list[Json]:
    """Gives each configuration as an export has it."""
    cost = snapshot.wording.name
    return [
        {"name": name, "params": params, "confirmation": confirmation.to_json(cost)}
        for name, params, confirmation in _judged(snapshot)
    ]


def _judged(snapshot: Snapshot) -> Iterator[tuple[str, Params, Confirmation]]:
    for contender in snapshot.findings.contenders or ():
        number = contender["configuration"]
        stored = Confirmation.from_json(contender["confirmation"], snapshot.wording.name)
        confirmation = snapshot.judgement(number).applied_to(stored)
        yield contender["name"], dict(snapshot.params[number]), confirmation
