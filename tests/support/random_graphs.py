"""Small seeded graphs that mix every kind of use."""

import random

import rendergraph as rg

COLOR_FORMATS = ("rgba8", "rgba16f", "r32f", "r32ui", "rgba32f")
DEPTH_FORMATS = ("d32", "d16", "d32s8")
QUEUES_BY_KIND = {
    "graphics": ["graphics"],
    "compute": ["graphics", "compute", "compute"],
    "transfer": ["graphics", "compute", "transfer"],
}


def _declare(graph, rng, name, largest, lasting, hints, buffers):
    options = {}
    if lasting and rng.random() < 0.2:
        options[rng.choice(["external", "persistent", "history"])] = True
    elif hints and rng.random() < 0.4:
        options = rng.choice(
            [{"never_alias": True}, {"alias_group": "a"}, {"split_lifetime": True}]
        )
    if buffers and rng.random() < 0.3:
        heap = rng.choice(["device", "device", "upload", "readback"]) if hints else "device"
        return graph.buffer(name, 64 * rng.randint(1, largest), heap=heap, **options)
    if hints and not options:
        options["split_subresources"] = rng.random() < 0.4
    return graph.texture(
        name,
        8 * rng.randint(1, largest // 8),
        8 * rng.randint(1, largest // 8),
        rng.choice(DEPTH_FORMATS if rng.random() < 0.2 else COLOR_FORMATS),
        mips=rng.choice([1, 1, 3]),
        layers=rng.choice([1, 1, 1, 3]),
        **options,
    )


def _usages(resource, kind, access):
    if kind == "transfer":
        return ["transfer"] if access != "modify" and not is_depth(resource) else []
    graphics = kind == "graphics"
    if resource.kind == "buffer":
        reads = ["uniform", "indirect"] + ["vertex", "index"] * graphics
        return ["storage", "storage"] + reads * (access == "read")
    sampled = ["sampled", "sampled"] * (access == "read")
    if is_depth(resource):
        return sampled + ["depth"] * graphics
    return sampled + ["storage"] + ["color", "color"] * (graphics and access != "read")


def is_depth(resource):
    return resource.kind == "texture" and resource.format.startswith("D")


def _span(rng, total):
    if rng.random() < 0.5:
        return 0, total
    first = rng.randrange(total)
    return first, rng.randint(1, total - first)


def _cells(resource, mips, layers):
    return {
        (resource.name, mip, layer)
        for mip in range(mips[0], sum(mips))
        for layer in range(layers[0], sum(layers))
    }


def _add_uses(target, rng, resources, written):
    has_depth = False
    for resource in rng.sample(resources, min(len(resources), rng.randint(2, 4))):
        mips, layers = _span(rng, resource.mips or 1), _span(rng, resource.layers or 1)
        cells = _cells(resource, mips, layers)
        access = rng.choice(["read", "read", "modify", "write"]) if cells <= written else "write"
        if resource._previous and rng.random() < 0.5:
            resource, access = resource.previous, "read"
        usages = [
            u for u in _usages(resource, target.kind, access) if u != "depth" or not has_depth
        ]
        if usages:
            usage = rng.choice(usages)
            has_depth |= usage == "depth"
            getattr(target, access)(resource, usage, mips=mips, layers=layers)
            written |= cells if access != "read" else set()


def random_graph(
    seed, passes=12, *, queues=False, lasting=False, hints=False, buffers=True, largest=64
):
    """Ends with a pass that reads some of what was written, into the external texture "out"."""
    rng = random.Random(seed)
    graph = rg.Graph(f"random {seed}")
    resources, written = [], set()
    for index in range(passes):
        if len(resources) < 2 or rng.random() < 0.8:
            resource = _declare(graph, rng, f"r{index}", largest, lasting, hints, buffers)
            resources.append(resource)
            if not resource.transient and not resource._previous:
                written |= _cells(resource, (0, resource.mips or 1), (0, resource.layers or 1))
        kind = rng.choice(["graphics", "graphics", "compute", "compute", "transfer"])
        queue = rng.choice(QUEUES_BY_KIND[kind]) if queues else "graphics"
        after = [f"p{rng.randrange(index)}"] if index and rng.random() < 0.1 else []
        target = graph.add_pass(f"p{index}", kind, queue=queue, after=after)
        _add_uses(target, rng, resources[-4:] + resources[:-4][:1], written)

    last = graph.add_pass("last").write(graph.texture("out", 32, 32, "rgba8", external=True))
    for name, mip, layer in rng.sample(sorted(written), min(len(written), 3)):
        last.read(name, mips=mip, layers=layer)
    return graph
