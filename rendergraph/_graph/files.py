"""Graph files on disk."""

import warnings
from typing import Any

from .._errors import Error
from .._terminal import listed
from .._textfile import FilePath, write_text
from .graph import Graph


def load(path: FilePath, *, encoding: str | None = None) -> Graph:
    """Reads a graph file. ``encoding`` names the code page of one that is not Unicode."""
    from .._jsonfile import read_json
    from .document import graph_from

    document = read_json(path, encoding)
    try:
        graph = graph_from(document)
        graph._resolve_names()
    except Error as error:
        raise type(error)(f"{path}: {error}") from None
    return graph


def _member_text(value: Any) -> str:
    """A resource or a pass a line, so that files read and compare well."""
    import json

    if isinstance(value, list) and value and isinstance(value[0], dict):
        rows = ",\n".join(f"    {json.dumps(row, ensure_ascii=False)}" for row in value)
        return f"[\n{rows}\n  ]"
    return json.dumps(value, ensure_ascii=False)


def save(graph: Graph, path: FilePath) -> None:
    from .._jsonfile import check_limits

    with graph._lock:
        graph._resolve_names()  # a file that would not load again is not written
        document = graph.to_dict()
        programmed = [repr(name) for name in graph._programs()]
    if programmed:
        warnings.warn(
            f"a graph file holds no shaders, operations or callbacks, so {listed(programmed, 20)} "
            "will load as stand-ins; pickle the graph to keep their work",
            stacklevel=3,
        )
    lines = ",\n".join(f'  "{key}": {_member_text(value)}' for key, value in document.items())
    text = f"{{\n{lines}\n}}\n"
    check_limits(text, path)
    write_text(path, text)
