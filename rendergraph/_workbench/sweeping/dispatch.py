"""Cuts a sweep's cases into jobs, and books what comes back."""

from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future, wait
from contextlib import suppress
from queue import Empty, SimpleQueue
from threading import Event
from typing import Any

from .job import Job, Outcome, Piece, error_text, run_job
from .ledger import Ledger

Submit = Callable[[Callable[[Job], Outcome], Job], "Future[Outcome]"]

_JOBS_A_WORKER = 2
# A job that takes this many times as long as planned returns, and leaves the rest to others.
_OVERRUN = 4
_GRACE_SECONDS = 0.5


def _count(pieces: Iterable[Piece]) -> int:
    return sum(len(cases) for _, cases in pieces)


def _split(pieces: list[Piece], count: int) -> tuple[list[Piece], list[Piece]]:
    """The first ``count`` cases, and the others."""
    for index, (graph, cases) in enumerate(pieces):
        if count < len(cases):
            head = [Piece(graph, cases[:count])] if count else []
            return pieces[:index] + head, [Piece(graph, cases[count:]), *pieces[index + 1 :]]
        count -= len(cases)
    return pieces, []


class Dispatcher:
    """Runs ``pending`` in jobs of about ``job_seconds``. ``booked`` is told each batch of rows."""

    def __init__(
        self,
        ledger: Ledger,
        pending: deque[Piece],
        options: dict[str, Any],
        job_seconds: float,
        booked: Callable[[list[int]], None],
        keep_unsent_open: bool = False,
    ) -> None:
        self.pending = pending
        self.remaining = _count(pending)
        self._ledger = ledger
        self._options = options
        self._job_seconds = job_seconds
        self._booked = booked
        self._keep_unsent_open = keep_unsent_open
        self._size = 1
        self._stop = Event()
        # Jobs that were lost with their worker. Each runs alone, to find the case at fault.
        self._suspects: list[list[Piece]] = []

    def _take(self, workers: int) -> list[Piece]:
        """Whole graphs while there are enough for all. Jobs shrink, so all finish together."""
        slots = _JOBS_A_WORKER * workers
        size = max(min(self._size, self.remaining // slots), 1)
        pieces, count = [], 0
        while count < size:
            pieces.append(self.pending.popleft())
            count += len(pieces[-1].cases)
        self.remaining -= count
        if workers > 1 and len(self.pending) < slots:
            pieces, rest = _split(pieces, size)
            self._put_back(rest)
        return pieces

    def _put_back(self, pieces: list[Piece]) -> None:
        self.pending.extendleft(reversed(pieces))
        self.remaining += _count(pieces)

    def _job(self, pieces: list[Piece]) -> Job:
        design = self._ledger.design
        return Job(
            pieces,
            {graph: design.sources[graph] for graph, _ in pieces},
            {case: design.cases[case] for cases in {p.cases for p in pieces} for case in cases},
            design.verify,
            self._options,
            _OVERRUN * self._job_seconds,
            self._stop,
        )

    def _book(self, pieces: list[Piece], outcome: Outcome) -> None:
        ledger, count = self._ledger, len(outcome.rows)
        done, rest = _split(pieces, count)
        numbers = ledger.row_numbers(done)
        skipped = outcome.unsent if self._keep_unsent_open else set()
        ledger.rows[numbers] = outcome.rows
        ledger.graph_names.update(outcome.graph_names)
        for position in outcome.errors.keys() - skipped:
            ledger.errors[numbers[position]] = outcome.errors[position]
        if skipped:
            numbers = [number for at, number in enumerate(numbers) if at not in skipped]
        ledger.done[numbers] = True
        self._booked(numbers)
        self._put_back(rest)
        fitting = int(count * self._job_seconds / max(outcome.seconds, 1e-6))
        self._size = max(min(fitting, 4 * count), 1)

    def _give_up(self, pieces: list[Piece], what: str, failure: BaseException) -> None:
        numbers = self._ledger.row_numbers(pieces)
        self._ledger.errors.update(dict.fromkeys(numbers, f"{what}: {error_text(failure)}"))
        self._ledger.done[numbers] = True
        self._booked(numbers)

    def run_one_here(self) -> Outcome:
        """Runs the next job on the calling thread."""
        pieces = self._take(1)
        outcome = run_job(self._job(pieces))
        self._book(pieces, outcome)
        if outcome.interrupted:
            raise KeyboardInterrupt
        return outcome

    def _collect(self, future: "Future[Outcome]", pieces: list[Piece], alone: bool) -> None:
        try:
            outcome = future.result()
        except Exception as failure:
            count = _count(pieces)
            if alone and count == 1:
                self._give_up(pieces, "the worker was lost", failure)
            else:
                self._suspects += filter(None, _split(pieces, count // 2))
            return
        self._book(pieces, outcome)
        if outcome.interrupted:
            raise KeyboardInterrupt

    def run(self, submit: Submit, workers: int) -> None:
        flying: dict[Future[Outcome], tuple[list[Piece], bool]] = {}
        landed: SimpleQueue[Future[Outcome]] = SimpleQueue()

        def launch(pieces: list[Piece], alone: bool) -> None:
            try:
                future = submit(run_job, self._job(pieces))
            except Exception as failure:
                self._give_up(pieces, "the executor refused the case", failure)
            else:
                flying[future] = pieces, alone
                future.add_done_callback(landed.put)

        try:
            while self.pending or self._suspects or flying:
                if self._suspects and not flying:
                    launch(self._suspects.pop(), True)
                elif (
                    self.pending
                    and len(flying) < _JOBS_A_WORKER * workers
                    and not self._suspects
                    and not any(alone for _, alone in flying.values())
                ):
                    launch(self._take(workers), False)
                else:
                    with suppress(Empty):  # on Windows an endless wait would not see Ctrl-C
                        future = landed.get(timeout=0.2)
                        self._collect(future, *flying.pop(future))
        except BaseException:
            self._stop.set()
            self._salvage(flying)
            raise

    def _salvage(self, flying: dict["Future[Outcome]", tuple[list[Piece], bool]]) -> None:
        running = [future for future in flying if not future.cancel()]
        for future in wait(running, _GRACE_SECONDS).done:
            if not future.cancelled() and future.exception() is None:
                self._book(flying[future][0], future.result())
