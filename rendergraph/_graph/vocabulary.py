"""The words for the C enums, as Python arguments and graph files spell them."""

from collections.abc import Mapping
from typing import Any

from .._arguments import shown
from .._errors import InputError, LimitError
from .._native import lib


class Words(dict[str, int]):
    """Words by name, which can also be looked up by value."""

    def __init__(self, values: Mapping[str, int]) -> None:
        super().__init__(values)
        self.word = {value: word for word, value in values.items()}


def _words(prefix: str, words: str) -> Words:
    return Words({word: getattr(lib, prefix + word.upper()) for word in words.split()})


ACCESSES = _words("RG_", "read write modify")
USAGES = _words(
    "RG_AS_", "color depth resolve input sampled storage uniform vertex index indirect transfer"
)
PASS_KINDS = _words("RG_PASS_", "graphics compute transfer")
QUEUES = _words("RG_QUEUE_", "graphics compute transfer")
HEAPS = _words("RG_HEAP_", "device upload readback")
HEAP_CLASSES = _words("RG_HEAP_", "device upload readback lazy")
STAGES = _words("RG_IN_", "vertex fragment")
SCHEDULES = _words("RG_SCHEDULE_", "declared memory")
BARRIER_KINDS = _words("RG_BARRIER_", "hazard handover release acquire final")
EDGE_KINDS = _words("RG_EDGE_", "read_after_write write_after_read write_after_write after")
LAYOUTS = _words(
    "RG_LAYOUT_",
    "undefined general color_attachment depth_attachment depth_read_only shader_read_only "
    "transfer_src transfer_dst present",
)


def encoded_name(name: Any, what: str) -> bytes:
    """A name as C takes it. Nothing in it is changed or dropped."""
    if not isinstance(name, str):
        raise InputError(f"the name of a {what} must be text, not {shown(name)}")
    try:
        encoded = name.encode()
    except UnicodeEncodeError:
        encoded = b"\0"
    if b"\0" in encoded:
        raise InputError(f"{what} {shown(name)}: a name cannot hold a NUL or half a surrogate pair")
    if len(encoded) > lib.RG_MAX_NAME_BYTES:
        raise LimitError(
            f"{what} {shown(name)}: the name is past the limit of {lib.RG_MAX_NAME_BYTES} bytes; "
            "shorten it"
        )
    return encoded
