"""A PNG encoder, since the demo runs with nothing but NumPy."""

import struct
import zlib

import numpy as np
from numpy.typing import NDArray

_TRUE_COLOR = 2
_PAETH = 4


def _chunk(kind: bytes, data: bytes) -> bytes:
    return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))


def png_of(picture: NDArray[np.uint8]) -> bytes:
    """The first three channels of a picture, as a file's bytes."""
    height, width = picture.shape[:2]
    padded = np.pad(picture[..., :3].astype(np.int16), ((1, 0), (1, 0), (0, 0)))
    left, above, corner = neighbours = np.stack(
        [padded[1:, :-1], padded[:-1, 1:], padded[:-1, :-1]]
    )
    nearest = np.abs(left + above - corner - neighbours).argmin(axis=0)
    residuals = (padded[1:, 1:] - np.choose(nearest, neighbours)).astype(np.uint8)
    rows = np.insert(residuals.reshape(height, -1), 0, _PAETH, axis=1)
    packer = zlib.compressobj(strategy=zlib.Z_FILTERED, memLevel=9)
    return (
        b"\x89PNG\r\n\x1a\n"
        + _chunk(b"IHDR", struct.pack(">IIBBBBB", width, height, 8, _TRUE_COLOR, 0, 0, 0))
        + _chunk(b"IDAT", packer.compress(rows.tobytes()) + packer.flush())
        + _chunk(b"IEND", b"")
    )
