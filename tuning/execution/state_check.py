"""Notices that a function's runs spoil later ones, through the state of their process.

A run that fails or gives up is made again in a fresh process. That it works there may be luck, so
it has to work there each time, and to fail each time in the used process. Otherwise its first
outcome stands.
"""

import re

from swarmtune.errors import InputError
from tuning.execution.run_maker import Making, RunMaker
from tuning.runs.outcome import Outcome, Status
from tuning.targets.task import Task

MAX_SYMPTOMS = 5  # whose first run is checked
# Whatever its rate, a failure by chance passes these rounds in at most one check of 190.
_REPEATS_IN_USED_PROCESS = (1, 2, 2)  # after each run in a fresh process


class StateCheck:
    """Picks a few of a worker's bad runs, and finds out whether their process is to blame.

    Args:
        used: makes runs in the process that they share.
        fresh: makes each run in a new process.
    """

    def __init__(self, used: RunMaker, fresh: RunMaker) -> None:
        self._used = used
        self._fresh = fresh
        self._suspects = 0
        self._symptoms: set[str] = set()

    def picks(self, task: Task, outcome: Outcome) -> bool:
        """Tells whether to check the run that the used process has just made.

        It picks the first run with each symptom, and the 2nd, 4th, 8th and so on of all suspects.
        """
        if not (_is_suspect(task, outcome) and self._used.has_made_others):
            return False
        self._suspects += 1
        symptom = re.sub(r"\d+", "", outcome.message or "")
        if symptom not in self._symptoms and len(self._symptoms) < MAX_SYMPTOMS:
            self._symptoms.add(symptom)
            return True
        return self._suspects.bit_count() == 1

    def unspoilt_outcome(self, task: Task) -> Making[Outcome | None]:
        """Returns a run's outcome in a fresh process, if the used one spoils it, and else None."""
        fresh_outcomes = []
        for repeats in _REPEATS_IN_USED_PROCESS:
            try:
                outcome = yield from self._fresh.make(task)
            except (InputError, RuntimeError, OSError):  # the function works only where it is
                return None
            if outcome.has_failed or _is_suspect(task, outcome):
                return None
            fresh_outcomes.append(outcome)
            for _ in range(repeats):
                outcome = yield from self._used.make(task)
                if not _is_suspect(task, outcome):
                    return None
        return fresh_outcomes[0]


def _is_suspect(task: Task, outcome: Outcome) -> bool:
    """Tells whether a run failed, answered wrongly, or gave up long before its limit."""
    if outcome.status in (Status.FAILED, Status.WRONG):
        return True
    if outcome.figure("solved") in (None, True):
        return False
    for name, limit in task.reader.as_search_limit(task.limits).items():
        return bool((outcome.figure(name) or 0) < limit / 2)
    return True
