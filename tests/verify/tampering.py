"""Hands the verifier a plan's tables with any of their rows changed."""

import numpy as np
import pytest

import rendergraph as rg
from rendergraph._native import call, ffi, lib, row_dtype, table

# Each table's row type, and the field that counts its rows.
TABLES = {
    "resources": ("rg_resource_desc", "resource_count"),
    "passes": ("rg_pass_desc", "pass_count"),
    "uses": ("rg_use", "use_count"),
    "afters": ("rg_after", "after_count"),
    "bindings": ("rg_binding", "use_count"),
    "culled": ("rg_culled", "culled_count"),
    "parts": ("rg_part", "part_count"),
    "heaps": ("rg_heap", "heap_count"),
    "barriers": ("rg_barrier", "barrier_count"),
    "waits": ("rg_wait", "wait_count"),
}


class Tampered:
    """Has a writable array for each name in ``TABLES``, and a list for ``order``."""

    def __init__(self, graph, **options):
        self.plan = graph.compile(**options)
        self.tables = ffi.new("rg_plan_tables *", self.plan._tables[0])
        self.order = list(self.tables.order[0 : self.tables.order_count])
        for name, (struct, count) in TABLES.items():
            rows = getattr(self._holder(name), name), getattr(self._holder(count), count)
            setattr(self, name, table(self.plan, *rows, row_dtype(struct)).copy())

    def _holder(self, field):
        return self.tables if hasattr(self.tables, field) else self.tables.graph

    def part(self, resource):
        return self.parts[self.part_index(resource)]

    def part_index(self, resource):
        return self.parts["resource"].tolist().index(self.plan.resource_names.index(resource))

    def barrier_index(self, at, resource, after=False):
        (index,) = np.flatnonzero(
            (self.barriers["position"] == self.plan.order.index(at))
            & (self.barriers["after"] == after)
            & (self.barriers["resource"] == self.plan.resource_names.index(resource))
        )
        return index

    def barrier(self, at, resource, after=False):
        return self.barriers[self.barrier_index(at, resource, after)]

    def drop_barrier(self, at, resource, after=False):
        self.barriers = np.delete(self.barriers, self.barrier_index(at, resource, after))

    def binding(self, at, resource):
        (index,) = np.flatnonzero(
            (self.uses["pass"] == self.plan.pass_names.index(at))
            & (self.uses["resource"] == self.plan.resource_names.index(resource))
        )
        return self.bindings[index]

    def verify(self, host=ffi.NULL):
        held = [ffi.new("uint32_t[]", self.order)]
        self.tables.order, self.tables.order_count = held[0], len(self.order)
        for name, (struct, count) in TABLES.items():
            held.append(np.zeros(len(getattr(self, name)), row_dtype(struct)))
            held[-1][...] = getattr(self, name)
            setattr(self._holder(name), name, ffi.cast(f"{struct} *", held[-1].ctypes.data))
            setattr(self._holder(count), count, len(held[-1]))
        call(lib.rg_verify, host, self.tables)

    def complaint(self):
        with pytest.raises(rg.VerificationError) as raised:
            self.verify()
        return str(raised.value)
