"""The strategies' names, and the options that steer a search."""

import signal
import sys
import threading
from collections.abc import Callable
from types import FrameType
from typing import Any, NamedTuple

from .._arguments import choice, real, shown, whole
from .._errors import CallbackError, InputError
from .._native import ffi, lib
from .._terminal import byte_text

STRATEGIES: dict[str, int] = {
    "none": lib.RG_STRATEGY_NONE,
    "pool": lib.RG_STRATEGY_POOL,
    "first-fit": lib.RG_STRATEGY_FIRST_FIT,
    "size-first": lib.RG_STRATEGY_SIZE_FIRST,
    "best-fit": lib.RG_STRATEGY_BEST_FIT,
    "auto": lib.RG_STRATEGY_AUTO,
    "optimal": lib.RG_STRATEGY_OPTIMAL,
}

DEFAULT_TIME_LIMIT = 10.0
_BAR_DELAY = 0.3
_BAR_WIDTH = 20


class Progress(NamedTuple):
    """Where a search stands: its best peak, what it has proven, and what that took."""

    peak: int
    lower_bound: int
    work: int
    seconds: float


# A callback stops the search by returning False. None draws a bar if there is a terminal.
ProgressOption = Callable[[Progress], object] | bool | None


class Search:
    """Fills an ``rg_pack_options``. Make the C call inside ``with``.

    An exception cannot pass through C. So Ctrl-C, or an error in the user's callback, stops the
    search and is raised when the block ends.
    """

    _watching = False

    def __init__(
        self,
        options: Any,
        strategy: object,
        time_limit: float | None = None,
        work_limit: int | None = None,
        threads: int | None = None,
        seed: int = 0,
        progress: ProgressOption = None,
        *,
        may_be_slow: bool = False,
    ) -> None:
        options.strategy = code = choice(strategy, "strategy", STRATEGIES)
        if time_limit is not None:
            if real(time_limit, "time_limit") < 0:
                raise InputError(f"time_limit must be 0 seconds or more, not {shown(time_limit)}")
            options.time_limit = max(float(time_limit), 1e-9)  # C takes 0 for the default
        if work_limit is not None:
            options.work_limit = whole(work_limit, "work_limit", 1)
        if threads is not None:
            options.threads = whole(threads, "threads", 0, lib.RG_MAX_PACK_THREADS)
        if type(seed) is not int or seed:
            options.seed = whole(seed, "seed", 0, 2**64 - 1)
        if not (progress is None or isinstance(progress, bool) or callable(progress)):
            raise InputError(f"progress must be a function, True or False, not {shown(progress)}")
        if code == lib.RG_STRATEGY_OPTIMAL:
            self._watch(options, progress)
        elif may_be_slow:
            self._watch(options, False)

    def _watch(self, options: Any, progress: ProgressOption) -> None:
        self._watching = True
        self._callback = progress if callable(progress) else None
        on_terminal = progress is None and sys.stderr is not None and sys.stderr.isatty()
        self._shows_bar = progress is True or on_terminal
        self._bar_length = 0
        self._work_limit = options.work_limit
        self._time_limit = options.time_limit or (0 if self._work_limit else DEFAULT_TIME_LIMIT)
        self._failure: BaseException | None = None
        self._handler: Any = None
        options.progress = self._native_callback = ffi.callback(
            "bool(void *, const rg_pack_progress *)", self._report, False, self._fail
        )

    def __enter__(self) -> None:
        if self._watching and threading.current_thread() is threading.main_thread():
            handler = signal.getsignal(signal.SIGINT)
            if callable(handler):
                self._handler = handler
                signal.signal(signal.SIGINT, self._interrupt)

    def __exit__(self, *exception: object) -> None:
        if not self._watching:
            return
        if self._handler:
            signal.signal(signal.SIGINT, self._handler)
        if self._bar_length:
            self._write("")
        failure, self._failure = self._failure, None
        if isinstance(failure, Exception):
            raise CallbackError(f"the search was stopped by {failure!r}") from failure
        if failure:
            raise failure

    def _interrupt(self, number: int, frame: FrameType | None) -> None:
        try:
            self._handler(number, frame)
        except BaseException as failure:
            self._failure = failure

    def _fail(self, kind: object, failure: BaseException, traceback: object) -> None:
        self._failure = failure

    def _report(self, user: Any, native: Any) -> bool:
        progress = Progress(native.peak, native.lower_bound, native.work, native.seconds)
        if self._shows_bar and progress.seconds >= _BAR_DELAY:
            self._draw(progress)
        answer = self._callback(progress) if self._callback and not self._failure else None
        return (answer is None or bool(answer)) and not self._failure

    def _draw(self, progress: Progress) -> None:
        spent = max(
            progress.seconds / self._time_limit if self._time_limit else 0,
            progress.work / self._work_limit if self._work_limit else 0,
        )
        bar = "#" * round(min(spent, 1) * _BAR_WIDTH)
        excess = progress.peak / max(progress.lower_bound, 1) - 1
        self._write(
            f"[{bar:.<{_BAR_WIDTH}}] {progress.seconds:.1f} s, {byte_text(progress.peak)}, "
            f"{excess:.2%} above the bound"
        )

    def _write(self, line: str) -> None:
        sys.stderr.write(f"\r{line:<{self._bar_length}}\r")
        sys.stderr.flush()
        self._bar_length = len(line)
