"""Texture formats by their Vulkan names and the usual short ones."""

from functools import cache
from itertools import count

from .._arguments import did_you_mean, shown
from .._errors import FormatError
from .._native import lib, text

_SPECIAL_NAMES = {
    "d16": "D16_UNORM",
    "d24": "X8_D24_UNORM_PACK32",
    "d32": "D32_SFLOAT",
    "d32f": "D32_SFLOAT",
    "s8": "S8_UINT",
    "d16s8": "D16_UNORM_S8_UINT",
    "d24s8": "D24_UNORM_S8_UINT",
    "d32s8": "D32_SFLOAT_S8_UINT",
    "d32fs8": "D32_SFLOAT_S8_UINT",
    "srgb8": "R8G8B8_SRGB",
    "srgba8": "R8G8B8A8_SRGB",
    "rgb565": "R5G6B5_UNORM_PACK16",
    "rgb10a2": "A2B10G10R10_UNORM_PACK32",
    "r11g11b10": "B10G11R11_UFLOAT_PACK32",
    "r11g11b10f": "B10G11R11_UFLOAT_PACK32",
    "rg11b10f": "B10G11R11_UFLOAT_PACK32",
    "rgb9e5": "E5B9G9R9_UFLOAT_PACK32",
    "bc1": "BC1_RGBA_UNORM_BLOCK",
    "bc6h": "BC6H_UFLOAT_BLOCK",
    **{f"bc{number}": f"BC{number}_UNORM_BLOCK" for number in (2, 3, 4, 5, 7)},
}

_SUFFIXES = {
    "UNORM": ("", "unorm"),
    "SNORM": ("snorm", "_snorm"),
    "SRGB": ("srgb", "_srgb"),
    "SFLOAT": ("f", "float"),
    "UINT": ("u", "ui", "uint"),
    "SINT": ("i", "sint"),
}


def format_name(code: int) -> str:
    """The Vulkan name, without ``VK_FORMAT_``."""
    return text(lib.rg_format_describe(code).name)


@cache
def _vulkan_names() -> dict[str, int]:
    codes = {}
    for code in count(1):
        if not lib.rg_format_describe(code):
            break
        codes[format_name(code)] = code
    return codes


@cache
def _spellings() -> dict[str, int]:
    vulkan = _vulkan_names()
    spellings = {name.lower(): code for name, code in vulkan.items()}
    spellings.update({short: vulkan[name] for short, name in _SPECIAL_NAMES.items()})
    for channels in ("r", "rg", "rgb", "rgba", "bgra"):
        for bits in (8, 16, 32):
            layout = "".join(f"{channel}{bits}" for channel in channels.upper())
            for numeric, suffixes in _SUFFIXES.items():
                if code := vulkan.get(f"{layout}_{numeric}"):
                    spellings.update({f"{channels}{bits}{suffix}": code for suffix in suffixes})
    return spellings


def format_code(name: object, owner: str = "") -> int:
    """The VkFormat value. ``owner`` starts the message of an error."""
    word = name.strip().lower().removeprefix("vk_format_") if isinstance(name, str) else ""
    if code := _spellings().get(word):
        return code
    hint = did_you_mean(word, [*_spellings(), *_vulkan_names()])
    raise FormatError(
        f"{owner}unknown format {shown(name)}; use a Vulkan name such as 'R8G8B8A8_UNORM' or a "
        f"short one such as 'rgba16f'{hint}"
    )
