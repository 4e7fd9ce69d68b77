"""LP and MPS files, read by HiGHS, where the model is a knapsack or a covering."""

import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from instances.covering import Covering
from instances.instance import Instance
from instances.knapsack import Knapsack
from instances.tokens import MAX_NUMBERS
from swarmtune.errors import InputError

_LINES = re.MULTILINE | re.IGNORECASE
_LAST_WORDS = {"lp": "End", "mps": "ENDATA"}
_EXACT = 1e15  # HiGHS holds numbers as floats


def is_mps(text: str) -> bool:
    return all(re.search(rf"^{word}[ \t]*$", text, re.MULTILINE) for word in ("ROWS", "COLUMNS"))


def is_lp(text: str) -> bool:
    opens = re.search(r"^[ \t]*(max|min)(imi[sz]e|imum)?\b", text[:100_000], _LINES)
    return bool(opens and re.search(r"^[ \t]*(subject to|such that|st|s\.t\.)(?!\w)", text, _LINES))


def read(text: str, suffix: str) -> list[Instance]:
    import highspy
    from scipy.sparse import csc_array

    if not re.search(rf"^[ \t]*{_LAST_WORDS[suffix]}\b", text, _LINES):
        raise InputError(f"it has no line {_LAST_WORDS[suffix]}, so it may be cut short.")
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("log_to_console", False)
    with tempfile.TemporaryDirectory() as folder:
        model, log = Path(folder, f"model.{suffix}"), Path(folder, "log")
        model.write_text(text, encoding="utf-8")
        highs.setOptionValue("log_file", str(log))
        status = highs.readModel(str(model))
        said = re.findall(r"^(?:ERROR|WARNING): *(.*)", log.read_text(errors="replace"), _LINES)
    if status != highspy.HighsStatus.kOk:  # a warning means that it dropped or changed something
        cause = f": {said[0].replace(folder, '').rstrip('.')}" if said else ""
        raise InputError(f"HiGHS cannot read this as {suffix.upper()}{cause}.")
    lp = highs.getLp()
    shape, stored = (lp.num_row_, lp.num_col_), lp.a_matrix_
    _require(min(shape) > 0, "it has no variables or no constraints")
    _require(not highs.getHessianNumNz() and not lp.offset_, "its objective is no plain sum")
    whole = [kind == highspy.HighsVarType.kInteger for kind in lp.integrality_]
    _require(len(whole) == shape[1] and all(whole), "some variables are not binary")
    _require(not np.any(lp.col_lower_) and min(lp.col_upper_) >= 1, "some variables are not binary")

    lower, upper = np.array(lp.row_lower_), np.array(lp.row_upper_)
    _require(all(np.isinf(lower) ^ np.isinf(upper)), "a constraint is an equation or a range")
    flips = np.where(np.isinf(upper), -1.0, 1.0)  # so that each reads: at most
    matrix = csc_array((stored.value_, stored.index_, stored.start_), shape=shape).tocsr()
    matrix.data *= np.repeat(flips, np.diff(matrix.indptr))
    limits = np.where(np.isinf(upper), -lower, upper)
    gains = np.array(lp.col_cost_) * (1 if lp.sense_ == highspy.ObjSense.kMaximize else -1)
    if max(np.abs(part).max(initial=0) for part in (gains, limits, matrix.data)) >= _EXACT:
        raise InputError("HiGHS may round numbers of 10^15 or more. Use another layout.")

    if (limits == -1).all() and (matrix.data == -1).all() and (gains <= 0).all():
        return [Covering(np.abs(gains), np.split(matrix.indices, matrix.indptr[1:-1]))]
    _require(min(gains.min(), limits.min(), matrix.data.min(initial=0)) >= 0, "its signs differ")
    _require(max(lp.col_upper_) < 2, "some variables are not binary")
    if shape[0] * shape[1] > MAX_NUMBERS:
        raise InputError(f"it has more than the limit of {MAX_NUMBERS:,} weights.")
    return [Knapsack(np.abs(gains), np.abs(matrix.toarray()), np.abs(limits))]


def _require(holds: bool, otherwise: str) -> None:
    if not holds:
        raise InputError(
            f"this model is neither a knapsack nor a covering: {otherwise}. To tune a solver of "
            "your own on it, give that under [solver]."
        )
