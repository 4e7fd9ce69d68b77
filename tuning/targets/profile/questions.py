"""What a study asks of its profile. All of this runs in a process of its own."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from solvers.parameters import Params, show
from swarmtune.errors import InputError, listed, located, printable
from swarmtune.text import read_text
from tuning.profiles.profile import Profile
from tuning.space.parameter import Json
from tuning.targets.profile.apart import Unreadable
from tuning.targets.profile.loading import installed_version
from tuning.targets.profile.options import Options, is_tuned

Named = Mapping[str, Mapping[str, Any] | Path]


class Inspection(NamedTuple):
    """A profile, fitted to one study and to the installed solver.

    Attributes:
        parameters: the study's `[parameters]` in full.
        implicit: the solver's defaults of the tuned options, which it need not be told.
        named: the configurations of a list, with what they change.
        notes: warnings for the user.
    """

    name: str
    version: str
    suffixes: tuple[str, ...]
    clocks: tuple[str, ...]
    permutes: bool
    options_file: str
    parameters: dict[str, Json]
    implicit: Params
    starts: list[Params]
    named: dict[str, Params]
    exact: bool | float
    cpus: int
    notes: list[str]


def inspection(profile: Profile, written: Mapping[str, Any], listed_ones: Named) -> Inspection:
    """Works out a study's space. The profile's own is tuned, unless the study tunes another.

    Args:
        profile: that of the study.
        written: the study's `[parameters]`.
        listed_ones: the configurations of a list.
    """
    version = installed_version(profile)
    options = Options(profile)
    notes: list[str] = []
    tables: dict[str, Json] = {}
    if profile.threads:
        tables[profile.threads] = {"levels": [1]}
    for name, entry in written.items():
        with located(f"parameters.{name}"):
            tables[name] = options.table(name, entry)

    named = {}
    for name, entry in listed_ones.items():
        with located(f"strategy.configurations.{name}"):
            named[name] = _changes(options, _values(profile, entry), tables, notes)
    starts = []
    if named:
        _make_room_for(named, options, tables)
    elif not any(map(is_tuned, tables.values())):
        tables = _curated(profile, options, tables, notes) | tables
        starts = [_within(start, tables) for start in profile.starts]

    tuned = [name for name, table in tables.items() if is_tuned(table)]
    fixed = {name: table["levels"][0] for name, table in tables.items() if name not in tuned}
    threads = tables.get(profile.threads or "", {"levels": [1]})
    return Inspection(
        name=profile.name,
        version=version,
        suffixes=tuple(profile.suffixes),
        clocks=tuple(profile.clocks),
        permutes=profile.permutes,
        options_file=profile.options_file,
        parameters=tables,
        implicit={name: options.defaults[name] for name in tuned},
        starts=[start for start in starts if start],
        named=named,
        exact=profile.tolerance(fixed),
        cpus=max(1, *threads.get("levels") or [threads["high"]]),
        notes=notes,
    )


def directions(profile: Profile, models: Mapping[str, str]) -> dict[str, str | None]:
    """Reads each model, and gives its direction. `models` has their paths by their names."""
    by_name = {}
    for name, file in models.items():
        print(f"it was reading {name}", flush=True)  # the last words, if it crashes
        try:
            by_name[name] = profile.check(file)
        except Exception as error:
            cause = (str(error) or type(error).__name__).splitlines()[0].rstrip(".! ")
            raise Unreadable(
                f"{name} is no model for {profile.name}: {cause:.200}. Mend it, or leave it out."
            ) from None
    return by_name


def options_text(profile: Profile, options: Params, comments: Sequence[str]) -> str:
    """Gives the text of the solver's own options file."""
    lines = []
    if profile.comment:
        for comment in comments:
            lines.append(f"{profile.comment} {printable(comment):.300}\n")
    try:
        return "".join(lines) + profile.format_options(options)
    except (ImportError, OSError):
        installed_version(profile)
        raise


def _curated(
    profile: Profile, options: Options, fixed: Mapping[str, Json], notes: list[str]
) -> dict[str, Json]:
    tables = {}
    lacking = []
    for name, entry in profile.space.items():
        with located(f"the profile's option {name}"):
            table = options.curated(name, entry)
        if table is None:
            lacking.append(name)
        elif name not in fixed:
            tables[name] = table
    if lacking:
        notes.append(f"This version of {profile.name} cannot tune {listed(lacking, 5)}.")
    return tables


def _within(start: Params, tables: Mapping[str, Json]) -> Params:
    """Gives those values of a starting point that the space has."""
    return {
        name: value
        for name, value in start.items()
        if name in tables
        and is_tuned(tables[name])
        and value in tables[name].get("levels", [value])
    }


def _values(profile: Profile, entry: Mapping[str, Any] | Path) -> Mapping[str, Any]:
    if not isinstance(entry, Path):
        return entry
    text = read_text(entry)
    if not text.strip():
        raise InputError(f"{entry.name} is empty. Export it again, or name another file.")
    try:
        return profile.parse_options(text)
    except ValueError as error:
        raise InputError(f"{entry.name} is no options file of {profile.name}: {error}.") from None


def _changes(
    options: Options, values: Mapping[str, Any], tables: Mapping[str, Json], notes: list[str]
) -> Params:
    """Checks a listed configuration, and gives the values in which it differs from the baseline."""
    changes = {}
    for name, written in values.items():
        if name in options.defaults and options.is_reserved(name):
            if options.typed(name, written) != options.defaults[name]:
                notes.append(f"{name} is left out of the list, since swarmtune sets that itself.")
            continue
        options.check_name(name)
        value = options.typed(name, written)
        is_fixed = name in tables and not is_tuned(tables[name])
        usual = tables[name]["levels"][0] if is_fixed else options.defaults[name]
        if value == usual and name not in tables:
            continue
        if value != usual and (is_fixed or options.changes_answers(name)):
            raise InputError(
                f"it has {name} = {show(value)}, and the defaults have {show(usual)}. That has to "
                "be the same for all: remove it, or fix it under [parameters]."
            )
        changes[name] = options.value(name, value)
    return changes


def _make_room_for(named: Mapping[str, Params], options: Options, tables: dict[str, Json]) -> None:
    """Adds the options that a list changes to the space, with its values as their levels."""
    levels: Json = {}
    for changes in named.values():
        for name, value in changes.items():
            if name not in tables:
                levels.setdefault(name, {options.defaults[name]: None})[value] = None
    for name, values in levels.items():
        tables[name] = {"levels": list(values), "default": options.defaults[name]}
    if not tables:
        raise InputError("the list has only the defaults. Name a configuration that differs.")
