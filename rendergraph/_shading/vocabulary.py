"""The words for drawing state, with their Vulkan values."""


def _numbered(*words: str) -> dict[str, int]:
    return {word: number for number, word in enumerate(words)}


FILTERS = _numbered("nearest", "linear")
ADDRESS_MODES = _numbered("repeat", "mirror", "clamp", "border")
BORDERS = {"transparent": 0, "black": 2, "white": 4}  # each is followed by its integer twin
COMPARISONS = _numbered(
    "never", "less", "equal", "less_equal", "greater", "not_equal", "greater_equal", "always"
)
TOPOLOGIES = _numbered("points", "lines", "line_strip", "triangles", "triangle_strip")
CULL_MODES = _numbered("none", "front", "back")
WINDINGS = _numbered("counter_clockwise", "clockwise")
INDEX_TYPES = _numbered("uint16", "uint32")

_ZERO, _ONE, _TARGET_COLOR, _SOURCE_ALPHA, _ONE_MINUS_SOURCE_ALPHA, _TARGET_ALPHA = 0, 1, 4, 6, 7, 8
_ADD, _REVERSE_SUBTRACT, _MIN, _MAX = 0, 2, 3, 4

# The source factor, target factor and operation, for colour and then for alpha.
BLENDS: dict[str, tuple[int, ...]] = {
    "none": (),
    "alpha": (_SOURCE_ALPHA, _ONE_MINUS_SOURCE_ALPHA, _ADD, _ONE, _ONE_MINUS_SOURCE_ALPHA, _ADD),
    "premultiplied": (_ONE, _ONE_MINUS_SOURCE_ALPHA, _ADD) * 2,
    "add": (_ONE, _ONE, _ADD) * 2,
    "subtract": (_ONE, _ONE, _REVERSE_SUBTRACT) * 2,
    "multiply": (_TARGET_COLOR, _ZERO, _ADD, _TARGET_ALPHA, _ZERO, _ADD),
    "min": (_ONE, _ONE, _MIN) * 2,
    "max": (_ONE, _ONE, _MAX) * 2,
}

STAGE_BITS = {"vertex": 0x01, "fragment": 0x10, "compute": 0x20}

DESCRIPTOR_TYPES = {
    "sampler": 0,
    "texture": 1,
    "separate texture": 2,
    "image": 3,
    "uniform block": 6,
    "storage block": 7,
    "subpass input": 10,
}

VIEW_TYPES = {"2D": 1, "3D": 2, "Cube": 3, "2DArray": 5, "CubeArray": 6, "2DMS": 1, "2DMSArray": 5}
