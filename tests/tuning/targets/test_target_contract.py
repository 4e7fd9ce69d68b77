"""What every target promises."""

import json
import pickle
import shutil
from contextlib import chdir, closing

import pytest
from plugins import Distance
from stored import STORED
from studies import plan

from tuning import InputError
from tuning.execution.runner import Job
from tuning.execution.trial_run import try_baseline
from tuning.execution.worker import Worker
from tuning.runs.blocks import Stage
from tuning.study.description import Description
from tuning.targets.built_in import BuiltIn
from tuning.targets.registry import TARGETS

OWN = {"instances": ["a", "bb"], "parameters": {"x": [1, 3], "kind": ["a", "b"]}}
COMMAND = ["sh", "solver.sh", "{x}", "{kind}", "{instance}", "{seed}"]
EXAMPLES = {
    "built-in": {
        "instances": ["mkp-5x100-0.25-1", "mkp-5x100-0.25-2"],
        "limits": {"evaluations": 9},
    },
    "function": {"solver": {"function": "solver.py:solve"}, **OWN},
    "callable": {"solver": lambda params, instance, seed: params["x"] + seed % 97, **OWN},
    "command": {"solver": {"command": COMMAND, "direction": "maximize"}, **OWN},
    "distance": {"solver": {"distance": 2}, **OWN},
}


@pytest.fixture(params=EXAMPLES)
def planned(request, tmp_path, monkeypatch):
    monkeypatch.setitem(TARGETS, "distance", Distance)
    for name in ("solver.py", "solver.sh"):
        shutil.copy(STORED / name, tmp_path)
    return lambda **changes: plan(folder=tmp_path, **EXAMPLES[request.param] | changes)


def test_every_kind_has_an_example():
    assert TARGETS.keys() <= EXAMPLES.keys()


def test_a_task_gives_one_outcome_here_and_in_a_worker_that_was_sent_its_files(planned):
    found = planned()
    target, instances = found.target, found.instances
    params = next(target.space.combinations())
    tasks = [found.task(0, params, Stage.TUNE, block) for block in (0, *range(8))]
    with chdir("."), closing(target.evaluator()) as evaluator:
        evaluator.set_up("")
        here = [evaluator.evaluate(instances[task.instance].packed(False), task) for task in tasks]
    job = Job(pickle.dumps(target.evaluator(ships=True)), 300, target.starts_processes)
    with closing(Worker(job, lambda k: pickle.dumps(instances[k].packed(True)))) as worker:
        there = list(map(worker.run_one, tasks))
    assert [run.value for run in there] == [outcome.value for outcome in here]
    assert {run.status for run in there} == {"ok"} and here[0].value == here[1].value
    assert len({outcome.value for outcome in here[1::2]}) > 1  # on one instance, by the seed


def test_its_record_knows_its_kind_and_is_the_same_each_time(planned):
    found = planned()
    stored = json.loads(json.dumps(found.identity()))
    assert stored == json.loads(json.dumps(planned().identity()))
    study = Description(stored)
    assert study.target is type(found.target) and study.target in (BuiltIn, *TARGETS.values())
    assert {name: one.to_json() for name, one in study.parameters.items()} == stored["parameters"]
    words = study.target.arguments(study.revision, list(study.parameters), study.baseline)
    assert all(str(study.baseline[name]) in " ".join(words) for name in study.tuned)


def test_its_instances_are_told_apart_and_a_wrong_entry_is_refused(planned):
    first, second = planned().train
    assert first.name != second.name and first.checksum != second.checksum
    with pytest.raises(InputError, match=r"instances\.train: .*found 1\.5"):
        planned(instances=[1.5])


def test_no_run_beats_a_bound(planned):
    found = planned()
    bound, sign = found.train[0].bound(), 1 if found.target.direction == "maximize" else -1
    assert (bound is None) != found.target.reads_instances
    assert bound is None or sign * try_baseline(found)[0].value <= sign * bound
