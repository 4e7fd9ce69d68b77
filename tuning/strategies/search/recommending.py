"""What a search recommends at its end, and what it has learnt besides."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.parameters import Params
from tuning.judge.judge import Judge
from tuning.model.front_model import FrontModel
from tuning.model.importance import distinct, importance
from tuning.model.model import Model
from tuning.model.observations import Observations
from tuning.model.ranking import ranking
from tuning.model.registry import model_of
from tuning.objectives.outcomes import Outcomes
from tuning.space.parameter import Floats
from tuning.strategies.findings import Findings
from tuning.strategies.search.ledger import Told
from tuning.strategies.search.region import Region
from tuning.strategies.strategy import Recommendation

ALTERNATIVES = 9


class Tried(NamedTuple):
    """A configuration with all its runs."""

    number: int
    params: Params
    point: list[float]
    runs: Outcomes


def tried_configurations(told: Sequence[Told], is_deterministic: bool) -> list[Tried]:
    """Gathers each configuration's runs as the record has them, so that the report can make the
    same model.

    Args:
        told: the search's requests that have had runs.
        is_deterministic: if so, a run that was asked for twice was made once.
    """
    by_configuration: dict[int, list[Told]] = {}
    for entry in told:
        by_configuration.setdefault(entry.evaluation.configuration, []).append(entry)
    tried = []
    for number, entries in by_configuration.items():
        runs = Outcomes.joined([entry.evaluation.outcomes for entry in entries])
        if is_deterministic:
            _, firsts = np.unique(runs.instances, return_index=True)
            runs = runs.at(np.sort(firsts))
        last = entries[-1]
        tried.append(Tried(number, last.evaluation.request.params, last.asked.point, runs))
    return tried


def recommend(
    tried: Sequence[Tried],
    observations: Sequence[Observations],
    region: Region,
    judge: Judge,
    instances: int,
) -> Recommendation:
    """Recommends the configuration that the last model trusts most, of those the judge allows.

    Args:
        tried: all configurations that have had runs.
        observations: their runs, in each objective.
        region: the part of the space that was searched.
        judge: that of the study.
        instances: how many training instances there are.
    """
    models = FrontModel(region.encoding, observations, judge.objectives.constraints)
    model = models.models[0]
    lead = observations[0]
    by_row = dict(zip(model.row_of.tolist(), tried, strict=True))
    ranked, estimates = ranking(model, lead, instances, judge.is_deterministic)

    runs = Outcomes.joined([configuration.runs for configuration in tried])
    is_usable = judge.usable(runs, lead.rows, len(ranked))
    inside = [row for row in ranked if region.may_recommend(by_row[row].params)]
    eligible = [row for row in inside if is_usable[row]] or inside or list(ranked)
    if not judge.is_deterministic:
        eligible.sort(key=lambda row: not model.is_trusted[row])
    front = eligible[:1]
    if judge.objectives.has_several:
        front, eligible = models.choose(np.sort(eligible), instances, judge.is_deterministic)

    shares = _importance(model, lead, region)
    best, *others = distinct(model, front[:1] + eligible, shares, 1 + ALTERNATIVES)
    findings = Findings(
        importance=dict(zip(model.encoding.names, shares.tolist(), strict=True)),
        alternatives=[by_row[row].number for row in front[1:] or others],
        estimates=[(by_row[row].number, estimates[row]) for row in ranked],
    )
    return Recommendation(by_row[best].params, findings, [by_row[row].params for row in front[1:]])


def _importance(model: Model, observations: Observations, region: Region) -> Floats:
    if observations.hints:  # what mattered is for this study's own runs to show
        model = model_of(model.encoding, replace(observations, hints=()))
    return importance(model, region.allowed)
