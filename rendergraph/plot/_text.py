"""Users' names as Matplotlib text: never mathematics, in a font that has their script, and cut to
the room there is."""

import re
import warnings
from functools import cache, lru_cache
from typing import Any

from matplotlib import font_manager, rcParams
from matplotlib.font_manager import FontProperties
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

from .._terminal import printable
from .._workbench.palette import INK

_PATH_SEPARATOR = re.compile(r"[./](?=\D)")
_FEWEST_CHARACTERS = 9
_LABEL_SIZES = (8.0, 7.0, 6.0)
_PADDING = 2.0
# Matplotlib's own fonts for mathematics and for missing glyphs map characters to other shapes.
_NOT_FOR_TEXT = ("cm", "Last Resort", "STIXNonUnicode", "STIXSize")


def _has_glyph(path: str, character: str) -> bool:
    try:
        return bool(FT2Font(path).get_char_index(ord(character)))
    except (OSError, RuntimeError):
        return False


@cache
def _register_new_fonts() -> None:
    """Matplotlib lists the system's fonts once, and misses any that are installed later."""
    known = {font.fname for font in font_manager.fontManager.ttflist}
    for path in sorted(set(font_manager.findSystemFonts()) - known):
        try:
            font_manager.fontManager.addfont(path)
        except (OSError, RuntimeError):
            continue


_fallbacks: dict[str, str] = {}


@cache
def _family_for(character: str, main_font: str) -> str | None:
    """A family that has the glyph: empty if the main font does, and None if none does."""
    if _has_glyph(main_font, character):
        return ""
    for family, path in _fallbacks.items():
        if _has_glyph(path, character):
            return family
    _register_new_fonts()
    for font in sorted(font_manager.fontManager.ttflist, key=lambda font: font.name):
        regular = font.style == "normal" and font.weight in (400, 500, "normal", "regular")
        usable = regular and not font.name.startswith(_NOT_FOR_TEXT)
        if usable and _has_glyph(font.fname, character):
            _fallbacks[font.name] = font.fname
            return font.name
    return None


def literal(name: str) -> tuple[str, dict[str, Any]]:
    """The string to draw, and the properties of its ``Text``."""
    text = printable(name)
    families = list(rcParams["font.family"])
    if not text.isascii():
        main_font = font_manager.findfont(FontProperties())
        found = {c: _family_for(c, main_font) for c in text if not c.isascii()}
        families += dict.fromkeys(family for family in found.values() if family)
        if lacking := {ord(c): ascii(c)[1:-1] for c, family in found.items() if family is None}:
            warnings.warn(
                "no installed font has some characters of the names, so they are drawn as escapes; "
                "install one for their script, such as Noto (Debian: fonts-noto, fonts-noto-cjk)",
                stacklevel=1,
            )
            text = text.translate(lacking)
    return text, {"parse_math": False, "usetex": False, "fontfamily": families}


def set_literal(artist: Text, name: str) -> None:
    text, properties = literal(name)
    artist.set(text=text, **properties)


def shortened(name: str, length: int) -> str:
    """A path such as ``Post.Bloom.Output`` loses its first parts, and a word its middle."""
    if len(name) <= length:
        return name
    starts = [match.end() for match in _PATH_SEPARATOR.finditer(name)]
    for start in starts:
        if len(name) - start < length:
            return "…" + name[start:]
    last = name[starts[-1] :] if starts else name
    return last[: length // 2] + "…" + last[len(last) - (length - 1) // 2 :]


@lru_cache(4096)
def _advance(character: str, families: tuple[str, ...]) -> float:
    """In units of the font's size. The bars make a space and the side bearings count."""
    font = FontProperties(family=list(families), size=100)
    widths = [
        text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]
        for text in (f"|{character}|", "||")
    ]
    return float(widths[0] - widths[1]) / 100


class BoxLabel(Text):
    """A name in a rectangle of data. Each draw fits it anew, so zooming in shows more."""

    def __init__(self, name: str, left: float, right: float, bottom: float, top: float) -> None:
        text, properties = literal(name)
        super().__init__(left, bottom, text, color=INK, ha="center", va="center", **properties)
        self.set(in_layout=False, clip_on=True)
        self._corners = [(left, bottom), (right, top)]

    def _width(self, text: str) -> float:
        families = tuple(self.get_fontfamily())
        return sum(_advance(character, families) for character in text)

    def _fitted(self, width: float, height: float) -> tuple[str, float, int] | None:
        """The text, size and angle that show most of the name in a box of so many points."""
        name = self.get_text()
        ways = [
            ((along - _PADDING) / size, size, angle)
            for along, across, angle in ((width, height, 0), (height, width, 90))
            for size in _LABEL_SIZES
            if across >= size * 1.05
        ]
        if not ways:
            return None
        whole = self._width(name)
        for room, size, angle in ways:
            if whole <= room:
                return name, size, angle
        room, _, angle = max(ways)
        for length in range(min(len(name) - 1, int(room * 3)), _FEWEST_CHARACTERS, -1):
            if self._width(text := shortened(name, length)) <= room:
                larger = [s for r, s, a in ways if a == angle and self._width(text) <= r]
                return text, max(larger), angle
        return None

    def draw(self, renderer: Any) -> None:
        assert self.axes
        to_pixels, frame = self.axes.transData, self.axes.bbox
        corners = to_pixels.transform(self._corners).clip(frame.min, frame.max)
        width, height = abs(corners[1] - corners[0]) / renderer.points_to_pixels(1)
        fitted = self._fitted(width, height)
        if fitted:
            name = self.get_text()
            self.set_position(tuple(to_pixels.inverted().transform(corners.mean(axis=0))))
            self.set_text(fitted[0])
            self.set_fontsize(fitted[1])
            self.set_rotation(fitted[2])
            super().draw(renderer)
            self.set_text(name)
        self.stale = False
