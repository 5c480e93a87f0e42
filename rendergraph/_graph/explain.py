"""Why a plan is as it is, in sentences."""

import numpy as np

from .._arguments import did_you_mean, shown
from .._errors import ForeignHandleError, InputError
from .._native import Table, lib
from .._terminal import byte_text, listed, printable
from .plan import Plan
from .plan_document import Row, rows_of
from .resource import Resource
from .vocabulary import USAGES

_CULL_REASONS = {
    lib.RG_CULLED_WRITES_NOTHING: "it writes nothing and has no side effect",
    lib.RG_CULLED_UNREAD: "no pass reads what it writes to '{resource}'",
    lib.RG_CULLED_OVERWRITTEN: "'{other}' overwrites '{resource}' before any pass reads it",
    lib.RG_CULLED_READERS_CULLED: "only culled passes, such as '{other}', read '{resource}'",
}
_VERBS = {lib.RG_READ: "reads", lib.RG_WRITE: "writes", lib.RG_MODIFY: "modifies"}
_RESIDENCES = {
    lib.RG_EXTERNAL: "external",
    lib.RG_PERSISTENT: "persistent",
    lib.RG_HISTORY: "a history resource",
    lib.RG_PREVIOUS: "last frame's half of a history resource",
}


def cull_reasons(plan: Plan) -> dict[str, str]:
    return {
        plan.pass_names[index]: _CULL_REASONS[reason].format(
            resource=plan.resource_names[resource] if resource != lib.RG_NONE else "",
            other=plan.pass_names[other] if other != lib.RG_NONE else "",
        )
        for index, reason, resource, other in plan._culled.tolist()
    }


def live_bytes(plan: Plan) -> Table:
    """The transients' bytes that are live at each position."""
    lifetimes = plan.lifetimes
    changes = np.zeros(plan._tables.order_count + 1, np.int64)
    np.add.at(changes, lifetimes["first"], lifetimes["size"])
    np.subtract.at(changes, lifetimes["last"] + 1, lifetimes["size"])
    return np.cumsum(changes[:-1])


def span_text(word: str, first: int, count: int) -> str:
    return f"{word} {first}" if count == 1 else f"{word}s {first}-{first + count - 1}"


def range_label(plan: Plan, row: Row) -> str:
    """A resource's name, with the mips and layers of a part or barrier if they are not all."""
    resource = plan._tables.graph.resources[row["resource"]]
    spans = [
        span_text(word, row[f"first_{word}"], row[f"{word}_count"])
        for word, total in (("mip", resource.mips), ("layer", resource.layers))
        if row[f"{word}_count"] != total
    ]
    return plan.resource_names[row["resource"]] + (f" ({', '.join(spans)})" if spans else "")


def _resource_index(plan: Plan, resource: object) -> int:
    if isinstance(resource, Resource):
        if resource._graph is not plan._graph:
            raise ForeignHandleError(f"'{resource.name}' is of another graph; give its name")
        resource = resource.name
    names = plan.resource_names
    if not isinstance(resource, str) or resource not in names:
        raise InputError(
            f"the plan has no resource {shown(resource)}{did_you_mean(resource, names)}"
        )
    return names.index(resource)


def _use_at(plan: Plan, part: int, position: int) -> str:
    tables = plan._tables
    index = tables.order[position]
    use = next(
        tables.graph.uses[use]
        for use in range(tables.pass_uses[index], tables.pass_uses[index + 1])
        if tables.bindings[use].part == part
    )
    return (
        f"pass {position}, '{plan.pass_names[index]}', which {_VERBS[use.access]} it as "
        f"{USAGES.word[use.usage]}"
    )


def _lifetime(plan: Plan, index: int, part: Row) -> list[str]:
    born, dies = "the start of the frame, as the host fills it", "the end, as the host reads it"
    if not part["flags"] & lib.RG_PART_HOST_WRITTEN:
        born = _use_at(plan, index, part["first"])
    if not part["flags"] & lib.RG_PART_HOST_READ:
        dies = _use_at(plan, index, part["last"])
    users = np.unique(plan._uses["pass"][plan.bindings["part"] == index])
    length = part["last"] - part["first"] + 1
    return [f"Lives from {born},", f"to {dies}; {len(users)} of these {length} passes use it."]


def _sharing(plan: Plan, part: Row) -> list[str]:
    others = plan._transients()
    others = others[
        (others["heap"] == part["heap"])
        & (others["offset"] < part["offset"] + part["size"])
        & (others["offset"] + others["size"] > part["offset"])
    ]
    others = others[np.argsort(others["first"], kind="stable")]
    lines = [
        f"Shares bytes with, {when} it: "
        + listed([f"'{range_label(plan, row)}'" for row in rows_of(others[chosen])], 8)
        + "."
        for when, chosen in (
            ("before", others["last"] < part["first"]),
            ("after", others["first"] > part["last"]),
        )
        if chosen.any()
    ]
    hinted = plan._tables.graph.resources[part["resource"]].flags & lib.RG_RESOURCE_NEVER_ALIAS
    return lines or [f"Shares no bytes{', as it is declared never_alias' if hinted else ''}."]


def _peak(plan: Plan, part: Row) -> str:
    live = live_bytes(plan)
    fullest = part["first"] + int(live[part["first"] : part["last"] + 1].argmax())
    where = f"pass {fullest}, '{plan.order[fullest]}'"
    peak = byte_text(plan.lower_bound)
    if live[fullest] == plan.lower_bound:
        return f"Part of the peak: {part['size'] / plan.lower_bound:.1%} of the {peak} at {where}."
    return (
        f"Not part of the peak of {peak}: at most {byte_text(int(live[fullest]))} are live with "
        f"it, at {where}."
    )


def explain(plan: Plan, resource: object) -> str:
    index = _resource_index(plan, resource)
    name = plan.resource_names[index]
    residence = plan._tables.graph.resources[index].residence
    rows = np.flatnonzero(plan.parts["resource"] == index).tolist()
    lines = []
    if not rows:
        users = [
            f"'{plan.pass_names[at]}'" for at in plan._uses["pass"][plan._uses["resource"] == index]
        ]
        cause = f"only culled passes use it: {listed(users)}" if users else "no pass uses it"
        lines.append(f"'{name}' takes no memory, as {cause}.")
    elif residence != lib.RG_TRANSIENT:
        lines.append(
            f"'{name}' is {_RESIDENCES[residence]}: it outlives the frame, shares no bytes, and is "
            "no part of the peak."
        )
    else:
        for row, part in zip(rows, rows_of(plan.parts[rows]), strict=True):
            lines.append(
                f"'{range_label(plan, part)}' takes {byte_text(part['size'])} at offset "
                f"{part['offset']} of heap {part['heap']}."
            )
            details = [*_lifetime(plan, row, part), *_sharing(plan, part), _peak(plan, part)]
            lines += [f"  {line}" for line in details]
    return "\n".join(map(printable, lines))
