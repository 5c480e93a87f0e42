"""The graph that users declare."""

import threading
from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import Any

from .._arguments import choice, did_you_mean, flag, shown, whole
from .._errors import CycleError, ForeignHandleError, GraphError, InputError
from .._native import call, ffi, lib
from .._packing.strategies import ProgressOption
from .._textfile import FilePath
from .._workbench.views import GraphViews
from .options import CompileOptions, Schedule, Strategy
from .passes import Pass, one_or_many
from .plan import Plan
from .resource import Resource, native_description
from .vocabulary import PASS_KINDS, QUEUES, encoded_name


class Graph(GraphViews):
    """A frame: passes over textures and buffers. A call that fails leaves it as it was."""

    def __init__(self, name: str = "frame") -> None:
        encoded_name(name, "graph")
        self._name = name
        created = ffi.new("rg_graph **")
        call(lib.rg_graph_create, ffi.NULL, created)
        self._handle = ffi.gc(created[0], lib.rg_graph_destroy)
        self._declared = lib.rg_graph_declaration(self._handle)
        self._lock = threading.RLock()
        self._resources: dict[str, Resource] = {}
        self._resources_with_twins: dict[str, Resource] = {}
        self._resource_list: list[Resource] = []
        self._passes: dict[str, Pass] = {}
        self._alias_groups: dict[str, int] = {}
        self._unresolved: list[tuple[Pass, str]] = []

    @property
    def name(self) -> str:
        return self._name

    @property
    def resources(self) -> Mapping[str, Resource]:
        """By name, in declared order."""
        return MappingProxyType(self._resources)

    @property
    def passes(self) -> Mapping[str, Pass]:
        """By name, in declared order."""
        return MappingProxyType(self._passes)

    @property
    def output_size(self) -> tuple[int, int] | None:
        """What ``resize`` last set."""
        declared = self._declared
        return (declared.output_width, declared.output_height) if declared.output_width else None

    def resize(self, width: int, height: int) -> None:
        """Sets the output size, which textures declared with a ``scale`` follow."""
        width = whole(width, "the output width", 1, lib.RG_MAX_EXTENT)
        height = whole(height, "the output height", 1, lib.RG_MAX_EXTENT)
        with self._lock:
            call(lib.rg_graph_resize, self._handle, width, height)

    def texture(
        self,
        name: str,
        width: int | None = None,
        height: int | None = None,
        format: str = "rgba8",
        *,
        depth: int = 1,
        mips: int = 1,
        layers: int = 1,
        samples: int = 1,
        scale: float | None = None,
        external: bool = False,
        persistent: bool = False,
        history: bool = False,
        initial_layout: str | None = None,
        final_layout: str | None = None,
        alias_group: str | None = None,
        never_alias: bool = False,
        offset: int | None = None,
        split_subresources: bool = False,
        split_lifetime: bool = False,
    ) -> Resource:
        """Declares a texture, which is transient unless external, persistent or history.

        ``scale`` replaces width and height by a multiple of the output size. ``offset`` pins it
        in its heap. It shares bytes only within its ``alias_group``. The two ``split`` options
        let its mips and layers, or its contents before and after an overwrite, live apart.
        """
        return self._add_resource("texture", name, locals())

    def buffer(
        self,
        name: str,
        size: int,
        *,
        heap: str = "device",
        external: bool = False,
        persistent: bool = False,
        history: bool = False,
        alias_group: str | None = None,
        never_alias: bool = False,
        offset: int | None = None,
        split_lifetime: bool = False,
    ) -> Resource:
        """Declares a buffer of ``size`` bytes, in the device, upload or readback ``heap``."""
        return self._add_resource("buffer", name, locals())

    def _add_resource(self, kind: str, name: str, options: dict[str, Any]) -> Resource:
        encoded = encoded_name(name, kind)
        desc = native_description(kind, name, options)
        group = options["alias_group"]
        handle = ffi.new("rg_resource *")
        with self._lock:
            if group is not None:
                encoded_name(group, f"{kind} '{name}': its alias group")
                desc.alias_group = self._alias_groups.setdefault(group, len(self._alias_groups) + 1)
            call(lib.rg_graph_add_resource, self._handle, encoded, desc, handle)
            resource = self._resources[name] = self._register(name, handle[0])
            resource._alias_group = group
            resource._scale = float(options["scale"]) if desc.scale else None
            if desc.residence == lib.RG_HISTORY:
                twin = ffi.new("rg_resource *")
                call(lib.rg_graph_previous, self._handle, handle[0], twin)
                resource._previous = self._register(f"{name}@previous", twin[0])
        return resource

    def _register(self, name: str, handle: Any) -> Resource:
        resource = self._resources_with_twins[name] = Resource(self, name, handle)
        self._resource_list.append(resource)
        return resource

    def add_pass(
        self,
        name: str,
        kind: str = "graphics",
        *,
        queue: str = "graphics",
        side_effect: bool = False,
        after: Pass | str | Iterable[Pass | str] = (),
    ) -> Pass:
        """Declares a graphics, compute or transfer pass. One with a side effect is never culled."""
        encoded = encoded_name(name, "pass")
        owner = f"pass '{name}': "
        desc = ffi.new("rg_pass_desc *")
        desc.kind = choice(kind, f"{owner}kind", PASS_KINDS)
        desc.queue = choice(queue, f"{owner}queue", QUEUES)
        desc.side_effect = flag(side_effect, f"{owner}side_effect")
        earlier = self._pass_names(name, one_or_many(after))
        words = PASS_KINDS.word[desc.kind], QUEUES.word[desc.queue]
        handle = ffi.new("rg_pass *")
        with self._lock:
            call(lib.rg_graph_add_pass, self._handle, encoded, desc, handle)
            added = self._passes[name] = Pass(self, name, handle[0], *words, desc.side_effect)
        return added.after(*earlier) if earlier else added

    def _pass_names(self, later: str, passes: Iterable[object]) -> list[str]:
        """Checks what the pass named ``later`` is to run after."""
        names = []
        for given in passes:
            if isinstance(given, Pass) and given._graph is not self:
                raise ForeignHandleError(
                    f"pass '{later}' is to follow '{given.name}', which belongs to another graph; "
                    "add it to this one"
                )
            name = given.name if isinstance(given, Pass) else given
            if not isinstance(name, str):
                raise InputError(f"pass '{later}' can only follow passes, not {shown(given)}")
            if name == later:
                raise CycleError(f"pass '{later}' cannot run after itself; name another")
            names.append(name)
        return names

    def _resolve_names(self) -> None:
        """Hands C the orderings that were given by name. Call with the lock held."""
        while self._unresolved:
            later, name = self._unresolved[-1]
            if name not in self._passes:
                raise GraphError(
                    f"pass '{later.name}' is to run after {shown(name)}, which is not declared; "
                    f"add that pass{did_you_mean(name, self._passes)}"
                )
            call(lib.rg_graph_add_after, self._handle, later._handle, self._passes[name]._handle)
            self._unresolved.pop()

    def compile(
        self,
        strategy: Strategy = "auto",
        schedule: Schedule = "declared",
        profile: object = "generic",
        *,
        budget: int | None = None,
        split_subresources: bool = False,
        split_lifetime: bool = False,
        time_limit: float | None = None,
        work_limit: int | None = None,
        threads: int | None = None,
        seed: int = 0,
        progress: ProgressOption = None,
    ) -> Plan:
        """Culls, orders and places, and plans the barriers.

        ``strategy`` is a name or a function. ``schedule`` is ``"declared"``, ``"memory"``, a list
        of passes, or a function from the graph to one. With a ``budget`` in bytes, passes are
        reordered if they must be. The arguments from ``time_limit`` on steer ``"optimal"``.
        """
        search = (time_limit, work_limit, threads, seed, progress)
        splits = (split_subresources, split_lifetime)
        options = CompileOptions(self, strategy, schedule, profile, budget, splits, search)
        created = ffi.new("rg_plan **")
        with options:
            call(lib.rg_compile, self._handle, options.pointer, created)
            return Plan(self, ffi.gc(created[0], lib.rg_plan_destroy), options.origin)

    def to_dict(self) -> dict[str, Any]:
        """All that the graph declares, as a graph file holds it."""
        from .document import document_of

        return document_of(self)

    @staticmethod
    def from_dict(document: Mapping[str, Any]) -> "Graph":
        """The inverse of ``to_dict``."""
        from .document import graph_from

        return graph_from(document)

    def save(self, path: FilePath) -> None:
        """Writes a graph file, which holds no shader, operation or callback: it warns of any.

        After a failure, an existing file is as it was.
        """
        from .files import save

        save(self, path)

    def __reduce__(self) -> tuple[Any, ...]:
        with self._lock:
            return Graph.from_dict, (self.to_dict(),), self._programs() or None

    def _programs(self) -> dict[str, Any]:
        states = ((name, each._program_state()) for name, each in self._passes.items())
        return {name: state for name, state in states if state is not None}

    def __setstate__(self, programs: dict[str, Any]) -> None:
        for name, state in programs.items():
            self._passes[name]._restore_program(state)

    def __repr__(self) -> str:
        return (
            f"<Graph {self._name!r}: {len(self._passes)} passes, {len(self._resources)} resources>"
        )
