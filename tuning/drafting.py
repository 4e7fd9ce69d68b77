"""Writes the study that `swarmtune tune` runs."""

import hashlib
import logging
import math
import os
import time
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

from solvers.parameters import Value, to_number
from swarmtune.errors import InputError, excerpt, located, plural
from tuning.execution.executor import Options
from tuning.execution.processors import usable_processors
from tuning.execution.queue import RunFailed, RunQueue
from tuning.execution.registry import create_executor
from tuning.judge.confirmation import ENOUGH_INSTANCES
from tuning.runs.blocks import Stage
from tuning.runs.outcome import Status
from tuning.runs.run import FinishedRun, RunKey
from tuning.space.parameter import Json, Levels
from tuning.space.space import Space
from tuning.storage.folder import reading
from tuning.study.plan import Plan
from tuning.study.planning import plan_of
from tuning.study.study import Study, StudySource
from tuning.targets.registry import kind_in_study
from tuning.toml import toml_text

LEAST_TO_HOLD_OUT = 10  # instances
TEST_SHARE = 1 / 3

# The first runs of the defaults, from which the cutoff follows.
FIRST_RUNS = (3, 6)  # the fewest and the most, as far as their time goes
FIRST_CUTOFF = 1 / 15  # of the wall time
FIRST_TIME = 1 / 25  # of the wall time, after which no more is begun
HEADROOM = 5  # times the slowest of them
LEAST_CUTOFF = 1  # second
UNSOLVED_RUNS = 100  # that should fit into the wall time, if none of them is solved

_log = logging.getLogger("swarmtune")


class Order(NamedTuple):
    """What the user has typed.

    Attributes:
        test: the test instances. Without any, some are held out if there are enough.
        settings: each is `NAME=VALUE`.
        wall: the seconds for all of it.
    """

    solver: str
    instances: Sequence[str]
    test: Sequence[str]
    settings: Sequence[str]
    wall: float
    name: str | None
    seed: int


def drafted(order: Order, out: Path, options: Options) -> Study:
    """Gives the study. For a profile, that takes first runs, unless the study has begun.

    Args:
        order: what the user has typed.
        out: it holds the study's folder.
        options: where the runs are made.
    """
    if not 0 < order.wall <= 1e9:
        raise InputError(f"--wall takes a number of seconds, such as 600; found {order.wall:g}.")
    fixed = dict(map(_setting, order.settings))
    tables: Json = {
        "name": order.name or Path(order.solver.partition(":")[0]).stem,
        "solver": order.solver,
        "seed": order.seed,
        "instances": {"train": list(order.instances)},
        "strategy": {"wall": order.wall},
    }
    if kind_in_study(order.solver).kind.obeys_limits:  # a built-in solver needs no cutoff
        plan = plan_of(_study(tables))
        if fixed:
            tables["parameters"] = _around(plan.target.space, fixed)
    else:
        tables["limits"] = {"cutoff": _rounded(FIRST_CUTOFF * order.wall)}
        if fixed:
            tables["parameters"] = fixed
        plan = plan_of(_study(tables))

    tables["instances"] = _split(plan, order, tables)
    if "limits" in tables:
        cutoff = _cutoff_in(out / tables["name"])
        tables["limits"] = {"cutoff": cutoff or _cutoff(plan, tables, order.wall, options)}
    return _study(tables)


def _study(tables: Json) -> Study:
    return Study(**tables, folder=Path.cwd(), _source=StudySource("tune", toml_text(tables)))


def _setting(written: str) -> tuple[str, Value]:
    name, equals, text = map(str.strip, written.partition("="))
    value = {"true": True, "false": False}.get(text.lower(), to_number(text))
    if not (name and equals) or (isinstance(value, float) and not math.isfinite(value)):
        raise InputError(f"--set takes NAME=VALUE, such as threads=2; found {excerpt(written)}.")
    return name, value


def _around(space: Space, written: dict[str, Value]) -> Json:
    """Gives a built-in solver's whole space, with some values fixed."""
    fixed = {}
    for name, value in written.items():
        with located("--set"):
            declared = space.solver.parameter(name)
            fixed[declared.name] = declared.check(value)
    tables: Json = {}
    for name in space.in_order(space.parameters):
        rules = [rule for rule in space.conditions(name) if tables.keys().isdisjoint(rule.names)]
        if name in fixed or not all(rule.holds(fixed) for rule in rules):
            continue
        domain = space.domain(name)
        if isinstance(domain, Levels):
            tables[name] = domain.values
        else:
            tables[name] = {"low": domain.low, "high": domain.high, "log": domain.log}
    return tables | fixed


def _split(plan: Plan, order: Order, tables: Json) -> Json:
    """Gives the table `[instances]`. Which are held out goes by their names alone."""
    names = [instance.name for instance in plan.train]
    if order.test:
        named = plan_of(_study(tables | {"instances": {"train": list(order.test)}})).train
        test = [instance.name for instance in named]
        checksums = {instance.checksum for instance in named}
        train = [instance.name for instance in plan.train if instance.checksum not in checksums]
        if not train:
            raise InputError("--test has all the instances. Leave some to tune on.")
        return {"train": train, "test": test}
    if len(names) < LEAST_TO_HOLD_OUT:
        return {"train": names}
    count = max(ENOUGH_INSTANCES, int(TEST_SHARE * len(names)))
    held_out = set(sorted(names, key=_lot)[:count])
    return {
        "train": [name for name in names if name not in held_out],
        "test": [name for name in names if name in held_out],
    }


def _lot(name: str) -> bytes:
    return hashlib.sha256(os.fsencode(f"held out {os.path.basename(name)}")).digest()


def _cutoff_in(folder: Path) -> float | None:
    """Gives the cutoff of a study that has begun, since first runs would not give it again."""
    cutoff = None
    with suppress(InputError), reading(folder) as record:
        cutoff = record.study().limits.get("cutoff")
    return cutoff if isinstance(cutoff, int | float) else None


def _cutoff(plan: Plan, tables: Json, wall: float, options: Options) -> float:
    """Gives a cutoff within which the defaults solve, or else one that allows enough runs."""
    train = set(tables["instances"]["train"])
    places = [place for place, instance in enumerate(plan.train) if instance.name in train]
    runs, workers = _first_runs(plan, places, wall, options)
    if all(run.outcome.has_failed for run in runs):
        name = plan.train[runs[0].instance].name
        raise RunFailed(f"the defaults fail on {name}: {runs[0].outcome.message}")

    assert plan.limits.cutoff
    times = [run.outcome.seconds or 0 for run in runs if run.outcome.status == Status.OK]
    cutoff = min(plan.limits.cutoff, wall * workers / UNSOLVED_RUNS)
    said = f"The defaults solved {len(times)} of {plural(len(runs), 'first run')}"
    if times:
        said += f", the slowest in {max(times):.3g} s"
        roomy = max(HEADROOM * max(times), LEAST_CUTOFF)
        if len(times) < len(runs):
            roomy = max(roomy, cutoff)
        cutoff = min(roomy, 2 * plan.limits.cutoff)
    cutoff = _rounded(cutoff)
    _log.info("%s. The cutoff is %g s.", said, cutoff)
    return cutoff


def _first_runs(
    plan: Plan, places: list[int], wall: float, options: Options
) -> tuple[list[FinishedRun], int]:
    """Gives some runs of the defaults, and how many workers the study is likely to have."""
    fewest, most = FIRST_RUNS
    places = sorted(places, key=lambda place: _lot(plan.train[place].name))
    queue = RunQueue(most, probes=False)
    baseline = plan.target.space.baseline()
    count = min(max(len(places), fewest), most)
    tasks = [plan.task(RunKey(0, Stage.RUNOFF, block), baseline) for block in range(count)]
    queue.put_back(task._replace(instance=places[task.block % len(places)]) for task in tasks)

    workers = options.workers or max(usable_processors() // plan.needs.cpus, 1)
    is_on_a_cluster = bool(options.address or os.environ.get("RAY_ADDRESS"))
    if options.executor == "local":
        workers = 1
    elif not is_on_a_cluster:  # a private Ray would take longer to start than it saves
        options = Options("local")
    runs: list[FinishedRun] = []
    with closing(create_executor(plan, options)) as executor:
        if is_on_a_cluster:
            workers = executor.workers()
        deadline = time.monotonic() + FIRST_TIME * wall
        while len(runs) < count and not (runs and time.monotonic() > deadline):
            runs += executor.collect(queue, patience=0.2)
    return runs, workers


def _rounded(seconds: float) -> float:
    return float(f"{seconds:.2g}")
