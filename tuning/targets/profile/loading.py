"""Finds a profile by what a study calls it, and loads it."""

import importlib.util
import sys
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, NamedTuple

from swarmtune.errors import InputError, excerpt, unknown
from tuning.profiles.profile import Profile
from tuning.targets.dependencies import absolute
from tuning.targets.errors import described

SHIPPED = {
    "highs": "tuning.profiles.highs:Highs",
    "scip": "tuning.profiles.scip:Scip",
    "cp-sat": "tuning.profiles.cp_sat:CpSat",
    "cadical": "tuning.profiles.cadical:Cadical",
}


class Source(NamedTuple):
    """Where a profile's class is.

    Attributes:
        name: `MODULE:CLASS`, or only the class if it is in a file.
        file: the full path of the user's file, if it is in one.
    """

    name: str
    file: str | None = None


def source_of(written: object, folder: Path) -> Source:
    """Gives the source of a profile that a study names. Its paths count from `folder`."""
    if not isinstance(written, str):
        raise InputError(
            f'write a name such as "highs", or "FILE.py:CLASS"; found {written!r:.80}.'
        )
    place, _, name = written.rpartition(":")
    if not place:
        if written not in SHIPPED:
            raise unknown("profile", written, SHIPPED)
        return Source(SHIPPED[written])
    if not place.endswith(".py"):
        return Source(written)
    file = absolute(folder, place)
    if not file.is_file():
        raise InputError(f"there is no file {excerpt(place)} in {folder}.")
    return Source(name, str(file))


def load(source: Source) -> Profile:
    """Makes the profile. That runs the user's code, so only a process of our own may call this."""
    try:
        kind = (
            _class_in_file(source.file, source.name) if source.file else resolve_name(source.name)
        )
        if isinstance(kind, type) and issubclass(kind, Profile):
            profile = kind()
            _ = profile.name, profile.space
            return profile
    except Exception as error:
        raise InputError(f"the profile cannot be loaded: {described(error)}") from None
    raise InputError(
        f"{source.name} is no subclass of tuning.Profile. For a function, write "
        'function = "FILE.py:FUNCTION" under [solver].'
    )


def installed_version(profile: Profile) -> str:
    """Gives the solver's version, or raises `InputError` with the way to install it."""
    try:
        return str(profile.version())
    except (ImportError, OSError) as error:
        cure = f"Install it: {profile.install}" if profile.install else "Install it."
        raise InputError(f"{profile.name} is not installed ({error}). {cure}") from None


def _class_in_file(file: str, name: str) -> Any:
    sys.dont_write_bytecode = True  # Python's cache misses an edit within the same second
    sys.path.append(str(Path(file).parent))  # last, so that a `highspy.py` there hides nothing
    # It gets a name of ours, since its own may be that of the solver's package.
    spec: Any = importlib.util.spec_from_file_location("swarmtune_profile", file)
    module = importlib.util.module_from_spec(spec)
    sys.modules[spec.name] = module
    spec.loader.exec_module(module)
    return getattr(module, name)
