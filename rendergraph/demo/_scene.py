"""A round court on a lake at sunset. Lengths are in metres."""

from collections.abc import Iterable, Iterator
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from ._shapes import TURN, Array, Patch, Point, arch, around, ball, block, lathe, triangulate, tube

Material = IntEnum(
    "Material", "FLOOR WATER STONE ROCK GOLD SILVER SLATE RED TEAL IVORY FLAME ICE ROSE", start=0
)

# Linear colour, roughness, whether it is a metal, and the light that it gives off.
_SURFACES = {
    Material.FLOOR: ((0.17, 0.16, 0.18), 0.05, 0, 0),
    Material.WATER: ((0.01, 0.04, 0.06), 0.08, 0, 0),
    Material.STONE: ((0.72, 0.60, 0.47), 0.75, 0, 0),
    Material.ROCK: ((0.03, 0.035, 0.06), 0.90, 0, 0),
    Material.GOLD: ((1.00, 0.62, 0.20), 0.12, 1, 0),
    Material.SILVER: ((0.92, 0.93, 0.96), 0.06, 1, 0),
    Material.SLATE: ((0.04, 0.045, 0.06), 0.15, 0, 0),
    Material.RED: ((0.80, 0.06, 0.04), 0.18, 0, 0),
    Material.TEAL: ((0.02, 0.45, 0.50), 0.22, 0, 0),
    Material.IVORY: ((0.85, 0.80, 0.72), 0.30, 0, 0),
    Material.FLAME: ((1.00, 0.42, 0.10), 0.90, 0, 12),
    Material.ICE: ((0.12, 0.62, 1.00), 0.90, 0, 12),
    Material.ROSE: ((1.00, 0.16, 0.40), 0.90, 0, 12),
}

_RADIUS, _BAYS, _SPRING, _TOP = 10.0, 22, 4.3, 6.0
_BAY = TURN / _BAYS
_PIERS = (np.arange(-7, 7) + 0.5) * _BAY

Parts = Iterator[tuple[Material, Iterable[Patch]]]


class Lamp(NamedTuple):
    material: Material
    position: Point
    radius: float
    power: float


class Scene(NamedTuple):
    vertices: Array
    indices: Array
    selected: int  # the first so many indices are of the object that gets an outline
    materials: list[dict[str, Any]]
    lights: list[dict[str, Any]]


def _hills(u: Array, v: Array) -> Array:
    angle = (u - 0.5) * TURN / 2
    ridges = sum(
        (1 - np.abs(np.sin(angle * 3.1 * 1.9**n + v * 2.3 * 1.7**n + 2.4 * n))) * 0.52**n
        for n in range(6)
    )
    return around(angle, 130 + 170 * v, 15 * ridges * np.sin(np.pi * v) * (0.35 + v) - 3)


def _ground() -> Parts:
    yield Material.FLOOR, lathe([(0, 0), (_RADIUS + 1.2, 0), (_RADIUS + 1.2, -1)], cells=96)
    yield Material.WATER, lathe([(_RADIUS, -0.3), (40, -0.3), (400, -0.3)], cells=48)
    yield Material.ROCK, [Patch(_hills, (280, 16))]


def _arcade() -> Parts:
    foot = [(0.50, 0), (0.50, 0.22), (0.42, 0.26), (0.44, 0.36), (0.34, 0.42), (0.30, 0.55)]
    head = [(0.25, -0.55), (0.31, -0.52), (0.26, -0.45), (0.30, -0.30), (0.42, -0.16)]
    column = foot + [(radius, _SPRING + height) for radius, height in head]
    inner, outer, pier = _RADIUS - 0.36, _RADIUS + 0.36, 0.034
    wall = [(inner, _SPRING), (inner, _TOP), (outer, _TOP), (outer, _SPRING)]
    for angle in _PIERS:
        yield Material.STONE, lathe(column, around(angle, _RADIUS, 0))
        yield (
            Material.STONE,
            block(around(angle, _RADIUS, _SPRING - 0.08), (0.46, 0.09, 0.46), angle),
        )
        yield Material.STONE, lathe(wall, angles=(angle - pier, angle + pier), cells=1)
    for angle in _PIERS[:-1]:
        yield (
            Material.STONE,
            arch((angle + pier, angle + _BAY - pier), (inner, outer), _SPRING, _TOP),
        )
    steps = [(0, -0.3), (0.06, -0.3), (0.06, -0.2), (0.1, 0), (0.24, 0.06), (0.24, 0.2)]
    cornice = [(inner - out, _TOP + up) for out, up in steps]
    cornice += [(outer + out, _TOP + up) for out, up in reversed(steps)]
    yield Material.STONE, lathe(cornice, angles=(_PIERS[0] - pier, _PIERS[-1] + pier), cells=78)


def _knot(t: Array) -> Array:
    angle = TURN * t
    x = 0.56 * (np.sin(angle) + 2 * np.sin(2 * angle))
    y = 0.56 * (2 * np.cos(2 * angle) - np.cos(angle))
    z = 0.45 * np.sin(3 * angle)
    return np.stack([0.97 * x + 0.24 * z, y + 2.14, 0.97 * z - 0.24 * x], axis=-1)


def _sculpture() -> Parts:
    yield Material.GOLD, tube(_knot, 0.25, (240, 24))
    steps = [(2.3, 0), (2.3, 0.16), (1.8, 0.16), (1.8, 0.34), (0, 0.34)]
    yield Material.IVORY, lathe(steps, cells=72)
    yield (
        Material.SLATE,
        lathe([(1.1, 0.34), (1.1, 0.46), (1.3, 0.5), (1.3, 0.66), (0, 0.66)], cells=64),
    )
    yield Material.ICE, lathe([(1.12, 0.37), (1.12, 0.43)], cells=64)


def _props() -> Parts:
    yield Material.SILVER, ball((-3.0, 0.72, 2.0), 0.72)
    yield Material.TEAL, ball((-1.95, 0.3, 4.1), 0.3)
    yield Material.GOLD, ball((1.45, 0.2, 4.6), 0.2)
    yield Material.TEAL, block((4.5, 0.55, 0.6), (0.8, 0.55, 0.55), 0.5)
    yield Material.IVORY, block((4.4, 1.45, 0.6), (0.35, 0.35, 0.35), 1.0)
    yield Material.RED, block((-6.3, 0.4, -0.9), (0.4, 0.4, 0.4), 0.3)
    yield Material.IVORY, block((-5.4, 0.25, 0.4), (0.25, 0.25, 0.25), 0.9)


def _lamps() -> Iterator[Lamp]:
    for angle in _PIERS[1:-1]:
        yield Lamp(Material.FLAME, around(angle, _RADIUS - 0.9, 3.0), 0.10, 5)
    for n in range(14):
        position = around(2.4 * n + 0.9, 2.3 + 0.35 * np.sin(5.0 * n), 0.7 + 0.25 * n)
        material = (Material.ICE, Material.FLAME, Material.ROSE)[n % 3]
        yield Lamp(material, position, 0.055 + 0.015 * (n % 2), 2.5)
    yield Lamp(Material.ICE, (3.75, 0.12, 2.3), 0.12, 2)
    yield Lamp(Material.ROSE, (-2.3, 0.1, 3.2), 0.1, 1.5)
    yield Lamp(Material.FLAME, (1.9, 0.08, 4.2), 0.08, 1)


def build_scene(detail: float) -> Scene:
    """``detail`` scales the number of cells along each surface."""
    selected = [(Material.RED, list(ball((2.75, 0.5, 3.2), 0.5)))]
    lamps = list(_lamps())
    bulbs = [(lamp.material, ball(lamp.position, lamp.radius, 14)) for lamp in lamps]
    parts = [*selected, *_sculpture(), *_props(), *bulbs, *_arcade(), *_ground()]
    fields = ("color", "roughness", "metal", "glow")
    return Scene(
        *triangulate(parts, detail),
        selected=len(triangulate(selected, detail)[1]),
        materials=[dict(zip(fields, _SURFACES[each], strict=True)) for each in Material],
        lights=[
            {
                "position": lamp.position,
                "reach": 2.8 * lamp.power**0.5,
                "color": np.multiply(_SURFACES[lamp.material][0], lamp.power),
            }
            for lamp in lamps
        ],
    )
