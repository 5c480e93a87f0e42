"""Write a self-contained HTML page with the graph, heap maps, barriers and culled passes."""

import argparse
from pathlib import Path

from .._errors import InputError
from .._textfile import write_text
from ._graph_options import add_graph_arguments, add_profile_argument, compile_options, load_graph


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_graph_arguments(parser)
    add_profile_argument(parser)
    parser.add_argument("-o", "--output", metavar="OUT.html", required=True, help="the page")


def _same_file(first: str, second: str) -> bool:
    try:
        return Path(first).samefile(second)
    except OSError:
        return False


def run(arguments: argparse.Namespace) -> int:
    graph = load_graph(arguments)
    for source in (arguments.file, arguments.profile):
        if _same_file(source, arguments.output):
            raise InputError(f"the page would replace its input {source}; give -o another name")
    write_text(arguments.output, graph.to_html(**compile_options(arguments)))
    return 0
