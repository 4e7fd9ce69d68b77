"""How a strategy goes through the space, as users see it: by a search, or by a fixed table.

Whatever differs between them is a method here, so that no other module has to ask. What a strategy
has found by its end is the matter of `findings`.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from solvers.parameters import Value
from swarmtune.errors import plural
from tuning.analysis.designs import DesignTable, design_of
from tuning.analysis.snapshot import Snapshot
from tuning.report import contenders, design_sections, rankings, runoff, search_sections
from tuning.report.importances import against_the_ablation, importances
from tuning.report.parts import Heading, Part
from tuning.report.text_tables import prediction_text
from tuning.space.space import Space
from tuning.storage.ablation import Ablation
from tuning.study.description import Description


class Exploration(ABC):
    """Shows one way of going through the space."""

    @abstractmethod
    def levels(self, space: Space) -> dict[str, list[Value]]:
        """Gives the levels of each parameter that is tried only at those."""

    @abstractmethod
    def size(self, configurations: int) -> str:
        """Says how many configurations a plan tries."""

    @abstractmethod
    def sections(self, snapshot: Snapshot) -> Iterator[Part]:
        """Gives the report's sections on the choosing, for a study that has a leader."""

    def on_alternatives(self, snapshot: Snapshot) -> str:
        """Says how the alternatives to the leader were picked."""
        return "The alternatives are the best of the others by estimate, and are not confirmed."

    def on_ablation(self, snapshot: Snapshot, ablation: Ablation) -> list[str]:
        """Says how an ablation differs from what the sections on the choosing show."""
        return []

    def worth_showing(self, plain_means: list[str]) -> list[str]:
        """Gives those of some columns of plain means by which configurations can be compared."""
        return plain_means


class BySearch(Exploration):
    """A search proposes configurations as it learns, and its model ranks all that have run."""

    def levels(self, space: Space) -> dict[str, list[Value]]:
        return {}

    def size(self, configurations: int) -> str:
        return f"up to {plural(configurations, 'configuration')}"

    def sections(self, snapshot: Snapshot) -> Iterator[Part]:
        estimates = snapshot.ranking(every=True)
        yield from search_sections.progress(snapshot, estimates)
        yield from search_sections.parameters(snapshot, leader=estimates.index[0])

    def on_alternatives(self, snapshot: Snapshot) -> str:
        if snapshot.findings.alternatives is None:  # it picks them only at its end
            return super().on_alternatives(snapshot)
        return (
            "The alternatives are good configurations that differ clearly from the recommendation "
            "and from each other. Others may have better estimates. They are not confirmed."
        )

    def on_ablation(self, snapshot: Snapshot, ablation: Ablation) -> list[str]:
        shares = importances(snapshot, snapshot.conclusion.recommended)
        if shares is None:
            return []
        return against_the_ablation(snapshot, shares, ablation)

    def worth_showing(self, plain_means: list[str]) -> list[str]:
        return []  # they mostly show which instances a configuration has drawn


class ByTable(Exploration):
    """A table's configurations are known beforehand, and all run on the same blocks."""

    def levels(self, space: Space) -> dict[str, list[Value]]:
        return space.factors()

    def size(self, configurations: int) -> str:
        return plural(configurations, "configuration")

    def sections(self, snapshot: Snapshot) -> Iterator[Part]:
        if snapshot.findings.ended_early:  # in a part of a table, the factors' effects are mixed up
            ranking = rankings.best_configurations(snapshot)
            yield Heading(ranking.title)
            yield ranking.table
            yield from ranking.notes
            return
        design = design_of(snapshot)
        if design is None:
            return
        reason = self._why_not_the_best_levels(snapshot)
        yield from design_sections.effects(snapshot, design, reason)
        anova = design.anova()
        if anova is not None:
            yield from design_sections.variance(design, anova)
            yield from self._predictions(snapshot, design)
        if len(design.levels) > 1:
            yield design_sections.heat_map(snapshot, design, self._cell_caveats(design))
        yield from runoff.section(snapshot)

    def _predictions(self, snapshot: Snapshot, design: DesignTable) -> list[str]:
        return []

    def _cell_caveats(self, design: DesignTable) -> list[str]:
        return []

    def _why_not_the_best_levels(self, snapshot: Snapshot) -> str:
        return (
            "A level's figure is a mean over all its rows, while the recommendation is one row, "
            "which was chosen by its own runs."
        )


class ByArray(ByTable):
    """An orthogonal array is a table with few of all combinations, which predicts the others."""

    def _predictions(self, snapshot: Snapshot, design: DesignTable) -> list[str]:
        if not snapshot.finished:
            return []
        label = design_sections.statistic_label(snapshot, design)
        return [prediction_text(design.prediction(), label)]

    def _cell_caveats(self, design: DesignTable) -> list[str]:
        if len(design.levels) <= 2:
            return []
        return ["In an orthogonal array, a cell also holds the other factors' effects."]

    def _why_not_the_best_levels(self, snapshot: Snapshot) -> str:
        if snapshot.study.forbidden and runoff.is_prediction_recommended(snapshot):
            return "The starred combination is forbidden, so the best allowed one took its place."
        if runoff.took_place(snapshot):
            return "Levels that are each best on average may be poor together: see the runoff."
        return super()._why_not_the_best_levels(snapshot)


class ByList(Exploration):
    """The study names its configurations, and the confirmation has them all."""

    def levels(self, space: Space) -> dict[str, list[Value]]:
        return {}

    def size(self, configurations: int) -> str:
        return plural(configurations, "named configuration")

    def sections(self, snapshot: Snapshot) -> Iterator[Part]:
        if snapshot.finished:
            yield Heading(contenders.title(snapshot))
            yield contenders.table(snapshot)

    def on_alternatives(self, snapshot: Snapshot) -> str:
        return "The alternatives are the other configurations of the list."


def exploration_of(study: Description) -> Exploration:
    """Gives what shows how a study's strategy goes through the space."""
    if study.strategy.named_configurations:
        return ByList()
    layout = study.strategy.layout
    if layout is None:
        return BySearch()
    if layout.array:
        return ByArray()
    return ByTable()
