"""Resumes a study that an earlier release may have begun."""

import logging
import math
import tomllib
import uuid
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from swarmtune.errors import InputError
from tuning.importers.smac.study import HEADING
from tuning.legacy.function_digest import comparable_by_digest
from tuning.legacy.search import with_former_schedule
from tuning.runs.blocks import Stage
from tuning.space.parameter import Json
from tuning.storage.beginning import SCHEDULE
from tuning.storage.origin import origin_of
from tuning.storage.record import TRUSTED, Record
from tuning.storage.resume import resume
from tuning.strategies.samplers import LATER_ARRAYS, size_of_array
from tuning.study.confirmation import wanted_blocks
from tuning.study.plan import Plan
from tuning.study.planning import plan_of
from tuning.study.study import Study, source_of
from tuning.targets.registry import comparable

FORMER_BATCH = 8  # also where the workers now decide


def resumed(record: Record, plan: Plan) -> Plan:
    """Resumes the plan's study in the record, and gives the plan as that study began.

    Raises:
        InputError: if the record is of another study.
    """
    plan = _with_first_strategy(plan, record)
    plan = _with_first_schedule(plan, record)
    plan = _with_first_confirmation(plan, record)
    plan = _with_first_timeout(plan, record)
    # Early releases sent such failures to MLflow, which cannot take them back.
    has_unmarked_failures = record.run_count() and not (
        record.has_success() or record.fact(TRUSTED)
    )

    resume(record, plan, _in_todays_form(record.fact("study"), plan), partial(_comparable, plan))

    if has_unmarked_failures:
        record.set_fact("id", uuid.uuid4().hex)
        record.forget_doubtful_runs()
    if plan.features is not None and record.features() is None:  # as a scenario's once did
        logging.getLogger("swarmtune").warning(
            "The study began without the instances' features, and goes on without them."
        )
        return replace(plan, features=None)
    return plan


def study_in(record: Record) -> Study:
    """Gives the study as it was given.

    An earlier release kept only its file's text, whose paths then count from the current folder.
    """
    study = origin_of(record)
    if study:
        return study
    text = record.fact("study_file")
    if text is None:
        raise InputError(
            f"the study in {record.folder} was written in Python, with objects that its record "
            "cannot hold. Call tuning.ablate(FOLDER, study=...) there."
        )
    return Study(**{"name": "unnamed", **tomllib.loads(text)}, folder=Path.cwd())


def _with_first_strategy(plan: Plan, record: Record) -> Plan:
    """A study that leaves `small_budget`, `batch` or `array` to us keeps what it began with."""
    stored = record.fact("study")["strategy"]
    now = plan.strategy.settings.to_json()
    if now.get("small_budget") != stored.get("small_budget"):
        key = "small_budget"
    elif {now.get("batch"), stored.get("batch")} == {"auto", FORMER_BATCH}:
        key = "batch"
    elif size_of_array(now.get("array")) in LATER_ARRAYS and "array" in stored:
        key = "array"
    else:
        return plan
    written = dict(plan.study.strategy)
    if written.get(key) is None:
        written[key] = stored.get(key, False)
    with suppress(InputError):  # then it is another study, as resuming will say
        return plan_of(replace(plan.study, strategy=written))
    return plan


def _with_first_schedule(plan: Plan, record: Record) -> Plan:
    """A search keeps the rules by which it began to ask for runs."""
    if record.fact(SCHEDULE):
        return plan
    return with_former_schedule(plan)


def _with_first_confirmation(plan: Plan, record: Record) -> Plan:
    """A confirmation used to give every instance two seeds or more."""
    stored = record.study()
    if plan.replicates or stored.strategy.allowance.runs != plan.strategy.settings.allowance.runs:
        return plan
    wanted = wanted_blocks(plan.strategy.runs()[Stage.TUNE])
    former = {
        stage: count * max(2, math.ceil(wanted / count))
        for stage, count in plan.instance_counts.items()
        if count
    }
    if stored.confirmations != former:
        return plan
    return replace(plan, confirmations=former)


def _with_first_timeout(plan: Plan, record: Record) -> Plan:
    """The import of SMAC's scenario used to set no timeout."""
    is_imported = (source_of(plan.study).text or "").startswith(f"# {HEADING}")
    if is_imported and "timeout" not in record.fact("study")["limits"]:
        return replace(plan, timeout=None)
    return plan


def _in_todays_form(stored: Json, plan: Plan) -> Json:
    """Early records do not say whether the solver's own range of a parameter is whole."""
    parameters = plan.identity()["parameters"]
    for name, entry in stored["parameters"].items():
        now = parameters.get(name, {})
        if "whole" in now:
            entry.setdefault("whole", now["whole"])
            in_order = {key: entry[key] for key in now if key in entry}
            stored["parameters"][name] = in_order | entry
    return stored


def _comparable(plan: Plan, stored: Any) -> Any:
    if isinstance(stored, dict) and "digest" in stored:
        return comparable_by_digest(plan.target, stored)
    return comparable(plan.target, stored)
