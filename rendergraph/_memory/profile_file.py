"""Profile files, version 1: between a JSON document and an ``rg_device_profile``."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from .._arguments import flag, shown, whole
from .._errors import FileError, InputError, LimitError
from .._jsonfile import check_version, members, number, read_json, truth
from .._native import call, ffi, lib, text
from .._textfile import FilePath
from .vocabulary import MEMORY_FLAGS, bits

FORMAT, VERSION = "rendergraph-profile", 1

_MAX_FILE_BYTES = 1 << 20
_UINT32_MAX = 2**32 - 1
_LIMITS = {
    "granularity": lib.RG_MAX_MEMORY_BYTES,
    "atom_size": lib.RG_MAX_MEMORY_BYTES,
    "max_allocation_size": lib.RG_MAX_MEMORY_BYTES,
    "max_allocations": _UINT32_MAX,
}
_SIZE_ESTIMATES = ("buffer_alignment", "texture_alignment", "tile_width", "tile_height")
_TYPE_ESTIMATES = ("buffer_types", "texture_types")


def to_document(name: str, native: Any) -> dict[str, Any]:
    types = range(native.type_count)
    return {
        "format": FORMAT,
        "version": VERSION,
        "name": name,
        "device": text(native.device),
        "heaps": [
            {"size": heap.size, "device_local": heap.device_local}
            for heap in native.heaps[0 : native.heap_count]
        ],
        "types": [
            {
                "heap": row.heap,
                "flags": [word for word, bit in MEMORY_FLAGS.items() if row.flags & bit],
            }
            for row in native.types[0 : native.type_count]
        ],
        **{key: getattr(native, key) for key in _LIMITS},
        "memory_budget": native.memory_budget,
        "estimates": {key: getattr(native.estimates, key) for key in _SIZE_ESTIMATES}
        | {
            key: [index for index in types if getattr(native.estimates, key) >> index & 1]
            for key in _TYPE_ESTIMATES
        },
    }


@contextmanager
def _at(where: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise FileError(f"{where}: {error}") from None


def _list(value: Any, what: str, most: int) -> list[Any]:
    if not isinstance(value, list) or not 1 <= len(value) <= most:
        raise FileError(f"{what} must be a list of 1 to {most} entries, not {shown(value)}")
    return value


def _words(value: Any, what: str) -> str:
    if not isinstance(value, str) or "\0" in value:
        raise FileError(f"{what} must be text, not {shown(value)}")
    if len(value) > lib.RG_MAX_NAME_BYTES:
        raise FileError(f"{what} is longer than the limit of {lib.RG_MAX_NAME_BYTES} characters")
    return value.strip().encode(errors="replace").decode()


def _memory_flags(given: Any) -> int:
    """Words, in this library's spelling or in Vulkan's; or the number that a driver reports."""
    if not isinstance(number(given), str | list):
        return whole(number(given), "flags, unless a list of words,", 0, _UINT32_MAX)
    affixes = re.compile(r"^\s*(VK_)?MEMORY_PROPERTY_|_BIT(_AMD)?\s*$", re.IGNORECASE)
    words = given if isinstance(given, list) else [given]
    plain = [affixes.sub("", word[:100]) if isinstance(word, str) else word for word in words]
    return bits(plain, "a flag", MEMORY_FLAGS)


def _read_memory(found: dict[str, Any], native: Any) -> None:
    heaps = _list(found["heaps"], "heaps", lib.RG_MAX_MEMORY_HEAPS)
    types = _list(found["types"], "types", lib.RG_MAX_MEMORY_TYPES)
    native.heap_count, native.type_count = len(heaps), len(types)
    for index, entry in enumerate(heaps):
        with _at(f"heap {index}"):
            heap = members(entry, ("size", "device_local"), ())
            native.heaps[index].size = whole(number(heap["size"]), "size")
            native.heaps[index].device_local = flag(truth(heap["device_local"]), "device_local")
    for index, entry in enumerate(types):
        with _at(f"type {index}"):
            row = members(entry, ("heap", "flags"), ())
            native.types[index].heap = whole(number(row["heap"]), "heap", 0, len(heaps) - 1)
            native.types[index].flags = _memory_flags(row["flags"])


def _read_estimates(entry: Any, native: Any) -> None:
    found = members(entry, _SIZE_ESTIMATES, _TYPE_ESTIMATES)
    for key in _SIZE_ESTIMATES:
        setattr(native.estimates, key, whole(number(found[key]), key, 1, _UINT32_MAX))
    for key in _TYPE_ESTIMATES:
        listed = _list(found.get(key, [*range(native.type_count)]), key, lib.RG_MAX_MEMORY_TYPES)
        types = {
            whole(number(index), f"a type in {key}", 0, native.type_count - 1) for index in listed
        }
        setattr(native.estimates, key, sum(1 << index for index in types))


def from_document(document: Any, source: str, default_name: str) -> tuple[str, Any]:
    """The profile's name and its checked ``rg_device_profile *``."""
    native = ffi.new("rg_device_profile *")
    with _at(source):
        check_version(document, FORMAT, VERSION)
        required = ("format", "version", "heaps", "types", *_LIMITS, "estimates")
        found = members(document, required, ("$schema", "name", "device", "memory_budget"))
        name = _words(found.get("name", ""), "name") or default_name
        device = _words(found.get("device", name), "device").encode()
        native.device = device[: len(native.device) - 1].decode(errors="ignore").encode()
        native.memory_budget = flag(truth(found.get("memory_budget", False)), "memory_budget")
        for key, most in _LIMITS.items():
            setattr(native, key, whole(number(found[key]), key, 1, most))
        _read_memory(found, native)
        with _at("estimates"):
            _read_estimates(found["estimates"], native)
        call(lib.rg_device_profile_check, native)
    return name, native


def from_file(path: FilePath, encoding: str | None) -> tuple[str, Any]:
    too_large = False
    with suppress(OSError, ValueError):  # reading it names the cause
        too_large = Path(path).stat().st_size > _MAX_FILE_BYTES
    if too_large:
        raise LimitError(f"{path}: a profile file is at most 1 MiB; is this another kind of file?")
    return from_document(read_json(path, encoding), str(path), Path(path).stem)
