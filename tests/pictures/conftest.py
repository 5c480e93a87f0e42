import pytest

import rendergraph as rg


@pytest.fixture
def small():
    """Two queues, a culled pass, and one reuse: `late` takes the bytes of `early`."""
    graph = rg.Graph("small")
    early, late = graph.texture("early", 512, 512), graph.texture("late", 256, 256)
    depth, bins = graph.texture("depth", 256, 256, "d32"), graph.buffer("bins", 65536)
    screen = graph.texture("screen", 256, 256, external=True)
    graph.add_pass("draw").write(early).write(depth)
    graph.add_pass("debug").read(early).write(graph.texture("unread", 8, 8))
    graph.add_pass("count", "compute", queue="compute").read(early).write(bins)
    graph.add_pass("shade").read(bins).read(depth).write(late)
    graph.add_pass("present").read(late).write(screen)
    return graph
