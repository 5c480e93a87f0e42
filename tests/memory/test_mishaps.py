"""Failing drivers, and objects that go in any order, seen from Python."""

import contextlib
import gc
import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support.vulkan import Interposer, open_device, relay, silent

import rendergraph as rg

DATA = np.random.default_rng(0).integers(0, 255, 4096, np.uint8)
OUT_OF_DEVICE_MEMORY = -2


class Failing(Interposer):
    """Fails the call that ``countdown`` reaches 0 at, and with ``persists`` all later ones."""

    countdown, persists, blocks = None, False, 0

    def attempt(self, real, *arguments):
        if self.countdown is not None:
            self.countdown -= 1
            if self.countdown == 0 or (self.persists and self.countdown < 0):
                return OUT_OF_DEVICE_MEMORY
        return real(*arguments)

    def vkAllocateMemory(self, real, a, b, c, d):
        result = self.attempt(real, a, b, c, d)
        self.blocks += result == 0
        return result

    def vkFreeMemory(self, real, a, b, c):
        self.blocks -= 1
        real(a, b, c)

    def with_three(self, real, a, b, c):
        return self.attempt(real, a, b, c)

    def with_four(self, real, a, b, c, d):
        return self.attempt(real, a, b, c, d)

    vkAllocateCommandBuffers = with_three
    vkCreateBuffer = vkCreateImage = vkBindBufferMemory = vkBindImageMemory = with_four
    vkCreateCommandPool = vkQueueSubmit2 = with_four


@pytest.mark.parametrize("persists", [False, True])
def test_each_failing_call_in_turn_is_a_typed_error_that_loses_nothing(persists):
    driver, failures = Failing(), 0
    with silent(driver.open(validate=True)) as gpu:
        memory = gpu.allocator
        for failing_call in range(1, 1000):
            earlier = [memory.buffer(DATA), memory.texture(32, 32, data=DATA.reshape(32, 32, 4))]
            driver.countdown, driver.persists = failing_call, persists
            try:
                memory.defragment()
                memory.texture(32, 32, data=earlier[1].read()).free()
                memory.buffer(DATA, "upload", own_block=True).free()
            except rg.OutOfDeviceMemoryError:
                failures += 1
            reached, driver.countdown = driver.countdown <= 0, None
            for allocation in earlier:
                assert np.array_equal(allocation.read().ravel(), DATA)
                allocation.free()
            memory.trim()
            assert len(memory.stats().allocations) == driver.blocks == 0
            if not reached:
                break
    assert failures > 15 and not reached


@pytest.mark.filterwarnings("ignore:the device was closed with live")
@pytest.mark.parametrize("seed", range(8))
def test_things_may_be_used_closed_and_dropped_in_any_order(seed):
    gpu = open_device(validate=True)
    log = gpu._connection.messages
    held = {"gpu": gpu, "memory": gpu.allocator, "frame": gpu.prepare(relay(gpu))}
    held |= {"source": gpu.allocator.buffer(DATA), "target": gpu.allocator.buffer(4096, "readback")}
    held["array"] = held["target"].array()
    held["outputs"] = held["frame"].submit(
        {"in": held["source"], "out": held["target"]}, capture="out"
    )
    del gpu
    steps = [lambda name=name: held.pop(name) for name in held] + [
        lambda: held["gpu"].close(),
        lambda: held["frame"].close(),
        lambda: held["source"].free(),
        lambda: held["target"].free(),
        gc.collect,
        *[lambda: held["frame"].submit()] * 3,
        *[lambda: held["memory"].defragment()] * 2,
        *[lambda: held["array"].sum()] * 2,
        lambda: np.testing.assert_array_equal(held["source"].read(), DATA),
        lambda: np.testing.assert_array_equal(held["outputs"]["out"], DATA),
    ]
    random.Random(seed).shuffle(steps)
    for step in steps:
        with contextlib.suppress(KeyError, rg.Error):
            step()
    gc.collect()
    assert log() == []


def test_one_thread_may_defragment_while_another_runs_frames(gpu, allocator):
    source = allocator.buffer(DATA)

    def churn():
        for _ in range(10):
            with allocator.buffer(1 << 20):
                allocator.defragment()
            allocator.defragment()

    with source, gpu.prepare(relay(gpu)) as frame, ThreadPoolExecutor(1) as pool:
        churning = pool.submit(churn)
        for _ in range(20):
            outputs = [frame.submit({"in": source}, capture="out") for _ in range(2)]
            assert all(np.array_equal(each["out"], DATA) for each in outputs)
        churning.result()
        assert source.version > 1
