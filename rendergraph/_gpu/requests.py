"""What goes into a frame and what is asked back, checked before the frame begins."""

from collections.abc import Container, Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

from .._arguments import did_you_mean, shown
from .._errors import ForeignHandleError, InputError, UseError
from .._graph.passes import Pass
from .._graph.resource import Resource
from .._memory.allocation import Allocation
from .._native import lib
from . import arrays
from .arrays import Array
from .outputs import Key

if TYPE_CHECKING:
    from .._graph.graph import Graph
    from .._graph.plan import Plan

Inputs: TypeAlias = Mapping[Any, Any] | None
Captures: TypeAlias = str | Resource | Iterable[Any] | Mapping[Any, Any]
# For each output, the index of its resource, and of the pass after which it is taken or RG_NONE.
Requests: TypeAlias = dict[Key, tuple[int, int]]


def _find(graph: "Graph", given: object, known: Mapping[str, Any], kind: type, what: str) -> Any:
    if isinstance(given, Resource | Pass) and given._graph is not graph:
        raise ForeignHandleError(
            f"{what} '{given.name}' belongs to another graph; give this one's, or its name"
        )
    if isinstance(given, kind):
        return given
    if not isinstance(given, str) or given not in known:
        raise InputError(f"the graph has no {what} {shown(given)}{did_you_mean(given, known)}")
    return known[given]


def _resource(graph: "Graph", given: object) -> Resource:
    found: Resource = _find(graph, given, graph._resources_with_twins, Resource, "resource")
    return found


def capture_requests(graph: "Graph", capture: Captures) -> Requests:
    if isinstance(capture, Mapping):
        capture = list(capture.items())
    elif isinstance(capture, str) or not isinstance(capture, Iterable):
        capture = [capture]
    requests: Requests = {}
    for item in capture:
        given, after = item if isinstance(item, tuple | list) and len(item) == 2 else (item, None)
        resource = _resource(graph, given)
        if after is None:
            requests[resource.name] = resource._index, lib.RG_NONE
        else:
            found = _find(graph, after, graph._passes, Pass, "pass")
            requests[resource.name, found.name] = resource._index, found._index
    return requests


def needs_capturable(graph: "Graph", requests: Requests, mapped: Container[int] | None) -> bool:
    """``mapped`` are the transients that the host reads in place. Before there is a plan to say
    which, it is None, and every readback buffer counts."""
    for index, after in requests.values():
        resource = graph._resource_list[index]
        readback = resource._description().heap_class == lib.RG_HEAP_READBACK
        in_place = readback if mapped is None else index in mapped
        if after != lib.RG_NONE or (resource.transient and not in_place):
            return True
    return False


def by_resource(graph: "Graph", inputs: Inputs) -> dict[Resource, Any]:
    if inputs is not None and not isinstance(inputs, Mapping):
        raise InputError(f"inputs must map resources to arrays, not be {shown(inputs)}")
    return {_resource(graph, given): data for given, data in (inputs or {}).items()}


class Endpoints:
    """The resources of a plan that the host fills and reads."""

    def __init__(self, graph: "Graph", plan: "Plan") -> None:
        tables = plan._tables
        self.used: set[int] = set()
        self.host_written: dict[int, str] = {}
        self.host_read: set[int] = set()
        for part in tables.parts[0 : tables.part_count] if tables.part_count else ():
            self.used.add(part.resource)
            if part.heap != lib.RG_NONE and part.flags & lib.RG_PART_HOST_WRITTEN:
                self.host_written[part.resource] = graph._resource_list[part.resource].name
            if part.heap != lib.RG_NONE and part.flags & lib.RG_PART_HOST_READ:
                self.host_read.add(part.resource)
        results = set(self.host_read)
        for index in range(tables.graph.use_count):
            use, part = tables.graph.uses[index], tables.bindings[index].part
            if tables.transient_count <= part != lib.RG_NONE and use.access & lib.RG_WRITE:
                results.add(use.resource)
        self.results: Requests = {
            graph._resource_list[index].name: (index, lib.RG_NONE) for index in sorted(results)
        }

    def checked_inputs(self, inputs: Mapping[Resource, Any]) -> dict[int, list[Array]]:
        """Data for a resource that no kept pass uses is checked, and then left out."""
        checked = {}
        for resource, data in inputs.items():
            if isinstance(data, Allocation):
                continue
            desc, index = resource._description(), resource._index
            if resource.transient and index in self.used and index not in self.host_written:
                raise UseError(
                    f"'{resource.name}' is a transient that passes write, so it takes no data; "
                    "declare it external or persistent"
                )
            levels = arrays.checked_input(resource.name, desc, data)
            if index in self.used:
                checked[index] = levels
        return checked
