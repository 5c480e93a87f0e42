"""A graph that is prepared once and run many times."""

import weakref
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any, Self

from .._arguments import did_you_mean, flag, shown, whole
from .._errors import ConstraintError, DeviceError, InputError
from .._graph.graph import Graph
from .._graph.plan import Plan
from .._memory.supplies import Supplies
from .._native import call, ffi, lib
from .._packing.strategies import STRATEGIES
from . import arrays
from .arrays import Array
from .connection import Connection
from .executor import Executor
from .outputs import Capture, Outputs
from .requests import (
    Captures,
    Endpoints,
    Inputs,
    Requests,
    by_resource,
    capture_requests,
    needs_capturable,
)

if TYPE_CHECKING:
    from .device import Device

Pending = dict[int, "weakref.ref[Outputs]"]


class DeviceProfile:
    """What ``Graph.compile`` takes for the driver's own requirements."""

    def __init__(self, connection: Connection, name: str, capturable: bool) -> None:
        self._profile = connection.profile(capturable), name

    def _native_profile(self) -> tuple[Any, str]:
        return self._profile


def _rescue(executor: Executor, pending: Pending, slots: list[int] | None = None) -> None:
    """Outputs that someone still holds are copied out before their slot is reused."""
    for slot in list(pending) if slots is None else slots:
        if slot in pending and (outputs := pending[slot]()) is not None:
            outputs._fetch(executor)
        pending.pop(slot, None)


def _checked_options(options: dict[str, Any]) -> dict[str, Any]:
    if not options:
        return options
    from inspect import signature

    known = set(signature(Graph.compile).parameters) - {"self", "profile"}
    for name in options.keys() - known:
        if name == "profile":
            raise InputError("on a device the driver is the profile; leave that argument out")
        raise InputError(f"there is no option {name!r}{did_you_mean(name, known)}")
    schedule = options.get("schedule")
    if isinstance(schedule, Iterable) and not isinstance(schedule, str):
        # Names last through later compiles, and hold in a rebuilt graph.
        return {**options, "schedule": [getattr(each, "name", each) for each in schedule]}
    return options


def _is_same_option(old: object, new: object) -> bool:
    if isinstance(new, list | tuple) and isinstance(old, list | tuple):
        return len(old) == len(new) and all(map(_is_same_option, old, new))
    return old is new or (
        isinstance(new, str | int | float) and type(old) is type(new) and old == new
    )


def _options_of(plan: Plan) -> dict[str, Any]:
    """What makes the plan again with other sizes. Pickling drops a user's own strategy."""
    tables = plan._tables
    spans: dict[int, list[tuple[int, int]]] = {}
    for part in (tables.parts[i] for i in range(tables.transient_count)):
        spans.setdefault(part.resource, []).append((part.range.first_mip, part.range.first_layer))
    return {
        "strategy": plan._origin.own_strategy
        or (plan.strategy if plan.strategy in STRATEGIES else "auto"),
        "schedule": plan.order if plan._origin.own_order else plan.schedule,
        "split_subresources": any(
            len(set(each)) > 1
            and not tables.graph.resources[resource].flags & lib.RG_RESOURCE_SPLIT_SUBRESOURCES
            for resource, each in spans.items()
        ),
        "split_lifetime": any(
            len(set(each)) < len(each)
            and not tables.graph.resources[resource].flags & lib.RG_RESOURCE_SPLIT_LIFETIME
            for resource, each in spans.items()
        ),
    }


class Frame:
    """What ``Device.prepare`` returns. It follows its graph: a change takes effect at the next
    frame, and keeps all memory, objects and lasting contents that it can."""

    def __init__(
        self,
        device: "Device",
        graph: Graph | Plan,
        frames_in_flight: int,
        timings: bool,
        options: dict[str, Any],
        capture: Captures = (),
        first_inputs: Inputs = None,
    ) -> None:
        self._device = device
        self._connection = connection = device._connection
        self._slots = whole(frames_in_flight, "frames_in_flight", 1, lib.RG_MAX_FRAMES_IN_FLIGHT)
        self._timed = flag(timings, "timings")
        self._options: dict[str, Any] = {}
        self._outdated = True
        self._capturable = False
        self._busy = False
        self._count = 0
        self._pending: Pending = {}
        self._upload_data: dict[str, list[Array]] = {}
        # Called with the executor in each frame, before it is recorded.
        self._probe: Callable[[Executor], None] | None = None
        with connection.guard():
            self._executor = Executor(connection, self._slots, self._timed)
            self._supplies = Supplies(connection, self._executor)
            self._executor.before_destroy = partial(_rescue, self._executor, self._pending)
            weakref.finalize(self, connection.abandon, self._executor).atexit = False
        try:
            self._update(graph, options, capture, first_inputs)
        except BaseException:
            self.close()
            raise

    @contextmanager
    def _guard(self) -> Iterator[Executor]:
        with self._connection.guard():
            if self._executor.handle is None:
                raise DeviceError("the frame is closed; prepare another")
            yield self._executor

    @contextmanager
    def _working(self, graph: Graph) -> Iterator[Executor]:
        with self._guard() as executor, graph._lock:
            self._refuse_reentry()
            self._busy = True
            try:
                yield executor
            finally:
                self._busy = False
                executor.forget_functions()
        self._device._notify()

    def _refuse_reentry(self) -> None:
        if self._busy:
            raise InputError("a frame cannot be run, changed or closed from its own callback")

    def update(self, graph: Graph | Plan | None = None, **options: Any) -> None:
        """Takes on a rebuilt graph, or other options of ``Graph.compile``, or both.

        Resources and passes are the same if their names are. An equal graph costs only comparing.
        """
        self._update(self._graph if graph is None else graph, options, ())

    def _update(
        self, given: Graph | Plan, options: dict[str, Any], capture: Captures, inputs: Inputs = None
    ) -> None:
        graph, plan = (given._graph, given) if isinstance(given, Plan) else (given, None)
        if not isinstance(graph, Graph):
            raise InputError(f"a device runs a Graph or a Plan, not {shown(given)}")
        if plan and options:
            raise InputError("a plan is already compiled; give its graph to run it with options")
        with self._working(graph) as executor:
            if plan:
                options = _options_of(plan)
            options = _checked_options(options)
            merged = {**self._options, **options}
            changed = any(
                not _is_same_option(self._options.get(name, ...), value)
                for name, value in options.items()
            )
            self._allow(graph, capture_requests(graph, capture))
            if not (plan and self._load_if_it_fits(graph, plan)):
                self._follow(graph, merged, changed or plan is not None)
            self._graph, self._options = graph, merged
            executor.attach(graph, self._plan)
            if inputs is not None:  # so that no object is made for what an allocation stands for
                self._supplies.take(graph, self._plan, by_resource(graph, inputs))
            self._supplies.bind(graph, self._plan)
            executor.call_back(lib.rg_executor_warm_up)

    def _allow(self, graph: Graph, requests: Requests, mapped: set[int] | None = None) -> bool:
        """True if the graph must be planned again, so that these can be captured."""
        if self._capturable or not needs_capturable(graph, requests, mapped):
            return False
        self._capturable = self._outdated = True
        lib.rg_executor_make_capturable(self._executor.handle)
        return True

    def _load_if_it_fits(self, graph: Graph, plan: Plan) -> bool:
        graph._resolve_names()
        if not lib.rg_plan_is_of(plan._handle, graph._handle):
            raise InputError("the graph has changed since this plan was made; compile it again")
        try:
            self._load(graph, plan)
        except ConstraintError:
            return False
        return True

    def _follow(self, graph: Graph, options: dict[str, Any], force: bool = False) -> None:
        graph._resolve_names()
        if (
            force
            or self._outdated
            or not lib.rg_executor_runs(self._executor.handle, graph._handle)
        ):
            profile = DeviceProfile(self._connection, self._device.name, self._capturable)
            self._load(graph, graph.compile(profile=profile, **options))

    def _load(self, graph: Graph, plan: Plan) -> None:
        _rescue(self._executor, self._pending)
        try:
            self._executor.load(plan)
        except BaseException:
            self._outdated |= self._executor.holds(plan)
            raise
        self._plan, self._endpoints, self._outdated = plan, Endpoints(graph, plan), False

    def resize(self, width: int, height: int) -> None:
        """Sets the graph's output size. After a failure the size is as it was."""
        with self._guard(), self._graph._lock:
            self._refuse_reentry()
            before = self._graph.output_size
            self._graph.resize(width, height)
            try:
                self.update()
            except BaseException:
                if before:
                    self._graph.resize(*before)
                raise

    def submit(self, inputs: Inputs = None, *, capture: Captures = ()) -> Outputs:
        """Starts a frame without waiting for it. Only what ``capture`` names is copied back.

        ``inputs`` maps lasting resources and upload buffers to arrays, which they keep until passes
        or later inputs change them. An ``Allocation`` given for an external is used in place.
        ``capture`` lists resources, or ``(resource, pass)`` pairs for their contents after that
        pass.
        """
        return self._submit(inputs, capture, with_results=False)

    def run(self, inputs: Inputs = None, *, capture: Captures = ()) -> Outputs:
        """Runs a frame to its end, and also returns each lasting or readback resource it writes."""
        outputs = self._submit(inputs, capture, with_results=True)
        outputs._wait()
        return outputs

    def _submit(self, inputs: Inputs, capture: Captures, with_results: bool) -> Outputs:
        graph = self._graph
        with self._working(graph) as executor:
            requests = capture_requests(graph, capture)
            self._allow(graph, requests)
            self._follow(graph, self._options)
            if self._allow(graph, requests, self._endpoints.host_read):
                self._follow(graph, self._options)
            if with_results:
                requests = {**self._endpoints.results, **requests}
            given = by_resource(graph, inputs)
            uploads = self._uploads(graph, given)
            self._supplies.take(graph, self._plan, given)
            self._supplies.lend(graph, self._plan)
            executor.attach(graph, self._plan)
            slot = self._count % self._slots
            _rescue(executor, self._pending, [slot])
            try:
                number = executor.begin_frame()
                self._count = number
                for resource, levels in uploads.items():
                    desc = self._plan._tables.graph.resources + resource
                    arrays.fill(desc, executor.upload(resource), levels)
                captures = {
                    key: Capture(resource, executor.capture(resource, after))
                    for key, (resource, after) in requests.items()
                }
                if self._probe:
                    self._probe(executor)
                executor.call_back(lib.rg_executor_submit, ffi.NULL, ffi.NULL)
                self._count += 1
                self._supplies.note_submitted()
            finally:
                # It can fail only for want of a frame to end, and that error is on its way.
                lib.rg_executor_end_frame(executor.handle, ffi.NULL)
            source = self._connection, executor
            outputs = Outputs(source, self._plan, number, captures, self._timed)
            self._pending[slot] = weakref.ref(outputs)
            return outputs

    def _uploads(self, graph: Graph, inputs: dict[Any, Any]) -> dict[int, list[Array]]:
        """Upload buffers share their bytes, so each frame writes their last data again."""
        uploads = self._endpoints.checked_inputs(inputs)
        kept = {}
        for resource, name in self._endpoints.host_written.items():
            size = graph._declared.resources[resource].size
            if resource in uploads:
                kept[name] = [uploads[resource][0].copy()]
            else:
                kept[name] = [data for data in self._upload_data.get(name, ()) if len(data) == size]
            uploads[resource] = kept[name]
        self._upload_data = kept
        return uploads

    def wait(self) -> None:
        """Waits for every frame in flight."""
        with self._guard() as executor:
            call(lib.rg_executor_wait, executor.handle)

    @property
    def graph(self) -> Graph:
        return self._graph

    @property
    def plan(self) -> Plan:
        """The plan being run. It stays the same object while the graph stays equal."""
        return self._plan

    @property
    def allocated_bytes(self) -> int:
        """The device memory that is really allocated for transients."""
        with self._guard() as executor:
            return int(executor.stats().transient_bytes)

    @property
    def queues(self) -> int:
        """The separate device queues that each frame is submitted to."""
        with self._guard() as executor:
            return int(executor.stats().queue_count)

    @property
    def versions(self) -> dict[str, int]:
        """By resource name, a number that rises whenever its Vulkan objects change."""
        with self._guard() as executor:
            names = enumerate(self._plan.resource_names)
            return {name: lib.rg_executor_version(executor.handle, i) for i, name in names}

    def close(self) -> None:
        """Waits for the frames in flight, and frees all. Outputs stay readable."""
        self._connection.release(self._executor, self._refuse_reentry)
        self._supplies.forget()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __reduce__(self) -> Any:
        raise InputError("a frame cannot be copied or pickled; prepare its graph again")

    def __repr__(self) -> str:
        return f"<Frame {self._graph.name!r} on {self._device.name}: {self._count} run>"
