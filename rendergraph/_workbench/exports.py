"""Choosing an export by the file's name."""

import json
from collections.abc import Callable, Mapping
from typing import Any

from .._errors import InputError
from .._textfile import FilePath, _as_path, write_text


def json_text(document: Any) -> str:
    return json.dumps(document, indent=2, ensure_ascii=False) + "\n"


def export(path: FilePath, makers: Mapping[str, Callable[[], str]]) -> None:
    """``makers`` go by the end of the name, and the first that matches makes the text."""
    name = _as_path(path).name.lower()
    for suffix, make in makers.items():
        if name.endswith(suffix):
            # Without the mark, Excel reads UTF-8 as the local code page.
            write_text(path, "\ufeff" * (suffix == ".csv") + make())
            return
    raise InputError(
        f"{path}: the name must end in one of {', '.join(makers)}; "
        "for a picture, use plot().savefig(path), or plot().render(outfile=path) on a graph"
    )
