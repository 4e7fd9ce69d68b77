"""LP and MPS files, read by HiGHS, where the model is a knapsack or a covering."""

import re
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.covering import Covering
from instances.instance import Instance
from instances.knapsack import Knapsack
from instances.tokens import MAX_NUMBERS
from swarmtune.errors import InputError

_BY_LINE = re.MULTILINE | re.IGNORECASE
_LP_OBJECTIVE = re.compile(r"^[ \t]*(max|min)(imi[sz]e|imum)?\b", _BY_LINE)
_LP_CONSTRAINTS = re.compile(r"^[ \t]*(subject to|such that|st|s\.t\.)(?!\w)", _BY_LINE)
_COMPLAINT = re.compile(r"^(?:ERROR|WARNING): *(.*)", _BY_LINE)
_LAST_WORDS = {"lp": "End", "mps": "ENDATA"}
_EXACT_BELOW = 1e15  # HiGHS holds numbers as floats
_NOT_BINARY = "some variables are not binary"


class _StandardForm(NamedTuple):
    """The model as: maximize `gains @ x` for `matrix @ x <= limits`."""

    gains: NDArray[np.float64]
    matrix: Any  # SciPy's, by rows
    limits: NDArray[np.float64]


def is_mps(text: str) -> bool:
    """Tells whether the text has the sections of an MPS file."""
    return all(re.search(rf"^{word}[ \t]*$", text, re.MULTILINE) for word in ("ROWS", "COLUMNS"))


def is_lp(text: str) -> bool:
    """Tells whether the text has the objective and the constraints of an LP file."""
    return bool(_LP_OBJECTIVE.search(text[:100_000]) and _LP_CONSTRAINTS.search(text))


def read(text: str, suffix: str) -> list[Instance]:
    """Reads the one knapsack or covering of a model.

    Args:
        text: the file's text.
        suffix: its format, `lp` or `mps`.
    """
    highs = _load_into_highs(text, suffix)
    lp = highs.getLp()
    _require(lp.num_row_ > 0 and lp.num_col_ > 0, "it has no variables or no constraints")
    _require(not highs.getHessianNumNz() and not lp.offset_, "its objective is no plain sum")
    _require(_has_whole_variables_from_zero(lp), _NOT_BINARY)

    gains, matrix, limits = _standard_form(lp)
    if max(np.abs(part).max(initial=0) for part in (gains, limits, matrix.data)) >= _EXACT_BELOW:
        raise InputError("HiGHS may round numbers of 10^15 or more. Use another layout.")

    is_covering = (limits == -1).all() and (matrix.data == -1).all() and (gains <= 0).all()
    if is_covering:
        return [Covering(np.abs(gains), np.split(matrix.indices, matrix.indptr[1:-1]))]

    _require(min(gains.min(), limits.min(), matrix.data.min(initial=0)) >= 0, "its signs differ")
    _require(max(lp.col_upper_) < 2, _NOT_BINARY)
    if lp.num_row_ * lp.num_col_ > MAX_NUMBERS:
        raise InputError(f"it has more than the limit of {MAX_NUMBERS:,} weights.")
    return [Knapsack(np.abs(gains), np.abs(matrix.toarray()), np.abs(limits))]


def _load_into_highs(text: str, suffix: str) -> Any:
    import highspy

    last_word = _LAST_WORDS[suffix]
    if not re.search(rf"^[ \t]*{last_word}\b", text, _BY_LINE):
        raise InputError(f"it has no line {last_word}, so it may be cut short.")
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("log_to_console", False)
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder, f"model.{suffix}")
        model.write_text(text, encoding="utf-8")
        log = Path(folder, "log")
        highs.setOptionValue("log_file", str(log))
        status = highs.readModel(str(model))
        complaints = _COMPLAINT.findall(log.read_text(errors="replace"))
    if status != highspy.HighsStatus.kOk:  # a warning means that it dropped or changed something
        message = f"HiGHS cannot read this as {suffix.upper()}"
        if complaints:
            message += ": " + complaints[0].replace(folder, "").rstrip(".")
        raise InputError(f"{message}.")
    return highs


def _has_whole_variables_from_zero(lp: Any) -> bool:
    """Each may be 0 or 1, and maybe more, which does no harm in a covering."""
    import highspy

    are_whole = [kind == highspy.HighsVarType.kInteger for kind in lp.integrality_]
    if len(are_whole) != lp.num_col_ or not all(are_whole):
        return False
    return not np.any(lp.col_lower_) and min(lp.col_upper_) >= 1


def _standard_form(lp: Any) -> _StandardForm:
    import highspy
    from scipy.sparse import csc_array

    lower = np.array(lp.row_lower_)
    upper = np.array(lp.row_upper_)
    _require(all(np.isinf(lower) ^ np.isinf(upper)), "a constraint is an equation or a range")
    is_at_least = np.isinf(upper)

    stored = lp.a_matrix_
    shape = (lp.num_row_, lp.num_col_)
    matrix = csc_array((stored.value_, stored.index_, stored.start_), shape=shape).tocsr()
    signs = np.where(is_at_least, -1.0, 1.0)
    matrix.data *= np.repeat(signs, np.diff(matrix.indptr))

    gains = np.array(lp.col_cost_)
    if lp.sense_ != highspy.ObjSense.kMaximize:
        gains = -gains
    return _StandardForm(gains, matrix, limits=np.where(is_at_least, -lower, upper))


def _require(holds: bool, otherwise: str) -> None:
    if not holds:
        raise InputError(
            f"this model is neither a knapsack nor a covering: {otherwise}. To tune a solver of "
            "your own on it, give that under [solver]."
        )
