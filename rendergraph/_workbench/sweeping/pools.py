"""Where a sweep's cases run: on threads, here, in other processes, or on the user's executor."""

import os
import signal
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from contextlib import closing, contextmanager
from importlib.util import find_spec
from typing import Any

from ..._arguments import flag, shown, whole
from ..._errors import InputError, MissingDependencyError
from ..._graph.graph import Graph
from ..._textfile import FilePath
from .dispatch import Dispatcher
from .ledger import Ledger

Booked = Callable[[list[int]], None]

_LOCAL_JOB_SECONDS = 0.05
_REMOTE_JOB_SECONDS = 0.25
# What moving to other processes costs, roughly: starting them, and pickling and rebuilding a pass.
_START_SECONDS = 2.0
_SECONDS_A_PASS = 2e-4
_BAR_DELAY = 0.5


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Processes:
    """A pool that replaces itself when a worker dies. loky's workers do not import ``__main__``,
    so a script needs no guard, and they are not forked, so threads and drivers are no danger."""

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._pool = self._new_pool()

    def _new_pool(self) -> Any:
        from loky import ProcessPoolExecutor

        deaf = (signal.SIGINT, signal.SIG_IGN)
        return ProcessPoolExecutor(self._workers, initializer=signal.signal, initargs=deaf)

    def submit(self, *task: Any) -> Any:
        try:
            return self._pool.submit(*task)
        except BrokenExecutor:
            self.close()
            self._pool = self._new_pool()
            return self._pool.submit(*task)

    def close(self) -> None:
        feeder = getattr(getattr(self._pool, "_call_queue", None), "_thread", None)
        self._pool.shutdown(kill_workers=True)
        # This daemon thread frees a semaphore as it ends. An exit in between is reported as a leak.
        if feeder:
            feeder.join(1)


def _options(ledger: Ledger, workers: int) -> dict[str, Any]:
    """Exact searches share the cores that the sweep leaves idle."""
    design = ledger.design
    searches = len(design.sources) * sum(case.strategy == "optimal" for case in design.cases)
    if design.options.get("threads") is not None:
        return design.options
    return {**design.options, "threads": min(max(workers // max(searches, 1), 1), _cores(), 256)}


def _processes_pay(ledger: Ledger, left: Dispatcher, seconds_a_case: float) -> bool:
    if left.remaining < 2 or left.remaining * seconds_a_case < _START_SECONDS:
        return False
    graph, cases = left.pending[-1]
    source = ledger.design.sources[graph]
    sending = _SECONDS_A_PASS * len(source.passes) if isinstance(source, Graph) else 0
    return len(cases) * seconds_a_case > sending and find_spec("loky") is not None


def _run_on_this_machine(ledger: Ledger, workers: int, booked: Booked) -> None:
    """C runs on threads. Python cannot, so it starts here and moves out if it takes long."""
    options = _options(ledger, workers)

    def dispatcher(native: bool, seconds: float, keep_unsent_open: bool = False) -> Dispatcher:
        pending = ledger.open_pieces(native)
        return Dispatcher(ledger, pending, options, seconds, booked, keep_unsent_open)

    threads = ThreadPoolExecutor(workers, "rendergraph-sweep")
    try:
        dispatcher(True, _LOCAL_JOB_SECONDS).run(threads.submit, workers)
    finally:
        threads.shutdown(wait=False, cancel_futures=True)

    here = dispatcher(False, _LOCAL_JOB_SECONDS)
    may_move, seconds, count = workers > 1, 0.0, 0
    while here.pending:
        outcome = here.run_one_here()
        seconds, count = seconds + outcome.seconds, count + len(outcome.rows)
        if (
            may_move
            and seconds > _LOCAL_JOB_SECONDS
            and _processes_pay(ledger, here, seconds / count)
        ):
            may_move, workers = False, min(workers, here.remaining)
            with closing(_Processes(workers)) as processes:
                dispatcher(False, _REMOTE_JOB_SECONDS, True).run(processes.submit, workers)
            here = dispatcher(False, _LOCAL_JOB_SECONDS)  # what cannot be pickled


def _capacity(executor: Any) -> int:
    """Executors have no common way to tell how many workers they have."""
    if hasattr(client := getattr(executor, "_client", None), "nthreads"):
        return max(int(sum(client.nthreads().values())), _cores())  # type: ignore[union-attr]
    return int(getattr(executor, "_max_workers", None) or _cores())


@contextmanager
def _bar(progress: bool | None, ledger: Ledger) -> Iterator[Callable[[int], object]]:
    if progress is None:
        watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        shown_after = _BAR_DELAY if watched and find_spec("tqdm") else None
    else:
        shown_after = 0 if flag(progress, "progress") else None
    if shown_after is None:
        yield lambda count: None
        return
    if not find_spec("tqdm"):
        raise MissingDependencyError("the progress bar needs tqdm: python -m pip install tqdm")
    from tqdm import tqdm

    total, done = len(ledger.done), int(ledger.done.sum())
    with tqdm(desc="sweep", unit="case", total=total, initial=done, delay=shown_after) as bar:
        yield bar.update


@contextmanager
def _saver(path: FilePath | None, ledger: Ledger) -> Iterator[Booked]:
    if path is None:
        yield lambda numbers: None
        return
    from .checkpoint import Checkpoint

    with closing(Checkpoint(path, ledger)) as checkpoint:
        checkpoint.restore()
        yield checkpoint.save


def run_open_cases(
    ledger: Ledger,
    executor: Any,
    workers: int | None,
    progress: bool | None,
    checkpoint: FilePath | None,
) -> None:
    if hasattr(executor, "get_executor"):  # a Dask client, whose own futures are of another kind
        executor = executor.get_executor(pure=False)
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise InputError(
            f"executor must be a concurrent.futures executor or Dask client, not {shown(executor)}"
        )
    workers = _capacity(executor) if workers is None else whole(workers, "workers", 1)
    ledger.reopen_failures()
    with _saver(checkpoint, ledger) as save, _bar(progress, ledger) as advance:

        def booked(numbers: list[int]) -> None:
            save(numbers)
            advance(len(numbers))

        if executor is None:
            _run_on_this_machine(ledger, workers, booked)
        else:
            pending, options = ledger.open_pieces(), _options(ledger, 1)
            dispatcher = Dispatcher(ledger, pending, options, _REMOTE_JOB_SECONDS, booked)
            dispatcher.run(executor.submit, workers)
