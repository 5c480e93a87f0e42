"""The command line. Each public module here is a command of that name.

A command has a docstring for its help, ``add_arguments(parser)``, and ``run(arguments)``, which
returns the exit status.
"""

import argparse
import importlib
import io
import os
import pkgutil
import sys
import warnings
from collections.abc import Sequence

from .. import __version__
from .._errors import BudgetError, Error, VerificationError
from .._terminal import printable

CHECK_FAILED = 1
BAD_INPUT = 2
_INTERRUPTED = 130
_BROKEN_PIPE = 141


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="rendergraph", description="Plan, check and run render graphs in aliased memory."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in pkgutil.iter_modules(__path__):
        if not module.name.startswith("_"):
            command = importlib.import_module(f"{__name__}.{module.name}")
            subparser = commands.add_parser(
                module.name, help=command.__doc__, description=command.__doc__
            )
            command.add_arguments(subparser)
            subparser.set_defaults(run=command.run)
    return parser


def _tell(message: object, *_origin: object, **_more: object) -> None:
    lines = map(printable, str(message).split("\n"))
    print("rendergraph:", "\n".join(lines), file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    return run_command(_parser(), argv)


def run_command(parser: argparse.ArgumentParser, argv: Sequence[str] | None) -> int:
    """Calls the ``run`` that the parser chooses, and turns errors into a message and a status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    arguments = parser.parse_args(argv)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _tell
            status: int = arguments.run(arguments)
        sys.stdout.flush()
        return status
    except Error as error:
        _tell(error)
        return CHECK_FAILED if isinstance(error, BudgetError | VerificationError) else BAD_INPUT
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        # Python flushes again at exit, which would fail in the same way.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
