"""The matrices of the camera and the sun, for Vulkan's clip space."""

from typing import Any

import numpy as np

from ._shapes import Array, Point, around, unit

_NEAR, _FAR, _FIELD_OF_VIEW = 0.5, 900.0, np.radians(42)
_TARGET = (0, 1.6, 0)
SUN = unit(around(-0.42, 1, 0.185))

# The centre and radius of what each shadow map covers, the finest first.
_CASCADES = (((0, 1, 2.5), 5.0), ((0, 2, 0), 12.5), ((0, 0, -10), 45.0))


def _looking(eye: Point, forward: Point) -> Array:
    """From the world to X right, Y down and Z ahead."""
    ahead = unit(forward)
    right = unit(np.cross(ahead, (0, 1, 0)))
    view = np.eye(4)
    view[:3, :3] = right, np.cross(ahead, right), ahead
    view[:3, 3] = -view[:3, :3] @ eye
    return view


def shadow_matrices() -> list[Array]:
    depth = 120
    return [
        np.diag([1 / radius, 1 / radius, 1 / depth, 1]) @ _looking(centre + SUN * depth / 2, -SUN)
        for centre, radius in _CASCADES
    ]


def _eye(frame: int) -> Array:
    """The camera glides to a halt, so that history is first reprojected and then converges."""
    return around(np.pi + 0.002 * max(2 - frame, 0) ** 2, 10.8, 1.45)


def _to_clip(frame: int, aspect: float) -> Array:
    zoom, stretch = 1 / np.tan(_FIELD_OF_VIEW / 2), _FAR / (_FAR - _NEAR)
    lens = np.diag([zoom / aspect, zoom, stretch, 0])
    lens[2, 3], lens[3, 2] = -_NEAR * stretch, 1
    return np.asarray(lens @ _looking(_eye(frame), _TARGET - _eye(frame)))


def camera_values(frame: int, width: int, height: int) -> dict[str, Any]:
    """The members of the shaders' ``Camera`` block."""
    steady = _to_clip(frame, width / height)
    # Steps by the plastic number's powers cover a pixel evenly, however many are taken.
    within_pixel = (0.5 + frame / 1.324718 ** np.array([1, 2])) % 1 - 0.5
    jitter = np.eye(4)
    jitter[:2, 3] = 2 * within_pixel / (width, height)
    return {
        "to_clip": jitter @ steady,
        "to_world": np.linalg.inv(jitter @ steady),
        "to_steady_clip": steady,
        "to_previous_clip": _to_clip(frame - 1, width / height),
        "eye": _eye(frame),
        "frame": frame,
        "sun": SUN,
        "near": _NEAR,
    }
