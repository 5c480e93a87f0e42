import contextlib
import json
import pickle
from importlib import resources

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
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
    ("source", "message"),
    [
        ("4090", "did you mean 'nvidia-rtx4090'"),
        ("generik", "did you mean 'generic'"),
        (7, "a preset's name"),
        ("absent.json", "cannot read"),
        ("a\0b", "no profile"),
    ],
)
def test_an_unknown_profile_says_what_there_is(source, message):
    with pytest.raises(rg.InputError, match=message):
        rg.Graph("empty").compile(profile=source)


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
        ({"types": [{"heap": 0, "flags": {"device_local": False}}]}, "type 0: flags"),
        ({"name": "x" * 100_000}, "name is longer than the limit"),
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


@pytest.mark.parametrize(
    "flags", [5, "5", ["VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT", "MEMORY_PROPERTY_HOST_COHERENT_BIT"]]
)
def test_flags_may_be_copied_from_a_drivers_report(flags, tmp_path):
    document = rg.Profile("apple-m1-moltenvk").to_dict()
    document["types"][0]["flags"] = flags
    (tmp_path / "gpu.json").write_text(json.dumps(document))
    assert rg.Profile(tmp_path / "gpu.json").types["flags"][0] == 5


@pytest.mark.parametrize(
    ("text", "message"),
    [("[" * 100_000, "64 levels"), (" " * (2 << 20), "at most 1 MiB")],
    ids=["deep", "large"],
)
def test_a_file_past_the_limits_is_refused(text, message, tmp_path):
    (tmp_path / "gpu.json").write_text(text)
    with pytest.raises(rg.LimitError, match=message):
        rg.Profile(tmp_path / "gpu.json")


@pytest.mark.other_tools
def test_the_schema_takes_every_preset_and_refuses_a_misspelt_flag():
    jsonschema = pytest.importorskip("jsonschema")
    schema = json.loads(resources.files("rendergraph").joinpath("profile.schema.json").read_text())
    for name in rg.Profile.presets():
        document = rg.Profile(name).to_dict()
        jsonschema.validate(document, schema)
    document["types"][0]["flags"] = ["local"]
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(document, schema)


NUMBERS = st.integers(0, 64).map(lambda bits: 1 << bits) | st.integers(-1, 40) | st.floats()
VALUES = NUMBERS | st.recursive(
    st.none() | st.booleans() | NUMBERS | st.text(max_size=8) | st.just("lazily_allocated"),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=4), inner, max_size=2)
    ),
    max_leaves=4,
)


def places(value):
    for key in list(value) if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from places(value[key])


def read_or_refuse(path):
    """Whatever is accepted survives saving, and plans or says why not."""
    with contextlib.suppress(rg.InputError):
        profile = rg.Profile(path)
        profile.save(path)
        try:
            assert rg.Profile(path) == profile
            all_live_at_once(texture(33, 65), buffer(100), buffer(GIB)).compile(profile=profile)
        except (rg.LimitError, rg.UnsupportedError, rg.BudgetError):
            pass
        except rg.Error as error:
            raise AssertionError from error


@settings(max_examples=120)
@given(st.sampled_from(["arm-mali-g72", "apple-m1-moltenvk"]), st.data())
def test_any_value_in_any_place_is_read_or_refused(tmp_path, name, data):
    document = rg.Profile(name).to_dict()
    spots = list(places(document))
    for index in data.draw(st.lists(st.integers(0, len(spots) - 1), min_size=1, max_size=2)):
        owner, key = spots[index]
        owner[key] = data.draw(VALUES)
    (tmp_path / "gpu.json").write_text(json.dumps(document))
    read_or_refuse(tmp_path / "gpu.json")


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@given(st.integers(0, 600), st.integers(0, 5), st.binary(max_size=5))
def test_any_damage_to_the_bytes_is_read_or_refused(tmp_path, start, length, inserted):
    text = json.dumps(rg.Profile("apple-m1-moltenvk").to_dict()).encode()
    (tmp_path / "gpu.json").write_bytes(text[:start] + inserted + text[start + length :])
    read_or_refuse(tmp_path / "gpu.json")


def test_the_command_line_takes_a_profile(tmp_path):
    all_live_at_once(texture(1280, 720)).save(tmp_path / "frame.json")
    result = rendergraph(
        "plan", tmp_path / "frame.json", "--profile", "amd-rx7900xtx-radv", "--json"
    )
    document = json.loads(result.stdout)
    assert document["heap_bytes"] == 1280 * 768 * 4 and document["estimated"]
    assert rendergraph("plan", tmp_path / "frame.json", "--profile", "voodoo").returncode == 2
