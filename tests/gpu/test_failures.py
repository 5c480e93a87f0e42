"""Typed errors, and what still works after them."""

import numpy as np
import pytest
from support.vulkan import DATA, Interposer, open_device, relay, silent, still_works

import rendergraph as rg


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
