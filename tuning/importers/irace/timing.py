"""Turns irace's options for running time into the keys of a study."""

from typing import Any, NamedTuple

from tuning.importers.irace.scenario import IraceOptions, IraceScenario


class IraceTiming(NamedTuple):
    """The keys of a study that depend on whether irace measures and caps running time."""

    output: str
    cutoff: float | None = None  # only with capping; else boundMax is a fixed word of the command
    cutoff_digits: int | None = None
    objectives: dict[str, Any] | None = None


def timing_of(scenario: IraceScenario) -> IraceTiming:
    """Reads maxTime, capping and the options for bounds, and checks that they agree."""
    options = scenario.options
    if options.get("maxTime") and options.get("maxExperiments"):
        raise scenario.error(
            "maxTime", "irace takes maxTime or maxExperiments, not both. Remove one."
        )
    output = _output_format(options)
    if not _is_capping(options):
        unused = ", ".join(key for key in ("boundPar", "boundDigits") if key in options)
        if unused:
            scenario.notes.append(f"Not used without capping, as in irace: {unused}.")
        return IraceTiming(output)

    if not options.get("boundMax"):
        raise scenario.error("capping", "capping needs the longest time of a run. Set boundMax.")
    penalty = options.get("boundPar", 1)
    if penalty < 1:
        raise scenario.error(
            "boundPar", "boundPar would reward a run that times out. Make it 1 or more."
        )
    scenario.notes.append(
        f"With capping, the cost is taken for a time. One of boundMax or more counts as "
        f"{penalty:g} times boundMax (boundPar), also if the runner has added a penalty of its own."
    )
    return IraceTiming(
        output=output,
        cutoff=options["boundMax"],
        cutoff_digits=int(options.get("boundDigits", 0)),
        objectives={"value": {"kind": "time", "penalty": penalty}},
    )


def _output_format(options: IraceOptions) -> str:
    if options.get("aclib"):
        return "aclib"
    if options.get("maxTime"):
        return "cost time"
    return "irace"


def _is_capping(options: IraceOptions) -> bool:
    if "capping" in options:
        return bool(options["capping"])
    return bool(options.get("maxTime") and options.get("boundMax") and options.get("elitist", 1))
