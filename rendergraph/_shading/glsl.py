"""Compiling GLSL, with includes, and errors that point into the user's files."""

import os
import re
import sys
import threading
from functools import cache
from pathlib import Path
from typing import Any

from .._errors import Error, ShaderError
from .._native import call, ffi, lib, text
from .._textfile import read_text

INLINE = "<shader>"

_STAGES = {
    "vertex": lib.RG_STAGE_VERTEX,
    "fragment": lib.RG_STAGE_FRAGMENT,
    "compute": lib.RG_STAGE_COMPUTE,
}
_MAX_INCLUDE_DEPTH = 32
_COMMENTS = r"(?:\s|//[^\n]*+|/\*.*?\*/)*+"
_lock = threading.Lock()


def _renew_lock() -> None:
    global _lock
    _lock = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)


@cache
def _compiler() -> Any:
    """Kept for the life of the process, as its first compilation is slow."""
    handle = ffi.new("rg_glsl **")
    call(lib.rg_glsl_create, ffi.NULL, handle)
    return handle[0]


def _encoded(string: str) -> bytes:
    return string.encode("utf-8", "replace")


def _with_preamble(source: str, defines: tuple[tuple[str, str], ...]) -> str:
    """Adds a version if there is none, and the defines, without moving any line's number."""
    lines = "".join(f"#define {name} {value}\n" for name, value in defines)
    version = re.match(_COMMENTS + r"#[ \t]*version[^\n]*\n", source + "\n", re.DOTALL)
    if not version:
        return f"#version 460\n{lines}#line 1\n{source}\n"
    next_line = version[0].count("\n") + 1
    return f"{version[0]}{lines}#line {next_line}\n{source[version.end() :]}\n"


class _Includes:
    """Finds included files, and remembers their text."""

    def __init__(self, folders: tuple[Path, ...]) -> None:
        self.folders = folders
        self.texts: dict[str, str] = {}
        self._kept: list[Any] = []

    def _read(self, wanted: str, includer: str, depth: int) -> tuple[str, str]:
        if depth > _MAX_INCLUDE_DEPTH:
            return "", "files include each other without end; add include guards"
        folders = (Path(includer).parent, *self.folders)
        try:
            for path in (folder / wanted for folder in folders):
                if path.is_file():
                    self.texts[str(path)] = read_text(path)
                    return str(path), self.texts[str(path)] + "\n"
        except (Error, OSError) as error:
            return "", str(error)
        return "", f"no such file in {', '.join(map(str, folders))}; add its folder to include_dirs"

    def resolve(self, _user: Any, wanted: Any, _kind: int, includer: Any, depth: int) -> Any:
        name, content = (
            ffi.new("char[]", _encoded(part))
            for part in self._read(text(wanted), text(includer), depth)
        )
        result = ffi.new("rg_include *", [name, len(name) - 1, content, len(content) - 1])
        self._kept += [name, content, result]
        return result


def _place_in_python(source: str) -> tuple[str, int] | None:
    """The file of a calling frame that holds the text as a literal, and the lines before it."""
    import linecache

    frame: Any = sys._getframe()
    package = str(Path(__file__).parent)
    while frame:
        file = frame.f_code.co_filename
        code = (
            "" if file.startswith(package) else "".join(linecache.getlines(file, frame.f_globals))
        )
        if source in code:
            return file, code.count("\n", 0, code.index(source))
        frame = frame.f_back
    return None


def _explained(message: str, texts: dict[str, str]) -> str:
    """Shows each line that the compiler speaks of."""
    place = _place_in_python(texts[INLINE]) if INLINE in texts else None
    lines = []
    for line in message.splitlines():
        found = re.match(r"(.*?):(\d+): (.*)", line)
        if "compilation terminated" in line or re.fullmatch(r"\d+ .* generated\.", line):
            continue
        if not found or found[1] not in texts:
            lines.append(line)
            continue
        file, before = place if place and found[1] == INLINE else (found[1], 0)
        number = int(found[2])
        lines.append(f"{file}:{before + number}: {found[3]}")
        quoted = texts[found[1]].split("\n")[number - 1 : number]
        lines += [f"    {code.strip()[:200]}" for code in quoted if code.strip()]
    return "\n".join(lines)


def compile_glsl(
    source: str,
    name: str,
    stage: str,
    defines: tuple[tuple[str, str], ...],
    include_dirs: tuple[Path, ...],
) -> tuple[bytes, dict[str, str]]:
    """The SPIR-V, and the text of every included file."""
    includes = _Includes(include_dirs)
    failure = ffi.new("char[]", b"interrupted")
    no_file = ffi.new("rg_include *", [failure, 0, failure, len(failure) - 1])
    resolve = ffi.callback(
        "rg_include *(void *, const char *, int, const char *, size_t)", includes.resolve, no_file
    )
    file = ffi.new("char[]", _encoded(name))
    code = ffi.new("char[]", _encoded(_with_preamble(source, defines)))
    native = ffi.new("rg_glsl_source *", [file, code, len(code) - 1, _STAGES[stage], True, resolve])
    words, count = ffi.new("uint32_t **"), ffi.new("size_t *")
    try:
        with _lock:
            call(lib.rg_glsl_compile, _compiler(), native, words, count)
    except ShaderError as error:
        raise ShaderError(_explained(str(error), {name: source, **includes.texts})) from None
    try:
        return bytes(ffi.buffer(words[0], 4 * count[0])), includes.texts
    finally:
        lib.rg_free(ffi.NULL, words[0])
