"""A plan made for a profile is checked against the driver before it is bound."""

import ctypes
import json

import pytest
from support.vulkan import Interposer, at, silent

import rendergraph as rg
from rendergraph import workloads

MIB = 1 << 20


@pytest.mark.parametrize("name", ["generic", *rg.Profile.presets()])
def test_a_plan_for_any_preset_runs_right_on_any_driver(each_gpu, name):
    graph = rg.Graph()
    small, odd = graph.buffer("small", 20), graph.texture("odd", 33, 17, "rgba8", mips=3)
    later, out = graph.texture("later", 65, 3, "rgba16f"), graph.buffer("out", 64, external=True)
    graph.add_pass("make", "compute").write(small).write(odd)
    graph.add_pass("mix", "compute").read(small).read(odd).write(later)
    graph.add_pass("end", "compute").read(later).write(out)
    assert each_gpu.check(graph.compile(profile=name)).identical


def test_only_a_live_driver_gives_sizes_that_are_not_marked_as_estimates(gpu):
    graph = workloads.deferred(64, 64)
    for profile in ("generic", "nvidia-rtx4090", gpu.allocator.profile()):
        assert graph.compile(profile=profile).estimated
    assert "nvidia-rtx4090 (estimated sizes)" in graph.compile(profile="nvidia-rtx4090").report()
    measured = graph.compile(profile=gpu)
    assert not measured.estimated and "estimated" not in measured.report()


def test_a_captured_profile_plans_about_as_the_device_does(gpu, tmp_path):
    gpu.allocator.profile().save(tmp_path / "here.json")
    graph = workloads.deferred()
    estimated = graph.compile(profile=tmp_path / "here.json")
    assert estimated.heap_bytes == pytest.approx(graph.compile(profile=gpu).heap_bytes, rel=0.05)


def test_a_plan_from_estimates_that_are_too_small_is_not_bound(gpu, tmp_path):
    graph = workloads.deferred(161, 91)
    document = gpu.allocator.profile().to_dict()
    document["estimates"] |= dict.fromkeys(["texture_alignment", "tile_width", "tile_height"], 1)
    (tmp_path / "hopeful.json").write_text(json.dumps(document))
    hopeful = graph.compile(profile=tmp_path / "hopeful.json")
    with gpu.prepare(hopeful) as frame:
        assert frame.plan.heap_bytes > hopeful.heap_bytes
    assert gpu.check(hopeful).identical


def live_together(declare):
    graph = rg.Graph()
    make = graph.add_pass("make", "transfer", side_effect=True).callback(lambda context: None)
    for resource in declare(graph):
        make.write(resource)
    return graph


class SmallAllocations(Interposer):
    def vkGetPhysicalDeviceProperties2(self, real, device, answer):
        real(device, answer)
        while answer := at(answer + 8, ctypes.c_uint64).value:
            if at(answer).value == 1000168000:  # VkPhysicalDeviceMaintenance3Properties
                at(answer + 24, ctypes.c_uint64).value = 8 * MIB


def test_a_heap_past_the_drivers_largest_allocation_is_planned_again_and_split():
    graph = live_together(lambda graph: [graph.buffer(name, 5 * MIB) for name in "abc"])
    estimated = graph.compile()
    assert len(estimated.heaps) == 1
    with silent(SmallAllocations().open(validate=True)) as gpu, gpu.prepare(estimated) as frame:
        assert frame.plan.heaps["size"].tolist() == [5 * MIB] * 3
        frame.run()


class TypesApart(Interposer):
    """Buffers and images have a device-local type each, and only system memory in common."""

    def vkGetPhysicalDeviceMemoryProperties(self, real, device, answer):
        real(device, answer)
        self.reshape(answer)

    def vkGetPhysicalDeviceMemoryProperties2(self, real, device, answer):
        real(device, answer)
        self.reshape(answer + 16)

    def reshape(self, memory):
        (ctypes.c_uint32 * 7).from_address(memory)[:] = [3, 0b110, 0, 1, 0, 1, 0]

    def vkGetBufferMemoryRequirements2(self, real, device, question, answer):
        real(device, question, answer)
        at(answer + 32).value = 0b011

    def vkGetImageMemoryRequirements2(self, real, device, question, answer):
        real(device, question, answer)
        at(answer + 32).value = 0b101

    def vkAllocateMemory(self, real, device, info, host, memory):
        at(info + 24).value = 0
        return real(device, info, host, memory)


def test_a_heap_that_could_only_be_system_memory_is_planned_again_and_split():
    graph = live_together(lambda graph: [graph.buffer("b", MIB), graph.texture("t", 64, 64)])
    with TypesApart().open() as gpu, gpu.prepare(graph.compile()):
        assert sorted(gpu.allocator.stats().blocks["memory_type"]) == [1, 2]
