"""Shaders as text, files and SPIR-V: their errors and their caches."""

import inspect
import re
import shutil
import subprocess

import numpy as np
import pytest
from support.shared import unavailable

import rendergraph as rg
from rendergraph._shading import shader as shader_module

pytestmark = pytest.mark.usefixtures("default_device")

STORE = "layout(binding = 0) writeonly buffer B { int result; };\n"
SEVEN = STORE + "void main() { result = 7; }\n"


def computing(shader):
    g = rg.Graph("source")
    work = g.add_pass("work", "compute").write(g.buffer("result", 4, external=True))
    work.compute(shader, threads=1)
    return g


@pytest.fixture
def result_of(default_device):
    return lambda shader: default_device.run(computing(shader))["result"].view(np.int32)[0]


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """An empty cache on disk, and nothing in memory."""
    monkeypatch.setenv("RENDERGRAPH_CACHE", str(tmp_path / "new" / "cache"))
    forget_compiled()
    return tmp_path / "new" / "cache"


def forget_compiled():
    shader_module._slot.cache_clear()


def spirv_of(source):
    command = ["glslc", "-fshader-stage=comp", "-o", "-", "-"]
    text = f"#version 450\n{source}".encode()
    return subprocess.run(command, input=text, capture_output=True, check=True).stdout


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_as_any_editor_saves_it(result_of, tmp_path, encoding):
    path = tmp_path / 'my "shader" é.comp'
    path.write_text(f"// größer\n#version 450\n{SEVEN}", encoding, newline="\r\n")
    assert result_of(path) == result_of(str(path)) == 7


def test_spirv_as_bytes_words_or_a_file(result_of, tmp_path):
    spirv = spirv_of(SEVEN)
    (tmp_path / "seven.spv").write_bytes(spirv)
    for source in (spirv, np.frombuffer(spirv, np.uint32), tmp_path / "seven.spv"):
        assert result_of(source) == 7


def test_broken_spirv_never_reaches_the_driver():
    if not shutil.which("spirv-val"):
        unavailable("spirv-val is missing; install spirv-tools")
    spirv = spirv_of(SEVEN)
    for broken in (b"", b"not SPIR-V, but long enough!", spirv[:-2], spirv[:-8], spirv[:20]):
        with pytest.raises(rg.ShaderError, match="pass 'work'.*SPIR-V"):
            computing(broken)


def test_spirv_of_another_stage_is_refused():
    with pytest.raises(rg.ShaderError, match="fragment"):
        rg.Graph().add_pass("p").fullscreen(spirv_of(SEVEN))


def test_defines(result_of):
    source = STORE + "void main() { result = int(A * HALF) + C + ON; }"
    assert (
        result_of(rg.Shader(source, defines={"A": 4, "HALF": 0.5, "C": "(3 * 9)", "ON": True}))
        == 30
    )


@pytest.mark.parametrize("defines", [{"A B": 1}, {"A": "1\n#error"}, {"A": "1\\"}, {"A": None}])
def test_a_define_cannot_spill_into_the_source(defines):
    with pytest.raises(rg.InputError, match="define"):
        rg.Shader(SEVEN, defines=defines)


def test_includes_are_found_and_followed_when_they_change(result_of, tmp_path):
    (tmp_path / "library").mkdir()
    (tmp_path / "library" / "inner.glsl").write_text("const int inner = 2;")
    (tmp_path / "outer.glsl").write_text('#include "inner.glsl"\nconst int outer = 10 * inner;')
    (tmp_path / "main.comp").write_text(
        '// #include "commented.glsl"\n#if 0\n#include "skipped.glsl"\n#endif\n'
        f'#include "outer.glsl"\n{STORE}void main() {{ result = outer; }}'
    )
    shader = rg.Shader(tmp_path / "main.comp", include_dirs=tmp_path / "library")
    assert result_of(shader) == 20
    (tmp_path / "library" / "inner.glsl").write_text("const int inner = 3;")
    assert result_of(shader) == 30


def test_pragma_once_and_guards_both_work(result_of, tmp_path):
    (tmp_path / "once.glsl").write_text('#pragma once\n#include "guard.glsl"\nconst int a = 1;')
    (tmp_path / "guard.glsl").write_text(
        '#ifndef GUARD\n#define GUARD\n#include "once.glsl"\nconst int b = 2;\n#endif'
    )
    includes = '#include "once.glsl"\n#include "guard.glsl"\n' * 2
    source = f"{includes}{STORE}void main() {{ result = a + b; }}"
    assert result_of(rg.Shader(source, include_dirs=tmp_path)) == 3


def test_errors_give_the_file_and_line(tmp_path):
    (tmp_path / "good.glsl").write_text("const int a = 1;\n\n\n")
    (tmp_path / "bad.glsl").write_text("\nconst int b = nonsense;")
    main = tmp_path / "main.comp"
    for third_line, place, words in (
        ('#include "bad.glsl"', "bad.glsl:2", "nonsense"),
        ("int c = absent;", "main.comp:3", "absent"),
        ('#include "lost.glsl"', "main.comp:3", "no such file"),
    ):
        main.write_text(f'#version 450\n#include "good.glsl"\n{third_line}\nvoid main() {{}}')
        place = re.escape(str(tmp_path / place))
        with pytest.raises(rg.ShaderError, match=f"pass 'work': {place}: .*{words}"):
            computing(rg.Shader(main, defines={"X": 1}))


def test_an_error_in_a_string_gives_the_line_of_the_python_file():
    line = inspect.currentframe().f_lineno + 3
    source = """
    void main() {
        int x = undeclared;
    }"""
    with pytest.raises(rg.ShaderError, match=f"{re.escape(__file__)}:{line}: .*\n +int x = un"):
        computing(source)


def test_a_missing_file_is_named():
    with pytest.raises(rg.FileError, match="pass 'work': blur.comp: cannot read"):
        computing("blur.comp")


def test_a_bad_shader_leaves_the_pass_as_it_was(default_device):
    g = computing(SEVEN)
    with pytest.raises(rg.ShaderError):
        g.passes["work"].compute("void main() { oops }")
    assert default_device.run(g)["result"][0] == 7


def test_a_cached_shader_needs_no_compiler(result_of, cache, monkeypatch):
    computing(SEVEN)
    forget_compiled()
    monkeypatch.setenv("RENDERGRAPH_GLSLC", str(cache / "absent"))
    assert result_of(SEVEN) == 7
    with pytest.raises(rg.ShaderError, match="install glslc"):
        computing(SEVEN.replace("7", "8"))


def test_a_damaged_cache_is_a_miss(result_of, cache):
    computing(SEVEN)
    (path,) = cache.iterdir()
    good = path.read_bytes()
    for damaged in (b"", good[:-4], good[:-1] + b"\xff", b"\x02" + good[1:], good * 2):
        path.write_bytes(damaged)
        forget_compiled()
        assert result_of(SEVEN) == 7
        assert path.read_bytes() == good


@pytest.mark.parametrize("place", ["", "a file/below"])
def test_compiling_works_without_a_cache(result_of, cache, tmp_path, monkeypatch, place):
    (tmp_path / "a file").touch()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("RENDERGRAPH_CACHE", place)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert result_of(SEVEN) == 7
    assert [path.name for path in tmp_path.iterdir()] == ["a file"]
