"""The arguments that the commands on devices share."""

import argparse


def _name_or_number(text: str) -> str | int:
    return int(text) if text.isascii() and text.isdigit() and len(text) < 4 else text


def add_device_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--device",
        type=_name_or_number,
        help="its number in 'rendergraph devices', or part of its name; by default the best",
    )
