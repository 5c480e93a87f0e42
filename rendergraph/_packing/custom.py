"""Users' own strategies: a function from a problem to offsets, or only a sort key."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import choice, shown
from .._errors import CallbackError, Error, InputError, VerificationError
from .._native import call, ffi, lib
from .columns import Column, column
from .problem import NativeProblem, PackingProblem, problem_from_native

CustomStrategy = Callable[[PackingProblem], ArrayLike]

_HOLES = {"lowest": lib.RG_STRATEGY_SIZE_FIRST, "tightest": lib.RG_STRATEGY_BEST_FIT}


def strategy_name(strategy: object) -> str:
    """What a user's function is called in tables and messages."""
    if isinstance(strategy, partial) and not hasattr(strategy, "__name__"):
        keywords = (f"{key}={shown(value)}" for key, value in strategy.keywords.items())
        arguments = ", ".join([*map(shown, strategy.args), *keywords])
        return f"{strategy_name(strategy.func)}({arguments})"
    return str(getattr(strategy, "__name__", type(strategy).__name__))


def _ranks(keys: Any, count: int) -> Column:
    """Equal keys get equal ranks, so that the placer's own rule breaks the tie."""
    several = isinstance(keys, tuple) and len(keys) > 0 and np.ndim(keys[0]) == 1
    arrays = [np.asarray(key) for key in (keys if several else (keys,))]
    for array in arrays:
        if array.shape != (count,) or array.dtype.kind not in "biuf":
            raise InputError(f"a sort key must be {count} numbers, one a row, not {shown(array)}")
        for row in np.flatnonzero(np.isnan(array))[:1]:
            raise InputError(f"row {row}: the sort key is NaN")
    order = np.lexsort(arrays[::-1])
    differs = np.any([array[order[1:]] != array[order[:-1]] for array in arrays], axis=0)
    ranks = np.zeros(count, np.int64)
    ranks[order[1:]] = np.cumsum(differs)
    return ranks


class _SortedPlacer:
    """A class, not a closure, so that it can be pickled for another process."""

    def __init__(self, key: Callable[[PackingProblem], Any], strategy: int) -> None:
        self._key = key
        self._strategy = strategy
        hole = ", tightest" if strategy == _HOLES["tightest"] else ""
        self.__name__ = f"sort_by({strategy_name(key)}{hole})"

    def __call__(self, problem: PackingProblem) -> Column:
        native = NativeProblem(problem._replace(max_block_size=None), None)
        native.point_to("sort_key", _ranks(self._key(problem), len(problem.size)))
        offsets = np.zeros(len(problem.size), np.int64)
        options = ffi.new("rg_pack_options *", {"strategy": self._strategy})
        packing = ffi.new("rg_packing *", {"offsets": ffi.from_buffer("int64_t[]", offsets)})
        call(lib.rg_pack, ffi.NULL, native.pointer, options, packing)
        return offsets


def sort_by(key: Callable[[PackingProblem], Any], hole: str = "lowest") -> CustomStrategy:
    """A strategy that places items by rising ``key(problem)``, each in the ``"lowest"`` or the
    ``"tightest"`` hole. The key is an array, or a tuple of arrays of which the first counts most.
    """
    if not callable(key):
        raise InputError(f"the key must be a function of the problem, not {shown(key)}")
    return _SortedPlacer(key, choice(hole, "hole", _HOLES))


def checked_offsets(strategy: CustomStrategy, problem: PackingProblem, native: Any) -> Column:
    """Runs the strategy, and checks its answer against ``native``, the same problem in C."""
    name = strategy_name(strategy)
    try:
        answer = strategy(problem)
    except Error:
        raise
    except Exception as failure:
        raise CallbackError(f"the strategy {name} raised {failure!r}") from failure
    try:
        offsets = column(answer, "offsets", len(problem.size))
        call(lib.rg_pack_check, ffi.NULL, native, ffi.from_buffer("int64_t[]", offsets), ffi.NULL)
    except (InputError, VerificationError) as fault:
        raise type(fault)(f"the strategy {name} gave a bad layout: {fault}") from None
    return offsets


class Placer:
    """Adapts a strategy to ``rg_compile_options.place``. Make the C call inside ``with``, which
    raises what the strategy raised."""

    def __init__(self, strategy: CustomStrategy) -> None:
        self.name = strategy_name(strategy)
        self._strategy = strategy
        self._failure: BaseException | None = None
        self.callback = ffi.callback(
            "rg_status(void *, const rg_pack_problem *, int64_t *, rg_error *)",
            self._place,
            lib.RG_ERROR_CALLBACK,
            self._fail,
        )

    def _place(self, user: Any, native: Any, offsets: Any, error: Any) -> int:
        # The compiler cuts a layout that is too large for one allocation into several.
        unbounded = ffi.new("rg_pack_problem *", native[0])
        unbounded.max_block_size = 0
        answer = checked_offsets(self._strategy, problem_from_native(native), unbounded)
        ffi.memmove(offsets, answer.tobytes(), answer.nbytes)
        return int(lib.RG_OK)

    def _fail(self, kind: object, failure: BaseException, traceback: object) -> None:
        self._failure = failure

    def __enter__(self) -> None:
        pass

    def __exit__(self, *exception: object) -> None:
        failure, self._failure = self._failure, None
        if failure:
            raise failure from failure.__cause__
