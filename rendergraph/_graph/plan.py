"""A compiled frame, as read-only tables."""

from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from .._native import Table, call, ffi, lib, row_dtype, table, text
from .._workbench.views import PlanViews

if TYPE_CHECKING:
    from .graph import Graph


class Origin(NamedTuple):
    """The choices that a plan was compiled with. A user's function may have a built-in's name."""

    strategy: str
    schedule: str
    profile: str
    own_strategy: Any = None
    own_order: bool = False
    estimated: bool = True


class Plan(PlanViews):
    """What ``Graph.compile`` returns. It does not change when the graph does.

    Tables are NumPy structured arrays over the C memory, valid for as long as they are held. Their
    ``resource`` columns index ``resource_names``; positions index ``order``.
    """

    def __init__(self, graph: "Graph", handle: Any, origin: Origin) -> None:
        self._graph = graph
        self._handle = handle
        self._tables = lib.rg_plan_get_tables(handle)
        self._origin = origin

    @property
    def name(self) -> str:
        return self._graph.name

    @property
    def strategy(self) -> str:
        return self._origin.strategy

    @property
    def schedule(self) -> str:
        return self._origin.schedule

    @property
    def profile(self) -> str:
        return self._origin.profile

    @property
    def estimated(self) -> bool:
        """Whether sizes and alignments are a profile's estimates, not a live driver's answers."""
        return self._origin.estimated

    @property
    def heap_bytes(self) -> int:
        """The memory that the transients take, over all heaps."""
        return int(self._tables.heap_bytes)

    @property
    def lower_bound(self) -> int:
        """The most bytes live at once in this order."""
        return int(self._tables.lower_bound)

    @property
    def unaliased_bytes(self) -> int:
        """What the transients of kept passes would take without aliasing."""
        return int(self._tables.unaliased_bytes)

    @property
    def optimal(self) -> bool:
        """Whether it is proven that no layout for this order is smaller."""
        return bool(self._tables.optimal)

    @property
    def order_optimal(self) -> bool:
        """Whether a search has proven that no legal order has a lower peak."""
        return bool(self._tables.order_optimal)

    def _names(self, offsets: Any, count: int) -> tuple[str, ...]:
        names = self._tables.graph.names
        return tuple(text(names + offsets[index]) for index in range(count))

    @cached_property
    def resource_names(self) -> tuple[str, ...]:
        """Every declared resource, in declared order."""
        graph = self._tables.graph
        return self._names(graph.resource_names, graph.resource_count)

    @cached_property
    def pass_names(self) -> tuple[str, ...]:
        """Every declared pass, in declared order."""
        graph = self._tables.graph
        return self._names(graph.pass_names, graph.pass_count)

    @property
    def order(self) -> list[str]:
        """The kept passes, as they run."""
        tables, names = self._tables, self.pass_names
        return [names[tables.order[position]] for position in range(tables.order_count)]

    @property
    def culled(self) -> list[str]:
        return [self.pass_names[index] for index in self._culled["pass"].tolist()]

    @property
    def cull_reasons(self) -> dict[str, str]:
        """Why each culled pass is culled."""
        from .explain import cull_reasons

        return cull_reasons(self)

    def _view(self, struct: str, pointer: Any, count: int, *columns: str) -> Table:
        return table(self._handle, pointer, count, row_dtype(struct, *columns))

    def _transients(self, *columns: str) -> Table:
        return self._view("rg_part", self._tables.parts, self._tables.transient_count, *columns)

    @property
    def _culled(self) -> Table:
        return self._view("rg_culled", self._tables.culled, self._tables.culled_count)

    @property
    def _uses(self) -> Table:
        return self._view("rg_use", self._tables.graph.uses, self._tables.graph.use_count)

    @property
    def lifetimes(self) -> Table:
        """A row per placed transient: resource, first, last (inclusive), size."""
        return self._transients("resource", "first", "last", "size")

    @property
    def layout(self) -> Table:
        """Beside ``lifetimes``: resource, heap, offset, size."""
        return self._transients("resource", "heap", "offset", "size")

    @property
    def parts(self) -> Table:
        """Every image and buffer in full: the rows of ``layout``, then the lasting resources."""
        return self._view("rg_part", self._tables.parts, self._tables.part_count)

    @property
    def heaps(self) -> Table:
        """A row per allocation: size, alignment, memory_type, heap_class."""
        return self._view("rg_heap", self._tables.heaps, self._tables.heap_count)

    @property
    def barriers(self) -> Table:
        """A row per barrier. Stages, access masks and layouts are Vulkan's values."""
        return self._view("rg_barrier", self._tables.barriers, self._tables.barrier_count)

    @property
    def waits(self) -> Table:
        """A row per semaphore wait between queues: position, source, previous_frame."""
        return self._view("rg_wait", self._tables.waits, self._tables.wait_count)

    @property
    def bindings(self) -> Table:
        """A row per declared use, pass by pass: part, stage, access, layout, load_op, store_op."""
        return self._view("rg_binding", self._tables.bindings, self._tables.graph.use_count)

    def _computed(self, struct: str, function: Any, *arguments: Any) -> Table:
        rows, count = ffi.new(f"{struct} **"), ffi.new("uint32_t *")
        call(function, self._handle, *arguments, rows, count)
        owner = ffi.gc(rows[0], lambda memory: lib.rg_free(ffi.NULL, memory))
        return table(owner, owner, count[0], row_dtype(struct))

    @cached_property
    def reuses(self) -> Table:
        """Who takes whose bytes within a frame: part, previous (rows of ``parts``), bytes."""
        return self._computed("rg_reuse", lib.rg_plan_reuses)

    def edges(self, *, reduced: bool = False, culled: bool = False) -> Table:
        """The dependencies: source, target (in ``pass_names``), resource, kind.

        ``reduced`` leaves out those that others imply. ``culled`` includes the culled passes.
        """
        flags = (lib.RG_EDGES_REDUCED if reduced else 0) | (
            lib.RG_EDGES_WITH_CULLED if culled else 0
        )
        return self._computed("rg_edge", lib.rg_plan_edges, flags)

    def verify(self, *, layout: Any = None, barriers: Any = None, waits: Any = None) -> None:
        """Replays two frames, and raises ``VerificationError`` at the first unsafe step.

        ``barriers`` and ``waits`` replace the plan's own. So does ``layout``: offsets, or a table
        like ``plan.layout``. A layout given alone is judged as if it had the widest hand-overs.
        """
        from .verification import verify

        verify(self, layout, barriers, waits)

    def explain(self, resource: Any) -> str:
        """Why a resource lives as long as it does, whom it shares with, and if it is at peak."""
        from .explain import explain

        return explain(self, resource)

    def report(self, *, barriers: bool = False) -> str:
        """What opened memory, what reuses whose bytes, and the totals. ``print(plan)`` shows it."""
        from .report import report

        return report(self, barriers)

    def to_dict(self) -> dict[str, Any]:
        """The plan in plain values and words, as ``rendergraph plan --json`` prints it."""
        from .plan_document import plan_document

        return plan_document(self)

    def __reduce__(self) -> tuple[Any, ...]:
        from .pickling import reduce_plan

        return reduce_plan(self)

    def __str__(self) -> str:
        return self.report()

    def __repr__(self) -> str:
        return (
            f"<Plan {self.name!r}: {self._tables.order_count} passes, {self.heap_bytes} heap bytes "
            f"by {self.strategy}, lower bound {self.lower_bound}>"
        )
