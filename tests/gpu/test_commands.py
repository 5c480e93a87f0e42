"""The commands run, devices and selftest."""

import json

import pytest
from support.command_line import rendergraph
from support.shared import shared
from support.vulkan import driver_environment

import rendergraph as rg
from rendergraph._cli import main
from rendergraph.workloads import deferred

pytestmark = pytest.mark.usefixtures("default_device")


@pytest.fixture
def graph_file(tmp_path):
    deferred(64, 40, shadow_size=32, bloom_levels=2).save(tmp_path / "frame.json")
    return tmp_path / "frame.json"


def test_a_real_engines_frame_runs_identical_with_no_validation_message():
    result = rendergraph("run", shared("frames/o3de-main-1080p.json"), "--validate", "--json")
    assert result.returncode == 0, result.stderr
    report = json.loads(result.stdout)
    assert (report["identical"], report["validation_messages"], report["passes"]) == (True, 0, 63)
    assert report["allocated_bytes"] < report["unaliased_bytes"] / 2


def test_run_tells_people_what_it_found(graph_file):
    result = rendergraph("run", graph_file, "--frames", 3, "--schedule", "memory", "--timings")
    assert result.returncode == 0, result.stderr
    for words in ("identical to the unaliased run", "3 frames", "saved", "GPU ms"):
        assert words in result.stdout


def test_run_fails_when_the_outputs_differ(graph_file, monkeypatch, capsys):
    from rendergraph._gpu import device, trials

    def damaged(gpu, graph, inputs, frames):
        return trials.run_damaged(gpu, graph, "shadow 0", next(iter(graph.passes)))

    monkeypatch.setattr(device, "reference_run", damaged)
    assert main(["run", str(graph_file)]) == 1
    assert "DIFFERENT" in capsys.readouterr().out


def test_without_a_driver_only_the_device_is_missing(graph_file):
    nowhere = {"VK_ICD_FILENAMES": "/nonexistent", "VK_DRIVER_FILES": "/nonexistent"}
    for command in (["run", graph_file], ["devices"], ["selftest"]):
        result = rendergraph(*command, **nowhere)
        assert (result.returncode, result.stdout) == (2, "")
        assert "mesa-vulkan-drivers" in result.stderr
    assert rendergraph("plan", graph_file, **nowhere).returncode == 0


def test_without_a_loader_only_the_device_is_missing(graph_file, tmp_path):
    for name in ("libvulkan.so.1", "libvulkan.so"):
        (tmp_path / name).touch()
    result = rendergraph("run", graph_file, LD_LIBRARY_PATH=str(tmp_path))
    assert (result.returncode, result.stdout) == (2, "")
    assert "libvulkan1" in result.stderr
    assert rendergraph("compare", graph_file, LD_LIBRARY_PATH=str(tmp_path)).returncode == 0


def test_without_the_layer_validating_says_what_to_install(graph_file, tmp_path):
    result = rendergraph("run", graph_file, "--validate", VK_LAYER_PATH=str(tmp_path))
    assert result.returncode == 2
    assert "vulkan-validationlayers" in result.stderr


def test_devices_lists_them_and_saves_a_profile_to_plan_with(graph_file, tmp_path):
    result = rendergraph("devices", "--save-profile", tmp_path / "profile.json")
    assert all(info.name in result.stdout for info in rg.devices())
    assert rendergraph("plan", graph_file, "--profile", tmp_path / "profile.json").returncode == 0


def test_selftest_passes_on_a_second_driver(tmp_path):
    result = rendergraph("selftest", "--json", **driver_environment("swiftshader", tmp_path))
    report = json.loads(result.stdout)
    assert {trial["outcome"] for trial in report["trials"]} == {"passed"}, report
    assert (result.returncode, report["validated"]) == (0, True)
    assert "SwiftShader" in report["device"]["name"]


def test_selftest_fails_on_a_driver_that_executes_nothing(tmp_path):
    result = rendergraph("selftest", **driver_environment("mock", tmp_path))
    assert result.returncode == 1
    assert "FAILED" in result.stdout
