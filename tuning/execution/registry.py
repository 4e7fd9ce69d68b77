"""The executors. Each is imported only when it is chosen, since Ray is slow to load."""

from pkgutil import resolve_name

from solvers.solver import whole
from tuning.execution.executor import Executor, Options
from tuning.study.plan import Plan, Planned

EXECUTORS = {
    "ray": "tuning.execution.ray.executor:RayExecutor",
    "local": "tuning.execution.local:LocalExecutor",
}


def create_executor(plan: Plan[Planned], options: Options) -> Executor:
    if options.workers is not None:
        options = options._replace(workers=whole("workers", options.workers, 1))
    executor: type[Executor] = resolve_name(EXECUTORS[options.executor])
    return executor(plan, options)
