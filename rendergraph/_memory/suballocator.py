"""The run-time allocation algorithms, over plain offsets."""

import threading
from typing import Any, NamedTuple, NoReturn

import numpy as np

from .._arguments import choice, flag, shown, whole
from .._errors import InputError
from .._native import Table, call, ffi, lib, row_dtype
from .._workbench.views import BlockViews
from .vocabulary import ALGORITHMS, word_for


class Suballocation(NamedTuple):
    """A range of a :class:`Suballocator`. ``handle`` tells it from later ones at its offset."""

    offset: int
    size: int
    handle: int


def native_desc(capacity: object, algorithm: object, granularity: object) -> Any:
    desc = ffi.new("rg_suballocator_desc *")
    desc.capacity = whole(capacity, "capacity", 1, lib.RG_MAX_MEMORY_BYTES)
    desc.algorithm = choice(algorithm, "algorithm", ALGORITHMS)
    desc.granularity = whole(granularity, "granularity", 1)
    return desc


class Suballocator(BlockViews):
    """Hands out ranges of ``capacity`` bytes. It needs no GPU, and threads may share it.

    ``algorithm`` is ``tlsf``, ``best-fit``, ``worst-fit``, ``buddy``, ``linear`` or ``ring``.
    Linear and non-linear allocations never share a page of ``granularity`` bytes.
    """

    def __init__(self, capacity: int, algorithm: str = "tlsf", *, granularity: int = 1) -> None:
        desc = native_desc(capacity, algorithm, granularity)
        made = ffi.new("rg_suballocator **")
        call(lib.rg_suballocator_create, ffi.NULL, desc, made)
        self._handle = ffi.gc(made[0], lib.rg_suballocator_destroy)
        self._lock = threading.RLock()
        self.capacity: int = desc.capacity
        self.algorithm = word_for(desc.algorithm, ALGORITHMS)

    def allocate(self, size: int, alignment: int = 1, *, linear: bool = True) -> Suballocation:
        """Raises :class:`BudgetError` if there is no room. ``alignment`` is a power of two."""
        size, alignment = whole(size, "size", 1), whole(alignment, "alignment", 1)
        tiling = lib.RG_TILING_LINEAR if flag(linear, "linear") else lib.RG_TILING_OPTIMAL
        made = ffi.new("rg_suballocation *")
        with self._lock:
            call(lib.rg_suballocator_allocate, self._handle, size, alignment, tiling, made)
        return Suballocation(made.offset, size, made.handle)

    def free(self, allocation: Suballocation) -> None:
        if not isinstance(allocation, Suballocation):
            raise InputError(f"free takes what allocate returned, not {shown(allocation)}")
        handle = whole(allocation.handle, "a handle", 0, 2**64 - 1)
        with self._lock:
            call(lib.rg_suballocator_free, self._handle, handle)

    def reset(self) -> None:
        """Frees everything."""
        with self._lock:
            lib.rg_suballocator_reset(self._handle)

    def validate(self) -> None:
        """Checks its invariants, and raises :class:`VerificationError` if one fails."""
        with self._lock:
            call(lib.rg_suballocator_validate, self._handle)

    @property
    def allocations(self) -> Table:
        """The live ranges by rising offset, with columns ``offset`` and ``size``."""
        with self._lock:
            count = lib.rg_suballocator_spans(self._handle, ffi.NULL, 0)
            rows = np.zeros(count, row_dtype("rg_span", "offset", "size"))
            lib.rg_suballocator_spans(self._handle, ffi.from_buffer("rg_span[]", rows), count)
        return rows

    @property
    def occupancy(self) -> dict[str, int]:
        """``used_bytes``, ``top``, ``high_water``, and the number and sizes of the holes."""
        with self._lock:
            found = lib.rg_suballocator_occupancy(self._handle)
        return {name: getattr(found, name) for name in row_dtype("rg_occupancy").names or ()}

    def __reduce__(self) -> NoReturn:
        raise InputError("a Suballocator cannot be copied or pickled; make another")

    def __repr__(self) -> str:
        return f"Suballocator({self.capacity}, {self.algorithm!r})"
