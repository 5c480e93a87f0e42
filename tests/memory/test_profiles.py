import json
import pickle

import pytest
from support.command_line import rendergraph
from support.shared import shared

import rendergraph as rg
from rendergraph import workloads

GIB = 1 << 30


def all_live_at_once(*declarations):
    graph = rg.Graph("together")
    make, use = (
        graph.add_pass("make", kind="compute"),
        graph.add_pass("use", kind="compute", side_effect=True),
    )
    for index, declare in enumerate(declarations):
        resource = declare(graph, f"r{index}")
        make.write(resource)
        use.read(resource)
    return graph


def buffer(size):
    return lambda graph, name: graph.buffer(name, size)


def texture(width, height):
    return lambda graph, name: graph.texture(name, width, height, "rgba8")


def test_the_presets_state_what_the_reports_do():
    reports = json.loads(shared("devices.json").read_text())["devices"]
    assert sorted(rg.Profile.presets()) == sorted(report["id"] for report in reports)
    for report in reports:
        profile = rg.Profile(report["id"])
        assert profile.device == report["deviceName"]
        assert profile.heaps.tolist() == [
            (h["size"], h["deviceLocal"]) for h in report["memoryHeaps"]
        ]
        assert profile.types.tolist() == [
            (t["heapIndex"], t["propertyFlags"]) for t in report["memoryTypes"]
        ]
        assert profile.granularity == report["bufferImageGranularity"]
        assert profile.atom_size == report["nonCoherentAtomSize"]
        assert profile.max_allocations == report["maxMemoryAllocationCount"]
        assert profile.max_allocation_size == report["maxMemoryAllocationSize"]
        assert profile.to_dict()["memory_budget"] == report["VK_EXT_memory_budget"]


@pytest.mark.parametrize("name", rg.Profile.presets())
def test_a_preset_plans_in_device_local_memory_and_survives_a_file(name, tmp_path):
    profile, graph = rg.Profile(name), workloads.deferred()
    plan = graph.compile(profile=name)
    assert (profile.types["flags"][plan.heaps["memory_type"]] & 1).all()
    profile.save(tmp_path / "gpu.json")
    assert rg.Profile(tmp_path / "gpu.json") == profile == pickle.loads(pickle.dumps(profile))
    assert graph.compile(profile=str(tmp_path / "gpu.json")).layout.tolist() == plan.layout.tolist()


def test_a_plan_splits_its_heaps_at_the_limit_of_adreno():
    graph = all_live_at_once(*[buffer(400 << 20)] * 5)
    sizes = graph.compile(profile="qualcomm-adreno740").heaps["size"]
    assert len(sizes) == 3 and sizes.max() <= GIB
    assert len(graph.compile(profile="nvidia-rtx4090").heaps) == 1


def test_a_resource_over_the_limit_is_named():
    with pytest.raises(rg.LimitError, match="r0.*largest allocation.*Adreno"):
        all_live_at_once(buffer(GIB + 1)).compile(profile="qualcomm-adreno740")


def test_a_plan_keeps_a_granularity_of_65536(tmp_path):
    document = rg.Profile("nvidia-gtx750ti").to_dict()
    document["estimates"] |= {"texture_alignment": 256, "tile_width": 1, "tile_height": 1}
    (tmp_path / "gpu.json").write_text(json.dumps(document))
    layout = (
        all_live_at_once(texture(8, 8), buffer(100)).compile(profile=tmp_path / "gpu.json").layout
    )
    assert layout["size"].tolist() == [256, 256] and sorted(layout["offset"]) == [0, 65536]


def test_a_texture_is_padded_to_whole_tiles():
    plan = all_live_at_once(texture(1280, 720)).compile(profile="amd-rx7900xtx-radv")
    assert plan.heap_bytes == 1280 * 768 * 4


def test_the_choice_of_a_type_can_be_asked_without_a_device():
    radv = rg.Profile("AMD_RX7900XTX_RADV")
    assert radv.memory_type("dynamic") == 3
    assert radv.memory_type("dynamic", size=300 << 20) == 2
    assert rg.Profile("nvidia-rtx4090").memory_type("device") == 1
    with pytest.raises(rg.UnsupportedError, match="readback memory"):
        radv.memory_type("readback", type_bits=0b11)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("4090", "did you mean 'nvidia-rtx4090'"),
        ("generik", "did you mean 'generic'"),
        (7, "a preset's name"),
        ("absent.json", "cannot read"),
        ("a\0b", "no profile"),
    ],
)
def test_an_unknown_profile_says_what_there_is(given, message):
    with pytest.raises(rg.InputError, match=message):
        rg.Graph("empty").compile(profile=given)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2, "novelty": 1}, "upgrade rendergraph"),
        ({"format": "rendergraph"}, "not a rendergraph-profile file"),
        ({"granularity": 1000}, "granularity must be a power of two"),
        ({"granularty": 1}, "did you mean 'granularity'"),
        ({"heaps": []}, "heaps must be a list of 1 to 16"),
        ({"heaps": [{"size": -1, "device_local": True}]}, "heap 0: size"),
        ({"types": [{"heap": 1, "flags": []}]}, "type 0: heap must be at most 0"),
        ({"types": [{"heap": 0, "flags": ["host_visable"]}]}, "did you mean 'host_visible'"),
        ({"types": [{"heap": 0, "flags": []}] * 33}, "1 to 32"),
        ({"estimates": {}}, "estimates: the key 'buffer_alignment' is missing"),
        ({"name": 4}, "name must be text"),
    ],
)
def test_a_bad_file_is_refused_with_the_place(change, message, tmp_path):
    path = tmp_path / "gpu.json"
    path.write_text(json.dumps(rg.Profile("apple-m1-moltenvk").to_dict() | change))
    with pytest.raises(rg.FileError, match=f"gpu.json.*{message}"):
        rg.Profile(path)


def test_a_file_may_be_saved_as_windows_and_people_do(tmp_path):
    profile = rg.Profile("arm-mali-g72")
    text = json.dumps(profile.to_dict() | {"granularity": "4096"}, indent=1)
    text = "// my phone\n" + text.replace('device_local",', 'DEVICE_LOCAL",')
    (tmp_path / "gpu.json").write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    assert rg.Profile(tmp_path / "gpu.json") == profile


def test_the_command_line_takes_a_profile(tmp_path):
    all_live_at_once(texture(1280, 720)).save(tmp_path / "frame.json")
    result = rendergraph(
        "plan", tmp_path / "frame.json", "--profile", "amd-rx7900xtx-radv", "--json"
    )
    assert json.loads(result.stdout)["heap_bytes"] == 1280 * 768 * 4
    assert rendergraph("plan", tmp_path / "frame.json", "--profile", "voodoo").returncode == 2
