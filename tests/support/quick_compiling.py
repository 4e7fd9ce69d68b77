"""Compiles the steps of some kernels in about half the time, for tests of logic and of bounds.

Numba optimises each step together with all that it calls, and makes machine code of it that never
runs, because steps are inlined. Here only the finished kernel gets that work. Its runs are the
same, but up to 6% slower, which is why users' kernels are not compiled this way.
"""

from types import SimpleNamespace

import numba
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_COMMON_TYPES = {
    "weights": [types.int32],
    "ledger": [types.int32, types.int64],  # a knapsack's and a covering's
    "values": [types.int64, types.float64],  # a problem's and a frequency tree's
    "value": [types.int64],
}


def compile_steps_quickly(monkeypatch):
    """Applies to unusual widths, and with bounds checks on. Other kernels are as users get them."""
    as_shipped = Compiler.compile_extra

    def compile_extra(compiler, function):
        state = compiler.state
        is_step = state.flags.forceinline
        if is_step and (numba.config.BOUNDSCHECK or any(map(_has_unusual_width, state.args))):
            state.library = _InlineOnly(state.targetctx.codegen(), function.__qualname__)
        return as_shipped(compiler, function)

    monkeypatch.setattr(Compiler, "compile_extra", compile_extra)


def _has_unusual_width(kind):
    """Says whether the type of a swarm or a problem has an unusual width.

    Usual are weights of 32 bits and values of 64, as in `5.100-00`, and at most 16 constraints or
    512 rows.
    """
    if not isinstance(kind, types.BaseNamedTuple):
        return False
    fields = zip(kind.fields, kind.types, strict=True)
    return any(name in _COMMON_TYPES and not _is_usual(name, field) for name, field in fields)


def _is_usual(name, table):
    is_short = getattr(table, "lanes", 1024) * getattr(table.dtype, "bitwidth", 1024) <= 512
    return table.dtype in _COMMON_TYPES[name] and (name.startswith("value") or is_short)


class _InlineOnly(JITCodeLibrary):
    # Without machine code, there is no variable to set in it and no address to give.
    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def get_pointer_to_function(self, name):
        self._ensure_finalized()
        return 0

    def _optimize_final_module(self):
        pass

    def _finalize_final_module(self):
        self._finalized = True
