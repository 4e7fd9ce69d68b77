"""The record as an Optuna study, for Optuna's own plots."""

from collections.abc import Mapping
from typing import Any

import optuna
import pandas as pd
from optuna.trial import TrialState

from solvers.parameters import Params
from tuning.strategies.strategy import quiet_optuna
from tuning.studies.distributions import as_trial, distributions


def as_optuna_study(
    described: Mapping[str, Any], configurations: pd.DataFrame, params: Mapping[int, Params]
) -> optuna.Study:
    with quiet_optuna():
        study = optuna.create_study(study_name=described["name"], direction="minimize")
    among = distributions(described["parameters"])
    tried = configurations[configurations["stage"] != "confirm"].sort_index().reset_index()
    for row in tried.to_dict("records"):
        about = {key: row[key] for key in ("configuration", "label", "recommended", "runs")}
        failed = pd.isna(row["gap_mean"])
        outcome = {"state": TrialState.FAIL} if failed else {"value": row["estimate"]}
        study.add_trial(as_trial(params[row["configuration"]], among, user_attrs=about, **outcome))
    return study
