"""The views of the table of runs that a study saves in its experiment."""

from tuning.report.choice import kind_of_choice
from tuning.report.exploration import exploration_of
from tuning.space.parameter import Parameter, Range
from tuning.study.description import Description
from tuning.tracking.ablation import ABLATION
from tuning.tracking.internals import RANKING, Column, View
from tuning.tracking.keys import FAULTS, STATE, Keys

MOST_COLUMNS = 40  # of parameters or of instances
MOST_AXES = 8  # of parameters in the charts


def views_of(study: Description, keys: Keys) -> dict[str, View]:
    """Gives the views that every study has, by their names."""
    parameters = _parameter_columns(study, keys, study.tuned)
    # Parallel coordinates leave out each row that lacks one of their axes.
    always_active = [name for name in study.tuned if not study.parameters[name].when]
    axes = _parameter_columns(study, keys, always_active[:MOST_AXES])
    ranked_by = _metrics("rank", "estimate", "runs")
    means = _metrics(*kind_of_choice(study.objectives).marked_means(keys.figures))
    plain_means = [keys.cost_mean, *keys.further.values(), "value_mean"]
    means += _metrics(*exploration_of(study).worth_showing(plain_means))
    doubts = [*_metrics("failed"), Column("tags", FAULTS)]
    columns = [*ranked_by, Column("tags", STATE), *means, *parameters, *doubts]
    views = {RANKING: View(columns, axes=axes, plotted="estimate")}

    instances = [name for name in study.train if name in keys.instances][:MOST_COLUMNS]
    if instances:
        views["instances"] = View([*ranked_by, *_metrics(*map(keys.mean_on, instances))])
    return views


def ablation_view(study: Description, keys: Keys) -> View:
    """Gives the view of the steps from the defaults to the recommendation."""
    step, *shares = [f"{ABLATION}.{key}" for key in ("step", "share", "share_low", "share_high")]
    columns = [*_metrics(step), Column("tags", ABLATION), *_metrics(*shares)]
    columns += _metrics(f"path.{keys.cost_mean}", "path.runs")
    columns += _parameter_columns(study, keys, study.tuned)
    return View(columns, filter=f"metrics.`{step}` >= 0")


def _parameter_columns(study: Description, keys: Keys, names: list[str]) -> list[Column]:
    """Gives a number's metric in place of its parameter, which MLflow would sort as text."""
    columns = []
    for name in names[:MOST_COLUMNS]:
        if _is_numeric(study.parameters[name]):
            columns.append(Column("metrics", keys.as_metric(name)))
        else:
            columns.append(Column("params", keys.parameters[name]))
    return columns


def _is_numeric(parameter: Parameter) -> bool:
    if isinstance(parameter.domain, Range):
        return True
    return all(type(level) in (int, float) for level in parameter.domain.values)


def _metrics(*keys: str) -> list[Column]:
    return [Column("metrics", key) for key in keys]
