import numpy as np
import pytest
from support.sketches import with_output

import rendergraph as rg


@pytest.fixture
def graph():
    graph = with_output()
    graph.texture("color", 64, 64, mips=3, layers=2)
    graph.texture("depth", 64, 64, "d32")
    graph.texture("packed", 64, 64, "bc1")
    graph.buffer("data", 256)
    graph.texture("old", 64, 64, history=True)
    graph.add_pass("draw").write("out")
    graph.add_pass("count", "compute")
    return graph


def draw(graph):
    return graph.passes["draw"]


MISTAKES = [
    (lambda g: g.buffer("color", 4), rg.DuplicateNameError, "named 'color'; choose another"),
    (lambda g: g.buffer("old@previous", 4), rg.DuplicateNameError, "old@previous"),
    (lambda g: g.add_pass("draw"), rg.DuplicateNameError, "pass named 'draw'"),
    (lambda g: g.buffer("", 4), rg.InputError, "empty name"),
    (lambda g: g.buffer(7, 4), rg.InputError, "must be text, not 7"),
    (lambda g: g.buffer("a\0b", 4), rg.InputError, "NUL"),
    (lambda g: g.buffer("a\ud800", 4), rg.InputError, "surrogate"),
    (lambda g: g.buffer("x" * 1025, 4), rg.LimitError, "1024 bytes; shorten"),
    (lambda g: g.buffer("b", 0), rg.InputError, "'b': size must be at least 1"),
    (lambda g: g.buffer("b", 2**64 + 4), rg.LimitError, "'b': size must be at most"),
    (lambda g: g.buffer("b", 1.5), rg.InputError, "whole number, not 1.5"),
    (lambda g: g.buffer("b", True), rg.InputError, "whole number, not True"),
    (lambda g: g.buffer("b", 4, heap="uplod"), rg.InputError, "did you mean 'upload'"),
    (lambda g: g.texture("t", 0, 4), rg.InputError, "'t': width must be at least 1"),
    (lambda g: g.texture("t", 4, float("nan")), rg.InputError, "'t': height"),
    (lambda g: g.texture("t", 2**32 + 4, 4), rg.LimitError, "'t': width must be at most 65536"),
    (lambda g: g.texture("t", 65536, 65536, depth=65536), rg.LimitError, "'t'.* 1 TiB"),
    (lambda g: g.texture("t", 4, 4, layers=2**16), rg.LimitError, "'t'.*layers"),
    (lambda g: g.texture("t", 4, 4, mips=4), rg.InputError, "'t'.*use at most 3"),
    (lambda g: g.texture("t", 4, 4, samples=3), rg.InputError, "'t'.*3 samples"),
    (lambda g: g.texture("t", 4, 4, samples=4, mips=2), rg.InputError, "'t'.*one mip"),
    (lambda g: g.texture("t", 4, 4, depth=2, layers=2), rg.InputError, "'t'.*no layers"),
    (lambda g: g.texture("t", 4, 4, "rgba16ff"), rg.FormatError, "'t'.*did you mean 'rgba16f'"),
    (lambda g: g.texture("t", 4, 4, None), rg.FormatError, "unknown format None"),
    (lambda g: g.texture("t", scale=0.5), rg.InputError, "'t'.*resize the graph first"),
    (lambda g: g.texture("t", 4, 4, scale=1), rg.InputError, "either a scale"),
    (lambda g: g.texture("t", 4, 4, external=True, history=True), rg.InputError, "choose one"),
    (lambda g: g.texture("t", 4, 4, external=True, offset=0), rg.InputError, "only a transient"),
    (lambda g: g.texture("t", 4, 4, final_layout="general"), rg.InputError, "only an external"),
    (lambda g: g.add_pass("p", "compute", queue="transfer"), rg.InputError, "'p'.*cannot run"),
    (lambda g: g.add_pass("p", after="p"), rg.CycleError, "'p' cannot run after itself"),
    (lambda g: g.add_pass("p", after=[3]), rg.InputError, "only follow passes"),
    (lambda g: draw(g).read("colour"), rg.GraphError, "'draw'.*did you mean 'color'"),
    (lambda g: draw(g).read(None), rg.InputError, "'draw' needs a resource"),
    (lambda g: draw(g).write("depth", "color"), rg.FormatError, "'draw'.*'depth'.*use it as depth"),
    (lambda g: draw(g).write("color", "depth"), rg.FormatError, "'draw'.*'color'.*D32_SFLOAT"),
    (lambda g: draw(g).write("packed"), rg.FormatError, "'packed'.*compressed"),
    (lambda g: draw(g).write("color", "sampled"), rg.UseError, "can only be read"),
    (lambda g: draw(g).read("data", "sampled"), rg.UseError, "'data'.*a buffer cannot be"),
    (lambda g: draw(g).read("color", mips=(2, 2)), rg.UseError, "'color'.*it has 3"),
    (lambda g: draw(g).read("color", layers=2), rg.UseError, "'color'.*it has 2"),
    (lambda g: draw(g).read("color", mips=(0, 0)), rg.InputError, "count"),
    (lambda g: draw(g).read("color", mips=-1), rg.InputError, "at least 0"),
    (lambda g: draw(g).write("old@previous"), rg.UseError, "write 'old' instead"),
    (lambda g: draw(g).write("depth", clear=2), rg.UseError, "within 0 to 1"),
    (lambda g: draw(g).write("data", clear=0), rg.UseError, "clear value"),
    (lambda g: draw(g).read("out"), rg.UseError, "'draw'.*'out'"),
    (lambda g: g.passes["count"].write("color", "color"), rg.UseError, "needs a graphics pass"),
    (lambda g: g.resources["color"].previous, rg.UseError, "history=True"),
    (lambda g: draw(g).read(rg.Graph().buffer("data", 4)), rg.ForeignHandleError, "another graph"),
    (lambda g: draw(g).after(rg.Graph().add_pass("x")), rg.ForeignHandleError, "another graph"),
    (lambda g: g.resize(0, 4), rg.InputError, "output width"),
    (lambda g: g.compile("sizefirst"), rg.InputError, "did you mean 'size-first'"),
    (lambda g: g.compile(schedule=3), rg.InputError, "schedule must be"),
    (lambda g: g.compile(budget=-1), rg.InputError, "budget"),
]


@pytest.mark.parametrize(("mistake", "kind", "message"), MISTAKES)
def test_a_mistake_is_named_and_leaves_the_graph_as_it_was(graph, mistake, kind, message):
    before = graph.to_dict()
    with pytest.raises(kind, match=message):
        mistake(graph)
    assert graph.to_dict() == before
    assert graph.compile().order == ["draw"]


def test_every_error_derives_from_one():
    errors = [getattr(rg, name) for name in rg.__all__ if name.endswith("Error")]
    assert len(errors) > 20
    assert all(issubclass(error, rg.Error) for error in errors)


@pytest.mark.parametrize(
    ("spelling", "name"),
    [
        ("VK_FORMAT_R8G8B8A8_UNORM", "R8G8B8A8_UNORM"),
        ("r8g8b8a8_unorm", "R8G8B8A8_UNORM"),
        ("RGBA8", "R8G8B8A8_UNORM"),
        ("rgba16f", "R16G16B16A16_SFLOAT"),
        ("bgra8_srgb", "B8G8R8A8_SRGB"),
        ("r32ui", "R32_UINT"),
        ("d32", "D32_SFLOAT"),
        ("d24s8", "D24_UNORM_S8_UINT"),
    ],
)
def test_formats_go_by_many_names(spelling, name):
    assert rg.Graph().texture("t", 4, 4, spelling).format == name


@pytest.mark.parametrize(
    ("kind", "access", "resource", "natural"),
    [
        ("graphics", "write", "color", "color"),
        ("graphics", "modify", "color", "color"),
        ("graphics", "write", "depth", "depth"),
        ("graphics", "read", "color", "sampled"),
        ("graphics", "read", "depth", "sampled"),
        ("graphics", "read", "data", "storage"),
        ("compute", "write", "color", "storage"),
        ("compute", "read", "color", "sampled"),
        ("compute", "modify", "data", "storage"),
        ("transfer", "read", "color", "transfer"),
        ("transfer", "write", "data", "transfer"),
    ],
)
def test_a_use_defaults_to_the_natural_one(graph, kind, access, resource, natural):
    (use,) = getattr(graph.add_pass("new", kind), access)(resource).uses
    assert (use.access, use.as_) == (access, natural)


@pytest.mark.parametrize("span", [(1, 2), [1, 2], range(1, 3), np.array([1, 2]), (1.0, np.int8(2))])
def test_a_span_is_first_and_count(graph, span):
    assert graph.add_pass("new").read("color", mips=span).uses[0].mips == (1, 2)


def test_scaled_textures_follow_the_output_size():
    graph = rg.Graph()
    graph.resize(1920, 1080)
    half = graph.texture("half", scale=0.5, mips=8)
    assert (half.width, half.height) == (960, 540)
    graph.resize(1001, 700)
    assert (half.width, half.height) == (500, 350)
    with pytest.raises(rg.InputError, match="'half'.*mips"):
        graph.resize(8, 8)
    assert (graph.output_size, half.width) == ((1001, 700), 500)
