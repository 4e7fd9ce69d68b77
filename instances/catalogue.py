"""The standard benchmark instances: names, best-known values and where their files come from."""

import csv
from dataclasses import dataclass
from functools import cache
from pathlib import Path


@dataclass(frozen=True)
class Source:
    """A benchmark file, and where to download it."""

    file: str  # within a data folder, before any ".gz"
    sha256: str  # of the unzipped file
    url: str


@dataclass(frozen=True)
class Entry:
    """What the catalogue knows of one benchmark instance."""

    name: str
    problem: str
    set: str
    source: Source
    index: int  # within the file
    n: int
    m: int
    checksum: str
    best_known: int | float
    proven_optimal: bool
    credit: str  # for the best-known value


@cache
def entries() -> dict[str, Entry]:
    """Gives every entry by its name, in the order of the catalogue."""
    sources = {row["file"]: Source(**row) for row in _table("files.csv")}
    credits = {row["key"]: row["credit"] for row in _table("credits.csv")}
    return {
        row["name"]: Entry(
            name=row["name"],
            problem=row["problem"],
            set=row["set"],
            source=sources[row["file"]],
            index=int(row["index"]),
            n=int(row["n"]),
            m=int(row["m"]),
            checksum=row["checksum"],
            best_known=_number(row["best_known"]),
            proven_optimal=row["proven_optimal"] == "yes",
            credit=credits[row["credit"]],
        )
        for row in _table("instances.csv")
    }


@cache
def sets() -> dict[str, list[Entry]]:
    """Gives the entries of each set, by the set's name."""
    grouped: dict[str, list[Entry]] = {}
    for entry in entries().values():
        grouped.setdefault(entry.set, []).append(entry)
    return grouped


def _number(text: str) -> int | float:
    if "." in text:
        return float(text)
    return int(text)


def _table(name: str) -> list[dict[str, str]]:
    path = Path(__file__).parent / "tables" / name
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))
