"""Faults that other render graphs have had, each as a small case on a device."""

import ctypes

import numpy as np
import pytest
from support.vulkan import Interposer, add_one, at, call_vulkan, silent

import rendergraph as rg

HALF = """layout(location = 0) in vec2 uv; layout(location = 0) out vec4 color;
void main() { if (%s) discard; color = vec4(%s); }"""


def test_an_imported_target_keeps_what_earlier_passes_and_the_application_put_there(gpu):
    g = rg.Graph()
    target = g.texture("target", 8, 4, external=True)
    g.add_pass("left").modify(target).fullscreen(HALF % ("uv.x > 0.5", "1, 0, 0, 1"))
    g.add_pass("right").modify(target).fullscreen(HALF % ("uv.x < 0.5", "0, 1, 0, 0"), blend="add")
    image = gpu.run(g, {target: np.full((4, 8, 4), (0, 0, 77, 255), np.uint8)})["target"]
    assert (image[:, :4] == (255, 0, 0, 255)).all()
    assert (image[:, 4:] == (0, 255, 77, 255)).all()


def test_unused_and_culled_resources_get_no_object_and_no_memory(gpu):
    g = rg.Graph()
    g.texture("unused", 64, 64)
    g.add_pass("culled").write(g.texture("unread", 64, 64))
    g.add_pass("kept").write(g.texture("out", 8, 8, external=True))
    with gpu.prepare(g, strategy="none") as frame:
        assert frame.versions == {"unused": 0, "unread": 0, "out": 1}
        assert frame.allocated_bytes == 0


@pytest.mark.parametrize("layout", ["transfer_src", "present"])
def test_a_pass_that_only_clears_still_leaves_its_export_in_the_final_layout(gpu, layout):
    g = rg.Graph()
    out = g.texture("out", 8, 8, external=True, initial_layout="general", final_layout=layout)
    g.add_pass("clear").write(out, clear=(1, 0, 1, 1))
    assert (gpu.run(g, frames=3)["out"] == (255, 0, 255, 255)).all()


def loaded_twice(g, color, depth):
    g.add_pass("first").modify(color).modify(depth)
    g.add_pass("second").modify(color).modify(depth)


def read_in_two_stages_then_partly_written(g, color, depth):
    g.add_pass("fragment", side_effect=True).read(color).modify(depth)
    g.add_pass("compute", "compute").read(color).write(g.buffer("sum", 16, external=True))
    g.add_pass("one mip").write(color, mips=2)


def depth_in_every_role(g, color, depth):
    g.add_pass("sample").read(depth, "sampled").modify(color)
    g.add_pass("test").read(depth, "depth").modify(color)
    g.add_pass("write again").write(depth)


def sampled_then_drawn_to(g, color, depth):
    g.add_pass("sample").read(color).modify(depth)
    g.add_pass("draw").write(color)


@pytest.mark.parametrize(
    "middle",
    [
        loaded_twice,
        read_in_two_stages_then_partly_written,
        depth_in_every_role,
        sampled_then_drawn_to,
    ],
)
def test_barriers_that_others_have_left_out_satisfy_the_layer(gpu, middle):
    g = rg.Graph()
    color, depth = g.texture("color", 16, 16, mips=3), g.texture("depth", 16, 16, "d32s8")
    g.add_pass("start").write(color).write(depth)
    middle(g, color, depth)
    g.add_pass("end").read(color).read(depth, "sampled").write(
        g.texture("out", 8, 8, external=True)
    )
    check = gpu.check(g, frames=2, schedule="memory")
    assert check
    assert not check.outputs.plan.culled


def test_a_buffer_and_an_image_that_live_together_share_no_page(swiftshader_device):
    g = rg.Graph()
    things = [g.buffer("low", 1000), g.texture("image", 5, 5), g.buffer("high", 48)]
    make, use = g.add_pass("make", "compute"), g.add_pass("use", "compute")
    for thing in things:
        make.write(thing)
        use.read(thing)
    use.write(g.buffer("out", 16, external=True))
    check = swiftshader_device.check(g)
    assert check
    low, image, high = (
        {int(row["offset"]) // 4096, int(row["offset"] + row["size"] - 1) // 4096}
        for row in np.sort(check.outputs.plan.layout, order="resource")
    )
    assert not image & (low | high)


def test_three_increments_of_an_aliased_buffer_give_three(gpu):
    g = rg.Graph()
    junk, counter = g.buffer("junk", 64), g.buffer("counter", 64)
    g.add_pass("junk", "transfer", side_effect=True).clear(junk, 99)
    g.add_pass("zero", "transfer").clear(counter, 0)
    for step in range(3):
        g.add_pass(f"add {step}", "compute").modify(counter).compute(
            """layout(local_size_x = 1) in; layout(binding = 0) buffer B { uint counter[]; };
            void main() { counter[gl_GlobalInvocationID.x]++; }"""
        )
    g.add_pass("keep", "transfer").copy(counter, g.buffer("out", 64, external=True))
    outputs = gpu.run(g, frames=2)
    assert set(outputs.plan.layout["offset"]) == {0}
    assert outputs["out"].view(np.uint32).tolist() == [3] * 16


def test_a_clear_that_takes_over_from_two_occupants_gives_the_clear_value(gpu):
    g = rg.Graph()
    first, second = g.texture("first", 64, 32), g.texture("second", 64, 32)
    heir = g.texture("heir", 64, 64)
    g.add_pass("make").write(first).write(second)
    g.add_pass("compute", "compute").read(first).write(g.buffer("sum", 16, external=True))
    g.add_pass("draw", side_effect=True).modify(second).read(first)
    g.add_pass("clear", "transfer").clear(heir, (0.0, 1.0, 0.0, 1.0))
    g.add_pass("keep", "transfer").copy(heir, g.texture("out", 64, 64, external=True))
    outputs = gpu.run(g, frames=2)
    assert outputs.plan.heap_bytes < outputs.plan.unaliased_bytes * 0.6
    assert (outputs["out"] == (0, 255, 0, 255)).all()


def test_aliases_survive_frames_that_do_not_wait_for_each_other(gpu):
    g = rg.Graph()
    out = g.texture("out", 32, 32, external=True)
    for name in "ab":
        g.add_pass(f"write {name}").write(g.texture(name, 32, 32))
        g.add_pass(f"read {name}").read(name).modify(out)
    with gpu.prepare(g, frames_in_flight=3) as frame:
        assert set(frame.plan.layout["offset"]) == {0}
        frame.submit()
        frame.submit()
        aliased = frame.run()["out"]
    assert np.array_equal(aliased, gpu.run(g, frames=3, strategy="none")["out"])


@pytest.mark.parametrize("in_flight", [1, 2, 3])
def test_a_history_counts_to_eight_beside_large_transients(gpu, in_flight):
    g = rg.Graph()
    count = g.buffer("count", 16, history=True)
    g.add_pass("before", "transfer", side_effect=True).clear(g.buffer("large", 1 << 20), 7)
    add_one(g, "step", count.previous, count)
    g.add_pass("after", "transfer", side_effect=True).clear(g.buffer("larger", 1 << 21), 9)
    with gpu.prepare(g, frames_in_flight=in_flight) as frame:
        for _ in range(7):
            frame.submit()
        assert frame.run()["count"].view(np.uint32).tolist() == [8] * 4


class Demanding(Interposer):
    """Answers for images by their width, and notes how they are bound."""

    def __init__(self, sizes=(), requires=(), prefers=()):
        super().__init__()
        self.sizes, self.requires, self.prefers = dict(sizes), requires, prefers
        self.widths, self.blocks, self.bound = {}, {}, {}

    def vkCreateImage(self, real, device, info, host, image):
        result = real(device, info, host, image)
        self.widths[at(image, ctypes.c_uint64).value] = at(info + 28).value
        return result

    def vkGetImageMemoryRequirements2(self, real, device, question, answer):
        real(device, question, answer)
        width = self.widths[at(question + 16, ctypes.c_uint64).value]
        size = at(answer + 16, ctypes.c_uint64)
        size.value = self.sizes.get(width, size.value)
        if dedicated := at(answer + 8, ctypes.c_uint64).value:
            at(dedicated + 16).value = width in self.prefers or width in self.requires
            at(dedicated + 20).value = width in self.requires

    def vkAllocateMemory(self, real, device, info, host, memory):
        result = real(device, info, host, memory)
        size, dedicated = at(info + 16, ctypes.c_uint64).value, at(info + 8, ctypes.c_uint64).value
        self.blocks[at(memory, ctypes.c_uint64).value] = size, bool(dedicated)
        return result

    def vkBindImageMemory(self, real, device, image, memory, offset):
        self.bound[self.widths[image]] = memory, offset, *self.blocks[memory]
        return real(device, image, memory, offset)


def one_after_another(*widths):
    g = rg.Graph()
    out = g.texture("out", 8, 8, external=True)
    for width in widths:
        g.add_pass(f"write {width}").write(g.texture(f"t{width}", width, 16))
        g.add_pass(f"read {width}").read(f"t{width}").modify(out)
    return g


def test_a_plan_from_estimated_sizes_is_made_again_before_it_is_bound():
    driver = Demanding(sizes={100: 3932160, 101: 3956736})
    estimated = one_after_another(100, 101).compile("size-first")
    with silent(driver.open(validate=True)) as device, device.prepare(estimated) as frame:
        assert frame.plan is not estimated
        assert frame.plan.strategy == "size-first"
        assert driver.bound[100] == driver.bound[101]
        assert driver.bound[101][2] == frame.allocated_bytes == 3956736
        frame.run()


def test_a_plan_that_suits_the_driver_is_run_as_it_is(gpu):
    plan = one_after_another(100, 101).compile()
    assert gpu.run(plan).plan is plan


def test_only_what_requires_a_dedicated_allocation_gets_one():
    driver = Demanding(requires=[64], prefers=[65])
    g = one_after_another(64, 65, 66)
    with silent(driver.open(validate=True)) as device:
        with device.prepare(g.compile()) as frame:
            alone, shared, plain = (driver.bound[width] for width in (64, 65, 66))
            assert (alone[1], alone[3]) == (0, True)
            assert shared == plain
            assert shared[0] != alone[0]
            assert not shared[3]
            assert frame.allocated_bytes == alone[2] + shared[2]
        assert device.check(g, frames=2)


def test_a_callback_records_with_the_raw_handles(gpu):
    def fill(context):
        target = context["out"]
        call_vulkan(gpu, "vkCmdFillBuffer", context.command_buffer, target.buffer, 0, 8, 42)

    def only_clear(context):
        with context.rendering():
            seen.append(context["picture"])

    g, seen = rg.Graph(), []
    g.add_pass("fill", "transfer").write(g.buffer("out", 8, external=True)).callback(fill)
    picture = g.texture("picture", 8, 4, external=True, mips=2)
    g.add_pass("clear").write(picture, mips=1, clear=1).callback(only_clear)
    outputs = gpu.run(g)
    assert outputs["out"].view(np.uint32).tolist() == [42, 42]
    assert [int(level.min()) for level in outputs.mips("picture")] == [0, 255]
    assert (seen[0].extent, seen[0].mips, seen[0].as_) == ((4, 2, 1), (1, 1), "color")
