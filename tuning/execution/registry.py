"""The executors. Each is imported only when it is chosen, since Ray is slow to load."""

import logging
import os
from pkgutil import resolve_name

from solvers.solver import whole
from swarmtune.errors import InputError
from tuning.execution.executor import Executor, Options
from tuning.study.plan import Plan
from tuning.targets.evaluator import CannotTravel

EXECUTORS = {
    "ray": "tuning.execution.ray.executor:RayExecutor",
    "local": "tuning.execution.local:LocalExecutor",
}


def create_executor(plan: Plan, options: Options) -> Executor:
    """Gives the executor that the options name. It has started nothing yet.

    A function that cannot be sent to a worker gets the local executor, unless a cluster is named.

    Args:
        plan: the study whose runs it makes.
        options: where the user wants them to be made.
    """
    if options.workers is not None:
        options = options._replace(workers=whole("workers", options.workers, 1))
    plan.target.evaluator()  # refuses a solver whose runs we cannot make
    executor_class: type[Executor] = resolve_name(EXECUTORS[options.executor])
    try:
        return executor_class(plan, options)
    except CannotTravel as error:
        problem = f"function cannot be sent to a worker: {error}."
        if options.address or os.environ.get("RAY_ADDRESS"):
            raise InputError(
                f"the {problem} Create that inside it, or run the study with local=True."
            ) from None
        local = create_executor(plan, Options(executor="local"))
        logging.getLogger("swarmtune").warning(
            "The %s So its runs are made in this process, one at a time, as with local=True.",
            problem,
        )
        return local
