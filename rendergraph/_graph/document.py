"""Graphs as the plain values of a graph file, in both directions."""

from collections.abc import Callable, Mapping
from typing import Any

from .._arguments import choice, shown
from .._errors import Error, FileError, LimitError
from .._jsonfile import check_version, members, number, truth
from .._native import lib
from .graph import Graph
from .passes import Pass, Use
from .vocabulary import ACCESSES

FORMAT = "rendergraph"
VERSION = 1

_SHARED_KEYS = (
    "external",
    "persistent",
    "history",
    "alias_group",
    "never_alias",
    "offset",
    "split_lifetime",
)
_TEXTURE_KEYS = (
    "width",
    "height",
    "depth",
    "mips",
    "layers",
    "samples",
    "scale",
    "initial_layout",
    "final_layout",
    "split_subresources",
)
# Required and optional keys, by the kind of object.
KEYS = {
    "graph": (("format", "version"), ("$schema", "name", "output_size", "resources", "passes")),
    "texture": (("name", "kind", "format"), _TEXTURE_KEYS + _SHARED_KEYS),
    "buffer": (("name", "kind", "size"), ("heap", *_SHARED_KEYS)),
    "pass": (("name",), ("kind", "queue", "side_effect", "after", "uses")),
    "use": (("resource", "access"), ("as", "mips", "layers", "stages", "clear")),
}
_NUMBERS = frozenset(("width", "height", "depth", "mips", "layers", "samples", "size", "offset"))
_TRUTHS = frozenset(
    (
        "external",
        "persistent",
        "history",
        "never_alias",
        "split_lifetime",
        "split_subresources",
        "side_effect",
    )
)


def _use_entry(use: Use) -> dict[str, Any]:
    entry: dict[str, Any] = {"resource": use.resource.name, "access": use.access, "as": use.as_}
    desc = use.resource._description()
    if use.mips != (0, desc.mips):
        entry["mips"] = list(use.mips)
    if use.layers != (0, desc.layers):
        entry["layers"] = list(use.layers)
    usual_stages = ("vertex", "fragment") if use.as_ == "uniform" else ("fragment",)
    if use.stages and use.stages != usual_stages:
        entry["stages"] = list(use.stages)
    if use.clear:
        entry["clear"] = list(use.clear)
    return entry


def _pass_entry(declared: Pass) -> dict[str, Any]:
    entry: dict[str, Any] = {"name": declared.name, "kind": declared.kind}
    if declared.queue != "graphics":
        entry["queue"] = declared.queue
    if declared.side_effect:
        entry["side_effect"] = True
    if declared._after:
        entry["after"] = list(declared._after)
    entry["uses"] = [_use_entry(use) for use in declared.uses]
    return entry


def document_of(graph: Graph) -> dict[str, Any]:
    with graph._lock:
        document: dict[str, Any] = {"format": FORMAT, "version": VERSION, "name": graph.name}
        if size := graph.output_size:
            document["output_size"] = list(size)
        document["resources"] = [
            {"name": resource.name, "kind": resource.kind, **resource._options()}
            for resource in graph.resources.values()
        ]
        document["passes"] = [_pass_entry(declared) for declared in graph.passes.values()]
    return document


def _arguments(entry: Any, kind: str) -> dict[str, Any]:
    found = members(entry, *KEYS[kind])
    for key, value in found.items():
        if key in _NUMBERS:
            found[key] = list(map(number, value)) if isinstance(value, list) else number(value)
        elif key in _TRUTHS:
            found[key] = truth(value)
    return found


def _add_resource(graph: Graph, entry: Any) -> None:
    kinds = {"texture": "texture", "buffer": "buffer"}
    given = entry.get("kind") if isinstance(entry, Mapping) else None
    if given is None:
        every_key = {*KEYS["texture"][0], *KEYS["texture"][1], "size", "heap"}
        given = members(entry, ("kind",), sorted(every_key - {"kind"}))["kind"]
    kind = choice(given, "kind", kinds)
    arguments = _arguments(entry, kind)
    del arguments["kind"]
    (graph.texture if kind == "texture" else graph.buffer)(**arguments)


def _add_use(target: Pass, entry: Any) -> None:
    found = _arguments(entry, "use")
    access = choice(found["access"], f"pass '{target.name}': access", ACCESSES)
    for key in ("mips", "layers"):
        if not isinstance(found.get(key, []), list | tuple):
            raise FileError(f'"{key}" must be [first, count], not {shown(found[key])}')
    target._use(access, found["resource"], *map(found.get, KEYS["use"][1]))


def _add_pass(graph: Graph, entry: Any) -> None:
    arguments = _arguments(entry, "pass")
    uses = arguments.pop("uses", [])
    _add_each(graph.add_pass(**arguments), "uses", uses, _add_use)


def _add_each(owner: Any, key: str, entries: Any, add: Callable[[Any, Any], None]) -> None:
    """Adds the JSON path to an error, and keeps the error's type."""
    if not isinstance(entries, list | tuple):
        raise FileError(f'"{key}" must be a list, not {shown(entries)}')
    for index, entry in enumerate(entries):
        try:
            add(owner, entry)
        except Error as error:
            separator = "." if key == "passes" and str(error).startswith("uses[") else ": "
            raise type(error)(f"{key}[{index}]{separator}{error}") from None


def graph_from(document: Any) -> Graph:
    check_version(document, FORMAT, VERSION)
    found = members(document, *KEYS["graph"])
    for key, limit in (("resources", lib.RG_MAX_RESOURCES), ("passes", lib.RG_MAX_PASSES)):
        if isinstance(found.setdefault(key, []), list) and len(found[key]) > limit:
            raise LimitError(f"{len(found[key])} {key} are past the limit of {limit}")
    graph = Graph(found.get("name", "frame"))
    if (size := found.get("output_size")) is not None:
        if not isinstance(size, list | tuple) or len(size) != 2:
            raise FileError(f'"output_size" must be [width, height], not {shown(size)}')
        graph.resize(*map(number, size))
    _add_each(graph, "resources", found["resources"], _add_resource)
    _add_each(graph, "passes", found["passes"], _add_pass)
    return graph
