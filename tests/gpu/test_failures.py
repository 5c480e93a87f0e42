"""Typed errors, and Python's ways of letting go."""

import copy
import gc
import subprocess
import sys
import threading
import weakref

import numpy as np
import pytest
from support.shared import ROOT
from support.vulkan import Interposer, open_device, relay, silent

import rendergraph as rg

DATA = {"in": np.arange(1024, dtype="u4")}


def still_works(runner, *graph):
    return np.array_equal(runner.run(*graph, DATA)["out"].view("u4"), DATA["in"])


@pytest.mark.parametrize("raised", [ZeroDivisionError, KeyboardInterrupt])
def test_an_exception_in_a_callback_drops_that_frame_alone(gpu, raised):
    def fail_once(context):
        with context.rendering():
            if not failed:
                failed.append(context)
                raise raised

    g, failed = relay(gpu), []
    g.add_pass("moody").write(g.texture("picture", 8, 8, external=True)).callback(fail_once)
    with gpu.prepare(g) as frame:
        with pytest.raises(rg.CallbackError if raised is ZeroDivisionError else raised) as caught:
            frame.run()
        if raised is ZeroDivisionError:
            assert "'moody'" in str(caught.value)
            assert isinstance(caught.value.__cause__, raised)
        assert still_works(frame)
        with pytest.raises(rg.InputError, match="only in its callback"), failed[0].rendering():
            pass


@pytest.mark.parametrize("action", ["run", "update", "close", "close device"])
def test_a_callback_cannot_pull_its_frame_away(default_device, action):
    g = relay(default_device)
    meddler = g.add_pass("meddle", side_effect=True)
    with default_device.prepare(g) as frame:
        act = default_device.close if action == "close device" else getattr(frame, action)
        meddler.callback(lambda context: act())
        with pytest.raises(rg.CallbackError, match="own callback"):
            frame.run()
        meddler.callback(lambda context: None)
        assert still_works(frame)


def test_a_format_that_the_device_lacks_names_the_resource_and_another_format(gpu):
    g = rg.Graph()
    g.add_pass("draw", "compute", side_effect=True).write(g.texture("odd", 8, 8, "r8g8b8_srgb"))
    with pytest.raises(rg.UnsupportedError, match=r"'odd'.*R8G8B8_SRGB for storage.*such as \w+"):
        gpu.run(g)
    with pytest.raises(rg.UnsupportedError, match="'odd'"):
        gpu.run(g.compile())
    assert still_works(gpu, relay(gpu))


@pytest.mark.parametrize(
    ("shape", "message"),
    [({"samples": 64}, "set samples to one of 1"), ({"layers": 30000}, "layer count is 30000")],
)
def test_a_texture_past_the_devices_limits_says_which(gpu, shape, message):
    g = rg.Graph()
    g.add_pass("draw", side_effect=True).write(g.texture("odd", 8, 8, **shape))
    with pytest.raises(rg.UnsupportedError, match=f"'odd'.*{message}"):
        gpu.run(g)


class Failing(Interposer):
    allocation = submission = 0

    def vkAllocateMemory(self, real, device, info, host, memory):
        return self.allocation or real(device, info, host, memory)

    def vkQueueSubmit2(self, real, queue, count, info, fence):
        return self.submission or real(queue, count, info, fence)


def test_exhausted_memory_is_a_typed_error_and_loses_nothing():
    driver = Failing()
    with silent(driver.open(validate=True)) as device, device.prepare(relay(device)) as frame:
        frame.run(DATA)
        driver.allocation = -2
        with pytest.raises(rg.OutOfDeviceMemoryError):
            frame.update(strategy="none")
        driver.allocation = 0
        assert np.array_equal(frame.run()["out"].view("u4"), DATA["in"])


def test_a_frames_heaps_count_against_the_devices_budget():
    with silent(open_device(validate=True, budget=5 << 20)) as device:
        g = rg.Graph()
        for name in "abc":
            g.add_pass(name, "transfer", side_effect=True).clear(g.buffer(name, 2 << 20))
        with pytest.raises(rg.BudgetError):
            device.run(g, strategy="none")
        with device.prepare(g) as frame:
            assert frame.allocated_bytes == 2 << 20


def test_a_lost_device_says_so_from_then_on_and_can_be_closed():
    driver = Failing()
    with driver.open() as device:
        frame = device.prepare(relay(device))
        frame.submit()
        driver.submission = -4
        for attempt in (frame.run, frame.run, frame.wait, lambda: device.run(relay(device))):
            with pytest.raises(rg.DeviceLostError):
                attempt()
            driver.submission = 0


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        ({"graph": "frame.json"}, "runs a Graph or a Plan"),
        ({"frames": 0}, "frames must be at least 1"),
        ({"stratgy": "pool"}, "did you mean 'strategy'"),
        ({"profile": "generic"}, "the driver is the profile"),
        ({"capture": [3]}, "no resource 3"),
        ({"capture": {"a": "nowhere"}}, "no pass 'nowhere'"),
    ],
)
def test_bad_arguments_are_typed_errors(default_device, arguments, error):
    with pytest.raises(rg.InputError, match=error):
        default_device.run(**{"graph": relay(default_device), **arguments})


def test_a_plan_whose_graph_has_changed_is_refused(default_device):
    g = relay(default_device)
    plan = g.compile()
    g.buffer("new", 4)
    with pytest.raises(rg.InputError, match="compile it again"):
        default_device.run(plan)


def test_a_device_is_chosen_by_number_or_name(default_device):
    info = default_device.info
    assert info in rg.devices()
    for choice in (info, info.number, info.name[1:-1].upper()):
        with rg.Device(choice) as device:
            assert device.name == info.name
    for choice in (99, "no such card"):
        with pytest.raises(rg.NoDeviceError, match="the devices are 0: "):
            rg.Device(choice)
    for choice in (-1, 1.5, "a\0b"):
        with pytest.raises(rg.InputError):
            rg.Device(choice)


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


LEAVING = """
import os, threading, warnings, rendergraph as rg
warnings.simplefilter("ignore")
g = rg.Graph()
g.add_pass("draw").write(g.texture("out", 64, 64, external=True))
gpu = rg.Device(validate=True)
frame = gpu.prepare(g)
outputs = frame.submit(capture="out")
if os.fork() == 0:
    for use in (frame.run, rg.Device, lambda: outputs["out"]):
        try:
            use()
        except rg.DeviceError as error:
            print("fork" in str(error), flush=True)
    gpu.close()
    os._exit(0)
assert os.wait()[1] == 0
threading.Thread(target=lambda: [frame.run() for _ in iter(int, 1)], daemon=True).start()
frame.run()
"""


def test_forking_and_leaving_with_frames_running_crash_nothing(default_device):
    command = [sys.executable, "-c", LEAVING]
    result = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, timeout=60)
    assert (result.returncode, result.stdout.split()) == (0, ["True"] * 3), result.stderr
