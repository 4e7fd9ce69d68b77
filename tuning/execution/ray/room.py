"""How many workers a Ray has room for, and what it lacks if it has room for none."""

import logging
from collections.abc import Mapping, Sequence

from swarmtune.errors import InputError, plural
from tuning.execution.memory import Memory
from tuning.execution.ray.cluster import Cluster
from tuning.runs.needs import CPU, GPU, MEMORY, Needs, in_gigabytes

Resources = Mapping[str, float]  # amounts, by Ray's names

_KEYS = {CPU: "cpus", GPU: "gpus"}  # of a study's `[limits]`


def private_workers(needs: Needs, cluster: Cluster, requested: int | None) -> int:
    """Gives how many workers a private Ray gets.

    Args:
        needs: those of one run.
        cluster: that Ray.
        requested: the number that the user has asked for.

    Raises:
        InputError: if this machine is too small for one run.
    """
    (machine,) = cluster.nodes().values()
    # A limit is seldom reached, so one that is larger than the machine still allows one run.
    machine[MEMORY] = max(Memory().usage().total, needs.memory or 0)
    room = needs.runs_within(machine)
    scarcest = needs.scarcest_in(machine)
    if not room:
        raise InputError(
            f"limits.{_KEYS[scarcest]} is {needs.amounts()[scarcest]:g}, and this machine has "
            f"{machine.get(scarcest, 0):g}. Lower it, or use a cluster with --address."
        )
    log = logging.getLogger("swarmtune")
    if scarcest in needs.resources and not requested:
        log.info("This machine is taken to have one %s. For more, give --workers.", scarcest)
    elif scarcest != CPU and room < (requested or machine[CPU] // needs.cpus):
        log.info("This machine has the %s for %s at a time.", scarcest, plural(room, "run"))
    return min(room, requested or room)


def shortage(needs: Needs, nodes: Sequence[Resources], free: Resources, had_workers: bool) -> str:
    """Says what a study without workers is waiting for on a cluster.

    Args:
        needs: those of one run.
        nodes: those that it may use.
        free: what nothing has reserved, on all nodes together.
        had_workers: if so, Ray may not yet have freed what one of them held.
    """
    largest = {
        name: max((node.get(name, 0) for node in nodes), default=0) for name in needs.amounts()
    }
    has_node = any(map(needs.runs_within, nodes))
    if not has_node and needs.runs_within(largest):
        wanted = " and ".join(_wanted(name, amount) for name, amount in needs.amounts().items())
        return f"Waiting for {wanted} on the Ray cluster: no one node has all of that."

    name = needs.scarcest_in(free if has_node else largest)
    total = _amount(name, sum(node.get(name, 0) for node in nodes))
    if not has_node:
        cause = f"its largest node has {_amount(name, largest[name])}, so a new node has to join"
    elif had_workers:
        cause = f"its {total} are taken, or are on nodes that do not answer"
    else:
        cause = f"other work holds its {total}"
    return f"Waiting for {_wanted(name, needs.amounts()[name])} on the Ray cluster: {cause}."


def _wanted(name: str, amount: float) -> str:
    if name not in _KEYS:
        return f"{_amount(name, amount)} of {name}"
    if amount <= 1:
        return f"a free {name}"
    return f"{amount:g} free {name}s on one node"


def _amount(name: str, amount: float) -> str:
    return in_gigabytes(amount) if name == MEMORY else f"{amount:g}"
