"""Runs a kernel within its limits, and checks what it found against the instance itself."""

import functools
import math
import threading
import time
import weakref
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from instances.instance import Instance
from solvers.kernel.bitsets import members
from solvers.kernel.compiling import Kernel
from solvers.kernel.curves import stretch_ends
from solvers.kernel.swarm import BEST, LIMIT, USED, Swarm, new_swarm
from solvers.kernel.tables import decode

Preparation = TypeVar("Preparation")
Curve = list[tuple[int, float]]  # pairs of a number of evaluations and the best value by then
# It is shown the curve so far, with the evaluations and the seconds so far. True ends the run.
Watch = Callable[[Curve, int, float], bool]

FIRST_LOOK = 0.001  # seconds before a watch is first asked
LOOKS = 10  # in each doubling of a run's time, roughly


@dataclass(frozen=True)
class Prepared:
    """An instance as kernels read it, and the way back."""

    problem: Any
    labels: NDArray[np.intp]  # the instance's own number for each of the kernel's variables
    scale: int  # a kernel's value is the instance's times this, plus the offset
    offset: int = 0
    fixed: tuple[int, ...] = ()  # variables in every solution, which the kernel does not see


@dataclass(frozen=True)
class Setup:
    """One run of `kernel(prepared.problem, swarm, *arguments)` on a swarm of `rows` rows."""

    kernel: Kernel
    prepared: Prepared
    rows: int
    arguments: tuple[Any, ...]


class FinishedSearch(NamedTuple):
    """What one run of a kernel gave."""

    selected: list[int]  # the best solution, in the instance's own numbers
    evaluations: int
    seconds: float  # of the search alone
    curve: Curve  # empty unless the run was watched


def once_for_each_instance(prepare: Callable[[Any], Preparation]) -> Callable[[Any], Preparation]:
    """Keeps the result for as long as the instance lives."""
    kept: weakref.WeakKeyDictionary[Any, Preparation] = weakref.WeakKeyDictionary()

    @functools.wraps(prepare)
    def remembered(instance: Any) -> Preparation:
        if instance not in kept:
            kept[instance] = prepare(instance)
        return kept[instance]

    return remembered


def warm_up(setup: Setup) -> None:
    """Compiles the kernel, or loads it from the cache, without running it."""
    problem = setup.prepared.problem
    setup.kernel.compiled_for(problem, new_swarm(problem, setup.rows, 0, 1, None), *setup.arguments)


def execute(
    setup: Setup,
    instance: Instance,
    seed: int,
    evaluations: int,
    seconds: float | None,
    target: float | None,
    watch: Watch | None = None,
) -> FinishedSearch:
    """Runs a kernel until it reaches one of its limits.

    Args:
        setup: the kernel with its arguments.
        instance: what the best solution is checked against.
        seed: the seed of the kernel's random draws.
        evaluations: how many solutions it may evaluate.
        seconds: how long it may search, if there is such a limit.
        target: a value of the instance that is good enough, if there is one.
        watch: it is asked now and then whether the run is to end.
    """
    prepared = setup.prepared
    goal = None
    if target is not None:
        goal = math.ceil(Fraction(str(target)) * prepared.scale) + prepared.offset
    swarm = new_swarm(prepared.problem, setup.rows, seed, evaluations, goal)
    arguments = (prepared.problem, swarm, *setup.arguments)
    search = functools.partial(setup.kernel.compiled_for(*arguments), *arguments)

    def is_over(seconds_so_far: float) -> bool:
        assert watch
        used = int(swarm.budget[USED])
        # The last stretch may still bring more.
        return watch(_curve(setup, swarm, used)[:-1], used, seconds_so_far)

    elapsed = _supervise(search, swarm, seconds, is_over if watch else None)

    selected = sorted([*prepared.fixed, *prepared.labels[members(swarm.bits[BEST])].tolist()])
    claimed = Fraction(decode(swarm.value, BEST) - prepared.offset, prepared.scale)
    is_feasible = instance.is_feasible(selected)
    if not is_feasible or instance.value(selected) not in (claimed, float(claimed)):
        raise RuntimeError(
            f"the kernel's solution of {instance.name} (seed {seed}) is infeasible or wrongly "
            "valued. This is a fault in swarmtune; please report it."
        )
    used = int(swarm.budget[USED])
    return FinishedSearch(selected, used, elapsed, _curve(setup, swarm, used) if watch else [])


def _curve(setup: Setup, swarm: Swarm, used: int) -> Curve:
    prepared = setup.prepared
    curve = []
    best = decode(swarm.value, setup.rows)
    for row, end in enumerate(stretch_ends(used), setup.rows):
        best = max(best, decode(swarm.value, row))
        curve.append((end, (best - prepared.offset) / prepared.scale))
    return curve


def _supervise(
    search: Callable[[], None],
    swarm: Swarm,
    seconds: float | None,
    is_over: Callable[[float], bool] | None,
) -> float:
    """Compiled code sees neither the clock nor Ctrl-C, so this thread watches for both."""
    started = threading.Event()

    def timed() -> float:
        started.set()
        start = time.perf_counter()
        search()
        return time.perf_counter() - start

    with ThreadPoolExecutor(1) as thread:
        try:
            running = thread.submit(timed)
            started.wait()
            _wait(running, min(seconds or math.inf, threading.TIMEOUT_MAX), is_over)
        finally:
            swarm.budget[LIMIT] = 1
    return running.result()


def _wait(running: Future[float], seconds: float, is_over: Callable[[float], bool] | None) -> None:
    """Waits until the search has ended, has had its seconds, or `is_over` says so."""
    began = time.perf_counter()
    waited = 0.0
    while waited < seconds:
        pause = seconds - waited
        if is_over:
            pause = min(pause, max(FIRST_LOOK, waited / LOOKS))
        with suppress(TimeoutError):
            running.exception(pause)
            return
        waited = time.perf_counter() - began
        if is_over and is_over(waited):
            return
