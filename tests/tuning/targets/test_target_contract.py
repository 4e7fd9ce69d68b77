"""What every target promises."""

import json
import pickle
import shutil
from contextlib import chdir, closing

import pytest
from models import write_toy
from plugins import Distance
from stored import STORED
from studies import plan

from solvers.parameters import show
from tuning import InputError
from tuning.execution.executor import Options
from tuning.execution.registry import EXECUTORS, create_executor
from tuning.execution.runner import RunnerSetup
from tuning.execution.trial_run import try_baseline
from tuning.execution.worker import Worker
from tuning.runs.blocks import Stage
from tuning.runs.run import RunKey
from tuning.study.description import Description
from tuning.targets.built_in import BuiltIn
from tuning.targets.registry import TARGETS

SMALL_STUDY = {"instances": ["a", "bb"], "parameters": {"x": [1, 3], "kind": ["a", "b"]}}
COMMAND = ["sh", "solver.sh", "{x}", "{kind}", "{instance}", "{seed}"]
EXAMPLES = {
    "built-in": {
        "instances": ["mkp-5x100-0.25-1", "mkp-5x100-0.25-2"],
        "limits": {"evaluations": 9},
    },
    "function": {"solver": {"function": "solver.py:solve"}, **SMALL_STUDY},
    "callable": {
        "solver": lambda params, instance, seed: params["x"] + seed % 97,
        **SMALL_STUDY,
    },
    "command": {"solver": {"command": COMMAND, "direction": "maximize"}, **SMALL_STUDY},
    "external": {"solver": {"external": "oven"}, **SMALL_STUDY},
    "profile": {
        "solver": "toy_profile.py:Toy",
        "instances": ["a.toy", "bb.toy"],
        "parameters": {"cuts": [2, 1]},
        "limits": {"cutoff": 9},
    },
    "distance": {"solver": {"distance": 2}, **SMALL_STUDY},
}
# The user makes the runs of an external solver.
RUN_BY_US = [kind for kind in EXAMPLES if kind != "external"]


@pytest.fixture
def planned(tmp_path, monkeypatch):
    """Gives a function that plans the example of a kind."""
    monkeypatch.setitem(TARGETS, "distance", Distance)
    for name in ("solver.py", "solver.sh"):
        shutil.copy(STORED / name, tmp_path)
    write_toy(tmp_path, **{"a.toy": 1, "bb.toy": 2})
    return lambda kind, **changes: plan(folder=tmp_path, **EXAMPLES[kind] | changes)


def outcomes_here(plan, tasks):
    with chdir("."), closing(plan.target.evaluator()) as evaluator:
        evaluator.set_up("")
        return [
            evaluator.evaluate(plan.instances[task.instance].packed(ships=False), task)
            for task in tasks
        ]


def outcomes_in_a_worker(plan, tasks):
    def packed(instance):
        return pickle.dumps(plan.instances[instance].packed(ships=True))

    evaluator = pickle.dumps(plan.target.evaluator(ships=True))
    with closing(
        Worker(RunnerSetup(evaluator, 300, plan.target.starts_processes), packed)
    ) as worker:
        return [worker.run_one(task).outcome for task in tasks]


def test_every_kind_has_an_example():
    assert TARGETS.keys() <= EXAMPLES.keys()


@pytest.mark.parametrize("kind", RUN_BY_US)
def test_a_task_gives_one_outcome_here_and_in_a_worker_that_was_sent_its_files(planned, kind):
    plan = planned(kind)
    params = next(plan.target.space.combinations())
    tasks = [plan.task(RunKey(0, Stage.TUNE, block), params) for block in (0, *range(8))]

    here = [outcome.value for outcome in outcomes_here(plan, tasks)]
    there = outcomes_in_a_worker(plan, tasks)

    assert [outcome.value for outcome in there] == here
    assert {outcome.status for outcome in there} == {"ok"} and here[0] == here[1]
    assert len(set(here[1::2])) > 1  # on one instance, by the seed


@pytest.mark.parametrize("executor", EXECUTORS)
def test_no_executor_takes_an_external_solver(planned, executor):
    with pytest.raises(InputError, match=r"oven is external.*tuning\.Tuner"):
        create_executor(planned("external"), Options(executor))


@pytest.mark.parametrize("kind", EXAMPLES)
def test_its_record_knows_its_kind_and_is_the_same_each_time(planned, kind):
    plan = planned(kind)
    stored = json.loads(json.dumps(plan.identity()))
    assert stored == json.loads(json.dumps(planned(kind).identity()))
    study = Description(stored)
    assert study.target is type(plan.target) and study.target in (BuiltIn, *TARGETS.values())
    parameters = {name: parameter.to_json() for name, parameter in study.parameters.items()}
    assert parameters == stored["parameters"]
    space = plan.target.space
    params = space.configuration(lambda name: space.domain(name).between(0.99))
    words = study.target.arguments(study.revision, list(study.parameters), params)
    changed = [value for name, value in params.items() if value != study.baseline[name]]
    assert changed and all(show(value) in " ".join(words) for value in changed)


@pytest.mark.parametrize("kind", EXAMPLES)
def test_its_instances_are_told_apart_and_a_wrong_entry_is_refused(planned, kind):
    first, second = planned(kind).train
    assert first.name != second.name and first.checksum != second.checksum
    with pytest.raises(InputError, match=r"instances\.train: .*found 1\.5"):
        planned(kind, instances=[1.5])


@pytest.mark.parametrize("kind", EXAMPLES)
def test_no_run_beats_a_bound(planned, kind):
    plan = planned(kind)
    bound = plan.train[0].bound()
    assert (bound is None) != plan.target.reads_instances
    if bound is None:
        return
    run, _ = try_baseline(plan)
    if plan.target.direction == "maximize":
        assert run.outcome.value <= bound
    else:
        assert run.outcome.value >= bound
