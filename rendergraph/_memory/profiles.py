"""What a plan assumes of a device's memory."""

import os
from itertools import count, takewhile
from typing import Any

from .._arguments import choice, did_you_mean, shown, whole
from .._errors import InputError
from .._native import Table, call, ffi, lib, row_dtype, table, text
from .._textfile import FilePath, write_text
from .vocabulary import INTENTS

_PROFILE_POINTER = ffi.typeof("rg_profile *")


class Profile:
    """The memory of a GPU that need not be present, for ``compile(profile=...)``.

    ``source`` is a name from :meth:`presets`, or the path of a profile file. Heaps, types and
    limits are facts. The sizes and alignments of resources come from :attr:`estimates`.
    """

    name: str
    _native: Any

    def __init__(self, source: FilePath, *, encoding: str | None = None) -> None:
        if not isinstance(source, str | os.PathLike):
            raise InputError(f"a profile is a preset's name or a file's path, not {shown(source)}")
        word = source.strip().lower().replace("_", "-") if isinstance(source, str) else ""
        if word in self.presets():
            self.name, self._native = word, lib.rg_device_preset(word.encode())
        elif isinstance(source, str) and not _looks_like_a_file(source):
            raise InputError(
                f"there is no profile or profile file {shown(source)}; the presets are "
                f"{', '.join(self.presets())}{_hint(word)}"
            )
        else:
            from .profile_file import from_file

            self.name, self._native = from_file(source, encoding)

    @classmethod
    def _of(cls, name: str, native: Any) -> "Profile":
        profile = cls.__new__(cls)
        profile.name, profile._native = name, native
        return profile

    @staticmethod
    def presets() -> tuple[str, ...]:
        """The names of the built-in profiles, besides ``generic``."""
        return tuple(map(text, takewhile(bool, map(lib.rg_device_preset_name, count()))))

    @property
    def device(self) -> str:
        """The name that the driver gives."""
        return text(self._native.device)

    @property
    def heaps(self) -> Table:
        """Columns ``size`` and ``device_local``."""
        return table(self, self._native.heaps, self._native.heap_count, row_dtype("rg_memory_heap"))

    @property
    def types(self) -> Table:
        """Columns ``heap`` and ``flags``, which are VkMemoryPropertyFlags."""
        return table(self, self._native.types, self._native.type_count, row_dtype("rg_memory_type"))

    @property
    def granularity(self) -> int:
        """bufferImageGranularity."""
        return int(self._native.granularity)

    @property
    def atom_size(self) -> int:
        """nonCoherentAtomSize."""
        return int(self._native.atom_size)

    @property
    def max_allocation_size(self) -> int:
        return int(self._native.max_allocation_size)

    @property
    def max_allocations(self) -> int:
        return int(self._native.max_allocations)

    @property
    def estimates(self) -> dict[str, Any]:
        """The model of resources' sizes, alignments and memory types."""
        return dict(self.to_dict()["estimates"])

    def memory_type(self, intent: str, type_bits: int = 0xFFFFFFFF, size: int = 0) -> int:
        """The type that the allocator would try first."""
        chosen = ffi.new("uint32_t *")
        call(
            lib.rg_choose_memory_type,
            self._native,
            choice(intent, "intent", INTENTS),
            whole(type_bits, "type_bits", 0, 0xFFFFFFFF),
            whole(size, "size"),
            chosen,
        )
        return int(chosen[0])

    def to_dict(self) -> dict[str, Any]:
        """What its file holds."""
        from .profile_file import to_document

        return to_document(self.name, self._native)

    def save(self, path: FilePath) -> None:
        import json

        write_text(path, json.dumps(self.to_dict(), indent=2, ensure_ascii=False) + "\n")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Profile) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(self.device)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self.to_dict(),)

    def __repr__(self) -> str:
        return f"<Profile {self.name!r} of {self.device!r}>"


def _unpickled(document: dict[str, Any]) -> Profile:
    from .profile_file import from_document

    return Profile._of(*from_document(document, "a pickled profile", ""))


def _looks_like_a_file(source: str) -> bool:
    return any(mark in source for mark in "./\\") or os.path.lexists(source)


def _hint(word: str) -> str:
    containing = [name for name in Profile.presets() if word and word in name]
    if len(containing) == 1:
        return f"; did you mean {containing[0]!r}?"
    return did_you_mean(word, ["generic", *Profile.presets()])


def native_profile(profile: Any) -> tuple[Any, str]:
    """An ``rg_profile *`` that keeps alive all it points to, and the profile's name."""
    if isinstance(profile, str) and profile.strip().lower() == "generic":
        return ffi.new(_PROFILE_POINTER), "generic"
    if hasattr(profile, "_native_profile"):  # a device, which asks its driver
        pointer, name = profile._native_profile()
        return pointer, name
    model = profile if isinstance(profile, Profile) else Profile(profile)
    pointer = ffi.new(_PROFILE_POINTER)
    call(lib.rg_profile_for_device, model._native, pointer)
    return ffi.gc(pointer, lambda _: model), model.name
