import json

import pytest
from support.random_graphs import random_graph
from support.shared import shared
from support.sketches import from_lifetimes, placed, share_bytes, with_output

import rendergraph as rg

MB = 1 << 20
GREEDY = ("none", "pool", "first-fit", "size-first", "best-fit")
FRAMES = ("lowend-720p", "main-1080p", "main-1080p-msaa4", "main-4k-all-effects", "mobile")


def textures(**spans):
    """Each is (megabytes, first, last), or has options too."""

    def declare(graph, name):
        megabytes, _, _, *options = spans[name]
        return graph.texture(name, 1024, 256 * megabytes, **dict(*options))

    return from_lifetimes({name: span[1:3] for name, span in spans.items()}, declare)


def test_two_small_resources_share_a_large_ones_bytes_only_in_a_heap():
    graph = textures(a=(4, 0, 1), b=(6, 0, 1), c=(10, 2, 3))
    assert graph.compile("first-fit").heap_bytes == 20 * MB
    assert graph.compile("size-first").heap_bytes == 10 * MB


def test_a_deferred_frame_goes_from_80_to_48_megabytes():
    plan = textures(
        albedo=(8, 0, 1),
        normal=(16, 0, 2),
        depth=(8, 0, 2),
        lighting=(16, 1, 3),
        ssao=(8, 2, 4),
        taa=(16, 3, 4),
        bloom=(8, 3, 5),
    ).compile("first-fit")
    assert (plan.unaliased_bytes, plan.heap_bytes) == (80 * MB, 48 * MB)


def test_pool_shares_the_first_and_third_of_three_equal_textures():
    plan = textures(a=(1, 0, 1), b=(1, 1, 2), c=(1, 2, 3)).compile("pool")
    assert [share_bytes(plan, *pair) for pair in ("ac", "ab", "bc")] == [True, False, False]


def test_pool_matches_on_format_and_takes_the_union_of_usages():
    graph = with_output()
    for name, format in (("a", "rgba8"), ("b", "r32f"), ("c", "rgba8")):
        graph.texture(name, 64, 64, format)
        kind = "graphics" if name == "a" else "compute"
        graph.add_pass(name, kind, side_effect=True).write(name)
    plan = graph.compile("pool")
    assert (share_bytes(plan, "a", "c"), share_bytes(plan, "a", "b")) == (True, False)
    assert placed(plan)["a"]["usage"] == ["STORAGE", "COLOR_ATTACHMENT"]


def test_first_fit_keeps_textures_and_buffers_in_their_own_slots():
    graph = from_lifetimes(
        {"texture": (0, 0), "buffer": (1, 1)},
        lambda g, name: g.texture(name, 8, 8) if name == "texture" else g.buffer(name, 8),
    )
    assert not share_bytes(graph.compile("first-fit"), "texture", "buffer")
    assert share_bytes(graph.compile("size-first"), "texture", "buffer")


@pytest.mark.parametrize("frame", FRAMES)
def test_an_engines_frames_give_the_known_figures(frame):
    expected = json.loads(shared("frames/expected.json").read_text())[f"o3de-{frame}.json"]
    graph = rg.load(shared(f"frames/o3de-{frame}.json"))
    plan = graph.compile()
    counts = (len(graph.passes), len(plan.order), len(plan.layout))
    assert counts == (expected["passes"], expected["kept_passes"], expected["transients"])
    assert plan.heap_bytes == plan.lower_bound == expected["lower_bound"]
    assert (plan.optimal, plan.unaliased_bytes) == (True, expected["none"])
    for strategy in ("none", "pool", "first-fit", "size-first"):
        assert graph.compile(strategy).heap_bytes == expected[strategy]


@pytest.mark.parametrize("seed", range(40))
def test_auto_is_repeatable_and_never_worse_than_a_greedy_strategy(seed):
    graph = random_graph(seed, 30, queues=seed % 2, lasting=True, hints=seed % 3 == 0, largest=512)
    plan = graph.compile()
    assert plan.lower_bound <= plan.heap_bytes <= min(graph.compile(s).heap_bytes for s in GREEDY)
    assert plan.layout.tolist() == graph.compile().layout.tolist()


@pytest.mark.parametrize(
    ("arguments", "options", "size"),
    [
        ((1920, 1080, "rgba8"), {}, 8323072),
        ((256, 256, "d32s8"), {}, 524288),
        ((256, 256, "rgba8"), {"mips": 9, "layers": 3}, 1048576),
        ((256, 256, "rgba8"), {"samples": 4}, 1048576),
        ((64, 64, "r8"), {"depth": 64, "mips": 2}, 327680),
        ((1022, 1022, "bc1"), {}, 524288),
    ],
)
def test_generic_sizes_are_texel_bytes_rounded_to_64_kib(arguments, options, size):
    graph = rg.Graph()
    texture = graph.texture("t", *arguments, **options)
    graph.add_pass("fill", "transfer", side_effect=True).write(texture)
    assert graph.compile().lifetimes["size"].tolist() == [size]


def test_usage_flags_come_from_the_kept_uses():
    graph = with_output()
    image, data = graph.texture("image", 8, 8), graph.buffer("data", 300)
    graph.add_pass("fill", "transfer").write(image).write(data)
    graph.add_pass("culled", "compute").read(image, "storage").read(data)
    graph.add_pass("draw").read(image).read(data, "indirect").write("out")
    entries = placed(graph.compile())
    assert entries["image"]["usage"] == ["TRANSFER_DST", "SAMPLED"]
    assert entries["data"]["usage"] == ["TRANSFER_DST", "INDIRECT_BUFFER"]
    assert (entries["data"]["size"], entries["data"]["alignment"]) == (512, 256)


@pytest.mark.parametrize("residence", ["external", "persistent", "history"])
def test_what_outlives_the_frame_is_in_no_heap(residence):
    plan = textures(lasting=(4, 0, 0, {residence: True}), brief=(1, 1, 1)).compile()
    assert (list(placed(plan)), plan.unaliased_bytes, plan.heap_bytes) == (["brief"], MB, MB)


@pytest.mark.parametrize("strategy", [*GREEDY[1:], "auto", "optimal"])
def test_hints_say_who_may_share(strategy):
    group = {"alias_group": "g"}
    plan = textures(
        a=(1, 0, 0, group),
        b=(1, 1, 1),
        c=(1, 2, 2, group),
        d=(1, 3, 3, {"never_alias": True}),
        e=(1, 4, 4),
    ).compile(strategy)
    sharing = {x + y for x in "abcde" for y in "abcde" if x < y and share_bytes(plan, x, y)}
    assert sharing == {"ac", "be"}


@pytest.mark.parametrize("strategy", ["size-first", "best-fit", "auto", "optimal"])
def test_a_pinned_offset_is_kept(strategy):
    plan = textures(pinned=(1, 0, 1, {"offset": 2 * MB}), free=(2, 1, 2)).compile(strategy)
    assert (placed(plan)["pinned"]["offset"], plan.heap_bytes) == (2 * MB, 3 * MB)


def test_pins_that_clash_or_are_misaligned_name_the_resources():
    with pytest.raises(rg.ConstraintError, match="'one'.*'two'|'two'.*'one'"):
        textures(one=(2, 0, 1, {"offset": 0}), two=(1, 1, 2, {"offset": MB})).compile()
    with pytest.raises(rg.InputError, match="'odd'.*65536"):
        textures(odd=(1, 0, 1, {"offset": 100})).compile()


def test_buffers_alias_within_their_heap_class():
    heaps = ["device", "upload", "readback"] * 2
    graph = from_lifetimes(
        {f"{heap} {at // 3}": (2 * at, 2 * at + 1) for at, heap in enumerate(heaps)},
        lambda g, name: g.buffer(name, 1024, heap=name.split()[0]),
    )
    plan = graph.compile()
    assert sorted(heap["heap_class"] for heap in plan.to_dict()["heaps"]) == sorted(heaps[:3])
    assert all(share_bytes(plan, f"{heap} 0", f"{heap} 1") for heap in heaps)
    assert plan.heap_bytes == 3072


def test_what_the_host_fills_or_reads_lives_to_the_frames_edge():
    graph = rg.Graph()
    filled, result = graph.buffer("in", 4, heap="upload"), graph.buffer("out", 4, heap="readback")
    graph.add_pass("before", side_effect=True)
    graph.add_pass("copy", "transfer").read(filled).write(result)
    graph.add_pass("after", side_effect=True)
    assert graph.compile().lifetimes[["first", "last"]].tolist() == [(0, 1), (1, 2)]


def test_mips_that_are_never_used_together_live_apart_on_request():
    graph = rg.Graph()
    chain = graph.texture("chain", 1024, 1024, mips=3)
    graph.add_pass("0").write(chain, mips=0)
    for mip in (1, 2):
        graph.add_pass(f"{mip}").read(chain, mips=mip - 1).write(chain, mips=mip)
    graph.add_pass("last", side_effect=True).read(chain, mips=2).write(graph.buffer("b", 4 * MB))
    assert graph.compile().heap_bytes == 9 * MB + MB // 4
    plan = graph.compile(split_subresources=True)
    assert plan.lifetimes[["first", "last"]].tolist() == [(0, 1), (1, 2), (2, 3), (3, 3)]
    assert plan.heap_bytes == 5 * MB

    graph.add_pass("trilinear", side_effect=True).read(chain, mips=(1, 2))
    assert graph.compile(split_subresources=True).parts["mip_count"].tolist() == [1, 2, 1]


@pytest.mark.parametrize(("access", "megabytes"), [("write", 1), ("modify", 2)])
def test_a_whole_overwrite_frees_the_bytes_before_it_on_request(access, megabytes):
    graph = textures(twice=(1, 0, 1, {"split_lifetime": True}), between=(1, 2, 3))
    getattr(graph.add_pass("again", "compute", side_effect=True), access)("twice")
    assert graph.compile().heap_bytes == megabytes * MB
