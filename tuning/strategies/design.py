"""What `taguchi` and `grid` share: a fixed table of configurations, all on the same blocks."""

import optuna
from optuna.trial import TrialState

from solvers.parameters import Params, Value
from tuning.analysis.effects import losses_of
from tuning.strategies.strategy import Bench, comparable_gaps
from tuning.studies.blocks import Stage
from tuning.studies.space import Space


def run_rows(
    study: optuna.Study,
    rows: int,
    space: Space,
    bench: Bench,
    blocks: range,
    instances: int,
    statistic: str = "mean",
) -> list[tuple[Params, int] | None]:
    """Runs the sampler's rows, and tells the study their losses.

    Gives each row's configuration and its number, or None where the row is forbidden.
    """
    factors = space.factors()
    asked = []
    for row in range(rows):  # all are asked for before any is awaited, to keep the workers busy
        trial = study.ask()

        def suggest(name: str, trial: optuna.Trial = trial) -> Value:
            level: Value = trial.suggest_categorical(name, factors[name])  # type: ignore[assignment]
            return level

        params = space.configuration(suggest)
        allowed = not space.forbids(params)
        request = bench.request(params, f"row {row + 1}", Stage.TUNE, blocks) if allowed else None
        asked.append((trial, params, request))
    gaps = comparable_gaps(bench, [request for *_, request in asked if request], instances)
    losses = iter(losses_of(gaps, statistic).tolist())
    for trial, _, request in asked:
        if request is None:
            study.tell(trial, state=TrialState.PRUNED)
        else:
            study.tell(trial, next(losses))
    return [request and (params, request.configuration) for _, params, request in asked]
