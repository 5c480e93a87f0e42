"""Assign offsets to the buffers of a CSV file, as MiniMalloc does."""

import argparse
import re
import sys

from .._errors import BudgetError, InputError
from .._packing import Packing, pack_file
from .._packing.strategies import STRATEGIES

_SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "m": 60.0, "h": 3600.0}
_TERM = r"(\d+(?:\.\d*)?|\.\d+)(ns|us|ms|s|m|h)"
_FOR_EVER = 1e18


def duration(text: str) -> float:
    """Seconds, or MiniMalloc's spelling: ``500ms``, ``1m30s``, ``inf``."""
    if re.fullmatch(f"(?:{_TERM})+", text):
        return sum(float(count) * _SECONDS[unit] for count, unit in re.findall(_TERM, text))
    return min(float(text), _FOR_EVER)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", nargs="?", metavar="FILE.csv", help="with the columns id,lower,upper,size")
    add("--input", metavar="FILE.csv", help="the same, as MiniMalloc spells it")
    add("-o", "--output", metavar="FILE.csv", help="default: standard output")
    add(
        "--strategy",
        help=f"{', '.join(STRATEGIES)}; default: optimal given a capacity or a limit, else auto",
    )
    add("--capacity", type=int, metavar="BYTES", help="stop at the first layout that fits")
    add("--time-limit", "--timeout", type=duration, metavar="T", help="as 5 or 500ms; default: 10")
    add("--work-limit", type=int, metavar="N", help="a limit that gives repeatable results")
    add("--threads", type=int, metavar="N", help="default: all cores")
    add("--seed", type=int, default=0, metavar="N", help="varies the search")
    add("--granularity", type=int, default=1, metavar="BYTES", help="for the column 'linear'")
    add("--max-block-size", type=int, metavar="BYTES", help="use more blocks past this size")
    add("--encoding", help="the file's code page, such as cp1252, if it is not Unicode")
    add("--validate", action="store_true", help="check the result independently, and print PASS")
    # MiniMalloc also takes this spelling; an optional value would swallow the file's name.
    add("--validate=true", dest="validate", action="store_true", help=argparse.SUPPRESS)
    add("--validate=false", dest="validate", action="store_false", help=argparse.SUPPRESS)


def _require_fit(packing: Packing) -> None:
    if packing.fits is False:
        raise BudgetError(
            f"proven not to fit in {packing.capacity} bytes: "
            f"every layout needs at least {packing.proven_bound}"
        )
    if packing.capacity is not None and not packing.fits:
        remedy = "a higher limit" if packing.strategy == "optimal" else "--strategy optimal"
        raise BudgetError(
            f"no layout within {packing.capacity} bytes was found, though one may exist: "
            f"the best needs {packing.peak}; try {remedy}"
        )


def run(arguments: argparse.Namespace) -> int:
    if (arguments.file is None) == (arguments.input is None):
        raise InputError("name one file to pack, as in: rendergraph pack buffers.csv")
    limits = {name: getattr(arguments, name) for name in ("capacity", "time_limit", "work_limit")}
    searches = any(limit is not None for limit in limits.values())
    packing = pack_file(
        arguments.input if arguments.file is None else arguments.file,
        arguments.strategy or ("optimal" if searches else "auto"),
        encoding=arguments.encoding,
        granularity=arguments.granularity,
        max_block_size=arguments.max_block_size,
        threads=arguments.threads,
        seed=arguments.seed,
        **limits,
    )
    _require_fit(packing)
    if arguments.validate:
        packing.verify()
    if arguments.output is None:
        sys.stdout.buffer.write(packing.to_csv().encode())
    else:
        packing.save(arguments.output)
    print(packing, file=sys.stderr)
    if arguments.validate:
        print("PASS", file=sys.stderr)
    return 0
