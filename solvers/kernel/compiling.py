"""How kernels are compiled: without reference counts, and once for a machine."""

import getpass
import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from filelock import FileLock
from numba import extending
from numba.core.registry import cpu_target

from instances.cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# Without Numba's runtime nothing can allocate, and no reference is counted inside a loop.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_INLINED = {**_OPTIONS, "forceinline": True}


def step(function: Function) -> Function:
    """Marks a step of a kernel. It is inlined into its callers, and only kernels can call it."""
    return cast(Function, extending.register_jitable(**_INLINED)(function))


def overload(function: Callable[..., Any]) -> Callable[[Function], Function]:
    """Numba's `overload`, for steps that differ by the type of their arguments."""
    decorator = extending.overload(function, jit_options=_INLINED, strict=False)
    return cast(Callable[[Function], Function], decorator)


def intrinsic(typer: Callable[..., Any]) -> Callable[..., Any]:
    """Numba's `intrinsic`: a step written in LLVM instructions."""
    return cast(Callable[..., Any], extending.intrinsic(typer))


def processor_has(feature: str) -> bool:
    """Of the processor that Numba compiles for, by LLVM's names. Its cache tells them apart."""
    *_, features = cpu_target.target_context.codegen().magic_tuple()
    return f"+{feature}" in features.split(",")


class Narrow(np.ndarray[Any, Any]):
    """A table whose rows are one vector each. Kernels are compiled for each width."""


class Kernel:
    """A search loop, compiled on first use for each width of its tables and then kept on disk."""

    def __init__(self, function: Callable[..., None]) -> None:
        self._function = function
        self._dispatcher: Any = None
        self._compiled: dict[object, Callable[..., None]] = {}

    def compiled_for(self, *arguments: object) -> Callable[..., None]:
        if self._dispatcher is None:
            self._dispatcher = numba.njit(nogil=True, **_OPTIONS)(self._function)
            users_own = numba.config.CACHE_DIR
            numba.config.CACHE_DIR = str(kernel_folder())
            try:
                self._dispatcher.enable_caching()
            finally:
                numba.config.CACHE_DIR = users_own
        key = _shape_of(arguments)
        if key not in self._compiled:
            # Workers start together: one compiles, and the others wait and load its work.
            with FileLock(kernel_folder() / f"{self._function.__name__}.lock"):
                self._compiled[key] = self._dispatcher.compile(tuple(map(numba.typeof, arguments)))
        return self._compiled[key]


def _shape_of(value: object) -> object:
    """Tells apart what Numba's own typing does, which would take a millisecond of every run."""
    if isinstance(value, Narrow):
        return value.dtype, value.shape[1]
    if isinstance(value, np.ndarray):
        return value.dtype, value.ndim, value.flags.c_contiguous, value.flags.writeable
    return (type(value), *map(_shape_of, value)) if isinstance(value, tuple) else type(value)


@cache
def kernel_folder() -> Path:
    """Named for all our sources, since Numba does not notice a change in another file."""
    digest = hashlib.sha256(f"{numba.__version__} {numba.config.BOUNDSCHECK}".encode())
    for source in sorted(Path(__file__).parent.parent.rglob("*.py")):
        digest.update(source.read_bytes())
    name = f"kernels-{digest.hexdigest()[:16]}"
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or cache_folder()) / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:  # a read-only home, as on many clusters
        folder = _private_temporary_folder() / name
        folder.mkdir(exist_ok=True)
    return folder


def _private_temporary_folder() -> Path:
    """Cached kernels are code, so a folder that someone else made will not do."""
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    folder = Path(tempfile.gettempdir(), f"swarmtune-{user}")
    folder.mkdir(mode=0o700, exist_ok=True)
    if isinstance(user, int) and folder.lstat().st_uid != user:
        return Path(tempfile.mkdtemp(prefix="swarmtune-"))
    return folder
