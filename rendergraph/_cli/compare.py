"""Print all strategies side by side."""

import argparse

from .._graph import compare
from ._graph_options import add_graph_arguments, add_profile_argument, compile_options, load_graph


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_graph_arguments(parser, strategy=False)
    add_profile_argument(parser)


def run(arguments: argparse.Namespace) -> int:
    print(compare(load_graph(arguments), **compile_options(arguments)))
    return 0
