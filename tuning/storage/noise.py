"""What a study found when it made a run a second time, if that gave something else."""

from typing import Any, NamedTuple

from solvers.parameters import show

STATUS = "status"  # in the place of a figure
CLOCK = "seconds"


class Noise(NamedTuple):
    """The first difference between a run and its repeat.

    Attributes:
        figure: the name of an objective's figure, or `STATUS`.
        first: what the run gave.
        second: what its repeat gave.
    """

    figure: str
    first: Any
    second: Any

    def sentence(self, was_taken_as_deterministic: bool) -> str:
        """Says what was found, what follows from it, and what to do."""
        found = f"`{self.figure}` was {_shown(self.first)} and then {_shown(self.second)}"
        if not was_taken_as_deterministic:
            return (
                f"The solver's runs cannot be repeated: with the same seed, {found}. To get the "
                "same study again, have it take all its random numbers from the seed."
            )
        if self.figure == CLOCK:
            return (
                f"The times vary too much to go by single runs: in a repeated run, {found}. "
                "So the confirmation makes fresh runs. To choose by several runs too, set "
                "deterministic = false."
            )
        return (
            f"The solver was taken as deterministic, but it is not: in a repeated run, {found}. So "
            "the confirmation makes fresh runs. To choose by several runs too, set "
            "deterministic = false."
        )


def _shown(figure: Any) -> str:
    if isinstance(figure, float):
        return f"{figure:.10g}"
    return show(figure)
