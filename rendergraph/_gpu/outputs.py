"""What a frame hands back."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from .._arguments import did_you_mean, shown
from .._errors import DeviceError, Error, InputError
from .._native import Table, lib
from . import arrays
from .arrays import Array
from .connection import Connection
from .executor import Executor

if TYPE_CHECKING:
    from .._graph.plan import Plan

# A resource's name, or that and the name of the pass after which it was captured.
Key = str | tuple[str, str]


class MissingOutputError(InputError, KeyError):
    __str__ = InputError.__str__


class Capture(NamedTuple):
    resource: int
    ticket: int


class Outputs(Mapping[Key, Array]):
    """The arrays of one frame, by resource name. Reading the first waits for the frame.

    A texture gives its first mip, with shape ``([layers or depth,] height, width[, channels])``
    and its values as stored. A buffer gives its bytes.
    """

    # Identity, since comparing arrays gives no single truth.
    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __init__(
        self,
        source: tuple[Connection, Executor],
        plan: "Plan",
        frame: int,
        captures: dict[Key, Capture],
        timed: bool,
    ) -> None:
        self.frame = frame
        self.plan = plan
        self._source: tuple[Connection, Executor] | None = source
        self._captures = captures
        self._timed = timed
        self._data: dict[Key, Array] = {}
        self._seconds = np.zeros(0)
        self._failure: Error | None = None

    def _fetch(self, executor: Executor) -> None:
        """Copies all out of the frame's slot. Call with the device's lock held."""
        if self._source is None:
            return
        try:
            for key, (resource, ticket) in self._captures.items():
                self._data[key] = executor.read(self.frame, ticket)
                arrays.settle(self._description(resource), self._data[key])
            if self._timed:
                self._seconds = executor.pass_seconds(self.frame, self.plan._tables.order_count)
        except DeviceError as failure:
            self._failure = failure
        self._source = None

    def _wait(self) -> None:
        if source := self._source:
            try:
                with source[0].guard():
                    self._fetch(source[1])
            except DeviceError:
                # Another thread may have closed the device meanwhile, which fetches all.
                if self._source:
                    raise
        if self._failure:
            raise self._failure

    def _description(self, resource: int) -> Any:
        return self.plan._tables.graph.resources + resource

    def _key(self, given: object) -> Key | None:
        parts = given if isinstance(given, tuple) else (given,)
        names = tuple(getattr(part, "name", part) for part in parts)
        if not all(isinstance(name, str) for name in names):
            return None
        if (exact := names[0] if len(names) == 1 else names) in self._captures:
            return cast("Key", exact)
        matches = [key for key in self._captures if isinstance(key, tuple) and key[:1] == names]
        return matches[0] if len(matches) == 1 else None

    def _find(self, given: object) -> tuple[Any, Array]:
        key = self._key(given)
        if key is None:
            hint = did_you_mean(given, (name for name in self if isinstance(name, str)))
            raise MissingOutputError(
                f"the frame's outputs are {shown(list(self))}, not {shown(given)}; declare it "
                f"external, or name it in capture={hint}"
            )
        self._wait()
        return self._description(self._captures[key].resource), self._data[key]

    def __getitem__(self, resource: object) -> Array:
        desc, data = self._find(resource)
        if desc.kind == lib.RG_BUFFER:
            return data
        return arrays.level(desc, data, arrays.aspects_of(desc)[0], 0)

    def mips(self, resource: object, *, stencil: bool = False) -> list[Array]:
        """Every mip of a texture: of its colour or depth, or else of its ``stencil``."""
        desc, data = self._find(resource)
        aspects = arrays.aspects_of(desc) if desc.kind == lib.RG_TEXTURE else []
        if not aspects or (stencil and lib.RG_ASPECT_STENCIL not in aspects):
            raise InputError(f"{shown(resource)} has no {'stencil' if aspects else 'mips'}")
        aspect = aspects[-1 if stencil else 0]
        return [arrays.level(desc, data, aspect, mip) for mip in range(desc.mips)]

    @property
    def timings(self) -> Table:
        """A row for each pass, in the order run: its ``name``, and its GPU time in ``seconds``."""
        if not self._timed:
            raise InputError("this frame was not timed; run or prepare it with timings=True")
        self._wait()
        names = np.array(self.plan.order, str)
        rows = np.zeros(len(names), [("name", names.dtype), ("seconds", np.float64)])
        rows["name"], rows["seconds"] = names, self._seconds
        return rows

    def __contains__(self, resource: object) -> bool:
        return self._key(resource) is not None

    def __iter__(self) -> Iterator[Key]:
        return iter(self._captures)

    def __len__(self) -> int:
        return len(self._captures)

    def __repr__(self) -> str:
        return f"<Outputs of frame {self.frame}: {list(self)}>"
