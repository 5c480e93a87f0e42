"""Many frames of a graph that is resized, rebuilt and changed."""

import ctypes
import gc
import random

import numpy as np
import pytest
from support.random_graphs import random_graph
from support.vulkan import STRATEGIES, Interposer, add_one, at, relay, silent

import rendergraph as rg


def spied_graph(told, *, sampled_in_compute=False, width=32):
    """'early' and 'late' can share a pool entry. Only 'screen' follows the output size."""

    def note(context):
        if context.rebuild_bindings:
            told.append(context.name)

    g = rg.Graph()
    g.resize(width, 32)
    early, late = g.texture("early", 16, 16), g.texture("late", 16, 16)
    table, kept = g.texture("table", 8, 8), g.buffer("kept", 16, persistent=True)
    g.add_pass("write early").write(early)
    g.add_pass("read early").read(early).write(table)
    g.add_pass("write late").write(late)
    g.add_pass("read late", "compute").read(late, "storage" if sampled_in_compute else "sampled")
    g.passes["read late"].modify(kept)
    g.add_pass("show").read(table).write(g.texture("screen", scale=1, external=True))
    g.add_pass("count", "compute").modify(kept)
    for each in g.passes.values():
        each.callback(note)
    return g


def changes(frame, told, change):
    """The resources whose versions rise, and the passes that are told, in the next two frames."""
    before = frame.versions
    told.clear()
    change()
    frame.submit()
    frame.submit()
    return {name for name, version in frame.versions.items() if version > before[name]}, told


def test_a_graph_rebuilt_every_frame_keeps_its_plan_and_objects(gpu):
    told = []
    with gpu.prepare(spied_graph(told)) as frame:
        frame.submit()
        assert len(told) == 6
        plan = frame.plan
        assert changes(frame, told, lambda: frame.update(spied_graph(told))) == (set(), [])
        assert frame.plan is plan


def test_a_resize_renews_just_what_follows_the_output_size(gpu):
    told = []
    with gpu.prepare(spied_graph(told)) as frame:
        frame.submit()
        assert changes(frame, told, lambda: frame.resize(48, 20)) == ({"screen"}, ["show"])
        assert frame.run()["screen"].shape == (20, 48, 4)


def test_a_pool_entry_with_wider_usage_renews_all_who_share_it(gpu):
    told = []
    with gpu.prepare(spied_graph(told), strategy="pool") as frame:
        frame.submit()
        wider = spied_graph(told, sampled_in_compute=True)
        assert changes(frame, told, lambda: frame.update(wider)) == (
            {"early", "late"},
            ["write early", "read early", "write late", "read late"],
        )


def test_new_aliasing_renews_the_transients_alone(gpu):
    told = []
    with gpu.prepare(spied_graph(told), strategy="none") as frame:
        frame.submit()
        renewed, passes = changes(frame, told, lambda: frame.update(strategy="size-first"))
        assert renewed == {"early", "late", "table"}
        assert "count" not in passes
        assert len(passes) == 5


def test_options_that_split_do_not_make_an_equal_graph_look_new(gpu):
    with gpu.prepare(relay(gpu), split_lifetime=True, schedule="memory") as frame:
        plan = frame.plan
        frame.update(relay(gpu), split_lifetime=True)
        assert frame.run().plan is plan


def test_lasting_contents_survive_a_change_of_graph_and_of_usage(gpu):
    g = rg.Graph()
    count = g.buffer("count", 16, history=True)
    picture = g.texture("picture", 4, 4, "r32f", persistent=True)
    add_one(g, "step", count.previous, count)
    g.add_pass("peek", "compute").read(picture).write(g.buffer("junk", 4, external=True))
    with gpu.prepare(g) as frame:
        frame.submit({picture: np.eye(4)})
        frame.submit()
        g.add_pass("widen", "compute", side_effect=True).read(picture, "storage").read(
            count, "uniform"
        )
        outputs = frame.run(capture=[picture])
    assert outputs["count"].view("u4").tolist() == [3] * 4
    assert np.array_equal(outputs["picture"], np.eye(4))


def test_after_a_resize_that_does_not_fit_the_frame_goes_on_as_it_was(gpu):
    g = rg.Graph()
    g.resize(16, 16)
    count = g.buffer("count", 4, history=True)
    add_one(g, "step", count.previous, count)
    g.add_pass("draw", side_effect=True).write(g.texture("large", scale=1, format="rgba32f"))
    with gpu.prepare(g) as frame:
        frame.submit()
        with pytest.raises(rg.DeviceError, match="'large'"):
            frame.resize(65536, 65536)
        assert g.output_size == (16, 16)
        assert frame.run()["count"].view("u4")[0] == 2


class Counting(Interposer):
    def __init__(self):
        super().__init__()
        self.made, self.gone, self.labels, self.names = [], [], [], []

    def _wrap(self, name, address):
        if address and name.startswith(("vkCreate", "vkAllocate", "vkDestroy", "vkFree")):
            log = self.made if name.startswith(("vkCreate", "vkAllocate")) else self.gone
            signature = ctypes.CFUNCTYPE(ctypes.c_int32, *[ctypes.c_uint64] * 6)
            real = signature(address)
            self._kept.append(signature(lambda *given: log.append(name) or real(*given)))
            return ctypes.cast(self._kept[-1], ctypes.c_void_p).value
        return super()._wrap(name, address)

    def vkCmdBeginDebugUtilsLabelEXT(self, real, commands, label):
        self.labels.append(at(label + 16, ctypes.c_char_p).value.decode())
        real(commands, label)

    def vkSetDebugUtilsObjectNameEXT(self, real, device, info):
        self.names.append(at(info + 32, ctypes.c_char_p).value.decode())
        return real(device, info)


def test_steady_frames_with_shaders_inputs_and_captures_create_nothing():
    g = rg.Graph()
    steady, picture = g.texture("steady", 8, 8, history=True), g.texture("picture", 8, 8)
    count = g.buffer("count", 16, external=True)
    add_one(g, "step", g.buffer("in", 16, heap="upload"), count)
    g.add_pass("draw").read(count).read(g.texture("skin", 8, 8, external=True)).write(picture)
    g.add_pass("blend").read(picture).read(steady.previous).write(steady)
    inputs = {"in": bytes(16), "skin": np.ones((8, 8, 4), "u1")}
    driver = Counting()
    with driver.open() as device, device.prepare(g, frames_in_flight=3, timings=True) as frame:
        for _ in range(6):
            frame.run(inputs, capture=[picture])
        assert "vkCreateImage" in driver.made
        driver.made.clear()
        for _ in range(12):
            frame.run(inputs, capture=[picture])
        assert driver.made == []


def test_a_thousand_frames_of_shaders_with_a_hundred_resizes_leak_nothing():
    g = rg.Graph()
    g.resize(8, 8)
    picture, steady = g.texture("picture", scale=1), g.texture("steady", scale=1, history=True)
    count = g.buffer("count", 16, history=True)
    add_one(g, "step", count.previous, count)
    g.add_pass("draw").read(count).write(picture)
    g.add_pass("blend").read(picture).read(steady.previous).write(steady)
    driver, held = Counting(), []
    with driver.open() as device, device.prepare(g) as frame:
        for resize in range(100):
            frame.resize(8 + resize % 10, 8)
            for _ in range(10):
                frame.submit(capture=picture)
            if resize in (19, 99):
                gc.collect()
                # Sets and command buffers go with their pools.
                made = [name for name in driver.made if not name.endswith(("Sets", "Buffers"))]
                held.append((len(made) - len(driver.gone), len(gc.get_objects())))
        assert frame.run()["count"].view("u4")[0] == 1001
    (objects_before, python_before), (objects_after, python_after) = held
    assert objects_after == objects_before
    assert python_after - python_before < 40


def test_objects_and_passes_are_named_for_debuggers():
    driver = Counting()
    with silent(driver.open(validate=True)) as device:
        device.run(relay(device))
    assert driver.labels == ["to a", "to b", "to c", "to out"]
    assert {"in", "a", "b", "c", "out", "transient heap 0"} <= set(driver.names)


@pytest.mark.parametrize("seed", [2, 35])
def test_a_frame_that_keeps_changing_equals_one_that_never_aliases(gpu, seed):
    """The graphs use the same names for unlike things, so little of each plan suits the next."""
    rng = random.Random(seed)
    graphs = [
        random_graph(seed + n, 8, queues=True, lasting=True, hints=True, largest=8) for n in (0, 1)
    ]
    with gpu.prepare(graphs[0]) as frame, gpu.prepare(graphs[0], strategy="none") as plain:
        for _ in range(10):
            graph, strategy = rng.choice(graphs), rng.choice(STRATEGIES[:-1])
            frame.update(graph, strategy=strategy, split_subresources=rng.random() < 0.5)
            plain.update(graph)
            frame.submit()
            plain.submit()
            ours, theirs = frame.run(), plain.run()
            assert all(ours[name].tobytes() == theirs[name].tobytes() for name in theirs)
