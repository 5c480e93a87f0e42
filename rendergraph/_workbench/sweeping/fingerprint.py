"""Digests that stay the same from run to run, and change when a case's meaning does."""

import hashlib
import json
import pickle
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType
from typing import Any

import numpy as np

from ..._graph.graph import Graph
from ..._memory.profiles import Profile


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _function_parts(function: FunctionType) -> list[Any]:
    """Its code and the values that it refers to, but not the functions of other modules."""
    scope = function.__globals__
    used = {name: scope[name] for name in _names_in(function.__code__) if name in scope}
    for name, value in used.items():
        if isinstance(value, FunctionType) and value.__globals__ is not scope:
            used[name] = value.__module__, value.__qualname__
    cells = [cell.cell_contents for cell in function.__closure__ or () if cell != type(cell)()]
    return [function.__code__, function.__defaults__, function.__kwdefaults__, cells, used]


def _parts(value: Any) -> Any:
    """Bytes, or the values that this one is made of."""
    match value:
        case Graph() | Profile():
            return json.dumps(value.to_dict()).encode()
        case Path():
            try:
                return value.read_bytes() if value.is_file() else bytes(value)
            except OSError:
                return bytes(value)
        case np.ndarray():
            return [value.tolist()] if value.dtype.hasobject else [value.shape, value.tobytes()]
        case dict():
            return list(value.items())
        case list() | tuple():
            return value
        case set() | frozenset():
            return sorted(map(fingerprint, value))
        case CodeType():
            return [value.co_code, value.co_consts, value.co_names]
        case FunctionType():
            return _function_parts(value)
        case MethodType():
            return [value.__func__, value.__self__]
        case partial():
            return [value.func, value.args, value.keywords]
    if hasattr(value, "_native_profile"):  # a device
        return repr(value.info).encode()
    if callable(value) and isinstance(type(value).__call__, FunctionType):
        return [type(value).__call__, getattr(value, "__dict__", repr(value))]
    try:
        return pickle.dumps(value, 5)
    except Exception:
        return ascii(value).encode()  # if it holds an address, the case merely runs again


def fingerprint(value: Any) -> bytes:
    digest = hashlib.sha256()
    seen: dict[int, tuple[int, Any]] = {}  # holds the values, so that no id is reused
    stack = [value]
    while stack:
        value = stack.pop()
        if callable(value) or isinstance(value, list | dict):
            if id(value) in seen:
                digest.update(b"again %d" % seen[id(value)][0])
                continue
            seen[id(value)] = len(seen), value
        parts = _parts(value)
        digest.update(f"{type(value).__name__} {len(parts)} ".encode())
        if isinstance(parts, bytes):
            digest.update(parts)
        else:
            stack += parts
    return digest.digest()
