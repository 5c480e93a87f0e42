"""The words that users write, and the numbers that C takes."""

from collections.abc import Iterable, Mapping
from typing import Any

from .._arguments import choice
from .._native import lib

ALGORITHMS = {
    "tlsf": lib.RG_ALGORITHM_TLSF,
    "best-fit": lib.RG_ALGORITHM_BEST_FIT,
    "worst-fit": lib.RG_ALGORITHM_WORST_FIT,
    "buddy": lib.RG_ALGORITHM_BUDDY,
    "linear": lib.RG_ALGORITHM_LINEAR,
    "ring": lib.RG_ALGORITHM_RING,
}

INTENTS = {
    "device": lib.RG_INTENT_DEVICE,
    "upload": lib.RG_INTENT_UPLOAD,
    "readback": lib.RG_INTENT_READBACK,
    "lazy": lib.RG_INTENT_LAZY,
    "dynamic": lib.RG_INTENT_DYNAMIC,
}

MEMORY_FLAGS = {
    "device_local": lib.RG_MEMORY_DEVICE_LOCAL,
    "host_visible": lib.RG_MEMORY_HOST_VISIBLE,
    "host_coherent": lib.RG_MEMORY_HOST_COHERENT,
    "host_cached": lib.RG_MEMORY_HOST_CACHED,
    "lazily_allocated": lib.RG_MEMORY_LAZILY_ALLOCATED,
    "protected": lib.RG_MEMORY_PROTECTED,
    "device_coherent": lib.RG_MEMORY_DEVICE_COHERENT,
    "device_uncached": lib.RG_MEMORY_DEVICE_UNCACHED,
    **{f"bit{bit}": 1 << bit for bit in range(8, 32)},
}

# VkBufferUsageFlagBits and VkImageUsageFlagBits. All can be copied, so transfer adds nothing.
BUFFER_USAGES = {
    "uniform": 0x10,
    "storage": 0x20,
    "index": 0x40,
    "vertex": 0x80,
    "indirect": 0x100,
    "transfer": 0,
}
TEXTURE_USAGES = {
    "sampled": 0x4,
    "storage": 0x8,
    "color": 0x10,
    "depth": 0x20,
    "input": 0x80,
    "transfer": 0,
}


def word_for(code: int, words: Mapping[str, int]) -> str:
    return next(word for word, value in words.items() if value == code)


def bits(given: object, what: str, words: Mapping[str, int]) -> int:
    """The union of one word's bits, or of several."""
    # A mapping would give its keys, whatever their values say.
    is_list = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    several: Any = given if is_list else [given]
    return sum({choice(word, what, words) for word in several})
