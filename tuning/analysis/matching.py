"""Which instances of several studies are the same."""

from collections.abc import Sequence
from pathlib import PurePath

from tuning.objectives.references import InstanceRow

_RowsByStudy = list[list[InstanceRow]]


def matched(studies: Sequence[Sequence[InstanceRow]], by_name: bool) -> list[list[InstanceRow]]:
    """Gives each study's row of each instance that all studies have, in the first study's order.

    Where a study has several instances of one file name, or of one content, the folders in their
    names keep them apart.

    Args:
        studies: the instances of each study.
        by_name: whether instances are known by their file names, and not by their contents.
    """
    most_parts = max(len(PurePath(row.name).parts) for rows in studies for row in rows)
    matches = []
    unmatched = [list(rows) for rows in studies]
    for depth in range(most_parts + 2):
        ambiguous: _RowsByStudy = [[] for _ in studies]
        for group in _grouped(unmatched, depth, by_name):
            if not all(group):  # some study lacks it
                continue
            if all(len(rows) == 1 for rows in group):
                matches.append([row for [row] in group])
                continue
            for study, rows in enumerate(group):
                ambiguous[study] += rows
        unmatched = ambiguous
    return sorted(matches, key=lambda rows: rows[0].id)


def _grouped(studies: _RowsByStudy, depth: int, by_name: bool) -> list[_RowsByStudy]:
    """Gathers the rows that have the same key."""
    groups: dict[tuple[str, ...], _RowsByStudy] = {}
    for study, rows in enumerate(studies):
        for row in rows:
            group = groups.setdefault(_key(row, depth, by_name), [[] for _ in studies])
            group[study].append(row)
    return list(groups.values())


def _key(row: InstanceRow, depth: int, by_name: bool) -> tuple[str, ...]:
    """Gives the file name or the checksum, and then `depth` more parts from the name's end."""
    parts = PurePath(row.name).parts[::-1]
    if not by_name:
        parts = (row.checksum, *parts)
    return parts[: depth + 1]
