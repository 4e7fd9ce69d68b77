"""The record as an Optuna study, for Optuna's own plots."""

from typing import Any

import optuna
from optuna.trial import TrialState

from tuning.analysis.snapshot import Snapshot
from tuning.judge.judge import Fault
from tuning.strategies.optuna_bridge import as_trial, quiet_optuna

_ATTRIBUTES = ("configuration", "label", "recommended", "runs", "failed")


def as_optuna_study(snapshot: Snapshot) -> optuna.Study:
    """Gives a trial for each configuration. Only one that the judge allows can be the best."""
    study = snapshot.study
    with quiet_optuna():
        copy = optuna.create_study(study_name=study.name, direction="minimize")
    domains = {name: study.parameters[name].domain for name in study.tuned}
    has_bounds = not snapshot.objectives.constraints.is_free.all()
    refused = _refused_by_the_confirmation(snapshot)
    tried = snapshot.configurations.query("stage != 'confirm'").sort_index().reset_index()
    for row in tried.to_dict("records"):
        number = row["configuration"]
        about: dict[str, Any] = {"user_attrs": {key: row[key] for key in _ATTRIBUTES}}
        if snapshot.is_usable[number] and number not in refused:
            about["value"] = row["estimate"]
        else:
            about["state"] = TrialState.FAIL
        if has_bounds:
            about["constraints"] = snapshot.judgement(number).excess
        copy.add_trial(as_trial(snapshot.params[number], domains, **about))
    return copy


def _refused_by_the_confirmation(snapshot: Snapshot) -> set[int]:
    """Gives the confirmed configurations with a fault that no constraint of a trial would show."""
    if not snapshot.finished:
        return set()
    conclusion = snapshot.conclusion
    numbers = {conclusion.recommended, *(member["configuration"] for member in conclusion.offered)}
    shown = {Fault.BROKEN_BOUND, Fault.PASSED_BOUND}
    return {number for number in numbers if set(snapshot.judgement(number).faults) - shown}
