"""What arrays, frames and sparse matrices hold, apart from how it lies in memory.

A worker should start quickly, so no library is imported here. Who has its objects has loaded it.
"""

import hashlib
import sys
from typing import Any

_CHUNK = 2**20  # items, so that a mapped file need not fit in memory


def table_parts(table: Any) -> list[Any] | None:
    """Gives the parts of an array, a frame, a sparse matrix or a tensor. Else it gives None."""
    np: Any = sys.modules.get("numpy")
    pd: Any = sys.modules.get("pandas")
    sparse: Any = sys.modules.get("scipy.sparse")
    if np and isinstance(table, np.ndarray):
        return _array_parts(table, np)
    if np and isinstance(table, np.generic):
        return _array_parts(np.asarray(table), np)
    if pd and isinstance(table, pd.DataFrame):
        columns = [_column_parts(column, np) for _, column in table.items()]
        return [table.columns, table.index, table.attrs, *columns]
    if pd and isinstance(table, pd.Series):
        return [table.name, table.index, table.attrs, _column_parts(table, np)]
    if pd and isinstance(table, pd.Index):
        return [list(table.names), _column_parts(table, np)]
    if sparse and sparse.issparse(table):
        return _sparse_parts(table)
    if hasattr(type(table), "__dlpack__") and hasattr(table, "tolist"):  # a tensor
        return [str(getattr(table, "dtype", "")), table.tolist()]
    return None


def _array_parts(array: Any, np: Any) -> list[Any]:
    if type(array) is not np.ndarray:
        return [np.asarray(array), _added_by_subclass(array, np)]
    layout = [str(array.dtype), array.shape]
    if array.dtype.names:  # the bytes between its fields are arbitrary
        fields = [array[name] for name in array.dtype.names]
        return [*layout, *fields]
    if array.dtype.hasobject or array.dtype.kind == "U":
        return [*layout, array.ravel().tolist()]
    if array.dtype.char in "gG":  # and so are those after a long double
        return [*layout, array.astype(str)]
    return [*layout, _digest_of_bytes(array)]


def _added_by_subclass(array: Any, np: Any) -> Any:
    if isinstance(array, np.ma.MaskedArray):
        return np.ma.getmaskarray(array)
    if isinstance(array, np.memmap):
        return None
    return getattr(array, "__dict__", None)


def _digest_of_bytes(array: Any) -> bytes:
    digest = hashlib.sha256()
    items = array.flat
    if array.flags.c_contiguous:
        items = array.reshape(-1)  # its slices need no copy
    for start in range(0, array.size, _CHUNK):
        digest.update(items[start : start + _CHUNK].tobytes())
    return digest.digest()


def _column_parts(column: Any, np: Any) -> tuple[Any, ...]:
    if isinstance(column.dtype, np.dtype):
        return (column.to_numpy(),)
    if column.dtype == "category":
        return column.array.categories, column.array.ordered, column.array.codes
    return str(column.dtype), column.to_numpy(dtype=object)


def _sparse_parts(matrix: Any) -> list[Any]:
    entries = matrix.tocoo(copy=True)
    entries.has_canonical_format = False
    entries.sum_duplicates()  # also sorts them, which mere use of a matrix may do
    coordinates = [axis.astype("int64") for axis in entries.coords]
    return [matrix.shape, entries.data, *coordinates]
