from types import SimpleNamespace

import pytest
from mlflow import MlflowClient
from stores import local_uri

from tuning.storage.folder import reading
from tuning.tracking.mirror import Mirror


@pytest.fixture
def store(tmp_path, blank_store, monkeypatch):
    """Gives a real store, with ways to fill it and to look into it. It draws no report."""
    monkeypatch.setattr("tuning.tracking.artifacts._add_report", lambda *_: None)
    monkeypatch.chdir(tmp_path)
    blank_store(tmp_path)
    client = MlflowClient(local_uri(tmp_path / "mlflow.db"))

    def mirror(folder, experiment=""):
        return Mirror(client, folder, str(tmp_path / "mlartifacts"), lambda: None, experiment)

    def sync(folder, experiment=""):
        mirror(folder, experiment).update(lambda: True, is_last=True)

    def search(folder, condition, order):
        with reading(folder) as record:
            ours = f"tags.`swarmtune.record` = '{record.fact('id')}'"
        experiments = [experiment.experiment_id for experiment in client.search_experiments()]
        return client.search_runs(experiments, f"{ours} AND {condition}", order_by=order)

    def children(folder, condition="attributes.status = 'FINISHED'", order="metrics.rank"):
        return search(folder, f"tags.`mlflow.parentRunId` LIKE '%' AND {condition}", [order])

    def parent(folder):
        (run,) = search(folder, "tags.`mlflow.parentRunId` IS NULL", None)
        return run

    return SimpleNamespace(
        client=client, mirror=mirror, sync=sync, children=children, parent=parent
    )
