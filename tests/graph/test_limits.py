import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

import rendergraph as rg
from rendergraph._native import lib

HEADER = '{"format": "rendergraph", "version": 1, '
PAST_THE_LIMIT = {
    "64 levels": lambda: '"name": ' + "[" * 64,
    "1048576 entries": lambda: '"passes": [' + "{}," * (2**20 + 1),
    "16777216 values": lambda: '"passes": [' + ("[" + "0," * 2**19 + "],") * 32,
}


@pytest.mark.parametrize("limit", PAST_THE_LIMIT)
def test_a_file_past_a_limit_is_refused_before_it_is_parsed(tmp_path, limit):
    (tmp_path / "frame.json").write_text(HEADER + PAST_THE_LIMIT[limit]() + "not JSON")
    with pytest.raises(rg.LimitError, match=f"frame.json.*limit of {limit}"):
        rg.load(tmp_path / "frame.json")


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "frame.json").open("wb") as file:
        file.truncate(1 << 36)
    with pytest.raises(rg.LimitError, match="256 MiB"):
        rg.load(tmp_path / "frame.json")


def test_a_file_that_would_not_open_again_is_not_saved(tmp_path, monkeypatch):
    monkeypatch.setattr("rendergraph._jsonfile.MAX_VALUES", 3)
    with pytest.raises(rg.LimitError):
        rg.Graph().save(tmp_path / "frame.json")
    assert not list(tmp_path.iterdir())


def extent_of(value):
    if not isinstance(value, list | dict):
        return 0, 0, 0
    members = value.values() if isinstance(value, dict) else value
    nesting, longest, total = zip(
        (0, len(value), len(value)), *map(extent_of, members), strict=True
    )
    return max(nesting) + 1, max(longest), sum(total)


TRICKY = st.text('[]{},"\\/*\n')


@given(
    st.recursive(
        TRICKY | st.integers(), lambda it: st.lists(it) | st.dictionaries(TRICKY, it), max_leaves=12
    )
)
def test_strings_and_comments_do_not_count_towards_the_limits(value):
    data = json.dumps(value, separators=(', /*/ [", */', ": // {,\n")).encode()
    extent = lib.rg_measure_json(data, len(data))
    assert (extent.nesting, extent.longest, extent.members) == extent_of(value)


def chain(count):
    graph = rg.Graph()
    for index in range(count):
        step = graph.add_pass(f"p{index}", side_effect=index == count - 1)
        step.write(graph.buffer(f"r{index}", 256))
        if index:
            step.read(f"r{index - 1}")
    return graph


def test_a_long_chain_needs_no_deep_stack_and_its_cycle_a_short_message():
    graph = chain(100_000)
    assert graph.compile().heap_bytes == 512
    graph.passes["p0"].read("r99999")
    with pytest.raises(rg.CycleError, match="100000 passes") as caught:
        graph.compile()
    assert len(str(caught.value)) < 4096


def test_thousands_of_layers_with_all_their_mips_are_tracked_apart():
    graph = rg.Graph()
    atlas = graph.texture("atlas", 1024, 1024, mips=11, layers=2048)
    for layer in range(2048):
        for mip in range(11):
            step = graph.add_pass(f"{layer}.{mip}").write(atlas, mips=mip, layers=layer)
            if mip:
                step.read(atlas, mips=mip - 1, layers=layer)
    graph.add_pass("last", side_effect=True).read(atlas, mips=9, layers=(1, 2047))
    assert len(graph.compile().order) == 2047 * 10 + 1
