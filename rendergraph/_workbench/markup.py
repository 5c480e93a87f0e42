"""Pieces of HTML for notebooks, in which users' text stays text."""

from collections.abc import Iterable, Sequence
from html import escape
from itertools import islice

from .._terminal import printable

MOST_ROWS = 60
_SIDES = {"<": "left", ">": "right"}


def html_text(value: object) -> str:
    """Each ``$`` and backslash stands in an element of its own, as Jupyter would otherwise pair
    them up and typeset what lies between."""
    text = escape(printable(str(value)))
    return text.replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")


def html_table(header: Sequence[str], rows: Iterable[Sequence[object]], align: str) -> str:
    """The first rows, and a count of the rest. ``align`` has ``<`` or ``>`` for each column."""

    def line(tag: str, cells: Sequence[object]) -> str:
        return "".join(
            f'<{tag} style="text-align:{_SIDES[side]}">{html_text(cell)}</{tag}>'
            for cell, side in zip(cells, align, strict=True)
        )

    remaining = iter(rows)
    body = [line("td", row) for row in islice(remaining, MOST_ROWS)]
    if rest := sum(1 for _ in remaining):
        body.append(f'<td colspan="{len(header)}" style="text-align:left">and {rest} more</td>')
    lines = "".join(f"<tr>{cells}</tr>" for cells in body)
    return f"<table><thead><tr>{line('th', header)}</tr></thead><tbody>{lines}</tbody></table>"
