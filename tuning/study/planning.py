"""Makes the plan of a study. All that can fail before a run fails here."""

from collections.abc import Sequence
from pathlib import Path

from solvers.solver import Limits
from swarmtune.errors import InputError, located
from tuning.objectives.declaring import check_fidelities, declared_objectives, value_direction
from tuning.objectives.objectives import Objectives
from tuning.objectives.references import References
from tuning.runs.limits import EFFORTS, Fidelities, RunLimits
from tuning.runs.needs import CPU, GPU, MEMORY, Needs
from tuning.strategies.registry import create_strategy, written_settings
from tuning.strategies.strategy import TuningProblem
from tuning.study.features import features_of
from tuning.study.instances import give_references, offer_catalogue, train_and_test
from tuning.study.named import named_in_files
from tuning.study.plan import MAX_RUNS, Plan
from tuning.study.published import read_published
from tuning.study.schema import LimitRange, LimitsTable
from tuning.study.study import Study, source_of, space_of, tables
from tuning.targets.registry import kind_in_study
from tuning.targets.target import Definition, Instance, Target


def plan_of(study: Study) -> Plan:
    """Resolves every name of a study, and checks every value.

    Raises:
        InputError: for the first mistake, with the study's file or name in front.
    """
    with located(source_of(study).name):
        plan = _resolved(study)
        total = sum(plan.runs().values())
        if total > MAX_RUNS:
            raise InputError(
                f"the study is too large: {total:,} runs, and the limit is {MAX_RUNS:,}. "
                "Use fewer runs, levels, instances or replicates."
            )
    return plan


def _resolved(study: Study) -> Plan:
    folder = Path(study.folder)
    written = tables(study)
    settings = written_settings(written.strategy)
    target_kind, source, options = kind_in_study(written.solver)
    objectives = declared_objectives(written.objectives, written.limits.cutoff, options.exact)

    # The value's direction may stand under [solver] or with the objective.
    direction = value_direction(objectives)
    if direction and "direction" not in options.model_fields_set:
        options = options.model_copy(update={"direction": direction})
    full_limits, fidelities = _at_full_fidelity(written.limits)
    solver_limits = _solver_limits(full_limits)
    parameters, forbidden = space_of(study)
    definition = Definition(
        source=source,
        options=options,
        parameters=parameters,
        forbidden=forbidden,
        limits=solver_limits,
        needs_limit=settings.is_adaptive,
        folder=folder,
        has_cutoff=bool(written.limits.cutoff),
        named=named_in_files(settings.named_configurations, folder),
        fidelity=full_limits.fidelity,
        ranged=fidelities and fidelities.limit,
    )
    target = target_kind(definition)
    advice = target.advice
    settings = settings.advised(advice)
    exact = options.exact if "exact" in options.model_fields_set else advice.exact
    entries = written.objectives or advice.objectives
    objectives = declared_objectives(entries, written.limits.cutoff, exact)
    if fidelities:
        check_fidelities(objectives, fidelities.limit)
    limits = RunLimits(
        **vars(target.limits), cutoff=full_limits.cutoff, fidelity=full_limits.fidelity
    )

    train, test = train_and_test(written.instances, folder, target)
    references = give_references(written.instances, folder, [*train, *test])
    if "value" in objectives.by_figure and not target.reads_instances:
        offer_catalogue([*train, *test])
    names = [instance.name for instance in train]
    features = features_of(written.instances.features, folder, names)
    if features is not None and not settings.is_adaptive:
        raise InputError('instances.features are for the model of kind = "search". Remove them.')
    _check_objectives(objectives, target, [*train, *test])
    objectives = objectives.against(References([], target.direction))

    problem = TuningProblem(
        space=target.space,
        instances=len(train),
        objectives=objectives,
        is_deterministic=options.deterministic,
        limits=limits,
        timeout=written.limits.timeout,
        fidelities=fidelities,
    )
    strategy = create_strategy(settings, problem)
    replicates = written.confirmation.replicates or strategy.settings.confirming_seeds
    stops_early = written.confirmation.stop_early
    if stops_early is None:
        stops_early = fidelities is not None  # such a study says that its runs are dear
    published = None
    if written.published is not None:
        published = read_published(written.published, folder)
    plan = Plan(
        study=study,
        target=target,
        train=train,
        test=test,
        references=references,
        features=features,
        objectives=objectives,
        is_deterministic=options.deterministic,
        seed=written.seed,
        limits=limits,
        fidelities=fidelities,
        timeout=written.limits.timeout,
        needs=_needs(written.limits, advice.cpus),
        fresh_process=options.fresh_process,
        strategy=strategy,
        confirmations={},
        replicates=replicates,
        stops_early=stops_early,
        published=published,
    )
    return plan.with_its_confirmation()


@located("limits")
def _at_full_fidelity(table: LimitsTable) -> tuple[LimitsTable, Fidelities | None]:
    """Gives the limits of a full run, and the range if one of them is that."""
    ranges = {name: getattr(table, name) for name in EFFORTS}
    ranges = {name: ends for name, ends in ranges.items() if isinstance(ends, LimitRange)}
    if len(ranges) > 1:
        raise InputError(f"only one can be a range; found {' and '.join(ranges)}. Give a number.")
    for name, ends in ranges.items():
        return table.model_copy(update={name: ends.high}), Fidelities(name, *ends)
    return table, None


@located("limits")
def _solver_limits(table: LimitsTable) -> Limits:
    limits = Limits(table.evaluations, table.seconds, table.target)
    if table.timeout and table.timeout <= (limits.seconds or 0):
        raise InputError(
            f"timeout ({table.timeout:g}) would kill every run before its seconds "
            f"({limits.seconds:g}) are up. Raise it."
        )
    return limits


@located("limits")
def _needs(table: LimitsTable, usual_cpus: int) -> Needs:
    for name, key in {CPU: "cpus", GPU: "gpus", MEMORY: "memory"}.items():
        if name in table.resources:
            raise InputError(f"resources: {name} has a key of its own. Use `{key}`.")
    for name, amount in {"gpus": table.gpus, **table.resources}.items():
        if amount > 1 and amount != int(amount):  # Ray's rule
            raise InputError(f"{name} must be a share below 1 or a whole number; found {amount}.")
    cpus = table.cpus if "cpus" in table.model_fields_set else usual_cpus
    return Needs(cpus, table.gpus, table.memory and int(table.memory), table.resources)


def _check_objectives(
    objectives: Objectives, target: Target, instances: Sequence[Instance]
) -> None:
    with located("objectives"):
        if value_direction(objectives) not in (None, target.direction):
            raise InputError(f"the solver has to {target.direction}. Remove one direction.")
        if target.takes_cutoff and not target.obeys_limits and not objectives.cutoff:
            raise InputError("the solver takes a cutoff. Give one as `cutoff` under [limits].")
    target.check(instances, objectives)
