"""What a worker does: some cases of some graphs, for a limited time."""

import pickle
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from threading import Event
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from ..._arguments import shown
from ..._errors import InputError
from ..._graph.files import load
from ..._graph.graph import Graph
from ..._native import _ERRORS, Table, call, ffi, lib, row_dtype, text
from .axes import Case, native_options

MEASUREMENT = row_dtype("rg_measurement")

# Cases go on for this many times as long as their graph took to get, as a later job gets it anew.
_SETUP_PAYBACK = 5


class Piece(NamedTuple):
    """Indices of a graph, and of some cases."""

    graph: int
    cases: tuple[int, ...]


@dataclass
class Outcome:
    """``rows`` has a row for each case of the job in turn, until its time ran out.

    ``errors`` is by the position in ``rows``. So is ``unsent``: those that could not be pickled.
    """

    rows: Table
    errors: dict[int, str] = field(default_factory=dict)
    unsent: set[int] = field(default_factory=set)
    graph_names: dict[int, str] = field(default_factory=dict)
    seconds: float = 0
    interrupted: bool = False


def error_text(failure: BaseException) -> str:
    message = f"{type(failure).__name__}: {failure}".removesuffix(": ")
    return message.encode(errors="backslashreplace").decode()


class _NotSentError(Exception):
    pass


class _Parcel:
    """A value that is pickled alone, so that only its own cases fail if it cannot travel."""

    def __init__(self, value: Any) -> None:
        self._data, self._fault = b"", ""
        # cloudpickle sends lambdas and a notebook's functions by value.
        pickler = import_module("cloudpickle") if find_spec("cloudpickle") else pickle
        try:
            self._data = pickler.dumps(value)
        except Exception as failure:
            self._fault = error_text(failure)

    def open(self) -> Any:
        try:
            if not self._fault:
                return pickle.loads(self._data)
        except Exception as failure:
            self._fault = error_text(failure)
        raise _NotSentError(self._fault)


def _opened(value: Any) -> Any:
    return value.open() if isinstance(value, _Parcel) else value


@dataclass
class Job:
    """An executor's task. ``stop`` reaches only the workers of this process."""

    pieces: list[Piece]
    sources: Mapping[int, Any]
    cases: Mapping[int, Any]
    verify: bool
    options: Mapping[str, Any]
    seconds: float
    stop: Event = field(default_factory=Event)
    _packed: tuple[Any, ...] = ()

    def __reduce__(self) -> tuple[Any, ...]:
        if not self._packed:  # Dask pickles a task more than once
            self._packed = tuple(
                {
                    index: each if isinstance(each, _Parcel) else _Parcel(each)
                    for index, each in items
                }
                for items in (self.sources.items(), self.cases.items())
            )
        return Job, (self.pieces, *self._packed, self.verify, self.options, self.seconds)


def _graph_of(source: Any) -> Graph:
    graph = load(source) if isinstance(source, Path) else source() if callable(source) else source
    if not isinstance(graph, Graph):
        raise InputError(f"the function must return a Graph, not {shown(graph)}")
    return graph


class _Worker:
    def __init__(self, job: Job) -> None:
        self._job = job
        self.outcome = Outcome(np.zeros(sum(len(cases) for _, cases in job.pieces), MEASUREMENT))
        self.done = 0
        self._rows = ffi.from_buffer("rg_measurement[]", self.outcome.rows)
        self._cases: dict[int, Case] = {}
        self._options: dict[int, Any] = {}
        self._searches: list[Any] = []
        self._pointers: dict[tuple[int, ...], Any] = {}
        self._errors = ffi.new("rg_error[]", len(job.cases))
        self._batch = ffi.new("rg_case_batch *", {"verify": job.verify, "errors": self._errors})
        created = ffi.new("rg_case_runner **")
        call(lib.rg_case_runner_create, created)
        self._runner = ffi.gc(created[0], lib.rg_case_runner_destroy)

    def _case(self, index: int) -> Case:
        if index not in self._cases:
            self._cases[index] = _opened(self._job.cases[index])
        return self._cases[index]

    def _native(self, indices: tuple[int, ...]) -> Any:
        """An array of the cases' options, or None unless C can run them all."""
        if indices not in self._pointers:
            self._pointers[indices] = None
            with suppress(_NotSentError):
                if all(self._case(index).is_native for index in indices):
                    pointers = [self._native_options(index).pointer for index in indices]
                    self._pointers[indices] = ffi.new("rg_compile_options *[]", pointers)
        return self._pointers[indices]

    def _native_options(self, index: int) -> Any:
        if index not in self._options:
            stop, options = self._job.stop, self._job.options
            self._options[index] = native_options(
                self._case(index), options, lambda _: not stop.is_set()
            )
            if self._case(index).strategy == "optimal":
                self._searches.append(self._options[index]._search)
        return self._options[index]

    def _fail(self, failure: BaseException, count: int) -> None:
        positions = range(self.done, self.done + count)
        message = error_text(failure)
        if isinstance(failure, _NotSentError):
            self.outcome.unsent.update(positions)
            message = f"the case cannot be sent to a worker: {failure}"
        self.outcome.errors.update(dict.fromkeys(positions, message))
        self.done += count

    def _run_in_c(self, graph: Graph, pointers: Any, seconds: float) -> None:
        with graph._lock:
            graph._resolve_names()
            call(lib.rg_case_runner_load, self._runner, graph._handle)
        batch = self._batch
        batch.options, batch.count, batch.seconds = pointers, len(pointers), seconds
        batch.rows = self._rows + self.done
        with ExitStack() as stack:  # a search holds Ctrl-C back until its block ends
            for search in self._searches:
                stack.enter_context(search)
            lib.rg_case_runner_run(self._runner, batch)
        if self._job.stop.is_set():
            return  # a search may have been cut short, and its row would mislead
        for index in range(batch.done if batch.failed else 0):
            if status := self._errors[index].status:
                failure = _ERRORS[status](text(self._errors[index].message))
                self.outcome.errors[self.done + index] = error_text(failure)
        self.done += batch.done

    def _run_in_python(self, graph: Graph, case: Case) -> None:
        start = perf_counter()
        plan = graph.compile(*case, **self._job.options, progress=False)
        seconds = perf_counter() - start
        if self._job.verify:
            plan.verify()
        tables = plan._tables
        totals = (plan.heap_bytes, plan.lower_bound, plan.unaliased_bytes, plan.optimal)
        counts = (tables.order_count, tables.transient_count)
        self.outcome.rows[self.done] = (*counts, *totals, tables.barrier_count, seconds)
        self.done += 1

    def _run_piece(self, piece: Piece, deadline: float) -> None:
        start = perf_counter()
        try:
            source = _opened(self._job.sources[piece.graph])
            graph = _graph_of(source)
            if graph is not source:
                self.outcome.graph_names[piece.graph] = graph.name
            now = perf_counter()
            deadline = max(deadline, now + _SETUP_PAYBACK * (now - start))
            if pointers := self._native(piece.cases):
                return self._run_in_c(graph, pointers, deadline - now)
        except (Exception, SystemExit) as failure:
            return self._fail(failure, len(piece.cases))
        for index in piece.cases:
            try:
                self._run_in_python(graph, self._case(index))
            except (Exception, SystemExit) as failure:
                self._fail(failure, 1)
            if perf_counter() > deadline or self._job.stop.is_set():
                break

    def run(self, deadline: float) -> None:
        for piece in self._job.pieces:
            whole = self.done + len(piece.cases)
            self._run_piece(piece, deadline)
            if self.done < whole or perf_counter() > deadline or self._job.stop.is_set():
                break


def run_job(job: Job) -> Outcome:
    start = perf_counter()
    worker = _Worker(job)
    outcome = worker.outcome
    try:
        worker.run(start + job.seconds)
    except KeyboardInterrupt:
        outcome.interrupted = True
    outcome.rows = outcome.rows[: worker.done]
    outcome.errors = {at: error for at, error in outcome.errors.items() if at < worker.done}
    outcome.seconds = perf_counter() - start
    return outcome
