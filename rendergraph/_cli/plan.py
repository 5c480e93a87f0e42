"""Compile a graph file, verify the plan and print it."""

import argparse
import json

from ._graph_options import add_graph_arguments, add_profile_argument, compile_options, load_graph


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_graph_arguments(parser)
    add_profile_argument(parser)
    parser.add_argument("--barriers", action="store_true", help="list the barriers too")
    output = parser.add_mutually_exclusive_group()
    output.add_argument("--json", action="store_true", help="print the plan as JSON")
    output.add_argument("--explain", metavar="RESOURCE", help="explain one resource instead")


def run(arguments: argparse.Namespace) -> int:
    plan = load_graph(arguments).compile(**compile_options(arguments))
    plan.verify()
    if arguments.json:
        print(json.dumps(plan.to_dict(), indent=2))
    elif arguments.explain is not None:
        print(plan.explain(arguments.explain))
    else:
        print(plan.report(barriers=arguments.barriers))
    return 0
