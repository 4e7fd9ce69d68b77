"""All that we use of Ray's insides. tests/tuning/test_internals.py fails when those change.

Ray reads two of these settings from the environment, but only when it is imported, and the caller
may have imported it. Nothing public marks the moment in which its core connects,
names the nodes that are being drained, keeps the cluster's errors out of standard output, or starts
and ends a Ray without the parts that only a cluster needs.
"""

import logging
import os
import signal
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import ray
from ray._private import ray_constants, state, worker
from ray._private.node import Node

from tuning.execution.ray import environment

CLUSTER_SERVICES = ("start_monitor", "start_api_server", "start_log_monitor")


@contextmanager
def on_loopback() -> Iterator[None]:
    """Within the block, this process takes 127.0.0.1 for its address."""
    was_enabled = ray_constants.ENABLE_RAY_CLUSTER
    ray_constants.ENABLE_RAY_CLUSTER = False
    try:
        yield
    finally:
        ray_constants.ENABLE_RAY_CLUSTER = was_enabled


@contextmanager
def without_cluster_services() -> Iterator[None]:
    """A Ray that starts within the block has no autoscaler, no dashboard and no copier of logs.

    Each is a Python process that takes half a second of a processor to start. That Ray is also
    ended without the second of grace in which a node would hand its work to others.
    """

    def skip(node: Node, **_: object) -> None:
        node._webui_url = ""

    originals = {name: getattr(Node, name) for name in CLUSTER_SERVICES}
    for name in originals:
        setattr(Node, name, skip)
    try:
        yield
    finally:
        for name, method in originals.items():
            setattr(Node, name, method)
    node = worker._global_node
    if node:
        kill = node.kill_all_processes
        node.kill_all_processes = lambda **options: kill(**options | {"allow_graceful": False})


def draining_nodes() -> set[str]:
    """Gives the ids of the nodes that Ray is about to shut down."""
    return set(state.state.get_draining_nodes())


def init(**options: Any) -> None:
    """Calls `ray.init` quietly, in a way that is safe against Ctrl-C and SIGTERM.

    Args:
        options: the arguments of `ray.init`.
    """
    # Ray's handler of crashes takes a SIGTERM during its start for one, and aborts 3 s later.
    ray_constants.RAY_DISABLE_FAILURE_SIGNAL_HANDLER = True
    with (
        _sigterm_handler_kept(),
        _cluster_errors_hidden(),
        _connecting_uninterrupted(),
        # Ray would leave its own debugger in the place of the user's.
        environment({"PYTHONBREAKPOINT": os.environ.get("PYTHONBREAKPOINT", "")}),
        warnings.catch_warnings(action="ignore", category=FutureWarning),
    ):
        ray.init(logging_level=logging.ERROR, log_to_driver=False, **options)


def _is_main_thread() -> bool:
    """Tells whether this thread may set the handlers of signals."""
    return threading.current_thread() is threading.main_thread()


@contextmanager
def _sigterm_handler_kept() -> Iterator[None]:
    """Undoes Ray's own handling of SIGTERM, which exits and says nothing of how to resume."""
    handler = signal.getsignal(signal.SIGTERM)
    try:
        yield
    except SystemExit:
        if callable(handler):
            handler(signal.SIGTERM, None)
        raise
    finally:
        if handler is not None and _is_main_thread():
            signal.signal(signal.SIGTERM, handler)


@contextmanager
def _cluster_errors_hidden() -> Iterator[None]:
    """Keeps Ray from printing pages for each lost worker, of which we warn ourselves."""
    listen = worker.listen_error_messages
    if not os.environ.get("SWARMTUNE_TRACEBACK"):
        worker.listen_error_messages = lambda worker, threads_stopped: None
    try:
        yield
    finally:
        worker.listen_error_messages = listen


@contextmanager
def _connecting_uninterrupted() -> Iterator[None]:
    """Holds signals while Ray's core connects. If interrupted then, it crashes at the exit."""
    connect = worker.connect
    if _is_main_thread():
        worker.connect = _signals_held()(connect)
    try:
        yield
    finally:
        worker.connect = connect


@contextmanager
def _signals_held() -> Iterator[None]:
    """Delays a SIGINT or SIGTERM until the block has ended. A second one takes effect at once."""
    held: list[int] = []
    handlers = {}
    for stop_signal in (signal.SIGINT, signal.SIGTERM):
        handler = signal.getsignal(stop_signal)
        if callable(handler):
            handlers[stop_signal] = handler

    def restore_handlers() -> None:
        for stop_signal, handler in handlers.items():
            signal.signal(stop_signal, handler)

    def hold(stop_signal: int, _frame: object) -> None:
        held.append(stop_signal)
        restore_handlers()

    for stop_signal in handlers:
        signal.signal(stop_signal, hold)
    try:
        yield
    finally:
        restore_handlers()
        if held:
            signal.raise_signal(held[0])
