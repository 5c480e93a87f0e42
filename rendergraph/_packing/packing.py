"""``pack``, ``pack_file`` and their result."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arguments import whole
from .._errors import InputError
from .._native import call, ffi, lib
from .._terminal import byte_text
from .._textfile import FilePath, write_text
from .._workbench.views import PackingViews
from .columns import Column, column, frozen
from .custom import CustomStrategy, checked_offsets, strategy_name
from .problem import NativeProblem, PackingProblem, make_problem
from .strategies import STRATEGIES, ProgressOption, Search

if TYPE_CHECKING:
    from .csvfile import PackingFile

_NAMES = {code: name for name, code in STRATEGIES.items()}
_FEW_ROWS = 5000  # packed too soon for Ctrl-C to be worth watching for


class Packing(PackingViews):
    """An offset for each row of a problem, and what is known about how good they are."""

    problem: PackingProblem
    strategy: str
    offsets: Column
    """Within each item's block."""
    blocks: NDArray[np.uint32]
    """All 0 unless ``max_block_size`` forced more blocks."""
    peak: int
    """The bytes needed: the sum of the blocks' sizes."""
    lower_bound: int
    """The most bytes live at once."""
    proven_bound: int
    """No layout is smaller. At least ``lower_bound``."""
    capacity: int | None
    _file: "PackingFile | None"

    @property
    def optimal(self) -> bool:
        """True only if it is proven that no layout is smaller."""
        return self.peak <= self.proven_bound

    @property
    def fits(self) -> bool | None:
        """True if the peak is within the capacity, False if no layout's can be, else None."""
        if self.capacity is None or self.proven_bound <= self.capacity < self.peak:
            return None
        return self.peak <= self.capacity

    @property
    def ids(self) -> Sequence[str]:
        """The rows' ids in the file, or else their numbers."""
        return self._file.ids if self._file else tuple(map(str, range(len(self.offsets))))

    def verify(self) -> None:
        """Raises ``VerificationError`` if the layout breaks a constraint."""
        problem = make_problem(*self.problem)
        count = len(problem.size)
        native = NativeProblem(problem, self._file.describe if self._file else None)
        offsets = ffi.from_buffer("int64_t[]", column(self.offsets, "offsets", count))
        blocks = ffi.from_buffer("uint32_t[]", column(self.blocks, "blocks", count).astype("u4"))
        call(lib.rg_pack_check, ffi.NULL, native.pointer, offsets, blocks)

    def to_csv(self) -> str:
        """The rows in MiniMalloc's CSV format, with ``offset`` last."""
        from .csvfile import csv_text

        return csv_text(self.problem, self._file, self.offsets, self.blocks)

    def save(self, path: FilePath) -> None:
        """Writes :meth:`to_csv`. After a failure, an existing file is as it was."""
        write_text(path, self.to_csv())

    def __repr__(self) -> str:
        return f"<Packing: {self}>"

    def __str__(self) -> str:
        quality = "optimal" if self.optimal else f"lower bound {self.proven_bound}"
        rounded = f" ({byte_text(self.peak)})" if self.peak >= 1024 else ""
        return (
            f"{len(self.offsets)} items in {self.peak} bytes{rounded} by {self.strategy}, {quality}"
        )


def _solve(
    problem: PackingProblem,
    file: "PackingFile | None",
    strategy: str | CustomStrategy,
    hint: ArrayLike | None,
    capacity: int | None,
    *search_options: Any,
) -> Packing:
    count = len(problem.size)
    native = NativeProblem(problem, file.describe if file else None)
    if hint is not None:
        native.point_to("hint", column(hint, "hint", count, missing=-1))
    options = ffi.new("rg_pack_options *")
    # Under a user's strategy, the cheapest built-in one validates the problem and gives its bound.
    built_in = "none" if callable(strategy) else strategy
    search = Search(options, built_in, *search_options, may_be_slow=count > _FEW_ROWS)
    if capacity is not None:
        options.capacity = capacity = whole(capacity, "capacity")
    offsets, blocks = np.zeros(count, np.int64), np.zeros(count, np.uint32)
    result = ffi.new("rg_packing *")
    result.offsets = ffi.from_buffer("int64_t[]", offsets)
    result.blocks = ffi.from_buffer("uint32_t[]", blocks)
    with search:
        call(lib.rg_pack, ffi.NULL, native.pointer, options, result)

    packing = Packing()
    packing.problem, packing._file, packing.capacity = problem, file, capacity
    packing.strategy, packing.peak = _NAMES[options.strategy], result.peak
    packing.lower_bound, packing.proven_bound = result.lower_bound, result.proven_bound
    if callable(strategy):
        offsets, blocks = checked_offsets(strategy, problem, native.pointer), np.zeros_like(blocks)
        packing.strategy = strategy_name(strategy)
        packing.peak = int(np.max(offsets + problem.size, initial=0))
    packing.offsets, packing.blocks = frozen(offsets), frozen(blocks)
    return packing


def pack(
    lower: ArrayLike,
    upper: ArrayLike,
    size: ArrayLike,
    strategy: str | CustomStrategy = "auto",
    *,
    alignment: ArrayLike | None = None,
    pinned: ArrayLike | Sequence[int | None] | Mapping[int, int] | None = None,
    linear: ArrayLike | None = None,
    granularity: int = 1,
    gaps: ArrayLike | None = None,
    max_block_size: int | None = None,
    begins: ArrayLike | None = None,
    ends: ArrayLike | None = None,
    hint: ArrayLike | None = None,
    capacity: int | None = None,
    time_limit: float | None = None,
    work_limit: int | None = None,
    threads: int | None = None,
    seed: int = 0,
    progress: ProgressOption = None,
) -> Packing:
    """Gives each item an offset, so that items alive together share no bytes.

    Item ``i`` holds ``size[i]`` bytes during ``[lower[i], upper[i])``.

    Args:
        strategy: a strategy's name, or a function from a :class:`PackingProblem` to offsets.
        alignment: one for all items, or one each.
        pinned: fixed offsets, with -1 or None for a free item; or ``{row: offset}``.
        linear: true for buffers. A linear and another item that are alive together share no page
            of ``granularity`` bytes.
        gaps: ``(row, lower, upper)``: the item holds nothing then. ``(row, lower, upper, begin,
            end)``: it holds only those of its bytes.
        max_block_size: what does not fit one block of this size is spread over several.
        begins, ends: vector clocks. Item ``a`` is dead before ``b`` starts only if also
            ``ends[a] <= begins[b]`` on every timeline.
        hint: offsets for a search to start from. They are ignored unless they are a valid layout.
        capacity: stop at the first layout that fits; see :attr:`Packing.fits`.
        time_limit: seconds for ``optimal``; 10 unless there is a ``work_limit``.
        work_limit: a limit for ``optimal`` that gives the same result on every run.
        threads: for ``optimal``; all cores by default.
        progress: a function of a :class:`Progress`, which may return False to stop; or whether to
            draw a bar. By default there is one on a terminal.
    """
    constraints = (alignment, pinned, linear, granularity, gaps, max_block_size, begins, ends)
    problem = make_problem(lower, upper, size, *constraints)
    limits = (capacity, time_limit, work_limit, threads, seed, progress)
    return _solve(problem, None, strategy, hint, *limits)


def pack_file(
    path: FilePath,
    strategy: str | CustomStrategy = "auto",
    *,
    encoding: str | None = None,
    granularity: int = 1,
    max_block_size: int | None = None,
    capacity: int | None = None,
    time_limit: float | None = None,
    work_limit: int | None = None,
    threads: int | None = None,
    seed: int = 0,
    progress: ProgressOption = None,
) -> Packing:
    """:func:`pack` for a file in MiniMalloc's CSV format. :meth:`Packing.save` writes one."""
    from .csvfile import PackingFile

    file = PackingFile(path, encoding)
    problem = file.problem(granularity, max_block_size)
    limits = (capacity, time_limit, work_limit, threads, seed, progress)
    try:
        return _solve(problem, file, strategy, file.hints(), *limits)
    except InputError as error:
        if str(error).startswith("line "):
            raise type(error)(f"{path}, {error}") from None
        raise
