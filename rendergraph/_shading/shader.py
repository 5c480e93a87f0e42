"""Shaders as users give them, and the cache of compiled ones."""

import os
import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._arguments import real, shown
from .._errors import FileError, InputError, ShaderError
from .._native import call, lib
from .._textfile import MAX_FILE_BYTES, read_text
from .glsl import INLINE, compile_glsl
from .reflection import Interface, reflect

_SPIRV_MAGIC = (0x07230203).to_bytes(4, "little")
_SPIRV_HEADER_BYTES = 20
_CACHED_SHADERS = 512


class Module(NamedTuple):
    """A compiled shader."""

    name: str
    stage: str
    spirv: bytes
    interface: Interface

    def __str__(self) -> str:
        return f"the {self.stage} shader" + ("" if self.name == INLINE else f" {self.name}")


def _define(name: Any, value: Any) -> tuple[str, str]:
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII):
        raise InputError(f"a define's name must be an identifier, not {shown(name)}")
    if isinstance(value, bool | int | np.bool_ | np.integer):
        return name, str(int(value))
    if not isinstance(value, str):
        return name, repr(real(value, f"the define {name}"))
    if "\n" in value or "\r" in value or value.endswith("\\"):
        raise InputError(f"the define {name} must be one line, not {shown(value)}")
    return name, value


def _is_file_name(source: str) -> bool:
    return bool(source.strip()) and not any(mark in source for mark in "\n{;#")


def _read_file(path: Path) -> str | bytes:
    try:
        with path.open("rb") as file:
            start = file.read(4)
            if start == _SPIRV_MAGIC or path.suffix.lower() == ".spv":
                return start + file.read(MAX_FILE_BYTES)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise FileError(f"{path}: cannot read the shader: {reason}") from None
    return read_text(path)


class Shader:
    """GLSL text, SPIR-V bytes, or the path of a file that holds either.

    Wherever a shader is wanted, its source alone will do. This class adds ``defines`` and
    ``include_dirs`` for GLSL, and a ``name`` for messages. A file is read when the Shader is made.
    """

    def __init__(
        self,
        source: "str | bytes | os.PathLike[str]",
        *,
        defines: Mapping[str, str | float] | None = None,
        include_dirs: "Iterable[str | os.PathLike[str]]" = (),
        name: str | None = None,
    ) -> None:
        if not isinstance(defines, Mapping | None):
            raise InputError(f"defines must be a dict, not {shown(defines)}")
        if not isinstance(name, str | None):
            raise InputError(f"a shader's name must be a string, not {shown(name)}")
        self._defines = tuple(_define(*pair) for pair in (defines or {}).items())
        try:
            one = isinstance(include_dirs, str | os.PathLike)
            folders: Any = [include_dirs] if one else include_dirs
            self._include_dirs = tuple(map(Path, folders))
        except TypeError:
            raise InputError(f"include_dirs must be paths, not {shown(include_dirs)}") from None
        self._name = name or INLINE
        self._code: str | bytes
        if isinstance(source, os.PathLike) or (isinstance(source, str) and _is_file_name(source)):
            self._code = _read_file(Path(source))
            self._name = name or os.fspath(source)
            if name:
                self._include_dirs = (Path(source).parent, *self._include_dirs)
        elif isinstance(source, str):
            self._code = source
        elif isinstance(source, bytes | bytearray | memoryview | np.ndarray):
            self._code = memoryview(source).tobytes()
        else:
            raise InputError(f"a shader must be GLSL text, SPIR-V or a path, not {shown(source)}")
        if isinstance(self._code, bytes) and self._defines:
            raise InputError("defines cannot change SPIR-V; give the shader as GLSL")

    def _module(self, stage: str) -> Module:
        slot = _slot(self._code, self._name, stage, self._defines, self._include_dirs)
        if not slot or not _are_current(slot[0][1]):
            slot[:] = [self._compile(stage)]
        return slot[0][0]

    def _compile(self, stage: str) -> tuple[Module, dict[str, str]]:
        code, included = self._code, dict[str, str]()
        if isinstance(code, str):
            code, included = compile_glsl(
                code, self._name, stage, self._defines, self._include_dirs
            )
        try:
            if len(code) % 4 or len(code) < _SPIRV_HEADER_BYTES or code[:4] != _SPIRV_MAGIC:
                raise ShaderError("these bytes are not SPIR-V; give GLSL as a str")
            if code is self._code:
                call(lib.rg_spirv_validate, code, len(code))
            return Module(self._name, stage, code, reflect(code, stage)), included
        except ShaderError as error:
            raise ShaderError(f"{self._name}: {error}") from None

    def __repr__(self) -> str:
        return f"<{'GLSL' if isinstance(self._code, str) else 'SPIR-V'} shader {self._name!r}>"


@lru_cache(maxsize=_CACHED_SHADERS)
def _slot(*key: object) -> list[tuple[Module, dict[str, str]]]:
    """Holds the latest compilation for a key, with the includes that it saw."""
    return []


def _are_current(included: dict[str, str]) -> bool:
    try:
        return all(read_text(path) == text for path, text in included.items())
    except InputError:
        return False


ShaderSource = Shader | str | bytes | os.PathLike[str]


def compiled(source: ShaderSource, stage: str) -> Module:
    return (source if isinstance(source, Shader) else Shader(source))._module(stage)
