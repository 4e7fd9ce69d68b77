"""Tells which layout a file has. Where that is in doubt it asks, and never guesses."""

from typing import NamedTuple

from instances.formats import FORMATS
from instances.instance import Instance
from instances.knapsack import Knapsack
from instances.knapsack_layouts import sac94_collection
from instances.plausibility import is_clearly_likelier, is_plausible
from instances.readers import READERS, Reader
from instances.tokens import Tokens
from swarmtune.errors import InputError, unknown

_OF_BARE_NUMBERS = [reader.layout for reader in READERS if " " not in reader.layout]
LAYOUTS = (*dict.fromkeys(_OF_BARE_NUMBERS), *FORMATS)

_WITH_A_LINE_FOR_EACH_CONSTRAINT = ("orlib", "sac94")
_ASK_FOR_LAYOUT = (
    "If you know the layout, give it with --layout (in a study: layout under [instances])."
)


class _Fit(NamedTuple):
    """The instances that a file holds according to one layout that fits its count of numbers."""

    instances: list[Instance]
    follows_lines: bool
    follows_labels: bool

    @property
    def first(self) -> Instance:
        return self.instances[0]


def parse(text: str, layout: str | None = None) -> list[Instance]:
    """Reads every instance in a text.

    Args:
        text: a file's text.
        layout: one of `LAYOUTS`. By default it is told from the text.
    """
    if layout is not None and layout not in LAYOUTS:
        raise unknown("layout", layout, LAYOUTS)
    for name, file_format in FORMATS.items():
        if name == layout or (layout is None and file_format.recognises(text)):
            instances = list(file_format.read(text))
            for instance in instances:
                instance.layout = name
            return instances
    if layout in (None, "sac94"):
        collection = sac94_collection(text)
        if collection:
            return list(collection)
    tokens = Tokens(text)
    if not tokens:
        raise InputError("the file holds no numbers.")
    return _choose(_all_fits(tokens, layout), tokens, is_told=layout is not None)


def _all_fits(tokens: Tokens, layout: str | None) -> list[_Fit]:
    """Gives each different reading of the tokens, or raises the errors of the likely layouts."""
    if layout is None:
        readers = [reader for reader in READERS if reader.is_tried(tokens)]
    else:
        readers = [reader for reader in READERS if reader.layout == layout]
    # A file with a number missing can fit another layout, so a header line is binding. Only
    # one that is spread over several lines may be longer than its first.
    expected = [reader for reader in readers if reader.header == tokens.header] or readers
    fits: dict[tuple[str, ...], _Fit] = {}  # by their instances' checksums
    errors: dict[str, InputError] = {}
    for reader in readers:
        is_expected = reader in expected
        if not is_expected and reader.header <= tokens.header:
            continue
        try:
            fit = _fit(reader, tokens, must_follow_lines=not is_expected)
        except InputError as error:
            if is_expected and (layout or reader.is_likely(tokens)):
                errors.setdefault(reader.layout, error)
            continue
        if fit is None:
            continue
        checksums = tuple(instance.checksum for instance in fit.instances)
        if checksums not in fits or (fit.follows_lines and not fits[checksums].follows_lines):
            fits[checksums] = fit
    if not fits:
        raise _no_layout_fits(errors)
    return list(fits.values())


def _fit(reader: Reader, tokens: Tokens, *, must_follow_lines: bool) -> _Fit | None:
    readings = reader.read(tokens)
    follows_lines = all(reading.follows_lines() for reading in readings)
    if must_follow_lines and not follows_lines:
        return None
    follows_labels = all(reading.follows_labels() for reading in readings)
    return _Fit([reading.instance() for reading in readings], follows_lines, follows_labels)


def _no_layout_fits(errors: dict[str, InputError]) -> InputError:
    if len(errors) == 1:
        [only_error] = errors.values()
        return only_error
    causes = "".join(f"\n  as {layout}: {error}" for layout, error in errors.items())
    return InputError(f"the file fits no layout.{causes}")


def _choose(fits: list[_Fit], tokens: Tokens, *, is_told: bool) -> list[Instance]:
    """Labels count first, then lines, and then what the numbers look like."""
    if is_told:
        on_the_lines = _on_the_lines(fits, tokens) or fits
        candidates = _plausible(on_the_lines) or on_the_lines
    else:
        candidates = _candidates(fits, tokens)
    for fit in candidates:
        rivals = [other.first for other in candidates if other is not fit]
        if not all(is_clearly_likelier(fit.first, rival) for rival in rivals):
            continue
        if isinstance(fit.first, Knapsack):
            if rivals:
                fit.first._doubts += (_doubt_by_numbers(fit.first, rivals),)
            elif not is_told:
                fit.first._doubts += _doubts_by_lines(fit.first, fits, tokens)
        return fit.instances
    if is_told:
        raise _undecided(candidates, cure="Put the header on a line of its own.")
    raise _undecided(candidates)


def _candidates(fits: list[_Fit], tokens: Tokens) -> list[_Fit]:
    """Gives the fits that the labels and lines leave, where the user has named no layout."""
    as_labelled = [fit for fit in fits if fit.follows_labels]
    if not as_labelled:
        raise _undecided(fits, ", but its labels name other numbers")
    on_the_lines = _on_the_lines(as_labelled, tokens)
    if on_the_lines:
        return _plausible(on_the_lines) or on_the_lines
    if tokens.labelled:  # a skipped line may have held a number
        raise _undecided(fits, ", but its lines do not")
    plausible = _plausible(as_labelled)
    if not plausible:
        raise _undecided(fits, ", but its lines do not, and most items would never fit")
    return plausible


def _on_the_lines(fits: list[_Fit], tokens: Tokens) -> list[_Fit]:
    """Gives the fits that follow the lines. Lines that are all equally long may fit by chance, so
    then the fits whose numbers look likelier stay too."""
    following = [fit for fit in fits if fit.follows_lines]
    if not following:
        return []
    leader = following[0].first
    if not tokens.is_stream() or tokens.width(1) == leader.n:
        return following
    return [fit for fit in fits if fit.follows_lines or is_clearly_likelier(fit.first, leader)]


def _plausible(fits: list[_Fit]) -> list[_Fit]:
    return [fit for fit in fits if all(map(is_plausible, fit.instances))]


def _undecided(fits: list[_Fit], objection: str = "", cure: str = _ASK_FOR_LAYOUT) -> InputError:
    options = [f"{fit.first.layout} (n = {fit.first.n}, m = {fit.first.m})" for fit in fits]
    return InputError(
        f"the count of numbers fits the layout {' or '.join(options)}{objection}. {cure}"
    )


def _doubt_by_numbers(chosen: Knapsack, rivals: list[Instance]) -> str:
    """Words the warning for a choice that only the look of the numbers has made."""
    others = " or ".join(str(rival.layout) for rival in rivals)
    return f"read as {chosen.layout}, which is likelier than {others}. {_ASK_FOR_LAYOUT}"


def _doubts_by_lines(chosen: Knapsack, fits: list[_Fit], tokens: Tokens) -> tuple[str, ...]:
    """Words a warning if a fit that lost by the lines may still be the right one."""
    is_by_chance = _follows_lines_by_chance(chosen, tokens)
    possible = []
    for fit in fits:
        other = fit.first
        if other is chosen or not fit.follows_labels or other.n != chosen.n:
            continue
        if is_plausible(other) and (is_by_chance or is_clearly_likelier(other, chosen)):
            possible.append(str(other.layout))
    if not possible:
        return ()
    why = "its lines are only wrapped" if is_by_chance else "its numbers look less likely so"
    others = " or ".join(possible)
    return (f"read as {chosen.layout}, but {why}, and it may be {others}. {_ASK_FOR_LAYOUT}",)


def _follows_lines_by_chance(chosen: Knapsack, tokens: Tokens) -> bool:
    """Wrapped lines say little: they fit `orlib` whenever n is a multiple of their length."""
    # Lines that are wrapped by their characters vary, and only a few rows can fit them by chance.
    spread = 0.25 if chosen.m <= 2 else 0
    width = tokens.wrapped_at(spread)
    if chosen.layout in _WITH_A_LINE_FOR_EACH_CONSTRAINT:
        return width not in (0, chosen.n)
    return width not in (0, chosen.m + 1)
