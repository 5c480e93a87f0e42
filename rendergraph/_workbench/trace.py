"""A plan in the Trace Event Format, the JSON that Perfetto opens.

A plan holds no times, so each pass takes one millisecond, in the plan's order.
"""

import json
from collections.abc import Iterator
from typing import Any

from .._graph.plan import Plan
from .._graph.vocabulary import QUEUES
from . import plan_tables
from .lanes import lanes
from .tables import records

Event = dict[str, Any]

_PASS_MICROSECONDS = 1000
_QUEUES_PROCESS, _MEMORY_PROCESS = 1, 2
# Thread ids are unique over all processes, and differ from the processes' own.
_FIRST_QUEUE_THREAD, _FIRST_LANE_THREAD = 10, 100


def _event(phase: str, name: str, track: Event, position: float = 0, **rest: Any) -> Event:
    return {"ph": phase, "name": name, **track, "ts": round(position * _PASS_MICROSECONDS), **rest}


def _queue_track(queue: str) -> Event:
    return {"pid": _QUEUES_PROCESS, "tid": _FIRST_QUEUE_THREAD + QUEUES[queue]}


def _queue_events(plan: Plan) -> Iterator[Event]:
    passes = records(plan_tables.passes(plan))
    tracks = [_queue_track(row["queue"]) for row in passes]
    yield _event("M", "process_name", {"pid": _QUEUES_PROCESS}, args={"name": plan.name})
    for queue in dict.fromkeys(row["queue"] for row in passes):
        yield _event("M", "thread_name", _queue_track(queue), args={"name": f"{queue} queue"})
    for at, row in enumerate(passes):
        yield _event("X", row["pass"], tracks[at], at, cat="pass", dur=_PASS_MICROSECONDS, args=row)
    for row in records(plan_tables.barriers(plan)):
        name, at = f"{row['kind']}: {row['resource']}", row["position"]
        time = at + (0.99 if row["when"] == "after" else 0.01)
        yield _event("i", name, tracks[at], time, cat="barrier", s="t", args=row)
    for number, (at, source, previous_frame) in enumerate(plan.waits.tolist(), 1):
        if previous_frame:
            name = f"waits for {passes[source]['pass']} of the last frame"
            yield _event("i", name, tracks[at], at + 0.01, cat="wait", s="t")
        else:
            yield _event("s", "wait", tracks[source], source + 0.5, cat="wait", id=number)
            yield _event("f", "wait", tracks[at], at + 0.5, cat="wait", id=number, bp="e")


def _memory_events(plan: Plan) -> Iterator[Event]:
    process = {"pid": _MEMORY_PROCESS}
    yield _event("M", "process_name", process, args={"name": f"memory by {plan.strategy}"})
    for at, live in enumerate([*plan_tables.passes(plan)["live_bytes"].tolist(), 0]):
        yield _event("C", "bytes", process, at, args={"live": live, "heap": plan.heap_bytes})
    resources = plan_tables.resources(plan)
    # Slices on one track must not overlap.
    taken = lanes(resources["first"].tolist(), (resources["last"] + 1).tolist())
    tracks = {lane: {**process, "tid": _FIRST_LANE_THREAD + lane} for lane in sorted(set(taken))}
    for track in tracks.values():
        yield _event("M", "thread_name", track, args={"name": "lifetimes"})
    for row, track in zip(records(resources), map(tracks.__getitem__, taken), strict=True):
        duration = (row["last"] - row["first"] + 1) * _PASS_MICROSECONDS
        yield _event(
            "X", row["resource"], track, row["first"], cat="resource", dur=duration, args=row
        )


def trace_text(plan: Plan) -> str:
    events = ",\n".join(map(json.dumps, (*_queue_events(plan), *_memory_events(plan))))
    return f'{{"displayTimeUnit": "ms", "traceEvents": [\n{events}\n]}}\n'
