"""What `swarmtune published` prints."""

from pathlib import Path

from instances.errors import InputError
from tuning.analysis.published import beside_published
from tuning.cli.terminal import say, say_table
from tuning.record import FILE, reading
from tuning.report.grids import published_grid


def say_published(place: Path) -> None:
    """`place` is a study's folder, or holds some."""
    found = False
    inside = sorted(file.parent for file in place.glob(f"*/{FILE}"))
    for folder in [place] if (place / FILE).exists() or not inside else inside:
        with reading(folder) as record:
            table = beside_published(record)
            if table is None:
                continue
            state = "" if record.fact("conclusion") else " (not finished)"
            published = record.fact("published")
        say(f"{folder.name}{state}: {published['description']}", bold=True)
        found = True
        if len(table):
            say_table(*published_grid(table), "<")
        if left_out := len(published["rows"]) - len(table):
            say(f"  This study has no runs for {left_out} of the table's rows.")
        say()
    if not found:
        raise InputError(f"no study in {place} has published figures. See `swarmtune studies`.")
