"""A sweep's arguments, checked and labelled before any work starts."""

import os
from collections.abc import Callable, Iterable, Mapping
from inspect import signature
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from ..._arguments import choice, did_you_mean, flag, shown
from ..._errors import InputError
from ..._graph.graph import Graph
from ..._graph.options import CompileOptions
from ..._graph.passes import Pass, one_or_many
from ..._graph.vocabulary import SCHEDULES
from ..._memory.profiles import Profile, native_profile
from ..._packing.custom import strategy_name
from ..._packing.strategies import STRATEGIES
from ..._textfile import FilePath

Source: TypeAlias = Graph | FilePath | Callable[[], Graph]

_DEFAULT_TIME_LIMIT = 2.0
_PLURALS = {"strategy": "strategies", "schedule": "schedules", "profile": "profiles"}


class Case(NamedTuple):
    """The first three arguments of ``Graph.compile``."""

    strategy: Any
    schedule: Any
    profile: Any

    @property
    def is_native(self) -> bool:
        """Whether it is compiled without a call back into Python or a driver."""
        names = isinstance(self.strategy, str) and isinstance(self.schedule, str)
        return names and isinstance(self.profile, str | Profile)


class Design(NamedTuple):
    """What is to be run. Row ``graph * len(cases) + case`` is that graph under that case."""

    sources: list[Any]
    graph_labels: list[str | None]
    cases: list[Case]
    case_labels: list[tuple[str, ...]]
    verify: bool
    options: dict[str, Any]


def distinct(labels: Iterable[str]) -> list[str]:
    """Numbers the repeats, so that grouping by a label never merges two things."""
    labels = list(labels)
    taken = set(labels)
    last_numbers: dict[str, int] = {}
    for index, label in enumerate(labels):
        number = last_numbers.get(label, 0) + 1
        if number > 1:
            while f"{label} ({number})" in taken:
                number += 1
            labels[index] = f"{label} ({number})"
        last_numbers[label] = number
    return labels


def _labelled(given: Any) -> list[tuple[str | None, Any]]:
    if isinstance(given, Mapping):
        return [(str(label), value) for label, value in given.items()]
    return [(None, value) for value in one_or_many(given)]


def _word(given: Any, what: str, words: Mapping[str, int]) -> tuple[str, str]:
    word = choice(given, what, {word: word for word in words})
    return word, word


def _strategy(given: Any) -> tuple[str, Any]:
    if callable(given):
        return strategy_name(given), given
    return _word(given, "strategy", STRATEGIES)


def _schedule(given: Any) -> tuple[str, Any]:
    if callable(given):
        return strategy_name(given), given
    if isinstance(given, Iterable) and not isinstance(given, str):
        # Names hold in another process, and in another graph.
        return "own", [each.name if isinstance(each, Pass) else each for each in given]
    return _word(given, "each schedule, unless a function or a list of passes,", SCHEDULES)


def _profile(given: Any) -> tuple[str, Any]:
    if isinstance(given, str) and given.strip().lower() == "generic":
        return "generic", "generic"
    if isinstance(given, str | os.PathLike):
        given = Profile(given)
    return native_profile(given)[1], given


def _axis(given: Any, what: str, read: Callable[[Any], tuple[str, Any]]) -> dict[str, Any]:
    entries = [(label, *read(value)) for label, value in _labelled(given)]
    if not entries:
        raise InputError(f"a sweep needs at least one {what}")
    labels = distinct(name if label is None else label for label, name, _ in entries)
    return {label: value for label, (_, _, value) in zip(labels, entries, strict=True)}


def _source(given: Any) -> Any:
    if isinstance(given, str | os.PathLike):
        return Path(given).absolute()
    if not isinstance(given, Graph) and not callable(given):
        raise InputError(
            f"each graph must be a Graph, a file's path or a function that builds one, not "
            f"{shown(given)}"
        )
    return given


def _graph_label(label: str | None, given: Any) -> str | None:
    """A function has none yet: it takes the name of the graph that it builds."""
    if label is not None or callable(given):
        return label
    return given.name if isinstance(given, Graph) else Path(given).stem


def native_options(case: Case, options: Mapping[str, Any], progress: Any) -> CompileOptions:
    """Options that suit any graph, for a case that ``is_native``."""
    splits = (options.get("split_subresources", False), options.get("split_lifetime", False))
    limits = map(options.get, ("time_limit", "work_limit", "threads"))
    search = (*limits, options.get("seed", 0), progress)
    return CompileOptions(Graph(), *case, options.get("budget"), splits, search)


def _checked_options(options: dict[str, Any]) -> dict[str, Any]:
    known = set(signature(Graph.compile).parameters) - {"self"}
    for name in options:
        if name in _PLURALS:
            raise InputError(f"a sweep takes {_PLURALS[name]}=, not {name}=")
        if name not in known:
            raise InputError(f"there is no option {name!r}{did_you_mean(name, known)}")
    native_options(Case("auto", "declared", "generic"), options, False)
    if options.get("time_limit") is None and options.get("work_limit") is None:
        return {**options, "time_limit": _DEFAULT_TIME_LIMIT}
    return options


def make_design(
    graphs: Any, strategies: Any, schedules: Any, profiles: Any, verify: bool, options: Any
) -> Design:
    if strategies is None:
        strategies = [name for name in STRATEGIES if name != "optimal"]
    axes = (
        _axis(strategies, "strategy", _strategy),
        _axis(schedules, "schedule", _schedule),
        _axis(profiles, "profile", _profile),
    )
    verify, options = flag(verify, "verify"), _checked_options(options)
    entries = _labelled(graphs)
    if not entries:
        raise InputError("a sweep needs at least one graph; a generator yields its own only once")
    return Design(
        [_source(given) for _, given in entries],
        [_graph_label(*entry) for entry in entries],
        [Case(*values) for values in product(*(axis.values() for axis in axes))],
        list(product(*axes)),
        verify,
        options,
    )
