"""The C library as an engine gets it."""

import os
import re
import shlex
import shutil
import subprocess

import pytest
from support.shared import ROOT, unavailable

pytestmark = pytest.mark.other_tools

# A sanitizer that is preloaded for Python must not reach the compiler.
ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}


def run(*command, **environment):
    if not shutil.which(command[0]):
        unavailable(f"{command[0]} is not installed")
    result = subprocess.run(
        command, capture_output=True, text=True, cwd=ROOT, env={**ENVIRONMENT, **environment}
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed") / "with space"
    run("make", "-j2", "install", f"PREFIX={folder}")
    return folder


@pytest.mark.parametrize("static", [False, True])
@pytest.mark.parametrize(("page", "output"), [("embedding", "255 0 255 255"), ("c-api", "8 MiB")])
def test_the_guides_programs_build_against_the_installed_library(
    prefix, static, page, output, default_device
):
    guide = (ROOT / f"docs/{page}.md").read_text("utf-8")
    source, program = prefix / "first.c", prefix / "first"
    source.write_text(re.search(r"```c\n(.*?)```", guide, re.DOTALL)[1])
    query = ["pkg-config", "--cflags", "--libs", *["--static"] * static, "rendergraph"]
    flags = shlex.split(run(*query, PKG_CONFIG_PATH=str(prefix / "lib/pkgconfig")))
    if static:
        flags[flags.index("-lrendergraph")] = "-l:librendergraph.a"
    run("cc", "-Wall", "-Wextra", "-Werror", source, "-o", program, *flags)
    libraries = {} if static else {"LD_LIBRARY_PATH": str(prefix / "lib")}
    assert run(program, **libraries) == output + "\n"


def test_the_shared_library_exports_what_the_headers_declare_and_no_more(prefix):
    headers = "".join(
        path.read_text("utf-8") for path in (prefix / "include/rendergraph").iterdir()
    )
    declared = set(re.findall(r"^RG_API [^(;]*?(rg_\w+)\(", headers, re.MULTILINE))
    exported = run("nm", "-D", "--defined-only", "-j", prefix / "lib/librendergraph.so").split()
    assert set(exported) == declared


def test_the_window_example_survives_resizing(prefix, default_device):
    if not shutil.which("glslc") or subprocess.run(["pkg-config", "--exists", "glfw3"]).returncode:
        unavailable("the example needs glslc and libglfw3-dev")
    run("make", "build/c/bin/window")
    options = ["--validate", "--frames", "24", "--resize-every", "4"]
    report = run("xvfb-run", "-a", "build/c/bin/window", *options)
    frames, resizes, plans, messages = map(int, re.findall(r"\d+", report))
    assert (frames, messages) == (24, 0)
    assert 3 <= plans <= resizes + 1
