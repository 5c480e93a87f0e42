"""The arguments of ``Graph.compile``, as C takes them."""

from collections.abc import Callable, Iterable
from numbers import Integral
from typing import TYPE_CHECKING, Any, TypeAlias

from .._arguments import choice, did_you_mean, flag, shown, whole
from .._errors import CallbackError, Error, ForeignHandleError, InputError, OrderError
from .._native import ffi, lib
from .._packing.custom import CustomStrategy, Placer, strategy_name
from .._packing.strategies import STRATEGIES, Search
from .passes import Pass
from .plan import Origin
from .vocabulary import SCHEDULES, Words

if TYPE_CHECKING:
    from .graph import Graph

Strategy: TypeAlias = str | CustomStrategy
Order: TypeAlias = Iterable[Pass | str | int]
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
    if isinstance(given, Integral) and not isinstance(given, bool):
        if 0 <= int(given) < len(graph._passes):
            return int(given)
    elif isinstance(given, str) and given in graph._passes:
        return graph._passes[given]._index
    hint = did_you_mean(given, graph._passes) if isinstance(given, str) else ""
    raise OrderError(f"the order lists {shown(given)}, which is no pass of the graph{hint}")


def _is_order(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | set | frozenset)


def _order_from(function: Callable[["Graph"], Any], graph: "Graph") -> list[Any]:
    name = strategy_name(function)
    try:
        answer = function(graph)
        if _is_order(answer):
            return list(answer)  # a generator runs only now
    except Error:
        raise
    except Exception as failure:
        raise CallbackError(f"the schedule {name} raised {failure!r}") from failure
    raise OrderError(f"the schedule {name} must return a list of passes, not {shown(answer)}")


def _own_order(graph: "Graph", schedule: Any) -> list[int]:
    if callable(schedule):
        schedule = _order_from(schedule, graph)
    elif not _is_order(schedule):
        raise InputError(
            "schedule must be 'declared', 'memory', a list of passes or a function that returns "
            f"one, not {shown(schedule)}"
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
        placer_name = self._placer.name if self._placer else _STRATEGY_WORDS[pointer.pack.strategy]
        if isinstance(schedule, str):
            pointer.schedule = code = choice(schedule, "schedule", SCHEDULES)
            schedule_name = SCHEDULES.word[code]
        else:
            order = _own_order(graph, schedule)
            pointer.order = self._order = ffi.new("uint32_t[]", [*order, 0])
            pointer.order_count = len(order)
            schedule_name = strategy_name(schedule) if callable(schedule) else "own"
        profile_name = "generic"
        if not isinstance(profile, str) or profile != profile_name:
            from .._memory.profiles import native_profile

            self._profile, profile_name = native_profile(profile)
            pointer.profile = self._profile[0]
        own = (strategy if self._placer else None, not isinstance(schedule, str))
        estimated = not hasattr(profile, "_native_profile")
        self.origin = Origin(placer_name, schedule_name, profile_name, *own, estimated)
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
