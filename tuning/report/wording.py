"""The sentences that the terminal and the report share, and a paper's methods paragraph."""

from collections.abc import Sequence

from instances.errors import plural
from solvers.parameters import Params, show, show_only
from tuning.analysis.snapshot import Snapshot
from tuning.analysis.tables import outcomes_of
from tuning.objectives.objective import Wording
from tuning.space.parameter import Levels, Parameter
from tuning.storage.conclusion import Conclusion, Confirmation
from tuning.strategies.registry import STRATEGIES

LINE = 250  # characters of parameters, beyond which a table shows them better

_OPENINGS = {
    "better": "Better than the defaults",
    "undecided": "No better than the defaults, as far as these runs can tell",
    "worse": "Worse than the defaults, so keep those",
}


def verdict(snapshot: Snapshot) -> list[str]:
    """The verdict, and then all that qualifies it."""
    conclusion, words = snapshot.conclusion, snapshot.wording
    found = conclusion.confirmation
    means = f"{_means(found, words)}, over {_basis(conclusion)}"
    if found.verdict == "same":
        said = [f"These are the defaults. Their mean {words.name} is {means}."]
    else:
        opening = _OPENINGS[found.verdict]
        said = [f"{opening}: {_gain(found, words)}. The mean {words.name} is {means}."]
        if conclusion.decided_on == "test":
            trained = conclusion.comparisons["train"]
            said.append(f"On the training instances: {_gain(trained, words)}.")
    if found.failed or found.baseline_failed:
        said.append(
            f"These figures include penalties for failed runs: {found.failed} of the "
            f"recommendation, and {found.baseline_failed} of the defaults."
        )
    if snapshot.study.assumed:
        said.append(
            f"The study gives no default for {_listed(snapshot.study.assumed)}, so the baseline "
            "takes the middle of a range or the first level."
        )
    return said + snapshot.objective.caveats(outcomes_of(snapshot.runs))


def methods(snapshot: Snapshot) -> str:
    study, conclusion, words = snapshot.study, snapshot.conclusion, snapshot.wording
    tuned, runs, found = study.tuned, snapshot.tuning_runs, conclusion.confirmation
    space = "; ".join(_domain(study.parameters[name]) for name in tuned)
    limits = [
        f"{v:,} {key}" for key, v in study.limits.items() if key in ("evaluations", "seconds")
    ]
    strategy = STRATEGIES[study.strategy["kind"]]
    said = [
        f"We {'tuned' if tuned else 'ran'} {study.solver} with swarmtune "
        f"{snapshot.versions['swarmtune']} on {plural(len(study.train), 'training instance')}.",
        f"The parameters were {space}." * bool(tuned)
        if len(space) < 3 * LINE
        else f"There were {len(tuned)} parameters.",
        f"Configurations with {' or '.join(study.forbidden)} were excluded."
        * bool(study.forbidden),
        f"A run was limited to {' and '.join(limits)}." * bool(limits),
        "A run stopped at the best-known value."
        * ("target" in study.limits and study.target.obeys_limits),
        snapshot.objective.method(),
        strategy.method(study.strategy, runs["configuration"].nunique(), len(runs), words.name),
        "That combination then met the best row on fresh seeds." * ("runoff" in snapshot.findings),
        f"We chose {settings(snapshot.recommended, tuned)}." * bool(tuned),
    ]
    if failed := int((snapshot.runs["status"] != "ok").sum()):
        said.append(f"{plural(failed, 'run')} failed, and counted as worse than any success.")
    mean = f"mean {words.name} was {_means(found, words)}"
    if found.verdict == "same":
        said.append(f"These are the defaults, whose {mean} over {_basis(conclusion)}.")
    else:
        baseline = "a baseline" if study.assumed else "the defaults"
        low, high = found.interval
        said.append(
            f"We compared this choice with {baseline} ({settings(study.baseline, tuned)}) on "
            f"{_basis(conclusion)}. The {mean}, a gain of {found.improvement:.4f} "
            f"{words.difference} (paired 95% t interval, stratified by instance: {low:.4f} to "
            f"{high:.4f})."
        )
    return " ".join(filter(None, said))


def settings(params: Params, names: list[str]) -> str:
    text = show_only(params, names)
    return text if len(text) <= LINE else "the values in the table"


def _domain(parameter: Parameter) -> str:
    name, domain = parameter.name, parameter.domain
    if isinstance(domain, Levels):
        text = f"{name} in {{{', '.join(map(show, domain.values))}}}"
    else:
        low, high = map(show, domain.bounds or (domain.low, domain.high))
        text = f"{name} from {low} to {high}" + " on a log scale" * domain.log
    return text + (f" if {parameter.when}" if parameter.when else "")


def _basis(conclusion: Conclusion) -> str:
    found = conclusion.confirmation
    noun = "test instance" if conclusion.decided_on == "test" else "instance"
    return f"{found.blocks:,} fresh seeds on {plural(found.instances, noun)}"


def _means(found: Confirmation, words: Wording) -> str:
    against = f" against {found.baseline_cost:.4f}{words.unit}"
    return f"{found.cost:.4f}{words.unit}" + against * (found.verdict != "same")


def _gain(found: Confirmation, words: Wording) -> str:
    low, high = found.interval
    return (
        f"a gain of {found.improvement:+.4f} {words.difference} of {words.name}, "
        f"95% interval {low:+.4f} to {high:+.4f}"
    )


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names) if len(names) <= 6 else f"{len(names)} parameters"
