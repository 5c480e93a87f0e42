"""Surfaces, each a function from the unit square to points, and their triangles. Y is up."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Point = Sequence[float] | Array

VERTEX = np.dtype([("position", "f4", 3), ("direction", "f4", 3), ("material", "u4")])
TURN = 2 * np.pi


class Patch(NamedTuple):
    points: Callable[[Array, Array], Array]
    cells: tuple[int, int]


def unit(vectors: Point) -> Array:
    vectors = np.asarray(vectors, float)
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-30))


def around(angle: Any, radius: Any, height: Any) -> Array:
    """Cylindrical coordinates. Angle 0 is straight ahead, along -Z, and grows to the right."""
    parts = np.broadcast_arrays(radius * np.sin(angle), height, -radius * np.cos(angle))
    return np.stack(parts, axis=-1)


def lathe(
    profile: Sequence[tuple[float, float]],
    at: Point = (0, 0, 0),
    angles: tuple[float, float] = (0, TURN),
    cells: int = 20,
) -> Iterator[Patch]:
    """Turns a line of (radius, height) corners about the vertical."""

    def band(start: Array, step: Array) -> Patch:
        def points(u: Array, v: Array) -> Array:
            angle = angles[0] + u * (angles[1] - angles[0])
            return np.add(at, around(angle, start[0] + v * step[0], start[1] + v * step[1]))

        return Patch(points, (cells, 1))

    return (band(start, end - start) for start, end in pairwise(np.array(profile)))


def ball(at: Point, radius: float, cells: int = 40) -> Iterator[Patch]:
    def points(u: Array, v: Array) -> Array:
        polar = np.pi * (0.001 + 0.998 * v)
        return np.add(at, radius * around(TURN * u, np.sin(polar), np.cos(polar)))

    yield Patch(points, (cells, cells // 2))


def block(at: Point, half_size: Point, yaw: float) -> Iterator[Patch]:
    """A box with rounded edges."""
    rounding = 0.035
    core = np.subtract(half_size, rounding)
    turned = np.stack([around(yaw + TURN / 4, 1, 0), (0, 1, 0), around(yaw, 1, 0)])
    stops = np.array([-1, -0.4, 0, 0, 0.4, 1]) * rounding

    def face(axis: int, side: int) -> Patch:
        def along(t: Array, half: float) -> Array:
            return np.asarray(
                np.interp(t, np.linspace(0, 1, 6), stops + np.repeat([-half, half], 3))
            )

        def points(u: Array, v: Array) -> Array:
            halves = np.roll(core, -axis)
            out = np.full_like(u, side * (halves[0] + rounding))
            flat = np.roll(np.stack([out, along(u, halves[1]), along(v, halves[2])], -1), axis, -1)
            inner = np.clip(flat, -core, core)
            return np.asarray(at + (inner + rounding * unit(flat - inner)) @ turned)

        return Patch(points, (5, 5))

    return (face(axis, side) for axis in range(3) for side in (-1, 1))


def tube(curve: Callable[[Array], Array], radius: float, cells: tuple[int, int]) -> Iterator[Patch]:
    """A round tube along a closed curve that never points along Z."""

    def points(u: Array, v: Array) -> Array:
        here, ahead = curve(u), curve(u + 1e-3) - curve(u - 1e-3)
        sideways = unit(np.cross(ahead, (0, 0, 1)))
        inwards = unit(np.cross(ahead, sideways))
        angle = TURN * v[..., None]
        return np.asarray(here + radius * (np.cos(angle) * sideways + np.sin(angle) * inwards))

    yield Patch(points, cells)


def arch(
    angles: tuple[float, float], radii: tuple[float, float], spring: float, top: float
) -> Iterator[Patch]:
    """A piece of a round wall that ends below in a half circle, which starts at ``spring``."""
    middle, half = np.mean(angles), (angles[1] - angles[0]) / 2

    def side(start: float, end: float, rise: float) -> Patch:
        def points(u: Array, v: Array) -> Array:
            under = spring + half * np.mean(radii) * np.sin(np.pi * u)
            height = under + rise * v * (top - under)
            return around(middle - half * np.cos(np.pi * u), start + v * (end - start), height)

        return Patch(points, (20, 1))

    yield from (side(radii[0], radii[0], 1), side(radii[1], radii[1], 1), side(*radii, 0))


def _normals(points: Callable[[Array, Array], Array], u: Array, v: Array) -> Array:
    """Taken a little inside the edges, where both derivatives exist."""
    step = 1e-5
    u, v = np.clip(u, step, 1 - 2 * step), np.clip(v, step, 1 - 2 * step)
    here = points(u, v)
    return unit(np.cross(points(u + step, v) - here, points(u, v + step) - here))


def triangulate(parts: Iterable[tuple[int, Iterable[Patch]]], detail: float) -> tuple[Array, Array]:
    """The vertices and indices of patches, which are given with the number of their material."""
    vertices, indices, count = [], [], 0
    for material, patches in parts:
        for points, cells in patches:
            stops = (np.linspace(0, 1, math.ceil(n * detail) + 1) for n in cells)
            u, v = np.meshgrid(*stops, indexing="ij")
            grid = np.zeros(u.shape, VERTEX)
            grid["position"] = points(u, v)
            grid["direction"] = _normals(points, u, v)
            grid["material"] = material
            n = count + np.arange(grid.size).reshape(grid.shape)
            a, b, c, d = n[:-1, :-1], n[1:, :-1], n[1:, 1:], n[:-1, 1:]
            vertices.append(grid.ravel())
            indices.append(np.stack([a, b, c, a, c, d], axis=-1).ravel())
            count += grid.size
    return np.concatenate(vertices), np.concatenate(indices).astype(np.uint32)
