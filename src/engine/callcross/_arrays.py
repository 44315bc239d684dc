"""Turns what callers have into the arrays that the kernels read, exactly or not at all."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from callcross._errors import InputError
from callcross._numbers import INT64_MAX, whole
from callcross.kernels._records import EVENT, ORDER, TRADE, is_ready

Records = NDArray[np.void]

Table = Any
"""An array of the dtype, a sequence of tuples in its field order, or anything with its columns."""


def as_orders(data: Table, side: str = "bid") -> Records:
    """`data` as an `ORDER` array, not copied if it is one. `side` is for error messages."""
    return data if is_ready(data, ORDER) else _convert(data, ORDER, side)


def as_trades(data: Table) -> Records:
    """`data` as a `TRADE` array, not copied if it is one."""
    return data if is_ready(data, TRADE) else _convert(data, TRADE, "trade")


def as_events(data: Table) -> Records:
    return data if is_ready(data, EVENT) else _convert(data, EVENT, "event")


def _convert(data: Table, dtype: np.dtype[np.void], side: str) -> Records:
    fields = dtype.names or ()
    names = _column_names(data)
    if names is None:
        columns = _transpose(data, fields, side)
    elif missing := [field for field in fields if field not in names]:
        raise InputError(f"there is no column {missing[0]!r}", side, field=missing[0])
    else:
        columns = [data[field] for field in fields]
    exact = [_integers(column, field, side) for column, field in zip(columns, fields, strict=True)]
    records = np.empty(len(exact[0]), dtype)
    for field, column in zip(fields, exact, strict=True):
        if len(column) != len(records):
            cause = f"{field} has {len(column)} values, but {fields[0]} has {len(records)}"
            raise InputError(cause, side, field=field)
        records[field] = column
    return records


def _column_names(data: Table) -> list[Any] | None:
    if isinstance(data, np.ndarray):
        return list(data.dtype.names) if data.dtype.names else None
    if isinstance(data, Mapping):
        return list(data)
    # Arrow has both attributes, and its `columns` are the data.
    for attribute in ("column_names", "columns"):
        if hasattr(data, attribute):
            return list(getattr(data, attribute))
    return None


def _transpose(data: Table, fields: tuple[str, ...], side: str) -> list[Any]:
    shape = f"({', '.join(fields)})"
    if isinstance(data, np.ndarray) and data.shape[1:] == (len(fields),):
        return list(data.T)
    if not _is_collection(data):
        raise InputError(f"expected rows or columns of {shape}, not {type(data).__name__}", side)
    rows = list(data)
    for number, row in enumerate(rows):
        if type(row) is not tuple:
            row = rows[number] = _values(row, fields)
        if len(row) != len(fields):
            raise InputError(f"expected the {len(fields)} values {shape}", side, number)
    return list(zip(*rows, strict=True)) or [()] * len(fields)


def _values(row: Any, fields: tuple[str, ...]) -> tuple[Any, ...]:
    """A row's values, by name if it has names."""
    if isinstance(row, np.void) and row.dtype.names:
        row = dict(zip(row.dtype.names, row.item(), strict=True))
    elif set(getattr(row, "_fields", ())) >= set(fields):
        row = row._asdict()
    if isinstance(row, Mapping):
        return tuple(row.get(field) for field in fields)
    return tuple(row) if _is_collection(row) and not isinstance(row, set | frozenset) else ()


def _is_collection(value: Any) -> bool:
    scalar = isinstance(value, str | bytes) or getattr(value, "ndim", 1) == 0
    return isinstance(value, Iterable) and not scalar


def _integers(column: Any, field: str, side: str) -> NDArray[Any]:
    if not _is_collection(column) or getattr(column, "ndim", 1) != 1:
        raise InputError(f"{field} is not a column of one value a row", side, field=field)
    if np.ma.is_masked(column):
        raise InputError(f"{field} is missing", side, int(np.argmax(column.mask)), field)
    if hasattr(column, "__array__"):
        array = np.asarray(column)
        if _is_exact(array):
            return array
        # On the way to NumPy a null turns its column into floats, and so can round other rows.
        lister = getattr(column, "to_pylist", None) or getattr(column, "to_list", None)
        column = lister() if lister else array
    values = list(column)
    if set(map(type, values)) <= {int} and _is_exact(array := np.array(values), "i"):
        return array
    return np.array([whole(value, field, side, row) for row, value in enumerate(values)], np.int64)


def _is_exact(array: NDArray[Any], kinds: str = "iuf") -> bool:
    """Every value is a whole number that fits, and that no float can have rounded."""
    kind = array.dtype.kind
    if kind not in kinds:
        return False
    if kind == "f":
        bound = 2.0 ** min(np.finfo(array.dtype).nmant + 1, 63)
        return bool(np.all((np.abs(array) < bound) & (array == np.trunc(array))))
    return kind == "i" or int(array.max(initial=0)) <= INT64_MAX
