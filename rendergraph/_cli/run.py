"""Run a graph file on Vulkan, aliased and unaliased, and compare the outputs bit for bit."""

import argparse
import json
import math
import sys
from typing import Any

from .._gpu import Check, Device
from .._terminal import byte_text, printable, text_table
from . import CHECK_FAILED
from ._device_options import add_device_argument
from ._graph_options import add_graph_arguments, compile_options, load_graph

_MESSAGES_SHOWN = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_graph_arguments(parser)
    add_device_argument(parser)
    parser.add_argument(
        "--frames", type=int, default=1, metavar="N", help="run N frames and compare the last"
    )
    parser.add_argument("--validate", action="store_true", help="use the validation layer")
    parser.add_argument("--timings", action="store_true", help="give each pass's GPU time")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def _document(gpu: Device, check: Check, arguments: argparse.Namespace) -> dict[str, Any]:
    plan = check.outputs.plan
    document = {
        "device": gpu.name,
        "driver": gpu.info.driver,
        "strategy": plan.strategy,
        "schedule": plan.schedule,
        "frames": arguments.frames,
        "passes": len(plan.order),
        "allocated_bytes": check.allocated_bytes,
        "unaliased_bytes": check.unaliased_bytes,
        "heap_bytes": plan.heap_bytes,
        "lower_bound": plan.lower_bound,
        "identical": check.identical,
        "compared_bytes": check.compared_bytes,
        "mismatches": {
            key if isinstance(key, str) else " after ".join(key): count
            for key, count in check.mismatches.items()
        },
        "validated": arguments.validate,
        "validation_messages": gpu._connection.message_count(),
    }
    if arguments.timings:
        document["pass_seconds"] = {
            name: None if math.isnan(seconds) else seconds
            for name, seconds in check.outputs.timings.tolist()
        }
    return document


def _outcome(result: dict[str, Any]) -> str:
    if not result["compared_bytes"]:
        return "none to compare: no kept pass writes anything that outlasts it"
    if result["identical"]:
        return f"identical to the unaliased run ({byte_text(result['compared_bytes'])} compared)"
    return "DIFFERENT from the unaliased run: " + ", ".join(
        f"{count} bytes of '{name}'" for name, count in result["mismatches"].items()
    )


def _print_summary(result: dict[str, Any]) -> None:
    if "pass_seconds" in result:
        rows = [
            (name, "-" if seconds is None else f"{seconds * 1e3:.3f}")
            for name, seconds in result["pass_seconds"].items()
        ]
        print(text_table(("pass", "GPU ms"), rows, "<>"), end="\n\n")
    ours, theirs = result["allocated_bytes"], result["unaliased_bytes"]
    saved = f" ({1 - ours / theirs:.1%} saved)" if theirs and ours <= theirs else ""
    frames = f"{result['frames']} frame{'s' * (result['frames'] != 1)}"
    lines = {
        "device": f"{result['device']}, {result['driver']}",
        "ran": f"{frames} of {result['passes']} passes; {result['strategy']}, "
        f"{result['schedule']} order",
        "memory": f"{byte_text(ours)} allocated, {byte_text(theirs)} unaliased{saved}",
        "outputs": _outcome(result),
        "validation": f"{result['validation_messages']} messages" if result["validated"] else "off",
    }
    for label, line in lines.items():
        print(f"{label:<12}{printable(line)}")


def run(arguments: argparse.Namespace) -> int:
    graph = load_graph(arguments)
    with Device(arguments.device, validate=arguments.validate) as gpu:
        options = compile_options(arguments)
        check = gpu.check(graph, frames=arguments.frames, timings=arguments.timings, **options)
    check.outputs.plan.verify()
    # Counted after closing, which is when the layer reports leaks.
    result = _document(gpu, check, arguments)
    for message in gpu.validation_messages[:_MESSAGES_SHOWN]:
        print(printable(message), file=sys.stderr)
    if arguments.json:
        print(json.dumps(result, indent=2))
    else:
        _print_summary(result)
    return 0 if check.identical and not result["validation_messages"] else CHECK_FAILED
