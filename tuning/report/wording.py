"""A paper's methods paragraph."""

from solvers.parameters import Params, show, show_only
from swarmtune.errors import plural
from tuning.analysis.snapshot import Snapshot
from tuning.analysis.tables import failed_runs
from tuning.judge.confirmation import NEW
from tuning.report import front, verdict
from tuning.report.text_tables import quoted
from tuning.runs.outcome import Status
from tuning.space.parameter import Levels, Parameter

LINE = 250  # characters of parameters, beyond which a table shows them better


def methods(snapshot: Snapshot) -> str:
    study, conclusion, words = snapshot.study, snapshot.conclusion, snapshot.wording
    tuned, runs, found = study.tuned, snapshot.tuning_runs, conclusion.confirmation
    space = "; ".join(_domain(study.parameters[name]) for name in tuned)
    capped = int((runs["status"] == Status.CAPPED).sum())
    limits = [
        f"{v:,} {key}" for key, v in study.limits.items() if key in ("evaluations", "seconds")
    ]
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
        snapshot.objectives.lead.method(),
        study.strategy.method(
            runs["configuration"].nunique(), len(runs), words.name, snapshot.findings
        ),
        *(
            f"Its model also drew on {plural(one['runs'], 'run')} of an earlier study."
            for one in snapshot.earlier
        ),
        f"Of those runs, {capped:,} were stopped early by adaptive capping, and counted as lower "
        "bounds." * bool(capped),
        f"That combination then met the best row{' on fresh seeds' * (not study.is_deterministic)}."
        * bool(snapshot.findings.runoff),
        front.method(snapshot, snapshot.front) if snapshot.front else "",
        f"We chose {settings(snapshot.recommended, tuned)}." * bool(tuned),
    ]
    if failed := len(failed_runs(snapshot.runs)):
        said.append(f"{plural(failed, 'run')} failed. {verdict.price(snapshot)}")
    mean, basis = f"mean {words.quantity} was {verdict.means(snapshot)}", verdict.basis(snapshot)
    if found.verdict == "same":
        said.append(f"These are the defaults, whose {mean} over {basis}.")
    else:
        baseline = "a baseline" if study.assumed else "the defaults"
        has_strata = found.scope != NEW and found.is_noisy and found.blocks > found.instances
        how = "stratified by instance" if has_strata else "over the instances"
        how = (
            "stratified by instance"
            if snapshot.correction and snapshot.correction.keeps_interval
            else f"{how}, widened for skewness"
        )
        said += [
            f"We compared this choice with {baseline} ({settings(study.baseline, tuned)}), with "
            f"{basis}. The {mean}, a gain of {verdict.difference(snapshot, found.improvement)} "
            f"(paired 95% t interval for {verdict.scope(found)}, {how}: "
            f"{' to '.join(map(quoted, found.interval))}).",
            verdict.run_time(snapshot),
        ]
    return " ".join(
        filter(None, [*said, verdict.failures(snapshot), verdict.seen_before(snapshot)])
    )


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
