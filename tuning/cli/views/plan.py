"""`swarmtune check` and `studies`."""

from solvers.parameters import show, show_all
from swarmtune.errors import listed, plural
from tuning.analysis.earlier import earlier_studies
from tuning.cli.terminal import echo, echo_json, echo_table
from tuning.execution.trial_run import try_baseline
from tuning.objectives.objective import Objective
from tuning.runs.outcome import Outcome
from tuning.space.parameter import Json, Levels, Range
from tuning.strategies.earlier import Earlier
from tuning.study.description import Description
from tuning.study.plan import Plan
from tuning.study.planning import plan_of
from tuning.study.study import BUNDLED, Study, bundled

_STAGES = {
    "tune": "to tune",
    "runoff": "at most for a runoff",
    "confirm": "at most to confirm",
    "test": "at most on the test instances",
}


def check(study: Study, tries: bool, as_json: bool) -> None:
    plan = plan_of(study)
    earlier = earlier_studies(plan)
    if not as_json:
        _echo_plan(plan, earlier)
    if tries and not as_json:
        echo(f"\nOne run of the baseline on {plan.train[0].name}", bold=True)
    run, output = try_baseline(plan) if tries else (None, "")
    if as_json:
        keys = ("status", "value", "seconds", "message")
        tried = run and {
            "try": {"seed": run.seed}
            | {key: getattr(run.outcome, key) for key in keys}
            | {"output": output}
        }
        echo_json(_document(plan) | (tried or {}))
    elif run:
        value = "" if run.outcome.message else _gave(run.outcome)
        echo(output.expandtabs() + value)
    if run and run.outcome.message:
        raise RuntimeError(f"the run failed: {run.outcome.message}")


def list_studies() -> None:
    loaded = {name: Study.load(path) for name, path in bundled().items()}
    rows = [(name, study.solver, study.description) for name, study in loaded.items()]
    echo_table(["study", "solver", "what it does"], rows, "<")
    echo(f"\nRun one with `swarmtune run NAME`, or copy its file from {BUNDLED}")


def _document(plan: Plan) -> Json:
    document = plan.identity()
    del document["confirmation"]
    document["instances"] = {role: list(names) for role, names in document["instances"].items()}
    if plan.target.files is not None:
        document["files"] = plan.target.files
    return document | {"configurations": plan.strategy.configurations(), "runs": plan.runs()}


def _echo_plan(plan: Plan, earlier: list[Earlier]) -> None:
    study, space = Description(plan.identity()), plan.target.space
    echo(f"{study.name} is a valid study of {study.solver}.\n", bold=True)
    factors = {} if study.strategy.is_adaptive else space.factors()
    rows = [
        (name, _values(Levels(factors[name]) if name in factors else one.domain), one.when or "")
        for name, one in study.parameters.items()
    ]
    if rows:
        echo_table(["parameter", "values", "when" * any(row[2] for row in rows)], rows, "<")
        echo()
    lines = [("forbidden", rule) for rule in study.forbidden]
    for role, names in {
        "files": plan.target.files,
        "train": study.train,
        "test": study.test,
    }.items():
        if names:
            lines.append((role, listed(names, 8)))
    if plan.features is not None:
        lines.append(("features", f"{plan.features.shape[1]} that differ between the instances"))
    initial = study.strategy.given_configurations
    count = plural(plan.strategy.configurations(), "configuration")
    stages = ", ".join(f"{runs:,} {_STAGES[stage]}" for stage, runs in plan.runs().items())
    lines += [
        ("limits", show_all(study.limits) or "none"),
        *(_goal(objective) for objective in plan.objectives),
        ("strategy", f"{show_all(study.strategy.brief())} seed={study.seed}"),
        ("baseline", show_all(study.baseline)),
        *[("assumed", f"the middle or the first of {', '.join(study.assumed)}")]
        * bool(study.assumed),
        *(("initial", show_all(space.tuned(params))) for params in initial),
        *(("starts", f"from {plural(one['runs'], 'run')} of {one['name']}") for one in earlier),
        *[("tries", "up to " * study.strategy.is_adaptive + count)]
        * (not study.strategy.allowance.is_open_ended),
        (
            "runs",
            "as many as the time allows: up to " * study.strategy.allowance.is_open_ended + stages,
        ),
    ]
    for label, text in lines:
        echo(f"  {label:<10} {text}")


def _goal(objective: Objective) -> tuple[str, str]:
    if objective.settings.is_constraint:
        return "bound", f"{objective.figure}: a mean of {objective.settings.bound_text()}"
    return "goal", objective.goal()


def _values(domain: Range | Levels) -> str:
    if isinstance(domain, Levels):
        return listed(map(show, domain.values), 50)
    low, high = map(show, domain.bounds or (domain.low, domain.high))
    steps = f" in steps of {show(domain.step)}" if domain.step else ""
    return f"{low} to {high}{steps}" + ", whole" * domain.whole + ", log" * domain.log


def _gave(run: Outcome) -> str:
    given = {"Value": run.value, **(run.figures or {})}
    figures = ", ".join(f"{name}: {one}" for name, one in given.items() if one is not None)
    seconds = "" if run.seconds is None else f" ({run.seconds:.3g} s)"
    return f"{figures or 'It ended'}{seconds}" + f". Status: {run.status}" * (run.status != "ok")
