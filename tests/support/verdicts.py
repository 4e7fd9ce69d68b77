"""Small studies of a formula that is told to a `Tuner`, and what their verdicts say."""

import tuning
from tuning.analysis.snapshot import Snapshot
from tuning.report.verdict import verdict


def study_of(out, solve, options=(), **tables):
    """Runs a study, by default a grid, and gives its `Result`.

    Args:
        out: the folder that gets the study's folder.
        solve: takes the parameters, the instance and the seed.
        options: further keys of `[solver]`.
        tables: the study's other keys.
    """
    usual = {"instances": ["a", "b"], "strategy": {"kind": "grid", "replicates": 2}}
    solver = {"external": "formula", **dict(options)}
    study = tuning.Study(name="s", solver=solver, **usual | tables)
    tuner = tuning.Tuner(study, out=out, tracking=False, report=False)
    while runs := tuner.ask(8):
        for run in runs:
            try:
                outcome = solve(run.params, run.instance, run.seed)
            except ArithmeticError as error:
                outcome = error
            tuner.tell(run, outcome)
    return tuner.result()


def duel(out, solve, **tables):
    """Does what `study_of` does, where x = 1 has to be recommended and the defaults have x = 0."""

    def either_level(params, instance, seed):
        return solve({"x": min(params["x"], 1)}, instance, seed)

    return study_of(out, either_level, parameters={"x": {"levels": [1, 2], "default": 0}}, **tables)


def said(result):
    """Gives all sentences of a study's verdict, as one text."""
    return " ".join(verdict(Snapshot(result.folder)))
