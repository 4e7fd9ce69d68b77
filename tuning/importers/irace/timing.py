"""What irace's options for running time make of a study."""

from typing import Any, NamedTuple

from swarmtune.errors import InputError
from tuning.importers.irace.scenario import Scenario


class Timing(NamedTuple):
    output: str
    cutoff: float | None = None  # only with capping; else boundMax is a fixed word of the command
    cutoff_digits: int | None = None
    objectives: dict[str, Any] | None = None


def timing_of(scenario: Scenario) -> Timing:
    options, notes = scenario.options, scenario.notes
    budget, bound = options.get("maxTime"), options.get("boundMax")
    if budget and options.get("maxExperiments"):
        with scenario.at("maxTime"):
            raise InputError("irace takes maxTime or maxExperiments, not both. Remove one.")
    output = "aclib" if options.get("aclib") else "cost time" if budget else "irace"
    if not options.get("capping", budget and bound and options.get("elitist", 1)):
        if idle := ", ".join(key for key in ("boundPar", "boundDigits") if key in options):
            notes.append(f"Not used without capping, as in irace: {idle}.")
        return Timing(output)
    if not bound:
        with scenario.at("capping"):
            raise InputError("capping needs the longest time of a run. Set boundMax.")
    if (penalty := options.get("boundPar", 1)) < 1:
        with scenario.at("boundPar"):
            raise InputError("boundPar would reward a run that times out. Make it 1 or more.")
    notes.append(
        f"With capping, the cost is taken for a time. One of boundMax or more counts as "
        f"{penalty:g} times boundMax (boundPar), also if the runner has added a penalty of its own."
    )
    objectives = {"value": {"kind": "time", "penalty": penalty}}
    return Timing(output, bound, int(options.get("boundDigits", 0)), objectives)
