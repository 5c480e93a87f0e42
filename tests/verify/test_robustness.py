"""Any tables get a verdict, at any size, and with any shortage of memory."""

import numpy as np
import pytest
from support.random_graphs import random_graph

import rendergraph as rg
from rendergraph._native import call, ffi, lib

from .tampering import Tampered

INDICES_AND_ENUMS = {
    "resources": "kind residence heap_class",
    "passes": "kind queue",
    "uses": "pass resource first_mip mip_count first_layer layer_count clear access usage stages",
    "afters": "pass earlier",
    "bindings": "part layout load_op store_op",
    "culled": "pass reason resource other",
    "parts": "resource heap object first_mip mip_count layer_count heap_class flags queues "
    "initial_layout final_layout",
    "heaps": "heap_class",
    "barriers": "position resource part old_layout new_layout first_mip layer_count kind "
    "src_queue dst_queue",
    "waits": "position source",
}


@pytest.mark.parametrize("table", INDICES_AND_ENUMS)
def test_an_index_or_enum_out_of_range_is_named(table):
    graph = random_graph(1, 30, queues=True, lasting=True, hints=True)
    for column in INDICES_AND_ENUMS[table].split():
        for row in 0, -1:
            t = Tampered(graph)
            values = getattr(t, table)[column]
            values[row] = np.iinfo(values.dtype).max - 1
            assert f"of the plan's {table}" in t.complaint(), column


def test_missing_tables_are_an_error():
    with pytest.raises(rg.InputError, match="no plan tables"):
        call(lib.rg_verify, ffi.NULL, ffi.NULL)
    tables = ffi.new("rg_plan_tables *")
    call(lib.rg_verify, ffi.NULL, tables)
    tables.barrier_count = 1
    with pytest.raises(rg.VerificationError, match="table of barriers is missing"):
        call(lib.rg_verify, ffi.NULL, tables)


def test_running_out_of_memory_at_any_point_is_reported_and_leaks_nothing():
    t = Tampered(random_graph(3, 3000, queues=True, lasting=True, hints=True), strategy="none")
    blocks, allowed, failures = {}, 0, 0

    @ffi.callback("void *(void *, void *, size_t)")
    def reallocate(_, memory, size):
        nonlocal allowed
        if not size:
            del blocks[memory]
            return ffi.NULL
        allowed -= 1
        if allowed < 0:
            return ffi.NULL
        block = ffi.new("char[]", size)
        blocks[ffi.cast("void *", block)] = block
        return block

    host = ffi.new("rg_host_allocator *", [reallocate])
    while True:
        allowed = failures
        try:
            t.verify(host)
            break
        except rg.OutOfHostMemoryError:
            failures += 1
        finally:
            assert not blocks
    assert failures >= 5


def test_one_fault_at_the_end_of_a_long_chain_is_found():
    g = rg.Graph()
    buffers = [g.buffer(f"b{index}", 256 * (1 + index % 7)) for index in range(20_000)]
    g.add_pass("p0", "compute").write(buffers[0])
    for index in range(1, len(buffers)):
        step = g.add_pass(f"p{index}", "compute", side_effect=True)
        step.read(buffers[index - 1]).write(buffers[index])
    t = Tampered(g, strategy="size-first")
    t.barriers = t.barriers[t.barriers["position"] < 19_999]
    assert "pass 'p19999' reads 'b19998' after the write by pass 'p19998'" in t.complaint()


def test_one_overlap_among_thousands_alive_at_once_is_found():
    g = rg.Graph()
    buffers = [g.buffer(f"b{index}", 256) for index in range(5000)]
    for buffer in buffers:
        g.add_pass(buffer.name, "compute").write(buffer)
    last = g.add_pass("last", "compute", side_effect=True)
    for buffer in buffers:
        last.read(buffer)
    t = Tampered(g, strategy="none")
    t.part("b4999")["offset"] = t.part("b17")["offset"]
    assert t.complaint().startswith("'b17' and 'b4999' share bytes")


def test_one_subresource_among_thousands_is_named():
    g = rg.Graph()
    atlas = g.texture("atlas", 16, 16, mips=5, layers=2048)
    for layer in range(2048):
        g.add_pass(f"draw{layer}", "compute").write(atlas, layers=layer)
    g.add_pass("sample", side_effect=True).read(atlas)
    t = Tampered(g)
    t.barrier("draw2000", "atlas")["mip_count"] = 4
    assert "'atlas' (mip 4, layer 2000) as being in layout GENERAL" in t.complaint()
