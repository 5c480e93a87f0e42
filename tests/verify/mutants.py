"""Small changes to a plan's tables. Each returns False if the plan has nothing to change."""

import random

import numpy as np
from support.random_graphs import random_graph

import rendergraph as rg
from rendergraph._graph.options import CompileOptions
from rendergraph._native import call, ffi, lib

from .model import fault, supported_accesses


def compile_with_granularity(graph, strategy, granularity):
    options, handle = CompileOptions(graph, strategy), ffi.new("rg_plan **")
    options.pointer.profile.granularity = granularity
    with options:
        call(lib.rg_compile, graph._handle, options.pointer, handle)
    plan = rg.Plan(graph, ffi.gc(handle[0], lib.rg_plan_destroy), options.origin)
    plan.verify()
    return plan


def random_plan(seed, queues):
    graph = random_graph(seed, 7, queues=queues, lasting=seed % 3 > 0, hints=seed % 5 < 2)
    strategy = ["size-first", "first-fit", "pool"][seed % 7 % 3]
    return compile_with_granularity(graph, strategy, 1 << 17 if seed % 4 == 3 else 1)


def tables_of(plan):
    return {
        "layout": plan.layout["offset"].copy(),
        "barriers": plan.barriers.copy(),
        "waits": plan.waits.copy(),
    }


def verdict(plan, tables):
    """The verifier's message, or None if it accepts."""
    try:
        plan.verify(**tables)
    except rg.VerificationError as error:
        return str(error)
    return None


def _drop(table, tables, rng):
    rows = tables[table]
    if len(rows):
        tables[table] = np.delete(rows, rng.randrange(len(rows)))
    return bool(len(rows))


def _clear_a_bit(rng, barriers, mask):
    choices = [
        (row, side, 1 << bit)
        for side in ("src", "dst")
        for row, value in enumerate(barriers[f"{side}_{mask}"].tolist())
        for bit in range(value.bit_length())
        if value >> bit & 1
    ]
    if choices:
        row, side, bit = rng.choice(choices)
        barriers[f"{side}_{mask}"][row] ^= bit
        # Otherwise most would fail for the dull reason that an access has lost its stage.
        barriers[f"{side}_access"][row] &= supported_accesses(int(barriers[f"{side}_stage"][row]))
    return bool(choices)


def drop_barrier(plan, tables, rng):
    return _drop("barriers", tables, rng)


def lose_wait(plan, tables, rng):
    return _drop("waits", tables, rng)


def narrow_stage(plan, tables, rng):
    return _clear_a_bit(rng, tables["barriers"], "stage")


def narrow_access(plan, tables, rng):
    return _clear_a_bit(rng, tables["barriers"], "access")


def wrong_layout(plan, tables, rng):
    barriers = tables["barriers"]
    rows = np.flatnonzero(barriers["new_layout"]).tolist()
    if rows:
        row, column = rng.choice(rows), rng.choice(["old_layout", "new_layout"])
        barriers[column][row] = rng.choice([n for n in range(8) if n != barriers[column][row]])
    return bool(rows)


def move_offset(plan, tables, rng):
    """To the start or the end of another part, or by one step of its alignment."""
    offsets, parts = tables["layout"], plan.parts
    if len(offsets) < 2:
        return False
    moved, other = rng.sample(range(len(offsets)), 2)
    step = parts["alignment"][moved]
    targets = offsets[other], offsets[other] + parts["size"][other], offsets[moved] - step
    target = max(0, -(-rng.choice(targets) // step) * step)
    changed, offsets[moved] = target != offsets[moved], target
    return changed


def hoist_barrier(plan, tables, rng):
    barriers = tables["barriers"]
    rows = np.flatnonzero(barriers["position"]).tolist()
    if rows:
        row = rng.choice(rows)
        barriers["position"][row] = max(0, int(barriers["position"][row]) - rng.randint(1, 3))
        tables["barriers"] = barriers[np.lexsort((barriers["after"], barriers["position"]))]
    return bool(rows)


MUTATIONS = [
    drop_barrier,
    narrow_stage,
    narrow_access,
    wrong_layout,
    move_offset,
    lose_wait,
    hoist_barrier,
]


def judge_mutants(mutation, seeds):
    """For each seed that gives a mutant: the seed, the model's fault, the verifier's message."""
    for seed in seeds:
        plan = random_plan(seed, queues=mutation is lose_wait or seed // 4 % 2)
        tables = tables_of(plan)
        if mutation(plan, tables, random.Random(seed)):
            yield seed, fault(plan, **tables), verdict(plan, tables)


def harmless_to_drop(plan, table):
    """The rows of a table that the verifier can do without, each taken alone."""
    rows = getattr(plan, table)
    return [i for i in range(len(rows)) if not verdict(plan, {table: np.delete(rows, i)})]
