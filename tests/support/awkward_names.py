"""A frame whose names would be markup, formulas or escapes if they were not kept as text."""

import rendergraph as rg

NAMES = [
    "</script><script>window.ran = 1</script>",
    "<img src=x onerror='window.ran = 1'><!--",
    'say "hi" \\N \\',
    "$x^2$ and $\\frac{$",
    "[red]&amp; {0} $title",
    "=1+1",
    "_hidden",
    "Тень σκιά",
]


def awkward_frame(names=NAMES):
    """A chain in which pass and resource ``i`` are both named ``names[i]``, and a culled pass."""
    graph = rg.Graph(names[0])
    earlier = None
    for name in names:
        step = graph.add_pass(name, side_effect=name == names[-1])
        if earlier:
            step.read(earlier)
        earlier = graph.texture(name, 256, 256)
        step.write(earlier)
    graph.add_pass(names[0] + " culled").read(earlier).write(graph.texture(names[1] + "!", 8, 8))
    return graph
