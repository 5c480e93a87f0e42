"""The pass graph in Graphviz's DOT language."""

import re
from collections import defaultdict
from collections.abc import Iterable

from .._arguments import flag
from .._graph.plan import Plan
from .._native import lib
from .._terminal import printable
from .palette import INK, MUTED, QUEUE_FILLS
from .pass_graph import Arrow, arrows
from .plan_tables import kind_and_queue

# Past these, all arrows or their labels would hide the shape of the graph.
_MOST_ARROWS = 32
_MOST_LABELLED_ARROWS = 48
_LINE_LENGTH = 26
_FONT = 'fontname="Helvetica"'


def _quoted(lines: Iterable[str]) -> str:
    """Graphviz expands backslash escapes and HTML entities in a label, so both are escaped."""
    escaped = (
        printable(line).replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
        for line in lines
    )
    return '"' + "\\n".join(escaped) + '"'


def _wrapped(name: str) -> list[str]:
    """Breaks after separators where it can. The lines add up to the name."""
    lines = [""]
    for word in re.findall(r"[^./:_ ]{1,40}[./:_ ]?|.", name, re.DOTALL):
        if lines[-1] and len(lines[-1]) + len(word) > _LINE_LENGTH:
            lines.append("")
        lines[-1] += word
    return lines


def _resource_lines(plan: Plan, resources: list[int]) -> list[str]:
    names = [plan.resource_names[index] for index in resources[:3]]
    lines = [
        name if len(name) <= _LINE_LENGTH else "…" + name[1 - _LINE_LENGTH :] for name in names
    ]
    return lines + [f"and {len(resources) - 3} more"] * (len(resources) > 3)


def _passes(plan: Plan) -> Iterable[str]:
    culled = set(plan._culled["pass"].tolist())
    for index, name in enumerate(plan.pass_names):
        queue = kind_and_queue(plan, index)[1]
        if index in culled:
            note, look = ["(culled)"], f'style="rounded,dashed" color="{MUTED}" fontcolor="{MUTED}"'
        else:
            note = [f"({queue} queue)"] * (queue != "graphics")
            look = f'fillcolor="{QUEUE_FILLS[queue]}"'
        yield f"p{index} [label={_quoted(_wrapped(name) + note)} {look}]"


def _arrows(plan: Plan, drawn: list[Arrow]) -> Iterable[str]:
    culled = set(plan._culled["pass"].tolist())
    for source, target, resources, data in drawn:
        look = ["style=dashed"] if target in culled else [] if data else ["style=dotted"]
        if resources and len(drawn) <= _MOST_LABELLED_ARROWS:
            look.append(f"label={_quoted(f' {x} ' for x in _resource_lines(plan, resources))}")
        yield f"p{source} -> p{target} [{' '.join(look)}]"


def _outputs(plan: Plan) -> Iterable[str]:
    """What outlives the frame, after its last writer: it is why the passes above are kept."""
    position = {plan._tables.order[at]: at for at in range(plan._tables.order_count)}
    writers = defaultdict(list)
    for index, resource, access in plan._uses[["pass", "resource", "access"]].tolist():
        lasts = plan._tables.graph.resources[resource].residence != lib.RG_TRANSIENT
        if lasts and access != lib.RG_READ and index in position:
            writers[resource].append(index)
    for resource, indices in writers.items():
        label = _quoted(_wrapped(plan.resource_names[resource]))
        yield f'r{resource} [label={label} shape=note style=solid color="{MUTED}"]'
        yield f"p{max(indices, key=position.__getitem__)} -> r{resource}"


def dot_text(plan: Plan, reduced: bool | None = None, horizontal: bool = False) -> str:
    drawn, title = arrows(plan, False), [plan.name]
    if len(drawn) > _MOST_ARROWS if reduced is None else flag(reduced, "reduced"):
        every, drawn = drawn, arrows(plan, True)
        title += ["(without the arrows that others imply)"] * (len(drawn) < len(every))
    direction = "LR" if flag(horizontal, "horizontal") else "TB"
    statements = [
        f"graph [label={_quoted(title)} labelloc=t {_FONT} fontsize=12 "
        f"rankdir={direction} nodesep=0.25 ranksep=0.25]",
        f'node [shape=box style="rounded,filled" color=none fontcolor="{INK}" {_FONT} '
        'fontsize=10 height=0.3 margin="0.12,0.05"]',
        f'edge [color="{MUTED}" fontcolor="{MUTED}" {_FONT} fontsize=9 arrowsize=0.6]',
        *_passes(plan),
        *_arrows(plan, drawn),
        *_outputs(plan),
    ]
    return "digraph passes {\n" + "".join(f"  {line}\n" for line in statements) + "}\n"
