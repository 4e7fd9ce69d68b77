"""Other ways to make many short runs. Each gives its steady rate, in runs a second."""

import tempfile
import time
from typing import Any

QUIET = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_DISABLE_AGENT_HINT": "1",
}


def spin(seconds: float) -> float:
    """Uses that much processor time without Python's lock, as a kernel does. Gives its end."""
    import hashlib

    end = time.thread_time() + seconds
    block = bytes(100_000)
    while time.thread_time() < end:
        hashlib.sha256(block)
    return time.time()


def _steady(ends: list[float]) -> float:
    later = sorted(ends)[len(ends) // 10 :]
    return (len(later) - 1) / (later[-1] - later[0])


def bare(runs: int, workers: int, seconds: float) -> float:
    """Makes each run by one Ray call. An actor has two in flight, which keeps it busy."""
    import ray

    class Actor:
        def run(self) -> float:
            return spin(seconds)

    actors: list[Any] = [ray.remote(num_cpus=1)(Actor).remote() for _ in range(workers)]
    calls = {actor.run.remote(): actor for actor in 2 * actors}
    ends: list[float] = []
    while len(ends) < runs:
        [call], _ = ray.wait(list(calls))
        actor = calls.pop(call)
        ends.append(ray.get(call))
        calls[actor.run.remote()] = actor
    return _steady(ends)


def n_jobs(runs: int, workers: int, seconds: float) -> float:
    """Makes each run in a trial of Optuna, on its threads."""
    import optuna

    def objective(trial: optuna.Trial) -> float:
        ends.append(spin(seconds))
        return trial.suggest_int("N", 10, 50) + trial.suggest_int("L", 1, 5)

    ends: list[float] = []
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    optuna.create_study().optimize(objective, runs, n_jobs=workers)
    return _steady(ends)


def ray_tune(runs: int, workers: int, seconds: float) -> float:
    """Makes each run in a trial of Ray Tune, on actors that are reused."""
    from ray import tune
    from ray.air.integrations.mlflow import MLflowLoggerCallback
    from ray.tune.search.optuna import OptunaSearch

    def trial(config: dict[str, int]) -> dict[str, float]:
        return {"value": config["N"] + config["L"], "ended": spin(seconds)}

    with tempfile.TemporaryDirectory() as folder:
        logger = MLflowLoggerCallback(f"sqlite:///{folder}/mlflow.db", experiment_name="scale")
        settings = tune.TuneConfig(
            metric="value",
            mode="min",
            search_alg=OptunaSearch(),
            num_samples=runs,
            max_concurrent_trials=2 * workers,
            reuse_actors=True,
        )
        results = tune.Tuner(
            trial,
            param_space={"N": tune.randint(10, 51), "L": tune.randint(1, 6)},
            tune_config=settings,
            run_config=tune.RunConfig(storage_path=folder, callbacks=[logger], verbose=0),
        ).fit()
        return _steady(results.get_dataframe()["ended"].tolist())
