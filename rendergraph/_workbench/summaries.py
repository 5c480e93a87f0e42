"""How things show themselves in a notebook, and a graph in a terminal.

Showing never fails: without the plot extra, or for a graph that does not compile yet, the tables
come with a line that says why there is no picture.
"""

from base64 import b64encode
from typing import TYPE_CHECKING, Any

from .. import plot
from .._errors import Error
from .._terminal import byte_text, listed, percent_saved, printable, text_table
from .markup import html_table, html_text

if TYPE_CHECKING:
    from .._graph import Comparison, Graph, Plan
    from .._memory import MemoryStats

# A picture that nobody asked for must not hold the notebook up.
_MOST_PASSES = 150
_MOST_BOXES = 5000
_PASS_HEADER = ("pass", "kind", "queue", "reads", "modifies", "writes")


def _paragraph(text: str) -> str:
    return f"<p>{html_text(text)}</p>"


def _heading(name: str, text: str) -> str:
    return f"<p><b>{html_text(name)}</b>: {html_text(text)}</p>"


def _image(media_type: str, data: bytes, description: str, width: str = "") -> str:
    source = f"data:image/{media_type};base64,{b64encode(data).decode()}"
    return f'<img alt="{description}" {width} style="max-width:100%" src="{source}">'


def _picture(function: str, subject: object, boxes: int) -> str:
    if boxes > _MOST_BOXES:
        return _paragraph(f"Call .plot() to draw all {boxes} rectangles.")
    try:
        draw = getattr(plot, function)
    except Error as error:
        return _paragraph(f"No picture: {error}")
    from ..plot._canvas import notebook_png, unmanaged_figures

    with unmanaged_figures():
        data, width = notebook_png(draw(subject))
    return _image("png", data, "a map of memory", f'width="{width}"')


def captioned_html(caption: str, function: str, subject: object, boxes: int) -> str:
    return _paragraph(caption) + _picture(function, subject, boxes)


def _pass_rows(graph: "Graph") -> list[tuple[str, ...]]:
    rows = []
    for declared in graph.passes.values():
        uses = declared.uses
        used = (
            listed(list(dict.fromkeys(use.resource.name for use in uses if use.access == access)))
            for access in ("read", "modify", "write")
        )
        rows.append((declared.name, declared.kind, declared.queue, *used))
    return rows


def _counts(graph: "Graph") -> str:
    return f"{len(graph.passes)} passes, {len(graph.resources)} resources"


def graph_text(graph: "Graph") -> str:
    table = text_table(_PASS_HEADER, _pass_rows(graph), "<<<<<<")
    return f"{printable(graph.name)}: {_counts(graph)}\n{table}"


def graph_html(graph: "Graph") -> str:
    heading = _heading(graph.name, _counts(graph))
    if not graph.passes:
        return heading
    note = "Call .plot() to draw the graph."
    if len(graph.passes) <= _MOST_PASSES:
        try:
            return heading + _image("svg+xml", graph.plot().pipe("svg"), "the pass graph")
        except Error as error:
            note = f"No picture: {error}"
    return heading + html_table(_PASS_HEADER, _pass_rows(graph), "<<<<<<") + _paragraph(note)


_TOTALS_HEADER = ("strategy", "heap", "saved", "/ bound", "optimal", "barriers")


def _totals(name: str, plan: "Plan") -> tuple[Any, ...]:
    return (
        name,
        byte_text(plan.heap_bytes),
        percent_saved(plan.heap_bytes, plan.unaliased_bytes),
        f"{plan.heap_bytes / plan.lower_bound if plan.lower_bound else 1:.3f}",
        "proven" if plan.optimal else "",
        len(plan.barriers),
    )


def _plan_heading(plan: "Plan") -> str:
    return _heading(
        plan.name,
        f"{len(plan.order)} of {len(plan.pass_names)} passes kept, {len(plan.layout)} transients, "
        f"{byte_text(plan.unaliased_bytes)} unaliased, lower bound {byte_text(plan.lower_bound)}",
    )


def plan_html(plan: "Plan") -> str:
    parts = [
        _plan_heading(plan),
        html_table(_TOTALS_HEADER, [_totals(plan.strategy, plan)], "<>>><>"),
    ]
    if len(plan.layout):
        parts.append(_picture("heap", plan, len(plan.layout)))
    if reasons := plan.cull_reasons:
        parts.append(html_table(("culled pass", "reason"), reasons.items(), "<<"))
    return "".join(parts)


def comparison_html(comparison: "Comparison") -> str:
    rows = [_totals(name, plan) for name, plan in comparison.items()]
    heading = _plan_heading(next(iter(comparison.values())))
    return heading + html_table(_TOTALS_HEADER, rows, "<>>><>")


def stats_html(stats: "MemoryStats") -> str:
    caption = (
        f"{len(stats.allocations)} allocations use {byte_text(stats.used_bytes)} of the "
        f"{byte_text(stats.block_bytes)} in {len(stats.blocks)} blocks"
    )
    return captioned_html(caption, "blocks", stats, len(stats.allocations))
