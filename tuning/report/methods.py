"""A paper's methods paragraph."""

from solvers.parameters import show
from swarmtune.errors import plural
from tuning.analysis.snapshot import Snapshot
from tuning.judge.confirmation import NEW, SAME
from tuning.report import phrases
from tuning.report.choice import choice_of
from tuning.report.findings import findings_of
from tuning.report.text_tables import quoted
from tuning.report.timing import timing_of
from tuning.runs.outcome import Status
from tuning.space.parameter import Levels, Parameter
from tuning.study.description import Description

LONGEST_SPACE = 750  # characters, from which the parameters are only counted


def methods(snapshot: Snapshot) -> str:
    """Says in one paragraph how a finished study was made, and what it found."""
    study = snapshot.study
    verb = "tuned" if study.tuned else "ran"
    said = [
        f"We {verb} {phrases.solver(snapshot)} with swarmtune {snapshot.versions['swarmtune']} on "
        f"{plural(len(study.train), 'training instance')}."
    ]
    said += _space(study)
    said += _limits(study)
    said.append(study.target.on_seeds(study.revision))
    said.append(snapshot.objectives.lead.method())
    said += _choosing(snapshot)
    if study.reuses_runs and not study.is_deterministic:
        said.append("We chose as if runs did not vary, but a repeated run showed that they do.")
    said += _confirming(snapshot)
    said.append(phrases.failures(snapshot))
    said.append(phrases.seen_before(snapshot))
    return " ".join(sentence for sentence in said if sentence)


def _space(study: Description) -> list[str]:
    said = []
    domains = "; ".join(_domain(study.parameters[name]) for name in study.tuned)
    if len(domains) >= LONGEST_SPACE:
        said.append(f"There were {len(study.tuned)} parameters.")
    elif domains:
        said.append(f"The parameters were {domains}.")
    if study.forbidden:
        said.append(f"Configurations with {' or '.join(study.forbidden)} were excluded.")
    return said


def _domain(parameter: Parameter) -> str:
    domain = parameter.domain
    if isinstance(domain, Levels):
        levels = ", ".join(show(level) for level in domain.values)
        text = f"{parameter.name} in {{{levels}}}"
        if domain.ordered:
            text += " in this order"
    else:
        low, high = domain.bounds or (domain.low, domain.high)
        text = f"{parameter.name} from {show(low)} to {show(high)}"
        if domain.step:
            text += f" in steps of {show(domain.step)}"
        if domain.digits is not None:
            text += f" rounded to {plural(domain.digits, 'decimal')}"
        if domain.log:
            text += " on a log scale"
    if parameter.when:
        text += f" if {parameter.when}"
    return text


def _limits(study: Description) -> list[str]:
    said = []
    units = [unit for unit in study.limits if unit in ("evaluations", "seconds")]
    if units:
        limits = " and ".join(f"{study.limits[unit]:,} {unit}" for unit in units)
        said.append(f"A run was limited to {limits}.")
    if "fidelity" in study.limits:
        said.append(f"A run had a fidelity of {study.limits['fidelity']:,}.")
    if "target" in study.limits and study.target.obeys_limits:
        said.append("A run stopped at the best-known value.")
    return said


def _choosing(snapshot: Snapshot) -> list[str]:
    study = snapshot.study
    runs = snapshot.tuning_runs
    tried = runs["configuration"].nunique()
    said = [study.strategy.method(tried, len(runs), snapshot.wording.name, snapshot.findings)]
    for earlier in snapshot.earlier:
        said.append(f"Its model also drew on {plural(earlier['runs'], 'run')} of an earlier study.")
    capped = int((runs["status"] == Status.CAPPED).sum())
    if capped:
        how = snapshot.objectives.capping(is_wanted=True).method
        said.append(f"Of those runs, {capped:,} were stopped early {how}.")
    for finding in findings_of(snapshot):
        said += finding.method_sentences()
    said += choice_of(snapshot).method_sentences()
    if study.tuned:
        said.append(f"We chose {phrases.choice(study, snapshot.recommended)}.")
    failed = len(snapshot.failed_runs)
    if failed:
        said.append(f"{plural(failed, 'run')} failed. {phrases.price(snapshot)}")
    return said


def _confirming(snapshot: Snapshot) -> list[str]:
    study = snapshot.study
    confirmation = snapshot.conclusion.confirmation
    means = f"mean {snapshot.wording.quantity} was {phrases.means(snapshot)}"
    basis = phrases.basis(snapshot)
    if confirmation.verdict == SAME:
        return [f"These are the defaults, whose {means} over {basis}."]

    baseline = "the defaults"
    if study.assumed:
        baseline = "a baseline"
    values = phrases.settings(study.baseline, study.tuned)
    gain = phrases.difference(snapshot, confirmation.improvement)
    interval = " to ".join(quoted(end) for end in confirmation.interval)
    return [
        f"We compared this choice with {baseline} ({values}), with {basis}.",
        f"The {means}, a gain of {gain} (paired 95% t interval for {phrases.scope(confirmation)}, "
        f"{_kind_of_interval(snapshot)}: {interval}).",
        timing_of(snapshot).comparison(),
    ]


def _kind_of_interval(snapshot: Snapshot) -> str:
    if snapshot.correction and snapshot.correction.has_plain_interval:  # an early release made it
        return "stratified by instance"
    confirmation = snapshot.conclusion.confirmation
    has_replicates = confirmation.is_noisy and confirmation.blocks > confirmation.instances
    if confirmation.scope != NEW and has_replicates:
        return "stratified by instance, widened for skewness"
    return "over the instances, widened for skewness"
