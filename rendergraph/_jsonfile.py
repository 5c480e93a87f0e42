"""JSON as people write it, with errors that say where."""

import json
import re
from collections.abc import Collection, Mapping
from typing import Any

from ._arguments import did_you_mean, shown
from ._errors import FileError, LimitError
from ._native import lib
from ._textfile import MAX_FILE_BYTES, FilePath, read_text

MAX_LIST_LENGTH = max(lib.RG_MAX_PASSES, lib.RG_MAX_RESOURCES)
MAX_VALUES = 1 << 24

_STRING = r'"(?:[^"\\\n]++|\\.)*+"?'
# Strings are matched so that nothing inside one is taken for a comment or a comma.
_COMMENT = re.compile(rf"({_STRING})|//[^\n]*+|/\*.*?(?:\*/|\Z)", re.DOTALL)
_TRAILING_COMMA = re.compile(rf"({_STRING}|[\[{{,]\s*+,)|,(?=\s*+[\]}}])")


def _blanked(match: re.Match[str]) -> str:
    """Keeps lines and columns as they are, for the sake of error messages."""
    found = match[0]
    if match[1] or (found.startswith("/*") and not found[2:].endswith("*/")):
        return found
    return re.sub(r"[^\n]", " ", found)


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        seen = set()
        key = next(key for key, _ in pairs if key in seen or seen.add(key))  # type: ignore[func-returns-value]
        owner = f" of {shown(members['name'])}" if "name" in members else ""
        raise FileError(f"the key {shown(key)}{owner} is given twice; keep one")
    return members


def check_limits(text: str, path: FilePath) -> None:
    data = text.encode(errors="replace")
    extent = lib.rg_measure_json(data, len(data))
    for found, limit, what in (
        (len(data), MAX_FILE_BYTES, "bytes"),
        (extent.nesting, lib.RG_MAX_JSON_NESTING, "levels of nesting"),
        (extent.longest, MAX_LIST_LENGTH, "entries in one list, such as passes or resources"),
        (extent.members, MAX_VALUES, "values"),
    ):
        if found > limit:
            raise LimitError(f"{path}: the file is past the limit of {limit} {what}")


def parse_json(text: str) -> Any:
    """Accepts comments and trailing commas, and refuses a key that is given twice."""
    try:
        return json.loads(text, object_pairs_hook=_unique_keys)
    except json.JSONDecodeError:
        text = _TRAILING_COMMA.sub(_blanked, _COMMENT.sub(_blanked, text))
        return json.loads(text, object_pairs_hook=_unique_keys)


def read_json(path: FilePath, encoding: str | None = None) -> Any:
    text = read_text(path, encoding)
    if not text.strip():
        raise FileError(f"{path}: the file is empty")
    check_limits(text, path)
    try:
        return parse_json(text)
    except json.JSONDecodeError as error:
        near = error.doc[error.pos : error.pos + 20].partition("\n")[0]
        raise FileError(
            f"{path}, line {error.lineno}, column {error.colno}: not valid JSON: {error.msg}"
            + (f" (at {near!r})" if near else "")
        ) from None
    except FileError as error:
        raise FileError(f"{path}: {error}") from None
    except ValueError:
        raise LimitError(f"{path}: a number has thousands of digits") from None


def members(value: Any, required: Collection[str], optional: Collection[str]) -> dict[str, Any]:
    """An object's members by their lower-case keys, without those that are null."""
    if not isinstance(value, Mapping):
        raise FileError(f"expected an object, not {shown(value)}")
    found = {}
    for given, member in value.items():
        key = given if given in required or given in optional else str(given).strip().lower()
        if key not in required and key not in optional:
            known = [*required, *optional]
            hint = did_you_mean(key, known) or f"; the keys here are {', '.join(known)}"
            raise FileError(f"unknown key {shown(given)}{hint}")
        if key in found:
            raise FileError(f"the key {shown(key)} is given twice; keep one")
        if member is not None:
            found[key] = member
    for key in required:
        if key not in found:
            raise FileError(f"the key {key!r} is missing; add it")
    return found


def check_version(document: Any, format_name: str, newest: int) -> int:
    """Returns the version. Call it first: a newer file may hold keys that are unknown here."""
    header = {}
    if isinstance(document, Mapping):
        header = {str(key).strip().lower(): value for key, value in document.items()}
    if str(header.get("format")).strip().lower() != format_name:
        found = f", not {shown(header['format'])}" if "format" in header else ""
        raise FileError(f'not a {format_name} file: it must hold "format": "{format_name}"{found}')
    given = header.get("version")
    version = number(given)
    if type(version) not in (int, float) or not 1 <= version < 1e9 or version != int(version):
        raise FileError(f'"version" must be a whole number such as {newest}, not {shown(given)}')
    if version > newest:
        raise FileError(
            f"this is a {format_name} file of version {int(version)}, but this release reads up to "
            f"version {newest}; upgrade rendergraph"
        )
    return int(version)


_PLAIN_NUMBER = re.compile(r"[+-]?[0-9]{1,30}(\.0{1,2})?")
_GROUPED_NUMBER = re.compile(r"[1-9][0-9]{0,2}([,._' \u00a0\u202f\u2019])[0-9]{3}(\1[0-9]{3}){0,9}")


def number(value: Any) -> Any:
    """Reads a whole number that was saved as text. Anything doubtful is returned as it is."""
    if not isinstance(value, str):
        return value
    text = value.strip()
    if _PLAIN_NUMBER.fullmatch(text):
        return int(text.partition(".")[0])
    grouped = _GROUPED_NUMBER.fullmatch(text)
    # "1.000" and "1,000" are one in some countries and a thousand in others.
    if grouped and (grouped[2] or grouped[1] not in ".," or not text.endswith("000")):
        return int(text.replace(grouped[1], "")) if grouped[2] or grouped[1] != "." else value
    return value


def truth(value: Any) -> Any:
    """Reads true or false that was saved as text."""
    if isinstance(value, str):
        return {"true": True, "false": False}.get(value.strip().lower(), value)
    return value
