"""The arguments of ``Graph.compile``, as C takes them."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, TypeAlias

from .._arguments import choice, did_you_mean, flag, shown, whole
from .._errors import CallbackError, Error, ForeignHandleError, InputError, OrderError
from .._native import ffi, lib
from .._packing.custom import CustomStrategy, Placer
from .._packing.strategies import STRATEGIES, Search
from .passes import Pass
from .plan import Origin
from .vocabulary import SCHEDULES, Words

if TYPE_CHECKING:
    from .graph import Graph

Strategy: TypeAlias = str | CustomStrategy
Order: TypeAlias = Iterable[Pass | str]
Schedule: TypeAlias = str | Order | Callable[["Graph"], Order]

_STRATEGY_WORDS = Words(STRATEGIES).word
_OPTIONS = ffi.typeof("rg_compile_options *")


def _pass_index(graph: "Graph", given: object) -> int:
    if isinstance(given, Pass):
        if given._graph is not graph:
            raise ForeignHandleError(
                f"the order lists '{given.name}' of another graph; list this one's passes"
            )
        return given._index
    if not isinstance(given, str) or given not in graph._passes:
        hint = did_you_mean(given, graph._passes) if isinstance(given, str) else ""
        raise OrderError(f"the order lists {shown(given)}, which is no pass of the graph{hint}")
    return graph._passes[given]._index


def _own_order(graph: "Graph", schedule: Any) -> list[int]:
    if callable(schedule):
        try:
            schedule = list(schedule(graph))
        except Error:
            raise
        except Exception as failure:
            raise CallbackError(f"the schedule function raised {failure!r}") from failure
    if not isinstance(schedule, Iterable):
        raise InputError(
            f"schedule must be 'declared', 'memory' or a list of passes, not {shown(schedule)}"
        )
    return [_pass_index(graph, given) for given in schedule]


class CompileOptions:
    """An ``rg_compile_options``. Make the C call inside ``with``, which holds the graph's lock
    and raises what a user's callback raised."""

    _placer: Placer | None = None

    def __init__(
        self,
        graph: "Graph",
        strategy: Strategy = "auto",
        schedule: Schedule = "declared",
        profile: object = "generic",
        budget: int | None = None,
        splits: tuple[bool, bool] = (False, False),
        search: tuple[Any, ...] = (),
    ) -> None:
        self._graph = graph
        self.pointer = pointer = ffi.new(_OPTIONS)
        if callable(strategy):
            self._placer = Placer(strategy)
            pointer.place = self._placer.callback
        self._search = Search(pointer.pack, "auto" if self._placer else strategy, *search)
        strategy_name = (
            self._placer.name if self._placer else _STRATEGY_WORDS[pointer.pack.strategy]
        )
        if isinstance(schedule, str):
            pointer.schedule = code = choice(schedule, "schedule", SCHEDULES)
            schedule_name = SCHEDULES.word[code]
        else:
            order = _own_order(graph, schedule)
            pointer.order = self._order = ffi.new("uint32_t[]", [*order, 0])
            pointer.order_count = len(order)
            schedule_name = str(getattr(schedule, "__name__", "own"))
        profile_name = "generic"
        if not isinstance(profile, str) or profile != profile_name:
            from .._memory.profiles import native_profile

            self._profile, profile_name = native_profile(profile)
            pointer.profile = self._profile[0]
        self.origin = Origin(strategy_name, schedule_name, profile_name)
        if budget is not None:
            pointer.budget = whole(budget, "budget", 1)
        if splits[0] is not False and flag(splits[0], "split_subresources"):
            pointer.resource_flags |= lib.RG_RESOURCE_SPLIT_SUBRESOURCES
        if splits[1] is not False and flag(splits[1], "split_lifetime"):
            pointer.resource_flags |= lib.RG_RESOURCE_SPLIT_LIFETIME

    def __enter__(self) -> None:
        self._graph._lock.acquire()
        try:
            self._graph._resolve_names()
            self._search.__enter__()
        except BaseException:
            self._graph._lock.release()
            raise

    def __exit__(self, *exception: object) -> None:
        self._graph._lock.release()
        (self._placer or self._search).__exit__(*exception)
