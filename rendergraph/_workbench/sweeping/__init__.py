"""One table over graphs, strategies, schedules and profiles."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from .result import Sweep

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from ..._graph.options import Schedule, Strategy
    from ..._textfile import FilePath
    from .axes import Source

__all__ = ["Sweep", "sweep"]


def sweep(
    graphs: "Source | Iterable[Source] | Mapping[Any, Source]",
    strategies: "Strategy | Iterable[Strategy] | Mapping[Any, Strategy] | None" = None,
    schedules: "Schedule | Iterable[Schedule] | Mapping[Any, Schedule]" = "declared",
    profiles: Any = "generic",
    *,
    executor: "Executor | None" = None,
    workers: int | None = None,
    verify: bool = True,
    progress: bool | None = None,
    checkpoint: "FilePath | None" = None,
    **options: Any,
) -> Sweep:
    """Compiles every combination, and returns a row for each. A failed case's row has its error.

    Each axis is one value, several, or a mapping from labels to values. After Ctrl-C it returns
    the rows that are finished, and ``Sweep.resume`` does the rest.

    Args:
        graphs: graphs, paths of graph files, or functions without arguments that build a graph.
        strategies: by default all the built-in ones but ``optimal``.
        executor: any ``concurrent.futures`` executor, or a Dask client. By default, all cores.
        workers: how many cores to use, or how many tasks the executor runs at once.
        verify: whether each plan goes through ``Plan.verify``.
        progress: whether to draw a bar. By default there is one on a terminal and in a notebook.
        checkpoint: a file that takes rows as they finish. Cases found in it are not run again.
        options: for ``Graph.compile``. ``time_limit`` is 2 seconds here unless given.
    """
    from .axes import make_design
    from .ledger import Ledger

    ledger = Ledger(make_design(graphs, strategies, schedules, profiles, verify, options))
    return Sweep(ledger, checkpoint).resume(executor=executor, workers=workers, progress=progress)
