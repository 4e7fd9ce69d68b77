"""What arrays, frames and sparse matrices hold, apart from how it lies in memory.

A worker should start quickly, so no library is imported here. Who has its objects has loaded it.
"""

import hashlib
import sys
from typing import Any

_CHUNK = 2**20  # items, so that a mapped file need not fit in memory


def table_parts(table: Any) -> list[Any] | None:
    """None if it is no such thing."""
    np: Any
    pd: Any
    np, pd, sparse = map(sys.modules.get, ("numpy", "pandas", "scipy.sparse"))
    if np and isinstance(table, np.ndarray):
        return _array(table, np)
    if np and isinstance(table, np.generic):
        return _array(np.asarray(table), np)
    if pd and isinstance(table, pd.DataFrame):
        return [
            table.columns,
            table.index,
            table.attrs,
            *(_column(c, np) for _, c in table.items()),
        ]
    if pd and isinstance(table, pd.Series):
        return [table.name, table.index, table.attrs, _column(table, np)]
    if pd and isinstance(table, pd.Index):
        return [list(table.names), _column(table, np)]
    if sparse and sparse.issparse(table):
        entries = table.tocoo(copy=True)
        entries.has_canonical_format = False
        entries.sum_duplicates()  # also sorts them, which mere use of a matrix may do
        return [table.shape, entries.data, *(axis.astype("int64") for axis in entries.coords)]
    if hasattr(type(table), "__dlpack__") and hasattr(table, "tolist"):  # a tensor
        return [str(getattr(table, "dtype", "")), table.tolist()]
    return None


def _array(array: Any, np: Any) -> list[Any]:
    if type(array) is not np.ndarray:
        is_masked = isinstance(array, np.ma.MaskedArray)
        more = None if isinstance(array, np.memmap) else getattr(array, "__dict__", None)
        return [np.asarray(array), np.ma.getmaskarray(array) if is_masked else more]
    about = [str(array.dtype), array.shape]
    if array.dtype.names:  # the bytes between its fields are arbitrary
        return [*about, *(array[name] for name in array.dtype.names)]
    if array.dtype.hasobject or array.dtype.kind == "U":
        return [*about, array.ravel().tolist()]
    if array.dtype.char in "gG":  # and so are those after a long double
        return [*about, array.astype(str)]
    digest = hashlib.sha256()
    flat = array.reshape(-1) if array.flags.c_contiguous else array.flat
    for start in range(0, array.size, _CHUNK):
        digest.update(flat[start : start + _CHUNK].tobytes())
    return [*about, digest.digest()]


def _column(column: Any, np: Any) -> tuple[Any, ...]:
    if isinstance(column.dtype, np.dtype):
        return (column.to_numpy(),)
    if column.dtype == "category":
        return column.array.categories, column.array.ordered, column.array.codes
    return str(column.dtype), column.to_numpy(dtype=object)
