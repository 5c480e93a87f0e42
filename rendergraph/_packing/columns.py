"""Users' array-likes as read-only int64 columns. An error names the row."""

from collections.abc import Mapping, Sized
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import INT64_MAX, shown, whole
from .._errors import InputError, LimitError
from .._native import lib

Column = NDArray[np.int64]

INT64_MIN = -INT64_MAX - 1
_EXACT_IN_A_FLOAT = 2**53


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """A copy over immutable bytes: nobody can change it while C reads it."""
    return np.frombuffer(array.tobytes(), array.dtype).reshape(array.shape)


def _as_array(values: Any, what: str) -> NDArray[Any]:
    if isinstance(values, Sized) and getattr(values, "ndim", None) != 0:
        if len(values) > lib.RG_MAX_PACK_ITEMS:
            raise LimitError(f"{what} has more than the limit of {lib.RG_MAX_PACK_ITEMS} rows")
        if isinstance(values, np.ma.MaskedArray):
            return np.where(np.ma.getmaskarray(values), np.array(None), values.data)
    try:
        array = np.asarray(values)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be an array of numbers, not {shown(values)}") from None
    # NumPy makes a list all floats, or all text, for the sake of one entry.
    if isinstance(values, list | tuple) and array.dtype.kind not in "ib":
        return np.array(values, dtype=object)
    return array


def _is_exact(array: NDArray[Any]) -> bool:
    kind = array.dtype.kind
    if kind == "f":
        small = np.abs(array.astype(np.float64)) <= _EXACT_IN_A_FLOAT
        return bool(np.all(small & (array == np.floor(array))))
    return kind == "i" or (kind == "u" and bool(np.all(array <= INT64_MAX)))


def _integers(array: NDArray[Any], what: str, missing: int | None) -> Column:
    if array.dtype.kind in "mM":
        raise InputError(f"{what} must hold whole numbers, not {array.dtype}; use astype('int64')")
    if not _is_exact(array):
        width = array.shape[1] if array.ndim == 2 else 1
        values = array.ravel().tolist()
        for index, value in enumerate(values):
            values[index] = whole(
                missing if value is None else value, f"row {index // width}: {what}", INT64_MIN
            )
        array = np.array(values, np.int64).reshape(array.shape)
    return frozen(array.astype(np.int64, copy=False))


def _check_length(array: NDArray[Any], what: str, count: int) -> None:
    if len(array) != count:
        lacking = what if len(array) < count else "lower"
        raise InputError(
            f"row {min(len(array), count)} is missing from {lacking}: "
            f"lower has {count} entries and {what} has {len(array)}"
        )


def column(
    values: Any,
    what: str,
    count: int | None = None,
    *,
    scalar: bool = False,
    missing: int | None = None,
) -> Column:
    """``scalar`` lets one number stand for all rows, and ``missing`` stands for None."""
    array = _as_array(values, what)
    if scalar and array.ndim == 0:
        array = np.full(count or 0, whole(array.item(), what, INT64_MIN))
    if array.ndim != 1:
        raise InputError(f"{what} must be a one-dimensional array, not {shown(values)}")
    if count is not None:
        _check_length(array, what, count)
    return _integers(array, what, missing)


def flags(values: Any, what: str, count: int) -> NDArray[np.bool_]:
    array = _as_array(values, what)
    numbers = column(array.astype(np.int8) if array.dtype == bool else array, what, count)
    for row in np.flatnonzero(numbers & ~1)[:1]:
        raise InputError(f"row {row}: {what} must be true or false, not {numbers[row]}")
    return frozen(numbers.astype(bool))


def pins(values: Any, count: int) -> Column:
    """From an array with -1 or None for a free row, or from ``{row: offset}``."""
    if not isinstance(values, Mapping):
        return column(values, "pinned", count, missing=-1)
    offsets = np.full(count, -1, np.int64)
    for row, offset in values.items():
        offsets[whole(row, "a pinned row", 0, count - 1)] = whole(offset, f"row {row}: pinned")
    return frozen(offsets)


def clocks(values: Any, what: str, count: int) -> Column:
    array = _as_array(values, what)
    if array.ndim != 2:
        raise InputError(f"{what} must have a row for each item and a column for each timeline")
    _check_length(array, what, count)
    return _integers(array, what, None)


def gap_rows(gaps: Any, count: int) -> Column:
    """Rows of (row, lower, upper, begin, end), from those or from (row, lower, upper)."""
    try:
        rows = [(*gap, 0, 0) if len(gap) == 3 else tuple(gap) for gap in gaps]
    except TypeError:
        rows = [()]
    if any(len(row) != 5 for row in rows):
        raise InputError(
            "gaps must be a list of (row, lower, upper) or (row, lower, upper, begin, end), "
            f"not {shown(gaps)}"
        )
    table = _integers(_as_array(rows, "gaps"), "a number in gaps", None).reshape(-1, 5)
    for gap in np.flatnonzero((table[:, 0] < 0) | (table[:, 0] >= count))[:1]:
        raise InputError(f"gap {gap} belongs to row {table[gap, 0]}, which does not exist")
    return table
