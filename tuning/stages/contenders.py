"""Ranks the configurations of a list by their confirmation."""

from collections.abc import Mapping

from tuning.judge.confirmation import BETTER
from tuning.judge.history import History
from tuning.judge.judge import Judge
from tuning.strategies.findings import Contender, Findings


def ranked_contenders(
    judge: Judge, numbers: Mapping[str, int], histories: Mapping[int, History], baseline: int
) -> Findings:
    """Puts those that are better first, then the other sound ones, and each kind by its cost.

    Args:
        judge: that of the study. It allows for the number of contenders.
        numbers: each one's in the record, by its name.
        histories: all runs of each, and of the baseline.
        baseline: its number.
    """
    lead = judge.objectives.lead
    deciding = {}
    for number in numbers.values():
        by_role = judge.confirm(lead, histories[number], histories[baseline], number == baseline)
        *_, deciding[number] = by_role.values()

    def order(number: int) -> tuple[bool, bool, float]:
        confirmation = deciding[number]
        return confirmation.verdict != BETTER, bool(confirmation.faults), confirmation.cost

    ranked = sorted(deciding, key=order)
    contenders = []
    for name in sorted(numbers, key=lambda name: ranked.index(numbers[name])):
        confirmation = deciding[numbers[name]].to_json(lead.wording.name)
        contenders.append(
            Contender(name=name, configuration=numbers[name], confirmation=confirmation)
        )
    return Findings(
        alternatives=[number for number in ranked[1:] if not deciding[number].faults],
        estimates=[(number, deciding[number].cost) for number in ranked],
        contenders=contenders,
    )
