"""Vulkan's names for the stage and access bits that plans hold."""

from collections.abc import Mapping

STAGE_BITS = {
    "DRAW_INDIRECT": 0x2,
    "VERTEX_INPUT": 0x4,
    "VERTEX_SHADER": 0x8,
    "FRAGMENT_SHADER": 0x80,
    "EARLY_FRAGMENT_TESTS": 0x100,
    "LATE_FRAGMENT_TESTS": 0x200,
    "COLOR_ATTACHMENT_OUTPUT": 0x400,
    "COMPUTE_SHADER": 0x800,
    "TRANSFER": 0x1000,
    "HOST": 0x4000,
    "ALL_COMMANDS": 0x10000,
}

ACCESS_BITS = {
    "INDIRECT_COMMAND_READ": 0x1,
    "INDEX_READ": 0x2,
    "VERTEX_ATTRIBUTE_READ": 0x4,
    "UNIFORM_READ": 0x8,
    "INPUT_ATTACHMENT_READ": 0x10,
    "SHADER_READ": 0x20,
    "SHADER_WRITE": 0x40,
    "COLOR_ATTACHMENT_READ": 0x80,
    "COLOR_ATTACHMENT_WRITE": 0x100,
    "DEPTH_STENCIL_ATTACHMENT_READ": 0x200,
    "DEPTH_STENCIL_ATTACHMENT_WRITE": 0x400,
    "TRANSFER_READ": 0x800,
    "TRANSFER_WRITE": 0x1000,
    "HOST_READ": 0x2000,
    "MEMORY_READ": 0x8000,
    "MEMORY_WRITE": 0x10000,
}

_TRANSFERS = {"TRANSFER_SRC": 0x1, "TRANSFER_DST": 0x2}

IMAGE_USAGE_BITS = {
    **_TRANSFERS,
    "SAMPLED": 0x4,
    "STORAGE": 0x8,
    "COLOR_ATTACHMENT": 0x10,
    "DEPTH_STENCIL_ATTACHMENT": 0x20,
    "TRANSIENT_ATTACHMENT": 0x40,
    "INPUT_ATTACHMENT": 0x80,
}

BUFFER_USAGE_BITS = {
    **_TRANSFERS,
    "UNIFORM_BUFFER": 0x10,
    "STORAGE_BUFFER": 0x20,
    "INDEX_BUFFER": 0x40,
    "VERTEX_BUFFER": 0x80,
    "INDIRECT_BUFFER": 0x100,
}


def bit_names(mask: int, bits: Mapping[str, int]) -> list[str]:
    return [name for name, bit in bits.items() if mask & bit]
