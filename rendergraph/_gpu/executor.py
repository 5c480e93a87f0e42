"""The C executor, with the plan and the callbacks that it points to."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from .._errors import CallbackError
from .._native import call, ffi, lib
from .arrays import Array
from .connection import Connection
from .context import PassContext

if TYPE_CHECKING:
    from .._graph.graph import Graph
    from .._graph.plan import Plan


def _mapped(pointer: Any, size: int) -> Array:
    return np.frombuffer(ffi.buffer(pointer, size), np.uint8)


class Executor:
    """Used only under the connection's guard. Between frames it holds no user's function, since
    one that refers to its frame would keep that from being collected."""

    def __init__(self, connection: Connection, frames_in_flight: int, timed: bool) -> None:
        from .._shading.runtime import FrameShading

        self._shading = FrameShading(connection.shading())
        desc = ffi.new("rg_executor_desc *")
        desc.frames_in_flight = frames_in_flight
        desc.provider = self._shading.provider
        desc.timed = timed
        desc.labelled = True
        created = ffi.new("rg_executor **")
        try:
            call(lib.rg_executor_create, connection.handle, desc, created)
        except BaseException:
            self._shading.close()
            raise
        self.handle = created[0]
        self.before_destroy: Callable[[], None] = lambda: None
        self._plans: list[Any] = []
        self._attached: dict[int, Any] = {}
        self._functions: dict[int, Callable[[PassContext], object]] = {}
        self._python_callback: Any = None
        self._failure: BaseException | None = None
        connection.dependants.add(self)

    def destroy(self) -> None:
        try:
            self.before_destroy()
        finally:
            lib.rg_executor_destroy(self.handle)
            self.handle = None
            self._shading.close()
            self._plans.clear()

    def load(self, plan: "Plan") -> None:
        self._plans.append(plan._handle)
        try:
            call(lib.rg_executor_load, self.handle, plan._handle)
        finally:
            if self.holds(plan):
                self._plans = [plan._handle]
                # Callbacks follow their passes' names, so any index may now have one.
                self._attached = dict.fromkeys(range(plan._tables.graph.pass_count))
            else:
                self._plans.pop()

    def holds(self, plan: "Plan") -> bool:
        return bool(lib.rg_executor_get_plan(self.handle) == plan._handle)

    def attach(self, graph: "Graph", plan: "Plan") -> None:
        """Gives each pass its shader, operation or Python function, if it has one."""
        wanted = dict(self._shading.callbacks(graph, plan))
        for index, declared in enumerate(graph._passes.values()):
            if (function := getattr(declared, "_callback", None)) is not None:
                self._functions[index] = function
                wanted[index] = self._callback_for_functions()
        for index in self._attached.keys() - wanted.keys():
            call(lib.rg_executor_attach, self.handle, index, ffi.NULL)
        self._attached = wanted
        for index, callback in wanted.items():
            call(lib.rg_executor_attach, self.handle, index, callback)

    def forget_functions(self) -> None:
        self._functions.clear()

    def _callback_for_functions(self) -> Any:
        if self._python_callback is None:
            self._python_callback = ffi.new("rg_pass_callback *")
            self._python_callback.record = self._trampoline = ffi.callback(
                "rg_status(void *, const rg_pass_context *, rg_error *)",
                self._record,
                lib.RG_ERROR_CALLBACK,
                self._note_failure,
            )
        return self._python_callback

    def _record(self, _user: Any, native: Any, _error: Any) -> int:
        context = PassContext(native)
        try:
            self._functions[getattr(native, "pass")](context)
        except Exception as failure:
            raise CallbackError(
                f"the callback of pass '{context.name}' raised {failure!r}"
            ) from failure
        finally:
            context._expire()
        return int(lib.RG_OK)

    def _note_failure(self, _type: object, failure: BaseException, _traceback: object) -> None:
        self._failure = failure

    def call_back(self, function: Any, *arguments: Any) -> None:
        """Calls what may call passes, and raises what they raised."""
        try:
            call(function, self.handle, *arguments)
        except Exception:
            failure = self._failure or self._shading.failure
            self._failure = self._shading.failure = None
            if failure is None:
                raise
        else:
            return
        raise failure

    def begin_frame(self) -> int:
        number = ffi.new("uint64_t *")
        call(lib.rg_executor_begin_frame, self.handle, number)
        return int(number[0])

    def upload(self, resource: int) -> Array:
        pointer, size = ffi.new("void **"), ffi.new("size_t *")
        call(lib.rg_executor_upload, self.handle, resource, pointer, size)
        return _mapped(pointer[0], size[0])

    def capture(self, resource: int, after: int) -> int:
        ticket = ffi.new("uint32_t *")
        call(lib.rg_executor_capture, self.handle, resource, after, ticket)
        return int(ticket[0])

    def read(self, frame: int, ticket: int) -> Array:
        pointer, size = ffi.new("const void **"), ffi.new("size_t *")
        call(lib.rg_executor_read, self.handle, frame, ticket, pointer, size)
        return _mapped(pointer[0], size[0]).copy()

    def pass_seconds(self, frame: int, count: int) -> Array:
        seconds = np.zeros(count)
        call(lib.rg_executor_pass_times, self.handle, frame, ffi.from_buffer("double[]", seconds))
        return seconds

    def stats(self) -> Any:
        stats = ffi.new("rg_executor_stats *")
        lib.rg_executor_get_stats(self.handle, stats)
        return stats
