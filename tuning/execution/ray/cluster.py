"""Joins a Ray cluster, or starts a private one that stays on this machine."""

import logging
import os
import secrets
import site
import socket
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from urllib.parse import urlsplit

import ray

from swarmtune.errors import InputError
from tuning.execution.processors import usable_processors
from tuning.execution.queue import RunFailed
from tuning.execution.ray import OFFLINE_VARIABLES, environment
from tuning.execution.ray.cleanup import cleaned_up
from tuning.execution.ray.internals import (
    draining_nodes,
    init,
    on_loopback,
    without_cluster_services,
)

_CLIENT_PORT = 10001  # of an address `ray://HOST` that names none
_SPARE_TOKEN = secrets.token_hex(32)

START_ATTEMPTS = 3
# How long Ray's processes wait for each other, once a start has failed.
_PATIENT_VARIABLES = {
    "RAY_gcs_server_port_wait_time_s": "120",
    "RAY_raylet_start_wait_time_s": "120",
    "RAY_agent_register_timeout_ms": "240000",
    "RAY_worker_register_timeout_seconds": "240",
}

_log = logging.getLogger("swarmtune")


@dataclass(frozen=True)
class Cluster:
    """The Ray that this process is connected to.

    Attributes:
        worker_environment: the variables that each actor sets for itself.
        is_private: whether it was started on this machine for this study alone.
        head: the head's address, or None if this process talks to it through Ray's client.
    """

    worker_environment: dict[str, str]
    is_private: bool
    head: str | None

    def nodes(self) -> dict[str, dict[str, float]]:
        """Gives the resources of each living node, by its id."""
        self.require_head()
        living = (node for node in ray.nodes() if node["Alive"])
        return {node["NodeID"]: node["Resources"] for node in living}

    def draining(self) -> set[str]:
        """Gives the ids of the nodes that are about to go, such as spot machines."""
        self.require_head()
        if self.is_private or not self.head:  # Ray's client is not told of them
            return set()
        return draining_nodes()

    def free(self) -> dict[str, float]:
        """Gives the resources that nothing has reserved."""
        self.require_head()
        return dict(ray.available_resources())

    def has_head(self) -> bool:
        """Tells whether the head is still there.

        Without it, a call into Ray blocks for a minute and then ends this process.
        """
        try:
            if self.head:
                _try_to_connect(self.head, seconds=3)
        except TimeoutError:
            pass  # busy, or cut off for a moment: Ray has its own patience
        except OSError:
            return False
        return True

    def require_head(self) -> None:
        """Raises `RunFailed` if the head is gone."""
        if not self.has_head():
            raise RunFailed(self._head_is_gone_message())

    @contextmanager
    def watched(self, every: float = 5) -> Iterator[None]:
        """Warns if the head goes during the block.

        It can go in the midst of a call. Ray then ends this process, and does not say that the
        study is safe.

        Args:
            every: the seconds between two checks.
        """
        ended = threading.Event()

        def watch() -> None:
            while not ended.wait(every):
                if not self.has_head() and not ended.wait(every):
                    _log.warning("Ray is stuck: %s", self._head_is_gone_message())
                    return

        threading.Thread(target=watch, daemon=True).start()
        try:
            yield
        finally:
            ended.set()

    def _head_is_gone_message(self) -> str:
        return (
            f"the Ray cluster's head at {self.head} is gone. Finished runs are kept: run the same "
            "command again to resume."
        )


def _try_to_connect(address: str, seconds: float) -> None:
    if "://" not in address:
        address = f"//{address}"
    parts = urlsplit(address)
    port = parts.port or None
    if port is None and parts.scheme == "ray":
        port = _CLIENT_PORT
    if not parts.hostname or port is None or parts.scheme not in ("", "ray"):
        raise ValueError("write it as HOST:PORT, with the port that `ray start` printed")
    socket.create_connection((parts.hostname, port), timeout=seconds).close()


def check_address(address: str) -> None:
    """Raises `InputError` if nothing answers at an address. Ray itself would try for minutes.

    Args:
        address: `HOST:PORT`, `ray://HOST:PORT`, `auto` or `local`.
    """
    if address in ("auto", "local"):
        return
    try:
        _try_to_connect(address, seconds=10)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"no Ray cluster answers at {address!r}: {cause}. "
            "Check --address and RAY_ADDRESS; with neither, the study runs on this machine."
        ) from None


@contextmanager
def connected(
    address: str | None, cpus: int | None, resources: Mapping[str, float] | None = None
) -> Iterator[Cluster]:
    """Connects to Ray for the block. A Ray that the caller has started is used as it is.

    Args:
        address: the cluster to join. With None or `local`, a private Ray is started.
        cpus: the CPUs of a private Ray, or None for all that this process may use.
        resources: the further ones that a private Ray is to have.
    """
    with ExitStack() as stack:
        is_private = False
        worker_environment = {}
        with environment(OFFLINE_VARIABLES):
            if not ray.is_initialized():
                if address is None or address == "local":
                    is_private = True
                    worker_environment["HOME"] = str(Path.home())  # Ray itself gets another
                    _start_patiently(stack, partial(_start_private, cpus, resources))
                else:
                    _start_patiently(stack, partial(_join, address=address))
        cluster = Cluster(worker_environment, is_private, _head_address())
        stack.enter_context(cluster.watched())
        yield cluster


def _head_address() -> str | None:
    if ray.util.client.ray.is_connected():
        return None
    address: str = ray.get_runtime_context().gcs_address
    return address


def _start_patiently(stack: ExitStack, start: Callable[[ExitStack], None]) -> None:
    """Starts or joins Ray, and tries again if that fails, as it may on a busy machine.

    Args:
        stack: gets the steps that end Ray.
        start: makes one attempt, and puts those steps on the stack that it is given.

    Raises:
        RunFailed: if every attempt fails.
    """
    variables: dict[str, str] = {}
    for attempt in range(1, START_ATTEMPTS + 1):
        try:
            with ExitStack() as started, environment(variables):
                start(started)
                stack.enter_context(started.pop_all())
            return
        except InputError:
            raise
        except Exception as error:  # for a slow start, Ray raises a plain Exception among others
            if attempt == START_ATTEMPTS:
                raise RunFailed(_cannot_start_message(error)) from error
        _log.warning("Ray did not start, perhaps because the machine is busy. It is tried again.")
        variables = {name: os.environ.get(name, wait) for name, wait in _PATIENT_VARIABLES.items()}


def _cannot_start_message(error: Exception) -> str:
    return (
        f"Ray did not start in {START_ATTEMPTS} attempts. It said: {_cause_of(error)}. The machine "
        "may be too busy. Run the same command again when it has less to do, or add --local to do "
        "without Ray."
    )


def _cause_of(error: Exception) -> str:
    """Gives the line of one of Ray's errors that says most, without its full stop."""
    lines = str(error).strip().splitlines() or [type(error).__name__]
    cause = lines[0]
    if "Traceback" in str(error):  # it is another process's, and ends in that one's own error
        cause = lines[-1]
    return cause.rstrip(".")


def _join(stack: ExitStack, address: str) -> None:
    stack.callback(ray.shutdown)
    try:
        init(address=address)
    except Exception as error:
        if address.startswith("ray://"):  # its client has many kinds of error, for many needs
            raise _client_error(address, error) from None
        if isinstance(error, ConnectionError | ray.exceptions.AuthenticationError):
            raise InputError(f"cannot join the Ray cluster at {address}: {error}") from None
        raise


def _client_error(address: str, error: Exception) -> InputError:
    return InputError(
        f"cannot join the Ray cluster at {address}: {_cause_of(error)}. Ray's client needs "
        "`pip install 'ray[client]'`, the head's versions of Python and Ray, and its "
        "token. Or run the study on the head: ray job submit --address "
        f"http://{urlsplit(address).hostname}:8265 --working-dir . -- swarmtune run STUDY "
        "--out FULL_PATH"
    )


def _start_private(
    cpus: int | None, resources: Mapping[str, float] | None, stack: ExitStack
) -> None:
    """Starts a Ray that stays on this machine, and ends when `stack` is closed."""
    home = _new_home()
    stack.enter_context(cleaned_up(home))
    # Without this file in HOME, Ray asks cloud metadata addresses who hosts it.
    (home / "ray_bootstrap_config.yaml").write_text("{}")
    variables = {"HOME": str(home), "RAY_TMPDIR": str(home), "PYTHONUSERBASE": site.getuserbase()}

    # When the memory is full, Ray would kill workers at random. They watch it themselves.
    variables["RAY_memory_monitor_refresh_ms"] = "0"

    # This binds Ray to loopback: the variable in its processes, and the context in ours.
    variables["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"
    stack.enter_context(on_loopback())
    stack.callback(ray.shutdown)
    with environment(variables | _token_variables()), without_cluster_services():
        init(
            address="local",
            num_cpus=cpus or usable_processors(),
            resources=dict(resources or {}),
            include_dashboard=False,
        )


def _new_home() -> Path:
    parent = tempfile.gettempdir()
    # Ray's sockets live in here, and their paths may not be longer than about 100 bytes.
    if len(parent) >= 16:
        parent = "/tmp"
    return Path(tempfile.mkdtemp(prefix="st-", dir=parent))


def _token_variables() -> dict[str, str]:
    """Names the token that Ray would use with the real HOME, as a process keeps its first one."""
    if "RAY_AUTH_TOKEN" in os.environ or "RAY_AUTH_TOKEN_PATH" in os.environ:
        return {}
    file = Path.home() / ".ray" / "auth_token"
    with suppress(OSError):
        if not file.exists():
            _write_token(file)
    if os.access(file, os.R_OK):
        return {"RAY_AUTH_TOKEN_PATH": str(file)}
    return {"RAY_AUTH_TOKEN": _SPARE_TOKEN}  # a read-only home


def _write_token(file: Path) -> None:
    file.parent.mkdir(mode=0o700, exist_ok=True)
    with tempfile.NamedTemporaryFile("w", dir=file.parent) as draft:
        draft.write(_SPARE_TOKEN)
        draft.flush()
        os.link(draft.name, file)  # appears whole, and never replaces another's
