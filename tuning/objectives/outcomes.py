"""The outcomes of many runs, as columns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tuning.runs.outcome import Status
from tuning.space.parameter import Floats, Ints, Mask

STATUS_CODES = {status: code for code, status in enumerate(Status)}


@dataclass(frozen=True, slots=True)
class Outcomes:
    """Some runs, with an entry for each in every column.

    Attributes:
        instances: the number of each run's instance.
        statuses: as `STATUS_CODES` numbers them.
        seconds: NaN where they are not known.
        figures: each objective's figure, as `Objective.measure` gives it.
        answers: the value that each run claims to be the solution, as `answer_of` gives it.
        spent: what each run has used of a budget in time, or NaN where that is not known. Runs
            that were read from a table lack this column.
    """

    instances: Ints
    statuses: NDArray[np.int8]
    seconds: Floats
    figures: Mapping[str, Floats]
    answers: Floats
    spent: Floats | None = None

    @classmethod
    def of(cls, instances: Ints, figures: Mapping[str, Floats]) -> "Outcomes":
        """Gives runs with these figures, each of which ended by itself after a second."""
        statuses = np.full(len(instances), STATUS_CODES[Status.OK], np.int8)
        return cls(instances, statuses, np.ones(len(instances)), figures, np.zeros(len(instances)))

    @classmethod
    def joined(cls, parts: Sequence["Outcomes"]) -> "Outcomes":
        """Gives the runs of all parts, in their order."""
        parts = [part for part in parts if len(part)]
        if not parts:
            return NO_OUTCOMES
        figures = {}
        for name in parts[0].figures:
            figures[name] = np.concatenate([part.figures[name] for part in parts])
        spent = [part.spent for part in parts if part.spent is not None]
        return cls(
            instances=np.concatenate([part.instances for part in parts]),
            statuses=np.concatenate([part.statuses for part in parts]),
            seconds=np.concatenate([part.seconds for part in parts]),
            figures=figures,
            answers=np.concatenate([part.answers for part in parts]),
            spent=np.concatenate(spent) if len(spent) == len(parts) else None,
        )

    def __len__(self) -> int:
        return len(self.instances)

    def at(self, rows: Ints) -> "Outcomes":
        """Gives the runs in these rows."""
        return Outcomes(
            instances=self.instances[rows],
            statuses=self.statuses[rows],
            seconds=self.seconds[rows],
            figures={name: column[rows] for name, column in self.figures.items()},
            answers=self.answers[rows],
            spent=None if self.spent is None else self.spent[rows],
        )

    def figure(self, name: str) -> Floats:
        """Gives the column of an objective's figure."""
        if not len(self):
            return np.empty(0)
        return self.figures[name]

    def have(self, status: Status) -> Mask:
        """Says of each run whether it has this status."""
        return np.asarray(self.statuses == STATUS_CODES[status])

    def unsolved(self) -> Mask:
        """Marks the runs that gave up, or reached the cutoff or the timeout."""
        return self.have(Status.TIMEOUT) | (self.have(Status.OK) & np.isnan(self.answers))


NO_OUTCOMES = Outcomes.of(np.empty(0, np.int64), {})
