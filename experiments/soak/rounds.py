"""One round of the soak: a study, and random faults for as long as it runs."""

import random
import time
from collections import Counter
from typing import Any

from experiments.soak.cluster import Cluster, wait_for
from experiments.soak.faults import FAULTS
from experiments.soak.scene import Scene
from experiments.soak.studies import KINDS

GAP = 2  # mean seconds between two tries at a fault
LONG = 0.2  # the share of faults that outlast everyone's patience


def play(cluster: Cluster, seed: int, most: int, runs: int) -> dict[str, Any]:
    """Plays one round, and gives its entry for the log.

    Args:
        cluster: where the study runs.
        seed: it decides the study and the faults that are tried. Timing decides what they hit.
        most: no fault is tried once so many have hit.
        runs: about how many the study has.
    """
    kind = KINDS[seed % len(KINDS)]
    rng = random.Random(seed)
    hits = Counter[str]()
    scene = Scene(cluster, kind, seed, runs)
    started = time.monotonic()
    weights = [weight for _, weight in FAULTS.values()]
    while not scene.tend() and hits.total() < most:
        [name] = rng.choices(list(FAULTS), weights)
        fault, _ = FAULTS[name]
        seconds = _duration(rng)
        if fault(scene, random.Random(rng.random()), seconds):
            hits[name] += 1
        time.sleep(rng.uniform(0, 2 * GAP))
    wait_for(scene.tend, f"study {seed} to finish", 1200)
    about = {"seed": seed, "kind": kind, "faults": hits, "findings": scene.conclude()}
    return about | {"seconds": round(time.monotonic() - started), "said": scene.said()}


def _duration(rng: random.Random) -> float:
    if rng.random() < LONG:
        return rng.uniform(40, 80)
    return rng.uniform(1, 10)
