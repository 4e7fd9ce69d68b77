"""`swarmtune check` and `studies`."""

from collections.abc import Iterator

from solvers.parameters import show, show_all
from swarmtune.errors import listed, plural
from tuning.analysis.earlier import earlier_studies
from tuning.cli.terminal import echo, echo_json, echo_table, notify
from tuning.execution.trial_run import try_baseline
from tuning.report.exploration import exploration_of
from tuning.runs.limits import Fidelities
from tuning.runs.outcome import Outcome, Status
from tuning.runs.run import FinishedRun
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


def check(study: Study, *, tries: bool, as_json: bool) -> None:
    """Validates a study, and prints its plan.

    Args:
        study: as the user wrote it.
        tries: whether to make one run of the baseline too.
        as_json: whether to print one JSON document.

    Raises:
        RuntimeError: if that run fails.
    """
    plan = plan_of(study)
    earlier = earlier_studies(plan)
    if warning := plan.strategy.settings.reach_warning(len(plan.train)):
        notify(f"Warning: {warning}")
    if as_json:
        _check_as_json(plan, tries)
        return
    _echo_plan(plan, earlier)
    if tries:
        echo(f"\nOne run of the baseline on {plan.train[0].name}", bold=True)
        run, output = try_baseline(plan)
        echo(output.expandtabs() + _figures(run.outcome))
        _require_success(run)


def list_studies() -> None:
    """Prints the bundled studies."""
    rows = []
    for name, path in bundled().items():
        study = Study.load(path)
        rows.append([name, study.solver, study.description])
    echo_table(["study", "solver", "what it does"], rows, "<")
    echo(f"\nRun one with `swarmtune run NAME`, or copy its file from {BUNDLED}")


def _check_as_json(plan: Plan, tries: bool) -> None:
    if not tries:
        echo_json(_document(plan))
        return
    run, output = try_baseline(plan)
    tried = {
        "seed": run.seed,
        "status": run.outcome.status,
        "value": run.outcome.value,
        "seconds": run.outcome.seconds,
        "message": run.outcome.message,
        "dropped": list(run.outcome.dropped),
        "output": output,
    }
    echo_json(_document(plan) | {"try": tried})
    _require_success(run)


def _require_success(run: FinishedRun) -> None:
    if run.outcome.message:
        raise RuntimeError(f"the run failed: {run.outcome.message}")


def _document(plan: Plan) -> Json:
    document = plan.identity()
    del document["confirmation"]
    document["instances"] = {role: list(names) for role, names in document["instances"].items()}
    if plan.target.files is not None:
        document["files"] = plan.target.files
    return document | {"configurations": plan.strategy.configurations(), "runs": plan.runs()}


def _echo_plan(plan: Plan, earlier: list[Earlier]) -> None:
    study = Description(plan.identity())
    echo(f"{study.name} is a valid study of {study.solver}.\n", bold=True)
    if study.parameters:
        _echo_parameters(plan, study)
    for label, text in [*_problem_lines(plan, study), *_strategy_lines(plan, study, earlier)]:
        echo(f"  {label:<10} {text}")


def _echo_parameters(plan: Plan, study: Description) -> None:
    levels = exploration_of(study).levels(plan.target.space)
    header = ["parameter", "values", ""]
    if any(parameter.when for parameter in study.parameters.values()):
        header = ["parameter", "values", "when"]
    rows = []
    for name, parameter in study.parameters.items():
        domain = parameter.domain
        if name in levels:
            domain = Levels(levels[name])
        rows.append([name, _values(domain), parameter.when or ""])
    echo_table(header, rows, "<")
    echo()


def _problem_lines(plan: Plan, study: Description) -> Iterator[tuple[str, str]]:
    """Gives a label and a text for each line on what is tuned, and for what."""
    for rule in study.forbidden:
        yield "forbidden", rule
    lists = {"files": plan.target.files, "train": study.train, "test": study.test}
    for label, names in lists.items():
        if names:
            yield label, listed(names, 8)
    if plan.features is not None:
        yield "features", f"{plan.features.shape[1]} that differ between the instances"
    yield "limits", show_all(study.limits) or "none"
    if study.fidelities:
        yield "fidelity", _on_fidelities(plan, study.fidelities)
    for objective in plan.objectives:
        if objective.settings.is_constraint:
            yield "bound", f"{objective.figure}: a mean of {objective.settings.bound_text()}"
        else:
            yield "goal", objective.goal()


def _strategy_lines(
    plan: Plan, study: Description, earlier: list[Earlier]
) -> Iterator[tuple[str, str]]:
    """Gives a label and a text for each line on how it is tuned."""
    yield "strategy", f"{show_all(study.strategy.brief())} seed={study.seed}"
    yield "baseline", show_all(study.baseline)
    if study.assumed:
        yield "assumed", f"the middle or the first of {', '.join(study.assumed)}"
    for params in study.strategy.given_configurations:
        yield "initial", show_all(plan.target.space.tuned(params))
    for source in earlier:
        yield "starts", f"from {plural(source['runs'], 'run')} of {source['name']}"
    stages = ", ".join(f"{runs:,} {_STAGES[stage]}" for stage, runs in plan.runs().items())
    if study.strategy.allowance.is_open_ended:
        yield "runs", f"as many as the time allows: up to {stages}"
    else:
        yield "tries", exploration_of(study).size(plan.strategy.configurations())
        yield "runs", stages


def _on_fidelities(plan: Plan, fidelities: Fidelities) -> str:
    if not plan.has_short_runs:
        return f"only a search makes short runs, so all have {fidelities.text(fidelities.high)}"
    least = fidelities.text(fidelities.low)
    return f"a short run has {least} or more, and costs its share of a full one"


def _values(domain: Range | Levels) -> str:
    if isinstance(domain, Levels):
        return listed(map(show, domain.values), 50)
    low, high = domain.bounds or (domain.low, domain.high)
    text = f"{show(low)} to {show(high)}"
    if domain.step:
        text += f" in steps of {show(domain.step)}"
    if domain.whole:
        text += ", whole"
    if domain.log:
        text += ", log"
    return text


def _figures(outcome: Outcome) -> str:
    """Says what a run gave. The text is empty for a failed run, whose cause becomes the error."""
    if outcome.message:
        return ""
    figures = {"Value": outcome.value, **(outcome.figures or {})}
    given = [f"{name}: {figure}" for name, figure in figures.items() if figure is not None]
    text = ", ".join(given) or "It ended"
    if outcome.seconds is not None:
        text += f" ({outcome.seconds:.3g} s)"
    if outcome.status != Status.OK:
        text += f". Status: {outcome.status}"
    if outcome.dropped:
        text += f"\nOf what it gave, we dropped {'; '.join(outcome.dropped)}."
    return text
