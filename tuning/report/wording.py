"""The sentences that the terminal and the report share, and a paper's methods paragraph."""

from collections.abc import Mapping, Sequence
from typing import Any

from instances.errors import plural
from solvers.parameters import Params, show, show_only
from tuning.analysis.result import Result
from tuning.record import tuned_names

LINE = 250  # characters of parameters, beyond which a table shows them better

_REFERENCES = {
    "best_known": "best-known value",
    "lp_bound": "LP bound",
    "given": "given reference value",
    "best_found": "best value found",
}
_OPENINGS = {
    "better": "Better than the defaults",
    "undecided": "No better than the defaults, as far as these runs can tell",
    "worse": "Worse than the defaults, so keep those",
}


def verdict(result: Result) -> list[str]:
    """The verdict, and then all that qualifies it."""
    found = result.confirmation
    if found["verdict"] == "same":
        said = [
            f"These are the defaults. Their mean gap is {found['gap']:.4f}%, over {_basis(found)}."
        ]
    else:
        said = [
            f"{_OPENINGS[found['verdict']]}: {_gain(found)}. The mean gap is {found['gap']:.4f}% "
            f"against {found['baseline_gap']:.4f}%, over {_basis(found)}."
        ]
        if "train" in found:
            said.append(f"On the training instances: {_gain(found['train'])}.")
    if "failed" in found:
        said.append(
            f"These figures include penalties for failed runs: {found['failed']} of the "
            f"recommendation, and {found['baseline_failed']} of the defaults."
        )
    if "assumed" in found:
        said.append(
            f"The study gives no default for {_listed(found['assumed'])}, so the baseline takes "
            "the middle of a range or the first level."
        )
    if result._references.settled:
        said.append(
            "Where no reference is given, a gap is to the best value found in the first stage that "
            "used the instance."
        )
    return said + _beaten(result)


def _beaten(result: Result) -> list[str]:
    """An optimum in a file is only a claim."""
    claims = {i.name: i.reference for i in result._instances if i.reference_kind == "best_known"}
    runs = result._runs[result._runs["gap"] < -1e-9].query("instance in @claims")
    if runs.empty:
        return []
    run, others = runs.iloc[int(runs["gap"].argmin())], runs["instance"].nunique() - 1
    return [
        f"A run found {run['value']} on {run['instance']}, which beats its stated optimum of "
        f"{claims[run['instance']]:.12g}{f'; so it went on {others} more' * bool(others)}. "
        "Gaps are to the stated values."
    ]


def methods(result: Result) -> str:
    study, found, versions = result._study, result.confirmation, result._versions
    train, tuned = len(study["instances"]["train"]), tuned_names(study)
    tuning = result._runs[result._runs["stage"] == "tune"]
    space = "; ".join(_domain(name, study["parameters"][name]) for name in tuned)
    kinds = dict.fromkeys(_REFERENCES[row.reference_kind] for row in result._instances)
    limits = [
        f"{v:,} {key}" for key, v in study["limits"].items() if key in ("evaluations", "seconds")
    ]
    said = [
        f"We {'tuned' if tuned else 'ran'} {study['solver']} with swarmtune "
        f"{versions['swarmtune']} on {plural(train, 'training instance')}.",
        f"The parameters were {space}." * bool(tuned)
        if len(space) < 3 * LINE
        else f"There were {len(tuned)} parameters.",
        f"Configurations with {' or '.join(study['forbidden'])} were excluded."
        * bool(study["forbidden"]),
        f"A run was limited to {' and '.join(limits)}." * bool(limits),
        "A run stopped at the best-known value."
        * ("target" in study["limits"] and not result._is_own),
        f"We measured a run by its gap, the percent by which it missed the instance's "
        f"{', or else its '.join(kinds)}.",
        _strategy(study["strategy"], tuning["configuration"].nunique(), len(tuning)),
        "That combination then met the best row on fresh seeds."
        * ("runoff" in result._conclusion["findings"]),
        f"We chose {settings(result.params, tuned)}." * bool(tuned),
    ]
    if failed := int((result._runs["status"] != "ok").sum()):
        said.append(f"{plural(failed, 'run')} failed, and counted as worse than any success.")
    if found["verdict"] == "same":
        said.append(
            f"These are the defaults, whose mean gap was {found['gap']:.4f}% over {_basis(found)}."
        )
    else:
        baseline = "a baseline" if "assumed" in found else "the defaults"
        low, high = found["interval"]
        said.append(
            f"We compared this choice with {baseline} ({settings(found['baseline'], tuned)}) on "
            f"{_basis(found)}. The mean gap was {found['gap']:.4f}% against "
            f"{found['baseline_gap']:.4f}%, a gain of {found['improvement']:.4f} percentage points "
            f"(paired 95% t interval, stratified by instance: {low:.4f} to {high:.4f})."
        )
    return " ".join(filter(None, said))


def settings(params: Params, names: list[str]) -> str:
    text = show_only(params, names)
    return text if len(text) <= LINE else "the values in the table"


def _strategy(strategy: Mapping[str, Any], configurations: int, runs: int) -> str:
    if strategy["kind"] == "search":
        sampler = f"Optuna's {strategy['sampler']} sampler"
        if strategy["sampler"] == "swarmtune":
            sampler = "Thompson sampling"
        return (
            f"A search spent {runs:,} runs on {configurations:,} configurations. They were "
            f"proposed by {sampler}, and ranked by a Gaussian process with instance effects."
        )
    each = f"{plural(strategy['replicates'], 'seed')} on each instance ({runs:,} runs)"
    if strategy["kind"] == "grid":
        return f"We ran a grid of {plural(configurations, 'configuration')}, with the same {each}."
    by = "signal-to-noise ratio" if strategy.get("statistic") == "sn" else "mean gap"
    return (
        f"We ran the rows of an {strategy['array']} orthogonal array with the same {each}, and "
        f"took each factor's level with the best {by}."
    )


def _domain(name: str, entry: Mapping[str, Any]) -> str:
    if "levels" in entry:
        text = f"{name} in {{{', '.join(map(show, entry['levels']))}}}"
    else:
        low, high = map(show, entry.get("bounds") or (entry["low"], entry["high"]))
        text = f"{name} from {low} to {high}" + " on a log scale" * entry["log"]
    return text + (f" if {entry['when']}" if "when" in entry else "")


def _basis(found: Mapping[str, Any]) -> str:
    noun = "test instance" if "train" in found else "instance"
    return f"{found['blocks']:,} fresh seeds on {plural(found['instances'], noun)}"


def _gain(found: Mapping[str, Any]) -> str:
    low, high = found["interval"]
    return (
        f"a gain of {found['improvement']:+.4f} percentage points of gap, "
        f"95% interval {low:+.4f} to {high:+.4f}"
    )


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names) if len(names) <= 6 else f"{len(names)} parameters"
