"""Turns a plan into what its workers need."""

import pickle

from tuning.execution.runner import RunnerSetup
from tuning.study.plan import Plan


def job_of(plan: Plan, *, ships: bool = False) -> RunnerSetup:
    """Gives what all runs of a plan have in common.

    Args:
        plan: the study.
        ships: whether the workers lack the user's files.

    Raises:
        CannotTravel: if the solver works only in this process.
    """
    evaluator = plan.target.evaluator(ships=ships)
    fresh_process = plan.fresh_process if evaluator.keeps_state else False
    return RunnerSetup(
        evaluator=pickle.dumps(evaluator),
        timeout=plan.timeout,
        starts_processes=plan.target.starts_processes,
        fresh_process=fresh_process,
        memory=plan.needs.memory,
    )
