"""The deferred frame with real shaders."""

import io
import subprocess
import sys

import numpy as np
import pytest
from support.shared import ROOT
from support.vulkan import STRATEGIES

from rendergraph.demo._png import png_of
from rendergraph.demo._renderer import Renderer

FRAMES = 8
WIDTH, HEIGHT = 48, 27


@pytest.fixture(scope="module")
def renderer():
    return Renderer(WIDTH, HEIGHT)


def render(device, renderer, frames=FRAMES, **options):
    with device.prepare(renderer.graph, **options) as frame:
        return renderer.render(frame, frames), frame.allocated_bytes


def test_the_picture_is_the_same_under_every_strategy_and_schedule(gpu, renderer):
    reference, unaliased = render(gpu, renderer, strategy="none", frames_in_flight=1)
    assert len(np.unique(reference.reshape(-1, 4), axis=0)) > WIDTH * HEIGHT // 2
    for strategy in STRATEGIES:
        for schedule in ("declared", "memory"):
            picture, allocated = render(gpu, renderer, strategy=strategy, schedule=schedule)
            assert (picture == reference).all(), (strategy, schedule)
            assert allocated < unaliased or strategy == "none"


def test_no_pass_is_a_stand_in_and_each_result_has_contents(default_device, renderer):
    graph = renderer.graph
    assert all(each._program for each in graph.passes.values())
    transients = [name for name, resource in graph.resources.items() if resource.transient]
    with default_device.prepare(graph) as frame:
        renderer.render(frame, 2)
        outputs = frame.run(capture=transients)
    for name in transients:
        assert np.isfinite(outputs[name]).all(), name
        assert len(np.unique(outputs[name])) > 1, name


def test_history_carries_from_frame_to_frame(default_device, renderer):
    with default_device.prepare(renderer.graph) as frame:
        renderer.render(frame, FRAMES)
        frames_averaged = frame.run()["taa"][..., 3]
    # The camera's first steps discard some.
    assert FRAMES - 2 <= frames_averaged.min() <= frames_averaged.max() <= FRAMES + 1


def demo(*arguments):
    command = [sys.executable, "-m", "rendergraph.demo", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, cwd=ROOT, check=False)


@pytest.mark.usefixtures("default_device")
def test_the_command_compares_and_renders(tmp_path):
    result = demo("-o", tmp_path / "demo.png", "--size", 33, 17, "--frames", 1, "--validate")
    assert (result.returncode, result.stderr) == (0, "")
    assert all(f"\n{strategy} " in result.stdout for strategy in STRATEGIES)
    assert "identical" in result.stdout
    assert (tmp_path / "demo.png").read_bytes()[12:24] == b"IHDR\0\0\0\x21\0\0\0\x11"


def test_a_bad_output_path_is_refused_before_any_work(tmp_path):
    result = demo("-o", tmp_path / "absent" / "demo.png")
    assert (result.returncode, result.stdout) == (2, "")
    assert "a folder that exists" in result.stderr


@pytest.mark.other_tools
@pytest.mark.parametrize("shape", [(1, 1), (23, 31)])
def test_pillow_reads_the_png_back(shape):
    image = pytest.importorskip("PIL.Image")
    picture = np.random.default_rng(5).integers(0, 256, (*shape, 4), np.uint8)
    assert (np.asarray(image.open(io.BytesIO(png_of(picture)))) == picture[..., :3]).all()
