"""Vulkan's synchronization rules by brute force, as an oracle for the verifier.

Where the verifier keeps clocks and looks only at the latest accesses, this builds the whole
happens-before graph of three frames and tests every pair of accesses that conflict. It judges
barriers, waits and offsets, and takes the order and the bindings on trust.
"""

from dataclasses import dataclass, field
from itertools import combinations

INDIRECT, VERTEX_INPUT, VERTEX, FRAGMENT, EARLY, LATE = 0x2, 0x4, 0x8, 0x80, 0x100, 0x200
COLOR, COMPUTE, TRANSFER, HOST, ALL_COMMANDS = 0x400, 0x800, 0x1000, 0x4000, 0x10000
PIPELINES = [
    [INDIRECT, VERTEX_INPUT, VERTEX, EARLY, FRAGMENT, LATE, COLOR],
    [INDIRECT, COMPUTE],
    [TRANSFER],
]
ACCESSES = {
    INDIRECT: [0x1],
    VERTEX_INPUT: [0x2, 0x4],
    VERTEX: [0x8, 0x20, 0x40],
    FRAGMENT: [0x8, 0x10, 0x20, 0x40],
    COMPUTE: [0x8, 0x20, 0x40],
    EARLY: [0x200, 0x400],
    LATE: [0x200, 0x400],
    COLOR: [0x80, 0x100],
    TRANSFER: [0x800, 0x1000],
    HOST: [0x2000, 0x4000],
}
WRITES, MEMORY_READ, MEMORY_WRITE, HOST_READ = 0x5540, 0x8000, 0x10000, 0x2000
USAGE_FOR_LAYOUT = {2: 0x10, 3: 0x20, 4: 0x20, 5: 0x84, 6: 0x1, 7: 0x2}
HANDOVER, RELEASE, ACQUIRE = 1, 2, 3
TRANSIENT, EXTERNAL, PERSISTENT, HISTORY, PREVIOUS = range(5)
CONCURRENT, HOST_WRITTEN, READ_BY_HOST = 1, 4, 8
FRAMES = 3


class Unsafe(Exception):
    pass


def require(condition, fault):
    if not condition:
        raise Unsafe(fault)


def records(table):
    return [dict(zip(table.dtype.names, row, strict=True)) for row in table.tolist()]


def named(mask):
    return {s for s in ACCESSES if mask & s or (mask & ALL_COMMANDS and s != HOST)}


def widened(mask, direction):
    """The stages named, and those logically later (1) or earlier (-1)."""
    lines = [line[::direction] for line in PIPELINES]
    return {t for s in named(mask) for line in lines if s in line for t in line[line.index(s) :]}


def access_scope(stages, accesses):
    return {
        (stage, access)
        for stage in named(stages)
        for access in ACCESSES[stage]
        if accesses & (access | (MEMORY_WRITE if access & WRITES else MEMORY_READ))
    }


def supported_accesses(stages):
    return sum({a for s in named(stages) for a in ACCESSES[s]}) | MEMORY_READ | MEMORY_WRITE


def subresources(row):
    return {
        (mip, layer)
        for mip in range(row["first_mip"], row["first_mip"] + row["mip_count"])
        for layer in range(row["first_layer"], row["first_layer"] + row["layer_count"])
    }


@dataclass(eq=False)
class Node:
    """A pass's work in one stage, a barrier, or a semaphore from its signal to its wait."""

    kind: str
    time: tuple  # frame, position, phase; of a semaphore, when it is waited for
    queue: int
    before: set = field(default_factory=set)  # the stages that it waits for
    after: set = field(default_factory=set)  # the stages that it holds back
    row: dict = None
    names: set = None  # the cells that a barrier names
    flushes: set = field(default_factory=set)
    shows: set = field(default_factory=set)
    signal: tuple = None  # time and queue
    ancestors: set = field(default_factory=set)

    def covers(self, cell):
        return self.row["kind"] == HANDOVER or cell in self.names


@dataclass(eq=False)
class Access:
    node: Node
    part: int
    cell: tuple  # object, mip, layer
    port: tuple = None  # stage and access; None for a transition

    @property
    def writes(self):
        return self.port is None or bool(self.port[1] & WRITES)


def directly_precedes(a, b):
    if b.kind == "semaphore":
        time, queue = b.signal
        return a.queue == queue and a.time <= time
    if a.queue != b.queue or a.time >= b.time:
        return False
    if a.kind == "semaphore":
        return b.kind == "work" or bool(b.before) or b.row["kind"] == ACQUIRE
    if b.kind == "barrier" and b.row["src_stage"] & ALL_COMMANDS:
        return True
    return "barrier" in (a.kind, b.kind) and bool(a.after & b.before)


class Model:
    def __init__(self, plan, offsets, barriers, waits):
        self.tables, self.graph = plan._tables, plan._tables.graph
        self.parts, self.uses = records(plan.parts), records(plan._uses)
        self.bindings = records(plan.bindings)
        self.placed = range(len(offsets))
        for index in self.placed:
            self.parts[index]["offset"] = int(offsets[index])
        self.barriers, self.waits = records(barriers), records(waits)
        self.order = list(self.tables.order[0 : self.tables.order_count])
        self.queues = [self.graph.passes[p].queue for p in self.order]
        self.nodes, self.accesses = [], []
        self.layouts, self.owners, self.released, self.lost = {}, {}, {}, set()
        self.aliases = {
            a: [b for b in self.placed if a != b and self.alias(a, b)] for a in self.placed
        }

    def resource(self, part):
        return self.graph.resources[self.parts[part]["resource"]]

    def is_image(self, part):
        return self.resource(part).kind == 0

    def is_lasting_readback(self, part):
        uses = zip(self.uses, self.bindings, strict=True)
        accesses = [use["access"] for use, binding in uses if binding["part"] == part]
        is_readback = part not in self.placed and self.resource(part).heap_class == 2
        return is_readback and any(access & 2 for access in accesses)

    def span(self, part, page=1):
        begin = self.parts[part]["offset"]
        return begin // page, (begin + self.parts[part]["size"] - 1) // page + 1

    def shared(self, a, b, page=1):
        (a_begin, a_end), (b_begin, b_end) = self.span(a, page), self.span(b, page)
        same_heap = self.parts[a]["heap"] == self.parts[b]["heap"]
        return (max(a_begin, b_begin), min(a_end, b_end)) if same_heap else (0, 0)

    def alias(self, a, b):
        mixed = self.is_image(a) != self.is_image(b)
        begin, end = self.shared(a, b, max(self.tables.granularity, 1) if mixed else 1)
        return begin < end

    def share_bytes_outside(self, a, b, others):
        begin, end = self.shared(a, b)
        for low, high in sorted(self.shared(a, other) for other in others):
            if low <= begin < high:
                begin = high
        return begin < end

    def cells(self, frame, part, row):
        step = {HISTORY: 1, PREVIOUS: -1}.get(self.resource(part).residence, 0) * (frame % 2)
        twin = self.parts[part]["resource"] + step
        holder = [p["resource"] for p in self.parts].index(twin) if step else part
        return [(holder, *where) for where in sorted(subresources(row))]

    def add(self, node):
        for earlier in self.nodes:
            if directly_precedes(earlier, node):
                node.ancestors |= earlier.ancestors | {earlier}
        self.nodes.append(node)
        return node

    # Layouts, contents and owners, taking the commands in the plan's order.

    def touch(self, node, part, cell, ports):
        self.accesses += [Access(node, part, cell, port) for port in ports]
        exclusive = not self.parts[part]["flags"] & CONCURRENT
        if exclusive and self.owners.get(cell, node.queue) != node.queue:
            self.lost.add(cell)
        self.owners[cell] = node.queue
        for other in self.aliases.get(part, []):
            for dead in self.cells(0, other, self.parts[other]):
                self.lost.add(dead)
                self.layouts[dead] = 0

    def check_row(self, row, queue):
        stages = row["src_stage"] | row["dst_stage"]
        legal = {HOST, ALL_COMMANDS}.union(*PIPELINES[queue:])
        require(not stages & ~sum(legal), "stage")
        for side in "src", "dst":
            require(not row[f"{side}_access"] & ~supported_accesses(row[f"{side}_stage"]), "access")
        part, layouts = row["part"], (row["old_layout"], row["new_layout"])
        if not self.is_image(part):
            require(layouts == (0, 0), "layout of a buffer")
            return
        require(row["new_layout"] and not (row["kind"] == HANDOVER and layouts[0]), "layout")
        for layout in layouts if self.resource(part).residence != EXTERNAL else ():
            require(self.parts[part]["usage"] & USAGE_FOR_LAYOUT.get(layout, -1), "usage")

    def run_barrier(self, time, row):
        kind, part, queue = row["kind"], row["part"], self.queues[time[1]]
        self.check_row(row, queue)
        if kind in (RELEASE, ACQUIRE):
            require(queue == row["src_queue" if kind == RELEASE else "dst_queue"], "queue")
        cells = self.cells(time[0], part, row)
        before, after = widened(row["src_stage"], -1), widened(row["dst_stage"], 1)
        node = self.add(Node("barrier", time, queue, before, after, row, set(cells)))
        if kind != ACQUIRE:
            node.flushes = access_scope(row["src_stage"], row["src_access"])
        if kind != RELEASE:
            node.shows = access_scope(row["dst_stage"], row["dst_access"])
        if kind != HANDOVER or self.is_image(part):
            for cell in cells:
                self.apply_barrier(node, part, cell)

    def apply_barrier(self, node, part, cell):
        row = node.row
        old, new, kind = row["old_layout"], row["new_layout"], row["kind"]
        transfer = (old, new, row["src_queue"], row["dst_queue"], subresources(row))
        if kind == ACQUIRE:
            require(self.released.pop(cell, None) == transfer, "no matching release")
            self.owners[cell] = node.queue
            self.touch(node, part, cell, [None])
            return
        require(cell not in self.released, "in transit")
        require(old in (0, self.layouts.get(cell, 0)), "old layout")
        if old == new and kind != RELEASE:
            return
        is_first = not any(a.cell == cell and a.node.time[0] == node.time[0] for a in self.accesses)
        if is_first and self.resource(part).residence == EXTERNAL and kind != RELEASE:
            require(node.before & node.after, "overtakes outside work")
        if old != self.layouts.get(cell, 0):
            self.lost.add(cell)
        self.touch(node, part, cell, [None])
        self.layouts[cell] = new
        if kind == RELEASE:
            self.released[cell] = transfer

    def run_use(self, time, use, binding):
        ports = access_scope(binding["stage"], binding["access"])
        if use["access"] == 2:  # a depth test reads only what the pass itself has written
            ports = {port for port in ports if port[1] & WRITES}
        part, queue = binding["part"], self.queues[time[1]]
        nodes = {s: self.add(Node("work", time, queue, {s}, {s})) for s in {p[0] for p in ports}}
        for cell in self.cells(time[0], part, use):
            require(cell not in self.released, "in transit")
            require(self.layouts.get(cell, 0) == binding["layout"], "layout")
            for port in sorted(ports):
                self.touch(nodes[port[0]], part, cell, [port])
            require(not (use["access"] & 1 and cell in self.lost), "contents")
            if use["access"] & 2:
                self.lost.discard(cell)

    def run_pass(self, frame, position):
        for wait in self.waits:
            source = (frame - wait["previous_frame"], wait["source"], 2)
            if wait["position"] == position and source[0] >= 0:
                signal = source, self.queues[wait["source"]]
                time = frame, position, -1
                self.add(Node("semaphore", time, self.queues[position], signal=signal))
        rows = [row for row in self.barriers if row["position"] == position]
        for row in rows:
            if not row["after"]:
                self.run_barrier((frame, position, 0), row)
        for use, binding in zip(self.uses, self.bindings, strict=True):
            if use["pass"] == self.order[position]:
                self.run_use((frame, position, 1), use, binding)
        for row in rows:
            if row["after"]:
                self.run_barrier((frame, position, 2), row)

    def run_frame(self, frame):
        everything = [
            (index, part, cell)
            for index, part in enumerate(self.parts)
            for cell in self.cells(frame, index, part)
        ]
        for index, part, cell in everything:
            if part["flags"] & HOST_WRITTEN:
                self.lost.discard(cell)
                self.owners.pop(cell, None)
            elif index in self.placed:
                self.lost.add(cell)
            elif self.is_image(index):
                self.layouts[cell] = part["initial_layout"]
                if not part["initial_layout"] and not self.resource(index).flags & 16:
                    self.lost.add(cell)
        for position in range(len(self.order)):
            self.run_pass(frame, position)
        require(not self.released, "never acquired")
        for index, part, cell in everything:
            if index not in self.placed and self.is_image(index):
                require(self.layouts[cell] == part["final_layout"], "final layout")
            if self.resource(index).residence in (EXTERNAL, PERSISTENT):
                require(cell not in self.lost, "final contents")
            if part["flags"] & READ_BY_HOST or self.is_lasting_readback(index):
                self.check_host_read(frame, index, cell)

    # Ordering, for every pair of accesses.

    def flushers(self, write):
        if write.port is None:
            return [write.node]
        return [
            node
            for node in self.nodes
            if write.node in node.ancestors
            and (
                node.kind == "semaphore"
                or (
                    node.queue == write.node.queue
                    and write.port in node.flushes
                    and node.covers(write.cell)
                )
            )
        ]

    def is_visible(self, write, access):
        showers = [
            node
            for node in access.node.ancestors
            if (node.kind == "semaphore" and access.port[0] != HOST)
            or (
                access.port in node.shows
                and node.covers(access.cell)
                and (access.cell == write.cell or node.row["kind"] == HANDOVER)
            )
        ]
        return any(f is v or f in v.ancestors for f in self.flushers(write) for v in showers)

    def check_host_read(self, frame, part, cell):
        host = Node("host", (frame + 1, 0, -2), -1, ancestors=set(self.nodes))
        writes = [a for a in self.accesses if a.cell == cell and a.writes]
        read = Access(host, part, cell, (HOST, HOST_READ))
        for write in writes:
            if write.node.time == writes[-1].node.time:
                require(self.is_visible(write, read), "host read")

    def must_see(self, write, access, between):
        """A read must see the last write, and so must a write with nothing in between."""
        if access.port is None:
            return False
        own = [a for a in between if a.cell in (write.cell, access.cell)]
        if not access.writes:
            return write.cell == access.cell and not any(a.writes for a in own)
        others = {a.part for a in between if a.part in self.aliases.get(write.part, [])}
        return not own and (
            write.part not in self.placed
            or self.share_bytes_outside(write.part, access.part, others)
        )

    def host_comes_between(self, a, b):
        if a.node.time[0] == b.node.time[0] or a.part not in self.placed:
            return False
        filled = [p for p in self.placed if self.parts[p]["flags"] & HOST_WRITTEN]
        return self.parts[a.part]["heap_class"] == 1 and not self.share_bytes_outside(
            a.part, b.part, filled
        )

    def check_pair(self, i, j):
        a, b = self.accesses[i], self.accesses[j]
        if (a.node.time == b.node.time and a.node.kind == "work") or self.host_comes_between(a, b):
            return
        if not a.writes:
            require(a.node in b.node.ancestors, "write after read")
            return
        flushers = self.flushers(a)
        require(any(f is b.node or f in b.node.ancestors for f in flushers), "not available")
        between = [c for c in self.accesses[i:j] if a.node.time < c.node.time < b.node.time]
        require(not self.must_see(a, b, between) or self.is_visible(a, b), "not visible")

    def check_placement(self):
        lives = {}
        for part in self.placed:
            flags = self.parts[part]["flags"]
            times = [a.node.time for a in self.accesses if a.part == part and not a.node.time[0]]
            lives[part] = (
                (0, 0, -1) if flags & HOST_WRITTEN else min(times),
                (1, 0, 0) if flags & READ_BY_HOST else max(times),
            )
            require(self.parts[part]["offset"] % self.parts[part]["alignment"] == 0, "alignment")
        for a, b in combinations(self.placed, 2):
            if b not in self.aliases[a]:
                continue
            require(lives[a][1] < lives[b][0] or lives[b][1] < lives[a][0], "alive together")
            begin, end = self.shared(a, b)
            if begin < end and self.parts[a]["resource"] != self.parts[b]["resource"]:
                require(not (self.resource(a).flags | self.resource(b).flags) & 1, "never alias")

    def check_after(self, earlier, later):
        queue, reached = self.queues[earlier], {self.queues[later]: later}
        for wait in reversed(self.waits):
            position, source = wait["position"], wait["source"]
            if not wait["previous_frame"] and position <= reached.get(self.queues[position], -1):
                reached[self.queues[source]] = max(source, reached.get(self.queues[source], -1))
        require(reached.get(queue, -1) >= earlier, "after")

    def check(self):
        for after in self.graph.afters[0 : self.graph.after_count] if self.graph.afters else ():
            if getattr(after, "pass") in self.order and after.earlier in self.order:
                self.check_after(*map(self.order.index, (after.earlier, getattr(after, "pass"))))
        for frame in range(FRAMES):
            self.run_frame(frame)
        self.check_placement()
        for j, b in enumerate(self.accesses):
            aliases = self.aliases.get(b.part, ())
            for i, a in enumerate(self.accesses[:j]):
                if (a.cell == b.cell or a.part in aliases) and (a.writes or b.writes):
                    self.check_pair(i, j)


def fault(plan, layout, barriers, waits):
    """A word on what is wrong with the plan when it is given these tables, or None."""
    try:
        Model(plan, layout, barriers, waits).check()
    except Unsafe as unsafe:
        return str(unsafe)
    return None
