"""The standard benchmark instances: names, best-known values and where their files come from."""

import csv
from dataclasses import dataclass
from functools import cache
from pathlib import Path


@dataclass(frozen=True)
class Source:
    file: str  # within a data folder, before any ".gz"
    sha256: str  # of the unzipped file
    url: str


@dataclass(frozen=True)
class Entry:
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
            best_known=(float if "." in row["best_known"] else int)(row["best_known"]),
            proven_optimal=row["proven_optimal"] == "yes",
            credit=credits[row["credit"]],
        )
        for row in _table("instances.csv")
    }


@cache
def sets() -> dict[str, list[Entry]]:
    grouped: dict[str, list[Entry]] = {}
    for entry in entries().values():
        grouped.setdefault(entry.set, []).append(entry)
    return grouped


def _table(name: str) -> list[dict[str, str]]:
    with (Path(__file__).parent / "tables" / name).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))
