"""The strategies, by their `kind` in a study's `[strategy]`."""

from typing import Any

from pydantic import create_model

from swarmtune.errors import InputError, unknown
from tuning.space.parameter import Json
from tuning.strategies.grid import Grid
from tuning.strategies.named_list import NamedList
from tuning.strategies.search.ladder import Ladder
from tuning.strategies.settings import StrategySettings
from tuning.strategies.strategy import Strategy, TuningProblem
from tuning.strategies.taguchi.strategy import Taguchi
from tuning.validation import Table

DEFAULT_KIND = "search"
STRATEGIES: dict[str, type[Strategy]] = {
    "search": Ladder,
    "taguchi": Taguchi,
    "grid": Grid,
    "list": NamedList,
}


def any_strategy_table() -> type[Table]:
    """Gives a table with the keys of all strategies, which checks types before the kind counts."""
    fields: dict[str, Any] = {}
    for strategy in STRATEGIES.values():
        for key, field in strategy.table.model_fields.items():
            fields.setdefault(key, (field.annotation, field))
    fields["kind"] = (str, DEFAULT_KIND)
    return create_model("StrategyTable", __base__=Table, **fields)


def written_settings(written: Table) -> StrategySettings:
    """Gives the settings of the kind that a study names.

    Args:
        written: an instance of `any_strategy_table`.

    Raises:
        InputError: if it has keys of other kinds, which would be ignored.
    """
    given = {key: getattr(written, key) for key in sorted(written.model_fields_set)}
    kind = given.pop("kind", DEFAULT_KIND)
    if kind not in STRATEGIES:
        raise unknown("strategy", kind, STRATEGIES)
    table = STRATEGIES[kind].table
    keys = [key for key in table.model_fields if key != "kind"]
    for key, value in given.items():
        if key not in keys and value is not None:
            raise InputError(
                f'strategy.{key} is not for kind = "{kind}", which takes {", ".join(keys)}. '
                "Remove it, or set another kind."
            )
    return table(kind=kind, **{key: given[key] for key in keys if key in given})


def stored_settings(stored: Json) -> StrategySettings:
    """Gives the settings whose `to_json` a record has kept."""
    return STRATEGIES[stored["kind"]].table(**stored)


def create_strategy(settings: StrategySettings, problem: TuningProblem) -> Strategy:
    """Gives the strategy that these settings are for."""
    return STRATEGIES[settings.kind](settings, problem)
