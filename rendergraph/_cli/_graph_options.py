"""The arguments that the commands on graph files share."""

import argparse
import re
from typing import Any

from .._graph import Graph, load

_UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "ki": 1 << 10, "mi": 1 << 20, "gi": 1 << 30}


def byte_count(text: str) -> int:
    match = re.fullmatch(r"([0-9]{1,19}(?:\.[0-9]{1,9})?) ?([kmg]i?)?b?", text.strip().lower())
    if not match:
        raise argparse.ArgumentTypeError(f"{text!r} is no size; write 1048576, 160MiB or 1.5GB")
    amount = float(match[1]) if "." in match[1] else int(match[1])
    return int(amount * _UNITS[match[2] or ""])


def add_graph_arguments(parser: argparse.ArgumentParser, *, strategy: bool = True) -> None:
    parser.add_argument("file", metavar="FILE", help="a graph file")
    parser.add_argument("--encoding", help="the file's code page, if it is not Unicode")
    if strategy:
        parser.add_argument(
            "--strategy",
            default="auto",
            help="none, pool, first-fit, size-first, best-fit, auto (the default) or optimal",
        )
    parser.add_argument("--schedule", default="declared", help="declared (the default) or memory")
    parser.add_argument(
        "--order",
        nargs="+",
        metavar="PASS",
        help="your own order of the passes, in place of a schedule",
    )
    parser.add_argument(
        "--budget", type=byte_count, help="reorder if need be to fit this size, such as 160MiB"
    )
    parser.add_argument(
        "--split-subresources",
        action="store_true",
        help="let mips and layers that are never used together live apart",
    )
    parser.add_argument(
        "--split-lifetime",
        action="store_true",
        help="free a transient's bytes between its last read and a whole overwrite",
    )
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help="for optimal")


def add_profile_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--profile", default="generic", help="generic (the default), a preset or a profile file"
    )


def load_graph(arguments: argparse.Namespace) -> Graph:
    return load(arguments.file, encoding=arguments.encoding)


def compile_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Keyword arguments for ``Graph.compile``."""
    keys = ("strategy", "profile", "budget", "split_subresources", "split_lifetime", "time_limit")
    options = {key: getattr(arguments, key) for key in keys if key in arguments}
    return {**options, "schedule": arguments.order or arguments.schedule}
