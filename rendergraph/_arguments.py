"""Checks of users' arguments, so that C sees only values that fit its types."""

import numbers
import reprlib
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import numpy as np

from ._errors import InputError, LimitError

T = TypeVar("T")

INT64_MAX = 2**63 - 1


def shown(value: object) -> str:
    """A repr that stays short, whatever the value."""
    if isinstance(value, str):
        return repr(value if len(value) <= 200 else value[:200] + "...")
    if isinstance(value, int) and value.bit_length() > 128:
        return f"a number of {value.bit_length()} bits"
    return reprlib.repr(value)


def whole(value: Any, what: str, least: int = 0, most: int = INT64_MAX) -> int:
    """An integer within bounds. ``1920.0`` is one; ``True`` and ``1.5`` are not."""
    if type(value) is not int:
        is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        if not is_number or not abs(value) < float("inf") or value != int(value):
            raise InputError(f"{what} must be a whole number, not {shown(value)}")
        value = int(value)
    if value < least:
        raise InputError(f"{what} must be at least {least}, not {shown(value)}")
    if value > most:
        raise LimitError(f"{what} must be at most {most}, not {shown(value)}")
    return int(value)


def _is_finite(value: Any) -> bool:
    return bool(abs(value) < 1e308)


def real(value: Any, what: str) -> float:
    """A finite number."""
    if not isinstance(value, numbers.Real) or isinstance(value, bool) or not _is_finite(value):
        raise InputError(f"{what} must be a finite number, not {shown(value)}")
    return float(value)


def flag(value: object, what: str) -> bool:
    if isinstance(value, bool | np.bool_ | int) and value in (0, 1):
        return bool(value)
    raise InputError(f"{what} must be true or false, not {shown(value)}")


def did_you_mean(word: object, known: Iterable[str]) -> str:
    """``"; did you mean 'x'?"`` for a near miss, else nothing."""
    from difflib import get_close_matches
    from itertools import islice

    # Comparing is slow, and an error must come quickly from a huge graph too.
    by_lower = {name.lower(): name for name in islice(known, 2000) if len(name) <= 200}
    close = get_close_matches(str(word)[:200].lower(), by_lower, n=1)
    return f"; did you mean {by_lower[close[0]]!r}?" if close else ""


def choice(value: object, what: str, choices: Mapping[str, T]) -> T:
    """Looks a word up, in any letter case and with ``_`` or ``-`` between its parts."""
    if isinstance(value, str):
        if value in choices:
            return choices[value]
        word = value.strip().lower()
        for spelling in (word, word.replace("_", "-"), word.replace("-", "_")):
            if spelling in choices:
                return choices[spelling]
    hint = did_you_mean(value, choices) if isinstance(value, str) else ""
    raise InputError(f"{what} must be one of {', '.join(choices)}, not {shown(value)}{hint}")
