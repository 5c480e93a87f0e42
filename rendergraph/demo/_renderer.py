"""Real shaders for the passes of ``workloads.deferred``."""

from pathlib import Path

from .. import Frame, Graph, Pass, Shader
from ..workloads import deferred
from ._camera import camera_values, shadow_matrices
from ._scene import Material, build_scene
from ._shapes import VERTEX, Array

_SHADERS = Path(__file__).parent / "shaders"
_TILE = 16
_FULL_DETAIL_WIDTH = 1024


class Renderer:
    """The graph, and the arrays that its first frame must be given."""

    def __init__(self, width: int, height: int) -> None:
        self._size = width, height
        detail = min(max(width / _FULL_DETAIL_WIDTH, 1 / 8), 1)
        self._scene = scene = build_scene(detail)
        self._defines = {material.name: material.value for material in Material}
        self._defines |= {"MATERIALS": len(Material), "LIGHTS": len(scene.lights), "TILE": _TILE}
        self.graph: Graph = deferred(width, height, shadow_size=round(2048 * detail))
        self.inputs = {"vertices": scene.vertices, "indices": scene.indices}
        for name, array in self.inputs.items():
            self.graph.buffer(name, array.nbytes, persistent=True)
        self._viewers = [*self._add_geometry(), *self._add_lighting()]
        self._add_finish()
        self._aim(0)

    def _shader(self, file: str) -> Shader:
        return Shader(_SHADERS / file, defines=self._defines)

    def _drawing(self, name: str) -> Pass:
        return self.graph.passes[name].read("vertices", "vertex").read("indices", "index")

    def _add_geometry(self) -> list[Pass]:
        for number, matrix in enumerate(shadow_matrices()):
            shadow = self._drawing(f"shadow {number}")
            shadow.draw(self._shader("shadow.vert"), vertex_layout=VERTEX, depth_bias=(2, 2))
            shadow.set(to_shadow=matrix, materials=self._scene.materials)
        mesh = self._shader("mesh.vert")
        gbuffer, mask = self._drawing("gbuffer"), self._drawing("selection mask")
        gbuffer.draw(mesh, self._shader("gbuffer.frag"), vertex_layout=VERTEX)
        mask.draw(mesh, self._shader("mask.frag"), vertex_layout=VERTEX, count=self._scene.selected)
        return [gbuffer.set(materials=self._scene.materials), mask]

    def _add_lighting(self) -> list[Pass]:
        passes, scene, shader = self.graph.passes, self._scene, self._shader
        tiles = [-(-size // _TILE) for size in self._size]
        lights = {"lights": scene.lights, "to_shadow": shadow_matrices()}
        return [
            passes["ssao"].fullscreen(shader("ssao.frag")),
            passes["ssao blur"].fullscreen(shader("ssao_blur.frag")),
            passes["ssgi"].compute(shader("ssgi.comp")),
            passes["light culling"]
            .compute(shader("light_culling.comp"), threads=tiles)
            .set(**lights),
            passes["lighting"]
            .fullscreen(shader("lighting.frag"))
            .set(**lights, materials=scene.materials),
            passes["ssr"].compute(shader("ssr.comp")).set(materials=scene.materials),
            passes["taa"].fullscreen(shader("taa.frag")),
        ]

    def _add_finish(self) -> None:
        passes, shader = self.graph.passes, self._shader
        passes["compose"].fullscreen(shader("compose.frag"))
        for name, step in passes.items():
            source = {"source": step.uses[0].resource}
            if name.startswith("bloom down"):
                step.fullscreen(shader("bloom_down.frag"), bind=source)
            elif name.startswith("bloom up"):
                step.fullscreen(shader("bloom_up.frag"), bind=source, blend="alpha")
        passes["tone map"].fullscreen(shader("tone_map.frag"))

    def _aim(self, number: int) -> None:
        values = camera_values(number, *self._size)
        for viewer in self._viewers:
            viewer.set(**values)

    def render(self, frame: Frame, count: int) -> Array:
        """The last of ``count`` pictures, from a newly prepared frame of this graph."""
        for number in range(count):
            self._aim(number)
            outputs = frame.submit(
                self.inputs if number == 0 else None,
                capture=["screen"] if number == count - 1 else [],
            )
        return outputs["screen"]
