"""The record as an Optuna study, for Optuna's own plots."""

import optuna
import pandas as pd
from optuna.trial import TrialState

from tuning.analysis.snapshot import Snapshot
from tuning.strategies.optuna_bridge import as_trial, quiet_optuna


def as_optuna_study(snapshot: Snapshot) -> optuna.Study:
    with quiet_optuna():
        study = optuna.create_study(study_name=snapshot.study.name, direction="minimize")
    domains = {name: snapshot.study.parameters[name].domain for name in snapshot.study.tuned}
    tried = snapshot.configurations.query("stage != 'confirm'").sort_index().reset_index()
    for row in tried.to_dict("records"):
        keys = ("configuration", "label", "recommended", "runs", "failed")
        about = {key: row[key] for key in keys}
        failed = pd.isna(row["cost_mean"])
        outcome = {"state": TrialState.FAIL} if failed else {"value": row["estimate"]}
        params = snapshot.params[row["configuration"]]
        study.add_trial(as_trial(params, domains, user_attrs=about, **outcome))
    return study
