"""Builds the cffi module from the C headers, so that no declaration is kept twice.

It binds the public headers, and some that are private to the Python package.
"""

import re
import sys
from graphlib import TopologicalSorter
from pathlib import Path

from cffi import FFI

CSRC = Path("csrc")
LIBRARY_FOLDERS = ("base", "pack", "graph", "verify", "memory", "vulkan", "python")
SHADING_HEADERS = ("draw_state.h", "program.h", "shader_tools.h")


def headers_in_include_order() -> dict[str, str]:
    paths = [*CSRC.glob("include/rendergraph/*.h"), *CSRC.glob("python/*.h")]
    paths += [CSRC / "vulkan/shading" / name for name in SHADING_HEADERS]
    texts = {
        path.relative_to(CSRC).as_posix().removeprefix("include/"): path.read_text("utf-8")
        for path in sorted(paths)
    }
    includes = {name: re.findall(r'#include "(.+)"', text) for name, text in texts.items()}
    order = TopologicalSorter(includes).static_order()
    return {name: texts[name] for name in order if name in texts}


def declarations(header: str) -> str:
    """Drops what cffi cannot parse: all of the preprocessor but integer constants."""
    header = re.sub(r"#ifdef __cplusplus\n.*\n#endif", "", header)
    header = re.sub(r"(?m)^#(?!define RG_\w+ \d).*$", "", header)
    return header.replace("RG_API ", "")


headers = headers_in_include_order()
builder = FFI()
builder.cdef((CSRC / "python/vulkan_types.cdef").read_text("utf-8"))
builder.cdef("\n".join(map(declarations, headers.values())))
builder.set_source(
    "rendergraph._cffi",
    "\n".join(f'#include "{name}"' for name in headers),
    sources=[str(path) for name in LIBRARY_FOLDERS for path in sorted((CSRC / name).rglob("*.c"))],
    depends=[str(path) for path in sorted(CSRC.rglob("*.h"))],
    include_dirs=[str(CSRC / "include"), str(CSRC)],
    extra_compile_args=["-std=c11", "-O3", "-fvisibility=hidden", "-fno-wrapv", "-pthread"],
    libraries=["m", "dl", "pthread"] if sys.platform.startswith("linux") else [],
    py_limited_api=True,
)
