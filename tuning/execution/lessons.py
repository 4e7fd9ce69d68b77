"""What workers find out about a solver. The driver passes it on, so each has to be learnt once."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Self


@dataclass
class Lessons:
    """Holds what the runs so far have shown.

    Attributes:
        lag_seconds: the most by which a solved run has outlasted the seconds that it gave.
        solved_instances: those on which the lag has been measured.
        stopped_loads: how many runs did not end, even with extra time to load.
        overruns_limits: whether the solver has gone far past a limit that it was told.
        needs_fresh_process: whether earlier runs in its process have spoilt a run.
    """

    lag_seconds: float | None = None
    solved_instances: set[int] = field(default_factory=set)
    stopped_loads: int = 0
    overruns_limits: bool = False
    needs_fresh_process: bool = False

    def about(self, instances: Iterable[int]) -> Self:
        """Gives a copy that is small enough for each call, as it names only these instances."""
        return replace(self, solved_instances=self.solved_instances.intersection(instances))

    def add(self, other: "Lessons") -> None:
        """Takes in what has been found out elsewhere."""
        if other.lag_seconds is not None:
            self.lag_seconds = max(other.lag_seconds, self.lag_seconds or 0)
        self.solved_instances |= other.solved_instances
        self.stopped_loads = max(self.stopped_loads, other.stopped_loads)
        self.overruns_limits |= other.overruns_limits
        self.needs_fresh_process |= other.needs_fresh_process

    def hear(self, other: "Lessons") -> None:
        """Takes in a worker's lessons as `add` does, and tells the user the news among them."""
        if other.needs_fresh_process and not self.needs_fresh_process:
            logging.getLogger("swarmtune").warning(
                "The function's runs affect each other: a run that fails or gives up after other "
                "runs does not do so in a fresh process. From now on, each run gets a fresh "
                "process. Earlier runs may have been affected too. To rule that out, set "
                "fresh_process = true under [solver], and run the study under another name."
            )
        self.add(other)
