"""Compiling GLSL, with includes, and errors that point into the user's files."""

import os
import re
import sys
from pathlib import Path
from typing import Any

from .._errors import ShaderError
from .._native import call, ffi, lib
from .._textfile import read_text

INLINE = "<shader>"
STAGE_NUMBERS = {
    "vertex": lib.RG_STAGE_VERTEX,
    "fragment": lib.RG_STAGE_FRAGMENT,
    "compute": lib.RG_STAGE_COMPUTE,
}

_MAX_INCLUDES = 200
_COMMENT = r"//[^\n]*+|/\*.*?(?:\*/|\Z)"
_VERSION = rf"(?:\s|{_COMMENT})*+#[ \t]*version[^\n]*"
_COMMENT_OR_INCLUDE = rf'{_COMMENT}|^[ \t]*#[ \t]*include[ \t]*["<]([^">\n]+)[">]'
_PRAGMA_ONCE = r"(?m)^[ \t]*#[ \t]*pragma[ \t]+once\b"


class _Expansion:
    """One text with all includes in place. It holds no path, so it is the key of the disk cache:
    ``#line`` directives give each file a number instead."""

    def __init__(self, folders: tuple[Path, ...]) -> None:
        self._folders = folders
        self._guards: dict[Path, int] = {}  # glslc ignores "#pragma once", so it becomes a guard
        self.files: list[tuple[str, str]] = []  # name and text

    def expand(self, name: str, text: str, open_: tuple[Path, ...] = ()) -> str:
        if len(self.files) > _MAX_INCLUDES:
            raise ShaderError(
                f"{name}: more than {_MAX_INCLUDES} files are included; include fewer"
            )
        number = len(self.files)
        self.files.append((name, text))

        def replace(found: re.Match[str]) -> str:
            if found[1] is None:
                return found[0]
            paths = [folder / found[1] for folder in (Path(name).parent, *self._folders)]
            path = next(filter(os.path.isfile, paths), None)
            if path is None:
                # Only the compiler knows whether an #if leaves this line out.
                return "#error no such file beside this one or in include_dirs"
            if path.resolve() in open_:
                return ""
            inner = self.expand(str(path), read_text(path), (*open_, path.resolve()))
            line = text.count("\n", 0, found.start()) + 1
            return f'{inner}\n#line {line} "{number}"\n'

        body = re.sub(_COMMENT_OR_INCLUDE, replace, text, flags=re.DOTALL | re.MULTILINE)
        body, once = re.subn(_PRAGMA_ONCE, "", f'#line 1 "{number}"\n{body}')
        if not once or not open_:
            return body
        guard = f"RG_INCLUDED_{self._guards.setdefault(open_[-1], number)}"
        return f"#ifndef {guard}\n#define {guard}\n{body}\n#endif"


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
        start = code.find(source.lstrip("\n"))
        if start >= 0:
            skipped = len(source) - len(source.lstrip("\n"))
            return file, code.count("\n", 0, start) - skipped
        frame = frame.f_back
    return None


def _explained(message: str, files: list[tuple[str, str]]) -> str:
    """Names and shows each line that the compiler speaks of."""
    lines = []
    for line in message.splitlines():
        if "compilation terminated" in line or re.fullmatch(r"\d+ .* generated\.", line):
            continue
        found = re.match(r"(\d{1,9}):(\d{1,9}): (.*)", line)
        if not found or int(found[1]) >= len(files):
            lines.append(line.replace("<stdin>", files[0][0]))
            continue
        (name, text), number = files[int(found[1])], int(found[2])
        file, before = (name == INLINE and _place_in_python(text)) or (name, 0)
        lines.append(f"{file}:{before + number}: {found[3]}")
        quoted = text.split("\n")[number - 1 : number]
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
    version = "#version 460"
    if found := re.match(_VERSION, source, re.DOTALL):
        version, source = found[0], "\n" * found[0].count("\n") + source[found.end() :]
    expansion = _Expansion(include_dirs)
    lines = [version, *(f"#define {key} {value}" for key, value in defines)]
    lines += [expansion.expand(name, source), ""]
    code = ffi.new("char[]", "\n".join(lines).encode("utf-8", "replace"))
    native = ffi.new("rg_glsl_source *", [code, len(code) - 1, STAGE_NUMBERS[stage], True])
    words, count = ffi.new("uint32_t **"), ffi.new("size_t *")
    try:
        call(lib.rg_glsl_compile, ffi.NULL, native, words, count)
    except ShaderError as error:
        raise ShaderError(_explained(str(error), expansion.files)) from None
    try:
        return bytes(ffi.buffer(words[0], 4 * count[0])), dict(expansion.files[1:])
    finally:
        lib.rg_free(ffi.NULL, words[0])
