"""What a strategy learnt besides its recommendation."""

from typing import NamedTuple, TypedDict

from tuning.space.parameter import Json


class Contender(TypedDict):
    """A configuration that the study names, and its confirmation as an export has it."""

    name: str
    configuration: int
    confirmation: Json


class Rung(TypedDict):
    """The short runs at one fidelity.

    Attributes:
        weight: that of their model in the model of the next higher fidelity. About 1 means that
            they foretell its runs, and 0 that they say nothing. It is None if those are too few.
    """

    fidelity: float
    runs: int
    weight: float | None


class Settled(TypedDict):
    """That a search has ended by its `tolerance`.

    Attributes:
        expected: the further gain that it then expected, as a share.
    """

    expected: float


class EarlyLooks(TypedDict):
    """The looks at a confirmation that may end early.

    Attributes:
        blocks: how many it had at each.
        stopped: whether the last has ended it.
    """

    blocks: list[int]
    stopped: bool


class Findings(NamedTuple):
    """Each is None unless the strategy has it. Configurations go by their numbers.

    Attributes:
        rows: the configuration in each row of an orthogonal array; None for a forbidden one.
        response: the rows of the response table.
        runoff: the two configurations that met in a runoff, by their roles.
        importance: each parameter's share of the effects.
        alternatives: other good configurations, the best first.
        estimates: each configuration's mean cost, by a model of all runs.
        ended_early: whether a callback ended the choosing.
        partly_run: the rows of a table that was ended amid their runs. They may have met only the
            easy instances, so they are not ranked.
        contenders: those that the confirmation chose from, the best first.
        rungs: the short runs, by rising fidelity.
        settled: that the search expected no more gain.
        small_budget: that the search had too few runs to learn its space.
        looks: those at the confirmation, before it had all its runs.
    """

    rows: list[int | None] | None = None
    response: list[Json] | None = None
    runoff: dict[str, int] | None = None
    importance: dict[str, float] | None = None
    alternatives: list[int] | None = None
    estimates: list[tuple[int, float]] | None = None
    ended_early: bool | None = None
    partly_run: list[int] | None = None
    contenders: list[Contender] | None = None
    rungs: list[Rung] | None = None
    settled: Settled | None = None
    small_budget: bool | None = None
    looks: EarlyLooks | None = None

    def to_json(self) -> Json:
        """Gives those that it has, by their names."""
        return {name: entry for name, entry in self._asdict().items() if entry is not None}
