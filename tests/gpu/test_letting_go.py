"""Closing in any order, garbage collection, threads, forks and the interpreter's exit."""

import copy
import gc
import itertools
import threading
import weakref

import numpy as np
import pytest
from support.vulkan import DATA, open_device, python, relay, silent, still_works

import rendergraph as rg


def test_what_outlives_its_device_is_readable_or_says_that_it_is_closed():
    with silent(open_device(validate=True)) as device:
        g = relay(device)
        frame = device.prepare(g)
        outputs = frame.submit(DATA, capture="out")
        for thing in (device, frame):
            with pytest.raises(rg.InputError):
                copy.deepcopy(thing)
    assert np.array_equal(outputs["out"].view("u4"), DATA["in"])
    for use in (frame.run, lambda: device.run(g), lambda: g.compile(profile=device)):
        with pytest.raises(rg.DeviceError, match="closed"):
            use()
    frame.close()
    device.close()


def test_a_frame_that_its_own_callback_refers_to_is_still_collected(default_device):
    def run_and_forget():
        g = rg.Graph()
        g.add_pass("cycle", side_effect=True).callback(lambda context: frame.graph)
        frame = default_device.prepare(g)
        frame.submit()
        return weakref.ref(frame), frame._executor

    frame, executor = run_and_forget()
    gc.collect()
    assert frame() is None
    assert executor.handle is None


def test_threads_share_a_device_and_two_devices_work_at_once(default_device):
    def work(device):
        results.extend(still_works(device, relay(device)) for _ in range(5))

    results = []
    with open_device() as other:
        threads = [threading.Thread(target=work, args=[d]) for d in (default_device, other) * 2]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
    assert results == [True] * 20


def copying():
    g = rg.Graph()
    g.add_pass("copy", "transfer").copy(
        *(g.buffer(name, 4096, external=True) for name in ("in", "out"))
    )
    return g


@pytest.mark.filterwarnings("ignore:the device was closed with live allocations")
@pytest.mark.parametrize("closing", [True, False])
def test_things_go_in_any_order_and_leave_nothing_behind(closing):
    for order in itertools.permutations(["device", "frame", "buffer"]):
        device = open_device(validate=True)
        connection = device._connection
        things = {"device": device, "frame": device.prepare(copying())}
        things["buffer"] = device.allocator.buffer(64)
        outputs = things["frame"].submit(DATA, capture="out")
        del device
        for name in order:
            if closing:
                things[name].free() if name == "buffer" else things[name].close()
            del things[name]
        assert np.array_equal(outputs["out"].view("u4"), DATA["in"])
        del outputs
        gc.collect()
        assert connection.closed, order
        assert connection.messages() == []


def test_what_is_collected_while_another_thread_has_the_device_goes_when_that_is_done():
    device = open_device(validate=True)
    connection, frame = device._connection, device.prepare(rg.Graph())
    executor, things = frame._executor, [device, frame]
    del device, frame
    with connection.guard():
        collector = threading.Thread(target=lambda: (things.clear(), gc.collect()))
        collector.start()
        collector.join()
        assert executor.handle is not None
    assert (executor.handle, connection.closed, connection.messages()) == (None, True, [])


def test_closing_under_a_running_thread_gives_it_a_typed_error():
    def work():
        try:
            while still_works(frame):
                started.set()
        except rg.DeviceError as error:
            errors.append(str(error))
        started.set()

    errors, started = [], threading.Event()
    with silent(open_device(validate=True)) as device:
        frame = device.prepare(relay(device))
        thread = threading.Thread(target=work)
        thread.start()
        started.wait()
    thread.join()
    assert errors == ["the device is closed; open another"]


PRELUDE = """
import os, sys, threading, warnings, rendergraph as rg
warnings.simplefilter("ignore")
g = rg.Graph()
g.add_pass("draw").write(g.texture("out", 256, 256, external=True))
gpu = rg.Device(validate=True)
frame = gpu.prepare(g)
outputs = frame.submit(capture="out")
"""
FORKING = """
if os.fork() == 0:
    for use in (frame.run, rg.Device, rg.devices, lambda: outputs["out"]):
        try:
            use()
        except rg.DeviceError as error:
            print("fork" in str(error), flush=True)
    gpu.close()
    sys.exit()
assert os.wait()[1] == 0
frame.run()
gpu.close()
if os.fork() == 0:
    print(rg.Device().run(g)["out"].any(), flush=True)
    sys.exit()
assert os.wait()[1] == 0
"""
LEAVING = """
def forever(work):
    threading.Thread(target=lambda: [work() for _ in iter(int, 1)], daemon=True).start()

forever(frame.run)
forever(lambda: rg.Device().run(g))
forever(rg.devices)
print(frame.run()["out"].any())
"""


def test_a_forked_process_is_refused_only_while_a_device_is_open(default_device):
    assert python(PRELUDE + FORKING).split() == ["True"] * 5


def test_leaving_while_threads_are_in_the_driver_crashes_nothing(default_device):
    assert python(PRELUDE + LEAVING) == "True\n"
