"""Solves an integer program with SCIP, and gives the work that it took."""

from typing import Any

from pyscipopt import SCIP_EVENTTYPE, Model


def work(model: Model) -> int:
    """SCIP's LP iterations leave out those of strong branching, and a node may need none."""
    iterations = model.getNLPIterations() + model.getNStrongbranchLPIterations()
    return int(iterations + model.getNTotalNodes())


def solve(params: dict[str, Any], instance: str, seed: int, cutoff: int) -> dict[str, Any]:
    def stop_at_cutoff(model: Model, event: Any) -> None:
        if work(model) >= cutoff:
            model.interruptSolve()

    model = Model()
    model.hideOutput()
    model.readProblem(instance)
    for name, value in params.items():
        model.setParam(name.replace(".", "/"), value)
    model.setParam("randomization/randomseedshift", seed % 2**30)
    events = [SCIP_EVENTTYPE.LPEVENT, SCIP_EVENTTYPE.NODESOLVED]
    model.attachEventHandlerCallback(stop_at_cutoff, events)
    model.optimize()
    figures = {"work": work(model), "solved": model.getStatus() == "optimal"}
    model.free()
    return figures
