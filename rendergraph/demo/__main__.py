"""Compare the strategies on a deferred frame, then render it in aliased memory."""

import argparse
import sys
from pathlib import Path

from .. import Device, compare
from .._arguments import whole
from .._cli import CHECK_FAILED, run_command
from .._cli._device_options import add_device_argument
from .._errors import FileError
from .._terminal import byte_text, percent_saved, printable
from .._textfile import write_bytes
from ..workloads import deferred
from ._png import png_of
from ._renderer import Renderer


def _run(arguments: argparse.Namespace) -> int:
    (width, height), frames = arguments.size, whole(arguments.frames, "--frames", 1)
    output: Path = arguments.output
    if output.is_dir() or not output.parent.is_dir():
        raise FileError(f"{output}: cannot write there; name a file in a folder that exists")
    full_size = deferred(1920, 1080)
    print(f"At 1920 x 1080:\n{compare(full_size)}\n", flush=True)

    with Device(arguments.device, validate=arguments.validate) as device:
        renderer = Renderer(width, height)
        print(f"Rendering {frames} frames at {width} x {height} on {device.name}", flush=True)
        with device.prepare(renderer.graph) as frame:
            picture = renderer.render(frame, frames)
        write_bytes(output, png_of(picture))
        print(f"Wrote {printable(str(output))}", flush=True)
        check = device.check(renderer.graph, renderer.inputs)

    aliased, unaliased = check.allocated_bytes, check.unaliased_bytes
    print(
        f"Transients took {byte_text(aliased)} of device memory instead of {byte_text(unaliased)} "
        f"({percent_saved(aliased, unaliased)} saved).\nA frame rendered without aliasing "
        + ("is identical, bit for bit." if check.identical else "DIFFERS.")
    )
    for message in device.validation_messages:
        print(printable(message), file=sys.stderr)
    return 0 if check.identical and not device.validation_messages else CHECK_FAILED


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m rendergraph.demo", description=__doc__)
    parser.add_argument("-o", "--output", type=Path, default="demo.png", help="the PNG to write")
    parser.add_argument(
        "--size",
        type=int,
        nargs=2,
        default=(1024, 576),
        metavar=("WIDTH", "HEIGHT"),
        help="by default 1024 576",
    )
    parser.add_argument("--frames", type=int, default=12, help="more give a smoother picture")
    parser.add_argument("--validate", action="store_true", help="turn on the validation layer")
    add_device_argument(parser)
    parser.set_defaults(run=_run)
    return parser


if __name__ == "__main__":
    sys.exit(run_command(_parser(), None))
