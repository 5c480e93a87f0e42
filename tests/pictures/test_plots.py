import io
import re
from base64 import b64decode
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest
from support.awkward_names import NAMES, awkward_frame
from support.vulkan import open_device

import rendergraph as rg
from rendergraph._workbench import palette

matplotlib = pytest.importorskip("matplotlib")
pyplot = pytest.importorskip("matplotlib.pyplot")
pytestmark = [pytest.mark.other_tools, pytest.mark.filterwarnings("error::UserWarning")]
KIB = 1024


@pytest.fixture(autouse=True)
def no_windows():
    matplotlib.use("agg")
    yield
    pyplot.close("all")


def boxes(ax, collection=0):
    """Left, bottom, right and top of each."""
    paths = ax.collections[collection].get_paths()
    return [tuple(path.get_extents().extents) for path in paths]


def drawn_texts(figure):
    output = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(output, format="svg")
    return [text.text for text in ElementTree.fromstring(output.getvalue()).findall(".//{*}text")]


def test_the_heap_map_has_a_rectangle_for_each_resource_and_the_bound(small):
    plan = small.compile("none")
    figure = plan.plot()
    (ax,) = figure.axes
    assert boxes(ax) == [
        (part["first"] - 0.5, part["offset"], part["last"] + 0.5, part["offset"] + part["size"])
        for part in plan.parts[:4]
    ]
    assert [line.get_ydata()[0] for line in ax.lines] == [plan.lower_bound]
    expected = {"early", "late", "present", "depth target", "lower bound, 1.3 MiB"}
    assert expected | {"small, none: 1.6 MiB, 19.0% over the bound"} <= set(drawn_texts(figure))


def test_heaps_are_stacked():
    graph = rg.Graph()
    staging, data = graph.buffer("staging", KIB, heap="upload"), graph.buffer("data", 2 * KIB)
    graph.add_pass("copy", "transfer", side_effect=True).read(staging).write(data)
    figure = graph.compile().plot()
    lower, upper = sorted(boxes(figure.axes[0]))
    assert (lower[1], lower[3], upper[3]) == (0, upper[1], 3 * KIB)
    assert {"heap 0", "heap 1"} <= set(drawn_texts(figure))


def test_a_packing_shows_what_an_item_holds_in_a_gap():
    packing = rg.pack([0], [9], [8], gaps=[(0, 2, 4, 0, 3), (0, 6, 7, 0, 0)])
    assert boxes(packing.plot().axes[0]) == [(0, 0, 2, 8), (2, 0, 4, 3), (4, 0, 6, 8), (7, 0, 9, 8)]


def test_side_by_side_is_on_one_scale(small):
    comparison = rg.compare(small, ["none", "first-fit", "size-first"])
    axes = comparison.plot(color="resource").axes
    assert [ax.get_title("left").split(":")[0] for ax in axes] == list(comparison)
    assert len({ax.get_ylim() for ax in axes}) == 1
    assert axes[0].get_ylim()[1] > comparison["none"].heap_bytes
    assert [max(box[3] for box in boxes(ax)) for ax in axes] == list(comparison.table["heap_bytes"])
    assert len({ax.collections[0].get_facecolor().tobytes() for ax in axes}) == 1


def test_plans_in_a_list_are_named_by_what_tells_them_apart(small):
    figure = rg.plot.live_bytes([small.compile(), small.compile(schedule="memory")])
    labels = [text.get_text() for text in figure.legends[0].get_texts()]
    assert labels == ["declared: peak 1.3 MiB", "memory: peak 1.3 MiB"]


def test_live_bytes_lifetimes_and_totals(small):
    plan = small.compile("none")
    live, heap = plan.plot("live_bytes").axes[0].lines
    assert (live.get_ydata()[:-1] / (64 * KIB)).tolist() == [20, 21, 9, 4]
    assert heap.get_ydata()[0] == plan.heap_bytes

    (ax,) = plan.plot("lifetimes").axes
    names = {tick.get_position()[1]: tick.get_text() for tick in ax.get_yticklabels()}
    spans = {names[round(box[1] + 0.38)]: (box[0], box[2]) for box in boxes(ax, 1)}
    assert spans == {
        "early": (-0.5, 1.5),
        "depth": (-0.5, 2.5),
        "bins": (0.5, 2.5),
        "late": (1.5, 3.5),
    }
    assert sorted(x for x, y in ax.lines[0].get_xydata() if names[y] == "depth") == [0, 2]
    assert boxes(ax, 0) == [(0.5, 0, 1.5, 1)]

    bars = rg.compare(small, ["none", "auto"]).plot("totals").axes[0].patches[2:]
    assert [bar.get_x() + bar.get_width() for bar in bars] == [plan.heap_bytes, plan.lower_bound]


@pytest.mark.parametrize("kind", ["heap", "lifetimes"])
@pytest.mark.parametrize("count", [8, 60, 500])
def test_no_text_covers_other_text_or_leaves_the_figure(kind, count, monkeypatch):
    figure = rg.workloads.random_graph(count, seed=1).compile("size-first").plot(kind)
    figure.draw_without_rendering()
    extents, draw = [], matplotlib.text.Text.draw

    def recorded(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text() and text.get_rotation() in (0, 90):
            extents.append(matplotlib.text.Text.get_window_extent(text, renderer).padded(-1.5))

    monkeypatch.setattr(matplotlib.text.Text, "draw", recorded)
    figure.set_layout_engine("none")
    figure.draw_without_rendering()
    assert len(extents) > min(count, 60) / 2
    assert all(figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max) for box in extents)
    assert not [pair for pair in combinations(extents, 2) if pair[0].overlaps(pair[1])]


def test_zooming_in_shows_more_names():
    figure = rg.pack([0, 0], [1, 1], [1, 1000], "size-first").plot()
    figure.axes[0].set_axis_off()
    assert "1" in drawn_texts(figure)
    assert "0" not in drawn_texts(figure)
    figure.axes[0].set_ylim(1000, 1001)
    assert "0" in drawn_texts(figure)
    assert "1" not in drawn_texts(figure)


def test_names_stay_text():
    names = [*NAMES[2:], "</script>"]
    plan = awkward_frame(names).compile()
    labelled = dict.fromkeys(names, plan)
    memory = dict.fromkeys(names, rg.Suballocator(8))
    for figure in (
        plan.plot(),
        plan.plot("lifetimes"),
        rg.plot.totals(labelled),
        rg.plot.blocks(memory),
    ):
        assert set(names) <= set(drawn_texts(figure))
    for figure in (rg.plot.live_bytes(labelled), rg.plot.side_by_side(labelled, labels=False)):
        texts = drawn_texts(figure)
        assert all(any(text.startswith(f"{name}: ") for text in texts) for name in names)


def test_a_script_that_the_font_lacks_is_drawn_in_another_or_spelled_out():
    in_stix_but_not_dejavu_sans, in_no_font = "\N{SCRIPT SMALL G}", "\N{TANGSA LETTER OZ}"
    plan = awkward_frame(["a", in_stix_but_not_dejavu_sans]).compile()
    assert in_stix_but_not_dejavu_sans in drawn_texts(plan.plot())
    with pytest.warns(UserWarning, match="no installed font"):
        figure = awkward_frame(["a", in_no_font]).compile().plot()
    assert "\\U00016a70" in drawn_texts(figure)


def test_blocks_of_a_suballocator():
    ranges = rg.Suballocator(100, "linear")
    first, _ = ranges.allocate(10), ranges.allocate(30)
    ranges.free(first)
    figure = ranges.plot()
    assert [(box[0], box[2]) for box in boxes(figure.axes[0], 1)] == [(10, 40)]
    assert "  30% of 100 B" in drawn_texts(figure)


def test_blocks_of_a_device():
    with open_device() as gpu, gpu.allocator.buffer(16 << 20, name="$mesh$"):
        stats = gpu.allocator.stats()
        assert {"$mesh$", "buffer"} <= set(drawn_texts(gpu.allocator.plot()))
    assert len(stats.plot().axes[0].get_yticks()) == len(stats.blocks)
    assert "<img" in stats._repr_html_()


def test_a_replay():
    replay = rg.replay([0, 1], [2, 3], [256, 512], "linear")
    assert replay.plot().axes[0].lines[0].get_ydata().tolist() == [256, 768, 768, 0]


def test_users_axes_are_drawn_on_and_no_setting_changes(small):
    before = dict(matplotlib.rcParams)
    figure, (left, right) = pyplot.subplots(1, 2)
    assert small.compile().plot(ax=right) is figure
    assert (len(left.collections), len(boxes(right)), figure.legends) == (0, 4, [])
    assert pyplot.get_fignums() == [figure.number]
    assert dict(matplotlib.rcParams) == before


def test_nothing_to_draw_is_an_empty_picture():
    nothing = np.zeros(0, int)
    for placed in (
        rg.Graph().compile(),
        rg.pack(nothing, nothing, nothing),
        rg.pack([0], [1], [0]),
    ):
        for draw in (rg.plot.heap, rg.plot.lifetimes, rg.plot.live_bytes, rg.plot.totals):
            assert drawn_texts(draw(placed))
    assert "in use" in drawn_texts(rg.replay(nothing, nothing, nothing).plot())


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda graph: rg.plot.heap(graph), "compile()"),
        (lambda graph: rg.plot.side_by_side([]), "at least one Plan or Packing"),
        (lambda graph: rg.plot.side_by_side(graph), "not <Graph"),
        (lambda graph: rg.plot.side_by_side([graph.compile()], columns=0), "at least 1"),
        (lambda graph: rg.plot.blocks(graph.compile()), "Allocator"),
        (lambda graph: rg.plot.graph("frame.json"), "Graph or a Plan"),
        (lambda graph: graph.compile().plot("heaps"), "did you mean 'heap'"),
        (lambda graph: graph.compile().plot(color="red"), "kind, queue, resource"),
        (lambda graph: graph.compile().plot(ax=1), "Matplotlib axes"),
    ],
)
def test_bad_arguments(small, draw, message):
    with pytest.raises(rg.InputError, match=message):
        draw(small)
    assert not pyplot.get_fignums()


def test_notebook_views_have_pictures_and_leave_no_figure_open(small):
    def picture(subject):
        return b64decode(re.search(r'base64,([^"]*)"', subject._repr_html_())[1])

    assert picture(small.compile()).startswith(b"\x89PNG")
    assert picture(rg.pack([0], [1], [1])).startswith(b"\x89PNG")
    assert b"(compute queue)" in picture(small)
    assert not pyplot.get_fignums()


def test_an_unfinished_graph_shows_its_passes_and_its_fault():
    graph = rg.Graph()
    graph.add_pass("shade", side_effect=True).read(graph.texture("depth", 8, 8))
    assert re.search("<td[^>]*>shade</td>.*no pass writes", graph._repr_html_())


def test_without_the_dot_program(small, monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(rg.MissingDependencyError, match="install graphviz"):
        small.plot()


# Viénot, Brettel and Mollon's 1999 projections of linear RGB, for protanopia and deuteranopia.
@pytest.mark.parametrize(
    "projection",
    [
        [[0.11238, 0.88762, 0], [0.11238, 0.88762, 0], [0.00401, -0.00401, 1]],
        [[0.29275, 0.70725, 0], [0.29275, 0.70725, 0], [-0.02234, 0.02234, 1]],
    ],
)
def test_colours_with_a_meaning_stay_apart_for_the_colour_blind(projection):
    def least_distance(colours):
        linear = np.array([matplotlib.colors.to_rgb(colour) for colour in colours]) ** 2.2
        seen = (linear @ np.transpose(projection)).clip(0, 1) ** (1 / 2.2)
        return min(np.linalg.norm(a - b) for a, b in combinations(seen, 2))

    assert least_distance([*palette.KIND_FILLS.values(), palette.UNUSED]) > 0.15
    assert least_distance(["#CC7744", "#779944"]) < 0.15
