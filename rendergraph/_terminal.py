"""Plain text for people: byte counts, names and aligned tables."""

import unicodedata
from collections.abc import Iterable, Sequence


def byte_text(count: int) -> str:
    """A byte count in the largest binary unit that it fills, such as ``163.1 MiB``."""
    for shift, unit in ((30, "GiB"), (20, "MiB"), (10, "KiB")):
        if abs(count) >= 1 << shift:
            return f"{count / (1 << shift):.{2 if shift == 30 else 1}f} {unit}"
    return f"{count} B"


def printable(text: str) -> str:
    """Escapes control characters, so that a name cannot drive the terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(
        0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF")
        for c in text
    )


def text_table(header: Sequence[str], rows: Iterable[Sequence[object]], align: str) -> str:
    """Columns two spaces apart. ``align`` has ``<`` or ``>`` for each."""
    lines = [[printable(str(cell)) for cell in row] for row in (header, *rows)]
    widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]

    def padded(cell: str, width: int, side: str) -> str:
        space = " " * (width - _width(cell))
        return cell + space if side == "<" else space + cell

    return "\n".join("  ".join(map(padded, line, widths, align)).rstrip() for line in lines)


def percent_saved(used: int, unaliased: int) -> str:
    return f"{1 - used / unaliased if unaliased else 0:.1%}"


def listed(words: Sequence[str], most: int = 4) -> str:
    """The first few words, and a count of the rest."""
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest
