"""What a diff needs of a plan. A baseline file holds the same."""

from collections import Counter
from typing import Any, NamedTuple

from .._arguments import shown, whole
from .._errors import Error, FileError
from .._graph.plan import Plan
from .._textfile import FilePath, write_text

FORMAT = "rendergraph-baseline"
VERSION = 1

_LABELS = ("name", "strategy", "schedule", "profile")
_TOTALS = ("heap_bytes", "lower_bound", "barriers")


class Part(NamedTuple):
    """A placed transient, or one of the parts that it is split into."""

    resource: str
    first: int
    last: int
    size: int


class Outline(NamedTuple):
    name: str
    strategy: str
    schedule: str
    profile: str
    heap_bytes: int
    lower_bound: int
    barriers: int
    order: list[str]
    parts: list[Part]
    resource_barriers: dict[str, int]


def outline_of(plan: Plan) -> Outline:
    names = plan.resource_names
    barriers = Counter(plan.barriers["resource"].tolist())
    return Outline(
        plan.name,
        plan.strategy,
        plan.schedule,
        plan.profile,
        plan.heap_bytes,
        plan.lower_bound,
        len(plan.barriers),
        plan.order,
        [Part(names[row[0]], *row[1:]) for row in sorted(plan.lifetimes.tolist())],
        {names[resource]: count for resource, count in sorted(barriers.items())},
    )


def save_outline(outline: Outline, path: FilePath) -> None:
    """A line for each pass and resource, and no positions, so that a change is a small diff."""
    import json

    order = outline.order
    document: dict[str, Any] = {"format": FORMAT, "version": VERSION}
    document.update({key: getattr(outline, key) for key in _LABELS + _TOTALS})
    lists: dict[str, list[Any]] = {
        "order": order,
        "transients": [
            {"name": name, "size": size, "first": order[first], "last": order[last]}
            for name, first, last, size in outline.parts
        ],
        "resource_barriers": [
            {"name": name, "count": count} for name, count in outline.resource_barriers.items()
        ],
    }
    dumps = json.JSONEncoder(ensure_ascii=False).encode
    lines = [f'  "{key}": {dumps(value)}' for key, value in document.items()]
    for key, rows in lists.items():
        lines.append(f'  "{key}": [' + ",".join(f"\n    {dumps(row)}" for row in rows) + "\n  ]")
    text = "{\n" + ",\n".join(lines) + "\n}\n"
    write_text(path, text.encode(errors="backslashreplace").decode())


def _text(value: Any, what: str) -> str:
    if not isinstance(value, str):
        raise FileError(f"{what} must be text, not {shown(value)}")
    return value


def _rows(found: dict[str, Any], key: str, read: Any) -> list[Any]:
    if not isinstance(found[key], list):
        raise FileError(f'"{key}" must be a list, not {shown(found[key])}')
    rows = []
    for index, entry in enumerate(found[key]):
        try:
            rows.append(read(entry))
        except Error as error:
            raise FileError(f"{key}[{index}]: {error}") from None
    return rows


def _outline_from(document: Any) -> Outline:
    from .._jsonfile import check_version, members, number

    check_version(document, FORMAT, VERSION)
    lists = ("order", "transients", "resource_barriers")
    found = members(document, ("format", "version", *_LABELS, *_TOTALS, *lists), ("$schema",))
    positions: dict[str, int] = {}

    def read_pass(entry: Any) -> str:
        if _text(entry, "a pass's name") in positions:
            raise FileError(f"{shown(entry)} is listed twice")
        positions[entry] = len(positions)
        return str(entry)

    def read_part(entry: Any) -> Part:
        row = members(entry, ("name", "size", "first", "last"), ())
        for key in ("first", "last"):
            if _text(row[key], key) not in positions:
                raise FileError(f'{key} is {shown(row[key])}, which is not in "order"')
        first, last = positions[row["first"]], positions[row["last"]]
        if last < first:
            raise FileError(f"its last pass, {shown(row['last'])}, runs before its first")
        return Part(_text(row["name"], "name"), first, last, whole(number(row["size"]), "size"))

    def read_count(entry: Any) -> tuple[str, int]:
        row = members(entry, ("name", "count"), ())
        return _text(row["name"], "name"), whole(number(row["count"]), "count")

    fields: dict[str, Any] = {key: _text(found[key], key) for key in _LABELS}
    fields.update({key: whole(number(found[key]), key) for key in _TOTALS})
    return Outline(
        **fields,
        order=_rows(found, "order", read_pass),
        parts=_rows(found, "transients", read_part),
        resource_barriers=dict(_rows(found, "resource_barriers", read_count)),
    )


def load_outline(path: FilePath) -> Outline:
    from .._jsonfile import read_json

    document = read_json(path)
    try:
        return _outline_from(document)
    except Error as error:
        raise FileError(f"{path}: {error}") from None
