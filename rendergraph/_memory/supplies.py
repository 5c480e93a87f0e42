"""Allocations that stand for a frame's externals, followed through moves."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from .._errors import ForeignHandleError, UseError
from .._graph.formats import format_name
from .._native import call, ffi, lib
from .allocation import Allocation
from .vocabulary import BUFFER_USAGES, TEXTURE_USAGES

if TYPE_CHECKING:
    from .._gpu.connection import Connection
    from .._gpu.executor import Executor
    from .._graph.graph import Graph
    from .._graph.plan import Plan
    from .._graph.resource import Resource


def _texture_text(desc: Any) -> str:
    counts = {key: getattr(desc, key) for key in ("depth", "mips", "layers", "samples")}
    extras = "".join(f", {key}={count}" for key, count in counts.items() if count > 1)
    return f"a {desc.width} x {desc.height} {format_name(desc.format)} texture{extras}"


def _objection(allocation: Allocation, resource: "Resource", part: Any) -> str | None:
    desc, texture = resource._description(), allocation._texture
    if allocation._freed:
        return "it has been freed; give another, or an array"
    if desc.residence != lib.RG_EXTERNAL:
        return "only an external takes an allocation; declare it so, or give an array"
    given = _texture_text(texture) if texture else f"a buffer of {allocation.size} bytes"
    wanted = f"a buffer of {desc.size} bytes" if desc.kind == lib.RG_BUFFER else _texture_text(desc)
    if given != wanted:
        return f"it is {given}, and the graph declares {wanted}; change either"
    if part is None:
        return None
    if lib.RG_LAYOUT_PRESENT in (part.initial_layout, part.final_layout):
        return "only a swapchain's image can be presented; declare another layout"
    usages = TEXTURE_USAGES if texture else BUFFER_USAGES
    needed = [word for word, bit in usages.items() if part.usage & bit]
    if any(usages[word] & ~allocation._usage for word in needed):
        return f"the passes use it in ways that it was not made for; make it with usage={needed}"
    return None


def copies_of(inputs: Any) -> Any:
    """The same inputs with arrays for allocations, for runs that must start alike."""
    if not isinstance(inputs, Mapping):
        return inputs
    return {key: _contents(given) for key, given in inputs.items()}


def _contents(given: object) -> object:
    if not isinstance(given, Allocation):
        return given
    if given._texture and given._texture.mips > 1:
        return [given.read(mip=mip) for mip in range(given._texture.mips)]
    return given.read()


class Supplies:
    """Used only under the connection's guard, which also keeps allocations from going or moving."""

    def __init__(self, connection: "Connection", executor: "Executor") -> None:
        self._connection, self._executor = connection, executor
        self._given: dict[str, Allocation] = {}
        self._supplied: dict[str, tuple[Allocation, int]] = {}  # with the ledger's epoch then
        self._bound: list[tuple[Allocation, Any, bool]] = []
        self._plan: Plan | None = None
        self._uses: dict[int, tuple[Any, bool]] = {}  # an external's part, and if it changes

    def take(self, graph: "Graph", plan: "Plan", inputs: Mapping["Resource", Any]) -> None:
        """An allocation stands for its resource until later inputs give that something else."""
        replaced = {resource.name for resource in inputs}
        given = {name: each for name, each in self._given.items() if name not in replaced}
        given |= {key.name: each for key, each in inputs.items() if isinstance(each, Allocation)}
        given = {name: each for name, each in given.items() if name in graph._resources_with_twins}
        names: dict[Allocation, str] = {}
        for name, allocation in given.items():
            if allocation._allocator._ledger.connection is not self._connection:
                raise ForeignHandleError(
                    f"{allocation.name!r} belongs to another device; give its read() for '{name}'"
                )
            objection = self._objection(graph, plan, name, allocation)
            if names.setdefault(allocation, name) != name:
                objection = f"it stands for '{names[allocation]}' already; use that resource"
            if objection:
                raise UseError(f"{allocation.name!r} cannot stand for '{name}': {objection}")
        self._given = given

    def bind(self, graph: "Graph", plan: "Plan") -> None:
        """Leaves out what no longer suits, so that the graph can change before the inputs do."""
        handle = self._executor.handle
        usable = {
            name: allocation
            for name, allocation in self._given.items()
            if name in graph._resources_with_twins
            and not self._objection(graph, plan, name, allocation)
        }
        if any(
            epoch != allocation._allocator._ledger.epoch or name not in usable
            for name, (allocation, epoch) in self._supplied.items()
        ):
            call(lib.rg_executor_forget_supplied, handle)
            self._supplied = {}
        self._bound = []
        for name, allocation in usable.items():
            index = graph._resources_with_twins[name]._index
            if index in self._uses:
                kind, supply = "VkBuffer", lib.rg_executor_supply_buffer
                if allocation._texture:
                    kind, supply = "VkImage", lib.rg_executor_supply_image
                self._supplied[name] = allocation, allocation._allocator._ledger.epoch
                call(supply, handle, index, ffi.cast(kind, allocation.handle))
                call(lib.rg_glue_drop_own_object, handle, index)
                self._bound.append((allocation, *self._uses[index]))

    def lend(self, graph: "Graph", plan: "Plan") -> None:
        """Before a frame: binds each, in the layout that the plan expects."""
        self.bind(graph, plan)
        for allocation, part, changes in self._bound:
            allocation._lend((plan._handle, part.resource), part.initial_layout, changes)

    def note_submitted(self) -> None:
        for allocation, part, _ in self._bound:
            allocation._note_layout(part.final_layout)

    def forget(self) -> None:
        self._given, self._supplied, self._bound = {}, {}, []

    def _objection(self, graph: "Graph", plan: "Plan", name: str, given: Allocation) -> str | None:
        if plan is not self._plan:
            tables = plan._tables
            uses = (tables.graph.uses[index] for index in range(tables.graph.use_count))
            written = {use.resource for use in uses if use.access & lib.RG_WRITE}
            barriers = plan.barriers
            transitions = barriers[barriers["old_layout"] != barriers["new_layout"]]
            written.update(transitions["resource"].tolist())
            parts = (tables.parts[i] for i in range(tables.transient_count, tables.part_count))
            self._uses = {part.resource: (part, part.resource in written) for part in parts}
            self._plan = plan
        resource = graph._resources_with_twins[name]
        return _objection(given, resource, self._uses.get(resource._index, (None,))[0])
