"""Reading text files as people save them, and replacing files atomically."""

import codecs
import os
import re
import stat
import warnings
from pathlib import Path

from ._arguments import shown
from ._errors import FileError, InputError, LimitError

FilePath = str | os.PathLike[str]

MAX_FILE_BYTES = 256 << 20

# UTF-32 first: its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def _as_path(path: FilePath) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"expected a file's path, not {shown(path)}")
    return Path(path)


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # The files read here start with an ASCII character, which shows UTF-16 without a mark.
    if len(data) >= 2 and (data[0] == 0) != (data[1] == 0):
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return None


def _looks_western(data: bytes) -> bool:
    """Whether the bytes past ASCII are a few accents and marks, as in Windows-1252 text.

    Other scripts give long runs of them, and damaged UTF-8 has valid sequences elsewhere.
    """
    long_run = rb"[\x80-\xff]{3}"
    utf8_sequence = rb"[\xc2-\xdf][\x80-\xbf]"
    not_in_western_text = rb"[\x00\x81-\x83\x86-\x89\x8b\x8d\x8f\x90\x98\x9b\x9d]"
    return not re.search(b"|".join((long_run, utf8_sequence, not_in_western_text)), data)


def _decode(path: FilePath, data: bytes, encoding: str | None) -> str:
    known = _marked_encoding(data) or encoding
    try:
        return data.decode(known or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        fault = (
            f"{path}, line {line}: byte 0x{data[error.start]:02X} is not {known or 'UTF-8'} text"
        )
    except (LookupError, TypeError, ValueError):
        raise InputError(f"unknown encoding {shown(encoding)}") from None
    remedy = "save the file as UTF-8, or name its code page: encoding='cp1250', --encoding cp1250"
    if known or not _looks_western(data):
        raise FileError(f"{fault}; {remedy}")
    warnings.warn(
        f"{fault}, so it is read as Windows-1252; if that is wrong, {remedy}", stacklevel=1
    )
    return data.decode("cp1252")


def read_text(path: FilePath, encoding: str | None = None) -> str:
    """The file's text, with ``\\n`` for every line end.

    A code page leaves no mark in a file: ``encoding`` names it, or a warning tells of the guess.
    """
    try:
        with _as_path(path).open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > MAX_FILE_BYTES
            data = b"" if too_large else file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise FileError(f"{path}: cannot read the file: {error.strerror}") from None
    if too_large or len(data) > MAX_FILE_BYTES:
        raise LimitError(f"{path}: the file is larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
    text = _decode(path, data, encoding)
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def write_text(path: FilePath, text: str) -> None:
    """Writes UTF-8. After a failure, an existing file is as it was."""
    write_bytes(path, text.encode())


def write_bytes(path: FilePath, data: bytes) -> None:
    given = _as_path(path)
    try:
        if given.exists() and not given.is_file():
            given.write_bytes(data)  # a pipe or device cannot be replaced
        else:
            _replace(given.resolve(), data)
    except OSError as error:
        raise FileError(f"{path}: cannot write the file: {error.strerror}") from None


def _replace(target: Path, data: bytes) -> None:
    temporary = target.with_name(f".rendergraph-{os.urandom(8).hex()}.tmp")
    try:
        with temporary.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            temporary.chmod(stat.S_IMODE(target.stat().st_mode))
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)
