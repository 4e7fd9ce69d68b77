"""Each fault says whether it found something to hit. It lasts `seconds`, if it can end."""

import random
import signal
from collections.abc import Callable
from functools import partial

import psutil

from experiments.soak.cluster import ACTOR, RUNNER
from experiments.soak.hosts import Host, send
from experiments.soak.scene import DRIVER, TRACKER, Scene
from experiments.soak.studies import NAME

Fault = Callable[[Scene, random.Random, float], bool]


def kill_process(part: str, scene: Scene, rng: random.Random, seconds: float) -> bool:
    """Kills a random process on a node, of those whose command has this part."""
    victim = _random_process(part, scene, rng)
    send(signal.SIGKILL, victim)
    return bool(victim)


def freeze_actor(scene: Scene, rng: random.Random, seconds: float) -> bool:
    """Stops a random actor for a while."""
    victim = _random_process(ACTOR, scene, rng)
    send(signal.SIGSTOP, victim)
    scene.after(seconds, partial(send, signal.SIGCONT, victim))
    return bool(victim)


def on_a_node(
    begin: Callable[[Host], object],
    end: Callable[[Host], object],
    scene: Scene,
    rng: random.Random,
    seconds: float,
) -> bool:
    """Calls `begin` with a random node that is working, and `end` after the seconds."""
    nodes = _working(scene)
    if not nodes:
        return False
    node = rng.choice(nodes)
    if begin(node) is False:
        return False
    scene.trouble(node, seconds, partial(end, node))
    return True


def slow_link(scene: Scene, rng: random.Random, seconds: float) -> bool:
    """Throttles the link of a random node."""
    kilobits = rng.choice([10, 50, 200])
    return on_a_node(lambda node: node.throttle(kilobits), Host.mend, scene, rng, seconds)


def drain_node(scene: Scene, rng: random.Random, seconds: float) -> bool:
    """Drains a random node, and takes it away after the seconds."""
    drain = partial(scene.cluster.drain, seconds=round(seconds))
    return scene.head not in scene.troubled and on_a_node(drain, Host.kill, scene, rng, seconds)


def on_the_head(
    part: str, number: signal.Signals, scene: Scene, rng: random.Random, seconds: float
) -> bool:
    """Sends a signal to the head's oldest process whose command has this part."""
    if scene.head in scene.troubled or not _working(scene):
        return False
    victim = scene.head.processes(part)[:1]
    send(number, victim)
    if number == signal.SIGSTOP:
        scene.trouble(scene.head, min(seconds, 45), scene.head.thaw)  # Ray gives up after 60
    elif victim:
        scene.may_stop = True
        scene.trouble(scene.head, 3, lambda: None)
    return bool(victim)


def cut_head(scene: Scene, rng: random.Random, seconds: float) -> bool:
    """Cuts the head's link for a while."""
    if scene.head in scene.troubled or not _working(scene):
        return False
    scene.head.cut()
    scene.trouble(scene.head, seconds, scene.head.mend)
    return True


def fill_disk(scene: Scene, rng: random.Random, seconds: float) -> bool:
    """Fills the disk that has the results for a while."""
    if scene.head in scene.troubled or not _working(scene):
        return False
    scene.may_stop = True
    filler = scene.inside / "results/filler"
    scene.head.run("sh", "-c", 'cat /dev/zero > "$0" || true', filler)
    scene.trouble(scene.head, min(seconds, 10), partial(scene.head.run, "rm", filler))
    return True


def leave_old_log(scene: Scene, rng: random.Random, seconds: float) -> bool:
    """The log of a killed driver lands beside the finished record, as when folders are copied."""
    if not on_the_head(DRIVER, signal.SIGKILL, scene, rng, seconds):
        return False
    log = scene.inside / "results" / NAME / "record.db-wal"
    kept = scene.inside / "old-wal"
    copy = partial(scene.head.run, "sh", "-c", 'test ! -f "$0" || cp "$0" "$1"')
    copy(log, kept)
    scene.after(float("inf"), partial(copy, kept, log))
    return (scene.folder / kept.name).exists()


def _working(scene: Scene) -> list[Host]:
    nodes = (node for node in scene.cluster.nodes if node not in scene.troubled)
    return [node for node in nodes if node.processes(ACTOR)]


def _random_process(part: str, scene: Scene, rng: random.Random) -> list[psutil.Process]:
    """Gives a list of one process whose command has this part, or an empty list."""
    processes = [process for node in _working(scene) for process in node.processes(part)]
    return rng.sample(processes, min(len(processes), 1))


# Each has a weight. Those that are slow to recover from are rarer.
FAULTS: dict[str, tuple[Fault, float]] = {
    "a run's process is killed": (partial(kill_process, RUNNER), 16),
    "an actor is killed": (partial(kill_process, ACTOR), 16),
    "an actor freezes": (freeze_actor, 16),
    "a node loses power": (partial(on_a_node, Host.kill, Host.kill), 4),
    "a node freezes": (partial(on_a_node, Host.freeze, Host.thaw), 12),
    "a node is drained": (drain_node, 4),
    "a node's link is cut": (partial(on_a_node, Host.cut, Host.mend), 12),
    "a node's link is slow": (slow_link, 8),
    "the head's link is cut": (cut_head, 1.5),
    "the head dies": (partial(on_the_head, "gcs_server", signal.SIGKILL), 0.7),
    "the driver is killed": (partial(on_the_head, DRIVER, signal.SIGKILL), 1.5),
    "the driver gets SIGTERM": (partial(on_the_head, DRIVER, signal.SIGTERM), 1),
    "the driver gets Ctrl-C": (partial(on_the_head, DRIVER, signal.SIGINT), 1),
    "the driver freezes": (partial(on_the_head, DRIVER, signal.SIGSTOP), 1.5),
    "MLflow's writer is killed": (partial(on_the_head, TRACKER, signal.SIGKILL), 1),
    "the disk is full": (fill_disk, 1),
    "an old log comes back": (leave_old_log, 1),
}
