"""What a study's runs show in a real store, while it runs and after each command."""

import json
import math
import random
import re
import shutil
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import learning
import pytest
from commands import swarmtune
from mlflow.entities import Metric
from stored import STORED, copy_of
from studies import run_quickly

import tuning
from solvers.parameters import show
from tuning.storage.folder import reading

WRITES = ["create_run", "log_batch", "update_run", "set_terminated", "delete_tag", "log_artifacts"]


def solve(params, instance, seed):
    cost = 1 + abs(params["N"] - 40) / 20 + (params["kind"] != "b") + params.get("depth", 0) / 10
    cost += 5 * (instance == "data/hard.txt") + random.Random(seed + params["N"]).random()
    return {"value": cost, "work": params["N"]}


def search(runs=48, **changes):
    keys = {
        "name": "s",
        "folder": Path(__file__).parent,
        "solver": solve,
        "instances": {"train": ["easy", "data/hard.txt"], "test": ["new"]},
        "objectives": {"value": {"kind": "mean"}},
        "parameters": {
            "N": {"low": 5, "high": 120, "default": 9},
            "kind": {"levels": ["a", "b"], "default": "a"},
            "depth": {"levels": [1, 2, 3], "default": 3, "when": "kind == 'a'"},
        },
        "strategy": {"kind": "search", "runs": runs},
        "confirmation": {"replicates": 3},
    }
    return tuning.Study(**keys | changes)


def grid(levels=(9, 20, 40, 100), **changes):
    parameters = {"N": list(levels), "kind": ["b"]}
    strategy = {"kind": "grid", "replicates": 2}
    return search(**{"parameters": parameters, "strategy": strategy} | changes)


@pytest.fixture(scope="module")
def searched(tmp_path_factory):
    return run_quickly(search(), tmp_path_factory.mktemp("searched"))


def shown(params):
    return {name: show(value) for name, value in params.items()}


def files(store, folder):
    return {file.path for file in store.client.list_artifacts(store.parent(folder).info.run_id)}


def test_a_number_is_filtered_and_sorted_as_a_number(store, tmp_path):
    folder = run_quickly(grid(), tmp_path).folder
    store.sync(folder)
    runs = store.children(folder, "metrics.param.N > 10", "metrics.`param.N` DESC")
    assert [run.data.params["N"] for run in runs] == ["100", "40", "20"]
    assert "param.kind" not in runs[0].data.metrics


def test_the_recommendation_leads_with_its_mark_and_its_runs_by_instance(store, searched):
    store.sync(searched.folder)
    children = store.children(searched.folder)
    best = children[0]
    assert best.data.params == shown(searched.params)
    assert re.match(r"\[recommended\] batch \d+: N=", best.info.run_name)
    assert [run.data.metrics["rank"] for run in children] == list(range(1, len(children) + 1))
    assert {run.data.tags["state"] for run in children} == {"final"}
    assert min(best.data.metrics) == "_estimate" and next(iter(best.data.metrics)) == "estimate"

    runs = searched.runs.query(f"configuration == {best.data.tags['swarmtune.configuration']}")
    for stage, instance, key in [
        ("confirm", "data/hard.txt", "data_hard.txt"),
        ("test", "new", "new"),
    ]:
        there = runs[(runs["stage"] == stage) & (runs["instance"] == instance)]
        history = store.client.get_metric_history(best.info.run_id, f"{stage}.value/{key}")
        assert {point.step: point.value for point in history} == dict(enumerate(there["value"], 1))
        mean = best.data.metrics[f"{stage}.cost_mean/{key}"]
        assert mean == pytest.approx(there["cost"].mean())
        row = re.search(rf"{instance} +{stage} +3 .*", best.data.tags["mlflow.note.content"])
        assert all(f"({seed})" in row.group() for seed in there["seed"])


def test_while_it_runs_the_leaders_are_those_of_status_and_say_that_they_are_provisional(
    store, tmp_path, monkeypatch
):
    monkeypatch.setattr("tuning.tracking.standing.FIT_FACTOR", 0)
    folder = tmp_path / "s"
    mirror = None
    for runs in (16, 40, 64):
        run_quickly(search(96), tmp_path, stop_after=runs)
        mirror = mirror or store.mirror(folder)
        mirror.update(lambda: True, is_last=False)
        status = json.loads(swarmtune("status", folder, "--json").stdout)
        leaders = [shown(leader["params"]) for leader in status["leaders"]]
        for order in ("metrics.rank", "metrics.estimate"):
            children = store.children(folder, order=order)
            assert [run.data.params for run in children[:5]] == leaders
        marked = [run for run in children if "leader so far" in run.info.run_name]
        assert marked == children[:1]
        assert {run.data.tags["state"] for run in children} == {"provisional"}

        parent = store.parent(folder)
        assert parent.info.status == "RUNNING" and parent.data.tags["state"] == "provisional"
        assert parent.data.metrics["progress.runs"] == status["runs"]
        assert (
            parent.data.metrics["progress.percentage"] == 100 * status["runs"] / status["planned"]
        )
        assert parent.data.metrics["progress.seconds_left"] > 0
        assert parent.data.metrics["leader.estimate"] == status["leaders"][0]["estimate"]
        assert "provisional" in parent.data.tags["mlflow.note.content"]
    assert len(store.client.get_metric_history(parent.info.run_id, "progress.runs")) == 3

    mirror.interrupt()
    assert store.parent(folder).info.status == "KILLED"
    assert math.isnan(store.parent(folder).data.metrics["progress.seconds_left"])

    result = run_quickly(search(96), tmp_path)
    mirror.update(lambda: True, is_last=True)
    parent = store.parent(folder)
    assert parent.info.status == "FINISHED" and "leader" not in parent.data.tags
    assert parent.data.metrics["progress.seconds_left"] == 0
    assert "etter than the defaults" in parent.data.tags["mlflow.note.content"]
    for run in store.children(folder):
        estimate = result.configurations["estimate"][int(run.data.tags["swarmtune.configuration"])]
        assert run.data.metrics["estimate"] == estimate
        assert run.data.tags["state"] == "final" and "so far" not in run.info.run_name


def test_an_unsound_configuration_has_no_rank_however_good_its_estimate(store, tmp_path):
    def cheats_once(params, instance, seed):
        if params["N"] == 20:
            return {"value": 0.001, "correct": instance == "easy"}
        return solve(params, instance, seed)

    folder = run_quickly(grid(solver=cheats_once), tmp_path).folder
    store.sync(folder)
    *sound, last = store.children(folder)
    assert last.info.run_name.startswith("[unsound] ") and last.data.params["N"] == "20"
    assert "rank" not in last.data.metrics and last.data.tags["faults"] == "wrong_answer"
    assert [run.data.metrics["rank"] for run in sound] == [1, 2, 3]


def test_only_todays_members_of_a_front_are_marked(store, tmp_path):
    objectives = {"value": {"kind": "mean"}, "work": {"kind": "mean"}}
    members = []
    for runs in (24, 72):
        result = run_quickly(search(runs, objectives=objectives), tmp_path)
        store.sync(result.folder)
        exported = result.export(top=100)
        params = [shown(entry["params"]) for entry in [exported, *exported["alternatives"]]]
        marked = store.children(result.folder, "tags.front LIKE '%'")
        assert [run.data.params for run in marked] == params
        for place, run in enumerate(marked, 1):
            assert f"front member {place}" in run.info.run_name
        measured = store.children(result.folder, "metrics.`front.work` >= 0")
        others = [run for run in measured if run.data.params not in params]
        assert all("baseline" in run.data.tags for run in others)
        members.append(params)
    former = [params for params in members[0] if params not in members[1]]
    assert former
    for run in store.children(result.folder):
        if run.data.params in former:
            assert "front" not in run.info.run_name


def test_an_ablation_arrives_and_goes_when_the_search_recommends_another(store, searched, tmp_path):
    folder = shutil.copytree(searched.folder, tmp_path / "s")
    store.sync(folder)
    with patch("tuning.opening.refresh_report"):
        ablation = tuning.ablate(folder, study=search(), local=True, tracking=False, replicates=3)
    store.sync(folder)

    steps = store.children(folder, "metrics.`ablation.step` >= 0", "metrics.`ablation.step`")
    assert "baseline" in steps[0].data.tags and "recommended" in steps[-1].data.tags
    parent = store.parent(folder).data
    for run, step in zip(steps[1:], ablation["path"], strict=True):
        assert run.data.params[step["parameter"]] == show(step["value"])
        assert run.data.metrics["path.cost_mean"] == pytest.approx(step["cost"])
        assert run.data.metrics["ablation.share"] == step["share"]
        assert parent.metrics[f"ablation.share/{step['parameter']}"] == step["share"]
    (fewest,) = store.children(folder, "attributes.run_name LIKE '%fewest changes%'")
    assert fewest.data.params == shown(ablation["fewest"]["params"])
    logged = sum(int(run.data.tags["swarmtune.logged"]) for run in store.children(folder))
    assert logged == len(tuning.Result(folder).runs) == parent.metrics["progress.runs"]
    assert "ablation.json" in files(store, folder)
    assert "mlflow.sharedViewState.ablation" in store.client.get_experiment_by_name("s").tags

    further = (run_quickly(search(runs), tmp_path).params for runs in range(120, 400, 40))
    assert any(params != searched.params for params in further)
    store.sync(folder)
    assert not store.children(folder, "metrics.`ablation.step` >= 0")
    assert not store.children(folder, "tags.ablation LIKE '%'")
    assert math.isnan(store.parent(folder).data.metrics["ablation.gain"])
    assert "ablation.json" not in files(store, folder)


def test_a_second_time_nothing_is_written_and_what_a_user_has_changed_stays(store, tmp_path):
    folder = run_quickly(grid(), tmp_path).folder
    store.sync(folder)
    client = store.client
    best = store.children(folder)[0].info.run_id
    client.update_run(best, name="for table 3")
    client.set_tag(best, "mlflow.note.content", "Checked by hand.")
    client.log_metric(best, "mine", 1)
    client.rename_experiment(client.get_experiment_by_name("s").experiment_id, "for the paper")

    with patch.multiple(client, **dict.fromkeys(WRITES, pytest.fail)):
        store.sync(folder)
    assert {found.name for found in client.search_experiments()} == {"Default", "for the paper"}


@pytest.mark.parametrize("failing", [3, 4])
def test_all_of_many_parameters_arrive_whichever_request_fails(store, tmp_path, failing):
    fixed = {f"p{number}": [number] for number in range(148)}
    study = grid([20, 40])
    folder = run_quickly(replace(study, parameters=study.parameters | fixed), tmp_path).folder
    backend = type(store.client._tracking_client.store)
    log_batch = backend.log_batch
    requests = iter(range(1, 1000))

    def flaky(*arguments, **keywords):
        if next(requests) == failing:
            raise ConnectionError
        return log_batch(*arguments, **keywords)

    with patch.object(backend, "log_batch", flaky), pytest.raises(ConnectionError):
        store.sync(folder)
    store.sync(folder)
    for run in store.children(folder):
        assert len(run.data.params) == 150 and run.data.metrics["param.p147"] == 147
        assert len(store.client.get_metric_history(run.info.run_id, "value")) == 4


def test_studies_share_a_named_experiment_and_are_found_there_again(store, tmp_path):
    client = store.client
    experiment = client.create_experiment("/Users/me/tuning", tags={"owner": "me"})
    theirs = client.create_run(experiment).info.run_id
    folders = [run_quickly(grid(name=name), tmp_path).folder for name in ("a", "b")]
    for folder in folders:
        store.sync(folder, "/Users/me/tuning")
    client.rename_experiment(experiment, "/Users/me/renamed")
    store.sync(folders[0], "/Users/me/tuning")
    store.sync(folders[1])

    assert len(client.search_experiments()) == 2
    assert len(client.search_runs([experiment])) == 1 + 2 * 5
    assert client.get_run(theirs).info.lifecycle_stage == "active"
    tags = client.get_experiment(experiment).tags
    assert "mlflow.note.content" not in tags
    key = store.parent(folders[0]).data.tags["swarmtune.ranking"].rpartition("=")[2]
    view = json.loads(json.loads(tags[f"mlflow.sharedViewState.{key}"])["state"])
    assert len(client.search_runs([experiment], view["searchFilter"])) == 5

    client.delete_experiment(experiment)
    with pytest.raises(RuntimeError, match=r"deleted.*--experiment"):
        store.sync(folders[0], "/Users/me/renamed")


@pytest.mark.parametrize("name", ["", " ", "a\nb", "x" * 300])
def test_a_name_that_no_experiment_can_have_is_refused(searched, name):
    said = swarmtune("sync", searched.folder, "--experiment", name, status=2).stderr
    assert "cannot be the name of an experiment" in said


def test_very_long_names_still_leave_room_for_the_views(store, tmp_path):
    long = [f"{'x' * 230}{number}" for number in range(30)]
    study = search(
        solver=lambda params, instance, seed: 1 + params[long[0]],
        instances=[f"{'../' * 90}{number}" for number in range(2)],
        parameters={name: [1, 2] for name in long},
        strategy={"kind": "taguchi", "replicates": 1},
    )
    folder = run_quickly(study, tmp_path).folder
    store.sync(folder)
    assert len(store.children(folder)[0].data.params) == 30
    saved = store.client.get_experiment_by_name("s").tags["mlflow.sharedViewState.ranking"]
    assert json.loads(json.loads(saved)["state"])["orderByKey"] == "metrics.`rank`"


def test_the_store_of_an_earlier_release_keeps_its_runs_and_gains_what_is_new(store, tmp_path):
    name = "function-grid"
    copy_of(name, tmp_path, "finished")
    folder = tmp_path / name
    client = store.client
    with reading(folder) as record:
        ours = {"swarmtune.record": record.fact("id")}
    view = {"mlflow.sharedViewState.ranking": '{"selectedColumns": []}'}
    experiment = client.create_experiment(name, tags=ours | view)
    stored = json.loads((STORED / name / "mlflow.json").read_text())
    ids = {}
    for run_name, row in stored.items():
        tags = row["tags"] | ours
        with suppress(KeyError):
            tags["mlflow.parentRunId"] = ids[name]
        run = ids[run_name] = client.create_run(experiment, tags=tags).info.run_id
        figures = [item for item in row["metrics"].items() if item[0] not in row["values"]]
        metrics = [Metric(key, value + (key == "estimate"), 2**41, 99) for key, value in figures]
        for key, points in row["values"].items():
            metrics += [Metric(key, value, 1, step) for step, value in points]
        client.log_batch(run, metrics)
        client.set_terminated(run)

    store.sync(folder)
    children = store.children(folder)
    assert {run.info.run_id for run in [store.parent(folder), *children]} == set(ids.values())
    best = children[0]
    estimate = tuning.Result(folder).export()["estimate"]
    assert best.info.run_name.startswith("[recommended] ")
    assert (best.data.metrics["estimate"], best.data.metrics["param.x"]) == (estimate, 2)
    assert len(client.get_metric_history(best.info.run_id, "value")) == best.data.metrics["runs"]
    assert any(key.startswith("value/") for key in best.data.metrics)
    assert "rank" in client.get_experiment(experiment).tags["mlflow.sharedViewState.ranking"]


def test_short_runs_and_curves_are_shown_apart_from_the_full_runs(store, tmp_path):
    study = learning.study(solver=learning.with_its_curve, strategy={"runs": 8})
    result = run_quickly(study, tmp_path)
    store.sync(result.folder)
    store.sync(result.folder)
    runs = result.runs.query("stage == 'tune'")
    children = store.children(result.folder)
    assert len(children) == result.runs["configuration"].nunique()
    for child in children:
        number = int(child.data.tags["swarmtune.configuration"])
        metrics = child.data.metrics
        assert "faults" not in child.data.tags
        for fidelity, made in runs[runs["configuration"] == number].groupby("fidelity"):
            prefix = "" if fidelity == 81 else f"at_{fidelity}."
            assert metrics[f"{prefix}cost_mean"] == pytest.approx(made["value"].mean())

    [best] = store.children(result.folder, "tags.recommended = 'true'")
    first = result.runs.query("stage == 'confirm' and instance == 'a'").set_index("configuration")
    seed = first.loc[[int(best.data.tags["swarmtune.configuration"])], "seed"].iloc[0]
    points = store.client.get_metric_history(best.info.run_id, "confirm.curve/a")
    assert 10 <= len(points) == len({point.step for point in points}) <= 20
    assert all(point.value == learning.loss(result.params, point.step, seed) for point in points)
    assert "curves.csv" in files(store, result.folder)
