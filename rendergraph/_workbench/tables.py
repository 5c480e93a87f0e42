"""Any table as a pandas frame, or as CSV for spreadsheets."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._native import Table
from .._textfile import FilePath, write_text
from .extras import require

# A structured array, or equally long lists or arrays by their names.
Columns = Table | Mapping[str, Any]

# A spreadsheet takes these for the start of a formula; East Asian ones the wide forms too.
_FORMULA_MARKS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")


def _by_name(table: Columns) -> dict[str, Any]:
    if isinstance(table, np.ndarray):
        return {name: table[name] for name in table.dtype.names or ()}
    return dict(table)


def records(table: Columns) -> list[dict[str, Any]]:
    """A dict of plain Python values for each row."""
    columns = _by_name(table)
    lists = [c.tolist() if isinstance(c, np.ndarray) else c for c in columns.values()]
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]


def to_pandas(table: Columns) -> Any:
    """A ``pandas.DataFrame`` that owns its data."""
    return require("pandas", "pandas").DataFrame(_by_name(table), copy=True)


def _cell(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and value != value:
        return None
    if value is None or isinstance(value, int | float):
        return value
    text = str(value)
    # A leading apostrophe is guarded too, so that dropping one always gives the name back.
    guarded = text.startswith(("'", "\t", "\r", "\n")) or text.lstrip().startswith(_FORMULA_MARKS)
    return "'" + text if guarded else text


def csv_text(table: Columns) -> str:
    """Text is quoted, and gets an apostrophe in front if a spreadsheet would evaluate it."""
    import csv
    import io

    columns = _by_name(table)
    output = io.StringIO()
    writer = csv.writer(output, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    writer.writerows(map(_cell, row) for row in zip(*columns.values(), strict=True))
    return output.getvalue()


def write_csv(path: FilePath, table: Columns) -> None:
    """With a byte-order mark, without which Excel reads UTF-8 as the local code page."""
    write_text(path, "\ufeff" + csv_text(table))
