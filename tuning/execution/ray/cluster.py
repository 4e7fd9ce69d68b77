"""Joins a Ray cluster, or starts a private one that stays on this machine."""

import logging
import os
import secrets
import site
import socket
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

import ray

from swarmtune.errors import InputError
from tuning.execution.processors import usable_processors
from tuning.execution.queue import RunFailed
from tuning.execution.ray import QUIET, environment
from tuning.execution.ray.cleanup import cleaned_up
from tuning.execution.ray.internals import draining_nodes, init, on_loopback

_SPARE_TOKEN = secrets.token_hex(32)


@dataclass(frozen=True)
class Cluster:
    worker_environment: dict[str, str]
    is_private: bool
    head: str | None  # its address, if this process talks to it directly

    def nodes(self) -> dict[str, int]:
        """The CPUs of each living node, by its id."""
        self.require_head()
        living = (node for node in ray.nodes() if node["Alive"])
        return {node["NodeID"]: int(node["Resources"].get("CPU", 0)) for node in living}

    def draining(self) -> set[str]:
        """The nodes that are about to go, such as spot machines. Ray's client is not told."""
        self.require_head()
        return draining_nodes() if self.head and not self.is_private else set()

    def free_cpus(self) -> float:
        self.require_head()
        return float(ray.available_resources().get("CPU", 0))

    def has_head(self) -> bool:
        """Without one, a call into Ray blocks for a minute and then ends this process."""
        try:
            if self.head:
                _try_to_connect(self.head, 3)
        except TimeoutError:
            pass  # busy, or cut off for a moment: Ray has its own patience
        except OSError:
            return False
        return True

    def require_head(self) -> None:
        if not self.has_head():
            raise RunFailed(self._loss())

    @contextmanager
    def watched(self, every: float = 5) -> Iterator[None]:
        """The head can also go in the midst of a call. Ray then ends this process, and does not say
        that the study is safe."""
        ended = threading.Event()

        def watch() -> None:
            while not ended.wait(every):
                if not self.has_head() and not ended.wait(every):
                    logging.getLogger("swarmtune").warning("Ray is stuck: %s", self._loss())
                    return

        threading.Thread(target=watch, daemon=True).start()
        try:
            yield
        finally:
            ended.set()

    def _loss(self) -> str:
        return (
            f"the Ray cluster's head at {self.head} is gone. Finished runs are kept: run the same "
            "command again to resume."
        )


def _try_to_connect(address: str, seconds: float) -> None:
    parts = urlsplit(address if "://" in address else f"//{address}")
    port = parts.port or {"ray": 10001}.get(parts.scheme)
    if not parts.hostname or port is None or parts.scheme not in ("", "ray"):
        raise ValueError("write it as HOST:PORT, with the port that `ray start` printed")
    socket.create_connection((parts.hostname, port), timeout=seconds).close()


def check_address(address: str) -> None:
    """Ray itself tries a wrong address for minutes."""
    if address in ("auto", "local"):
        return
    try:
        _try_to_connect(address, 10)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Ray cluster answers at {address!r}: {getattr(error, 'strerror', None) or error}. "
            "Check --address and RAY_ADDRESS; with neither, the study runs on this machine."
        ) from None


@contextmanager
def connected(address: str | None, cpus: int | None) -> Iterator[Cluster]:
    """`cpus` are those of a private Ray. One that the caller has started is used as it is."""
    local = address in (None, "local")
    with ExitStack() as stack:
        with environment(QUIET):
            given_back = {}
            if local and not ray.is_initialized():
                given_back = {"HOME": str(Path.home())}
                _start_local(stack, cpus)
            elif not ray.is_initialized():
                stack.callback(ray.shutdown)
                _join(str(address))
        is_client = ray.util.client.ray.is_connected()
        head = None if is_client else ray.get_runtime_context().gcs_address
        cluster = Cluster(given_back, bool(given_back), head)
        stack.enter_context(cluster.watched())
        yield cluster


def _join(address: str) -> None:
    try:
        init(address=address)
    except Exception as error:
        if address.startswith("ray://"):  # its client has many kinds of error, for many needs
            lines = str(error).strip().splitlines() or [type(error).__name__]
            cause = lines[-1 if "Traceback" in str(error) else 0].rstrip(".")  # the head's own
            raise InputError(
                f"cannot join the Ray cluster at {address}: {cause}. Ray's client needs "
                "`pip install 'ray[client]'`, the head's versions of Python and Ray, and its "
                "token. Or run the study on the head: ray job submit --address "
                f"http://{urlsplit(address).hostname}:8265 --working-dir . -- swarmtune run STUDY "
                "--out FULL_PATH"
            ) from None
        if isinstance(error, ConnectionError | ray.exceptions.AuthenticationError):
            raise InputError(f"cannot join the Ray cluster at {address}: {error}") from None
        raise


def _start_local(stack: ExitStack, cpus: int | None) -> None:
    # Ray's sockets live in here, and their paths may not be longer than about 100 bytes.
    parent = tempfile.gettempdir() if len(tempfile.gettempdir()) < 16 else "/tmp"
    home = Path(tempfile.mkdtemp(prefix="st-", dir=parent))
    stack.enter_context(cleaned_up(home))
    # Without this file in HOME, Ray asks cloud metadata addresses who hosts it.
    (home / "ray_bootstrap_config.yaml").write_text("{}")
    private = {"HOME": str(home), "RAY_TMPDIR": str(home), "PYTHONUSERBASE": site.getuserbase()}

    # This binds Ray to loopback: the variable in its processes, and the context in ours.
    private["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"
    stack.enter_context(on_loopback())
    stack.callback(ray.shutdown)
    with environment(private | _token()):
        init(address="local", num_cpus=cpus or usable_processors(), include_dashboard=False)


def _token() -> dict[str, str]:
    """The token that Ray would use with the real HOME, since a process keeps its first for good."""
    if {"RAY_AUTH_TOKEN", "RAY_AUTH_TOKEN_PATH"} & set(os.environ):
        return {}
    file = Path.home() / ".ray" / "auth_token"
    with suppress(OSError):
        if not file.exists():
            file.parent.mkdir(mode=0o700, exist_ok=True)
            with tempfile.NamedTemporaryFile("w", dir=file.parent) as draft:
                print(_SPARE_TOKEN, end="", file=draft, flush=True)
                os.link(draft.name, file)  # appears whole, and never replaces another's
    if os.access(file, os.R_OK):
        return {"RAY_AUTH_TOKEN_PATH": str(file)}
    return {"RAY_AUTH_TOKEN": _SPARE_TOKEN}  # a read-only home
