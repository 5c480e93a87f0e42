"""Check every strategy on this machine's driver, and print a report to share."""

import argparse
import json
import platform
import sys
from typing import Any

from .. import __version__
from .._arguments import whole
from .._errors import NoDeviceError
from .._gpu import Device
from .._terminal import byte_text, printable, text_table
from . import CHECK_FAILED
from ._device_options import add_device_argument


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_device_argument(parser)
    parser.add_argument(
        "--size", type=int, help="the images' height; 720 on a GPU and 72 on a CPU driver"
    )
    parser.add_argument("--json", action="store_true", help="print the report as JSON")


def _open(device: str | int | None) -> tuple[Device, bool]:
    try:
        return Device(device, validate=True), True
    except NoDeviceError:
        return Device(device), False


def _print_report(report: dict[str, Any]) -> None:
    info, trials = report["device"], report["trials"]
    print(f"rendergraph {report['rendergraph']} on {report['system']}")
    print(printable(f"{info['name']} ({info['type']}), {info['driver']}, Vulkan {info['vulkan']}"))
    layer = "on" if report["validated"] else "not installed, so outputs alone are checked"
    print(f"separate queues: {info['queues']}; validation layer: {layer}\n")
    rows = [
        (
            trial["graph"],
            trial["strategy"],
            trial["schedule"],
            byte_text(trial["allocated_bytes"]),
            byte_text(trial["unaliased_bytes"]),
            f"{trial['gpu_seconds'] * 1e3:.2f}" if trial["gpu_seconds"] else "-",
            trial["outcome"],
        )
        for trial in trials
    ]
    header = ("graph", "strategy", "schedule", "allocated", "unaliased", "GPU ms", "result")
    print(text_table(header, rows, "<<<>>><"), end="\n\n")
    for detail in dict.fromkeys(f"{t['graph']}: {t['detail']}" for t in trials if t["detail"]):
        print(printable(detail))
    outcomes = [trial["outcome"] for trial in trials]
    counts = (f"{outcomes.count(word)} {word.lower()}" for word in ("passed", "FAILED", "skipped"))
    print(f"{', '.join(counts)}; {report['validation_messages']} validation messages")


def run(arguments: argparse.Namespace) -> int:
    from .._gpu.trials import trials

    side = None if arguments.size is None else whole(arguments.size, "--size", 64, 4096)
    gpu, validated = _open(arguments.device)
    done = []
    with gpu:
        for trial in trials(gpu, side or (72 if gpu.info.type == "cpu" else 720)):
            done.append(trial._asdict())
            if sys.stderr.isatty():
                print(f"{len(done)} checks done", end="\r", file=sys.stderr)
    messages = gpu._connection.message_count()
    outcomes = {trial["outcome"] for trial in done}
    report = {
        "format": "rendergraph-selftest",
        "version": 1,
        "rendergraph": __version__,
        "system": f"{platform.system()} {platform.machine()}",
        "device": gpu.info._asdict(),
        "validated": validated,
        "validation_messages": messages,
        "passed": "passed" in outcomes and "FAILED" not in outcomes and not messages,
        "trials": done,
    }
    if arguments.json:
        print(json.dumps(report, indent=2))
    else:
        _print_report(report)
    return 0 if report["passed"] else CHECK_FAILED
