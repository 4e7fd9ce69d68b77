"""The strategies, by their `kind` in a study's `[strategy]`."""

from tuning.strategies.grid import Grid
from tuning.strategies.search.strategy import Search
from tuning.strategies.strategy import Strategy
from tuning.strategies.taguchi import Taguchi
from tuning.study.plan import Plan, resolve
from tuning.study.study import Study

STRATEGIES: dict[str, type[Strategy]] = {
    "search": Search,
    "taguchi": Taguchi,
    "grid": Grid,
}


def plan_of(study: Study) -> Plan[Strategy]:
    return resolve(study, STRATEGIES)
