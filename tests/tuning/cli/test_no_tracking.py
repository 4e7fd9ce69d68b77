from unittest.mock import patch

from commands import swarmtune

STUDY = """
solver = "bfoa"
instances = ["mkp-3x20-0.5-1"]
limits.evaluations = 100
parameters.N = [10, 20]
strategy = { kind = "grid", replicates = 2 }
confirmation.replicates = 2
"""


def test_without_tracking_there_is_no_store_and_no_ui_is_suggested(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY)
    unusable = {"MLFLOW_TRACKING_URI": "a-folder"}  # a tracked study would refuse it
    words = ["run", "study.toml", "--local", "--no-tracking"]
    for env in ({}, unusable):
        with patch("tuning.opening.refresh_report"):
            screen = swarmtune(*words, cwd=tmp_path, env=env).stdout
        assert "swarmtune export results/study" in screen
        assert "swarmtune ui" not in screen
    assert [path.name for path in (tmp_path / "results").iterdir()] == ["study"]


def test_with_tracking_the_ui_is_suggested(tmp_path, record_only):
    (tmp_path / "study.toml").write_text(STUDY)
    assert "swarmtune ui results" in swarmtune("run", "study.toml", "--local", cwd=tmp_path).stdout
