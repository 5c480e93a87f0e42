"""Passes and their uses."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from .._arguments import choice, did_you_mean, real, shown, whole
from .._errors import ForeignHandleError, GraphError, InputError
from .._native import call, ffi, lib
from .._shading.programmable import Programmable
from .resource import Resource
from .vocabulary import ACCESSES, STAGES, USAGES

if TYPE_CHECKING:
    from .graph import Graph

# [first, count], or a single index.
Span = int | Sequence[int] | range | None
Stages = str | Iterable[str] | None


class Use(NamedTuple):
    """How a pass uses a resource, with the defaults filled in. Spans are ``(first, count)``."""

    resource: Resource
    access: str
    as_: str
    mips: tuple[int, int]
    layers: tuple[int, int]
    stages: tuple[str, ...]
    clear: tuple[float, ...] | None


def _span(span: Any, what: str) -> tuple[int, int]:
    if isinstance(span, range) and span.step == 1:
        span = (span.start, span.stop - span.start)
    elif isinstance(span, np.ndarray):
        span = span.tolist()
    if not isinstance(span, list | tuple):
        span = (span, 1)
    if len(span) != 2:
        raise InputError(f"{what} must be [first, count], not {shown(span)}")
    return (
        whole(span[0], f"{what}[0]", 0, lib.RG_MAX_LAYERS),
        whole(span[1], f"{what}[1], the count,", 1, lib.RG_MAX_LAYERS),
    )


def one_or_many(value: Any) -> list[Any]:
    """A lone value as a list of one."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    is_many = isinstance(value, Iterable) and not isinstance(value, str | bytes | dict)
    return list(value) if is_many else [value]


def _clear_values(clear: Any, is_depth: bool, what: str) -> list[float]:
    values = [real(value, what) for value in one_or_many(clear)]
    most = 2 if is_depth else 4
    if not 1 <= len(values) <= most:
        raise InputError(f"{what} must be from 1 to {most} numbers, not {shown(clear)}")
    return values * 4 if len(values) == 1 and not is_depth else values


class Pass(Programmable):
    """A pass of one graph. The methods that declare its uses return the pass, for chaining."""

    def __init__(
        self, graph: "Graph", name: str, handle: Any, kind: str, queue: str, side_effect: bool
    ) -> None:
        self._graph = graph
        self._name = name
        self._handle = handle
        self._index: int = handle.index
        self._kind = kind
        self._queue = queue
        self._side_effect = side_effect
        self._use_indices: list[int] = []
        self._after: list[str] = []

    @property
    def name(self) -> str:
        return self._name

    @property
    def kind(self) -> str:
        return self._kind

    @property
    def queue(self) -> str:
        return self._queue

    @property
    def side_effect(self) -> bool:
        return self._side_effect

    @property
    def uses(self) -> tuple[Use, ...]:
        with self._graph._lock:
            return tuple(map(self._stored_use, self._use_indices))

    def read(
        self,
        resource: Resource | str,
        as_: str | None = None,
        *,
        mips: Span = None,
        layers: Span = None,
        stages: Stages = None,
    ) -> Self:
        """Needs the resource's contents. ``mips`` and ``layers`` are ``(first, count)``."""
        return self._use(lib.RG_READ, resource, as_, mips, layers, stages, None)

    def write(
        self,
        resource: Resource | str,
        as_: str | None = None,
        *,
        mips: Span = None,
        layers: Span = None,
        stages: Stages = None,
        clear: float | Sequence[float] | None = None,
    ) -> Self:
        """Replaces the contents. An attachment starts as ``clear``, or else undefined."""
        return self._use(lib.RG_WRITE, resource, as_, mips, layers, stages, clear)

    def modify(
        self,
        resource: Resource | str,
        as_: str | None = None,
        *,
        mips: Span = None,
        layers: Span = None,
        stages: Stages = None,
    ) -> Self:
        """Reads and writes."""
        return self._use(lib.RG_MODIFY, resource, as_, mips, layers, stages, None)

    def after(self, *passes: "Pass | str") -> Self:
        """Runs after these passes, if they are kept. A name may be of a pass yet to be added."""
        names = self._graph._pass_names(self._name, passes)
        with self._graph._lock:
            self._after += names
            self._graph._unresolved += [(self, name) for name in names]
        return self

    def _own_resource(self, resource: object) -> Resource:
        if isinstance(resource, Resource):
            if resource._graph is not self._graph:
                raise ForeignHandleError(
                    f"pass '{self._name}' uses '{resource.name}', which belongs to another graph "
                    f"('{resource._graph.name}'); declare it in this one"
                )
            return resource
        if not isinstance(resource, str):
            raise InputError(
                f"pass '{self._name}' needs a resource or its name, not {shown(resource)}"
            )
        known = self._graph._resources_with_twins
        if resource not in known:
            raise GraphError(
                f"pass '{self._name}' uses {shown(resource)}, which is not declared; declare it "
                f"first{did_you_mean(resource, known)}"
            )
        return known[resource]

    def _use(
        self, access: int, given: object, as_: Any, mips: Any, layers: Any, stages: Any, clear: Any
    ) -> Self:
        resource = self._own_resource(given)
        desc = ffi.new("rg_use_desc *")
        desc.access = access
        owner = f"pass '{self._name}', use of '{resource._name}': "
        if as_ is not None:
            desc.usage = choice(as_, f"{owner}as", USAGES)
        if mips is not None:
            desc.range.first_mip, desc.range.mip_count = _span(mips, f"{owner}mips")
        if layers is not None:
            desc.range.first_layer, desc.range.layer_count = _span(layers, f"{owner}layers")
        for stage in () if stages is None else one_or_many(stages):
            desc.stages |= choice(stage, f"{owner}a stage", STAGES)
        if clear is not None:
            code = resource._description().format
            is_depth = code and lib.rg_format_describe(code).aspects != lib.RG_ASPECT_COLOR
            values = ffi.new("rg_clear *", [_clear_values(clear, is_depth, f"{owner}clear")])
            desc.clear = values
        graph = self._graph
        with graph._lock:
            call(lib.rg_graph_add_use, graph._handle, self._handle, resource._handle, desc)
            self._use_indices.append(graph._declared.use_count - 1)
        return self

    def _stored_use(self, index: int) -> Use:
        declared = self._graph._declared
        use = declared.uses[index]
        span = use.range
        clear = None
        if use.clear != lib.RG_NONE:
            clear = tuple(declared.clears[use.clear].value)[
                : 2 if use.usage == lib.RG_AS_DEPTH else 4
            ]
        return Use(
            self._graph._resource_list[use.resource],
            ACCESSES.word[use.access],
            USAGES.word[use.usage],
            (span.first_mip, span.mip_count),
            (span.first_layer, span.layer_count),
            tuple(word for word, bit in STAGES.items() if use.stages & bit),
            clear,
        )

    def __repr__(self) -> str:
        return f"<{self._kind} pass {self._name!r} with {len(self._use_indices)} uses>"
