"""The seam for showing one thing that a strategy has found."""

from collections.abc import Iterator

import pandas as pd

from tuning.analysis.snapshot import Snapshot
from tuning.report.parts import ScreenPart
from tuning.space.parameter import Json


class Finding:
    """Shows one field of a study's `Findings`. A kind overrides the places where it has a say."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot

    def screen(self) -> Iterator[ScreenPart]:
        """Gives its part of the last screen."""
        yield from ()

    def verdict_sentences(self) -> list[str]:
        """Says what a reader of the verdict has to know."""
        return []

    def method_sentences(self) -> list[str]:
        """Says what the strategy's own sentences leave out, for a paper."""
        return []

    def export_entries(self) -> Json:
        """Gives its entries of an export."""
        return {}

    def tables(self) -> dict[str, pd.DataFrame]:
        """Gives its tables for MLflow, by the names of their files."""
        return {}
