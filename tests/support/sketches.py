"""Short ways to declare the graphs of examples, and to read their plans by name."""

import rendergraph as rg


def with_output(name="frame"):
    graph = rg.Graph(name)
    graph.texture("out", 64, 64, external=True)
    return graph


def from_lifetimes(lifetimes, declare):
    """A graph in which `declare(graph, name)` lives over the inclusive `lifetimes[name]`."""
    graph = rg.Graph()
    count = max(last for _, last in lifetimes.values()) + 1
    passes = [graph.add_pass(f"p{index}", "compute", side_effect=True) for index in range(count)]
    for name, (first, last) in lifetimes.items():
        resource = declare(graph, name)
        passes[first].write(resource)
        if last > first:
            passes[last].read(resource)
    return graph


def placed(plan):
    """The entries of the placed transients, by name."""
    return {entry["name"]: entry for entry in plan.to_dict()["resources"]}


def share_bytes(plan, one, other):
    a, b = placed(plan)[one], placed(plan)[other]
    ends = (a["offset"] + a["size"], b["offset"] + b["size"])
    return a["heap"] == b["heap"] and max(a["offset"], b["offset"]) < min(ends)


def barriers_of(plan, resource, at=None):
    return [
        entry
        for entry in plan.to_dict()["barriers"]
        if entry["resource"] == resource and at in (None, entry["pass"])
    ]
