"""Judges a plan against a stored baseline, for the pytest plugin."""

import hashlib
import re
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from .._arguments import real, shown
from .._errors import FileError, InputError
from .._graph.plan import Plan
from .difference import Change, Diff
from .outline import FORMAT, VERSION, Outline, load_outline, outline_of, save_outline

_LONGEST_STEM = 80
_PERCENTAGE = re.compile(r"\s*([0-9]{1,9}(?:\.[0-9]{1,9})?)\s*(%?)\s*")


class Verdict(NamedTuple):
    """``outcome`` is same, written, improved or failed."""

    outcome: str
    message: str
    diff: Diff


def file_name(test: str, name: str | None) -> str:
    """Legal on every file system, and different for different tests even if case is ignored."""
    words = [test] if name is None else [test, name]
    safe = [re.sub(r"[^A-Za-z0-9_.\[\]-]+", "_", word) for word in words]
    stem = "@".join(safe)
    if safe != words or stem != stem.lower() or len(stem) > _LONGEST_STEM:
        stem = f"{stem[:_LONGEST_STEM]}~{hashlib.sha256(ascii(words).encode()).hexdigest()[:10]}"
    return f"{stem}.json"


def share(value: object, what: str) -> Fraction:
    """Reads ``0.02`` or ``"2%"`` exactly, so that a rise of just that much passes."""
    match = _PERCENTAGE.fullmatch(value) if isinstance(value, str) else None
    if match and match[2]:
        return Fraction(match[1]) / 100
    if match or not isinstance(value, str):
        given = Fraction(match[1] if match else str(real(value, what)))
        if 0 <= given < 1:  # 5 is more likely meant as 5% than as 500%
            return given
    raise InputError(
        f"{what} must be a share below 1, such as 0.02, or a percentage, such as '2%', "
        f"not {shown(value)}"
    )


def _refuse_newer(path: Path) -> None:
    """A damaged baseline may be replaced, but not one from a later release."""
    from .._jsonfile import check_version, read_json

    try:
        document = read_json(path)
        check_version(document, FORMAT, 10**9)
    except InputError:
        return
    try:
        check_version(document, FORMAT, VERSION)
    except FileError as error:
        raise FileError(f"{path}: {error}") from None


def _totals(diff: Diff) -> str:
    return ", ".join(
        f"{label} {change.before} -> {change.after}" if change.delta else f"{label} {change.after}"
        for label, change in (("heap bytes", diff.heap_bytes), ("barriers", diff.barriers))
    )


def _checked_outline(plan: object) -> Outline:
    if not isinstance(plan, Plan):
        hint = "; compile it first" if hasattr(plan, "compile") else ""
        raise InputError(f"a baseline is of a Plan, not of {shown(plan)}{hint}")
    plan.verify()
    return outline_of(plan)


def update(plan: object, path: Path) -> Verdict:
    """Leaves the file alone if it already says the same."""
    new = _checked_outline(plan)
    try:
        old = load_outline(path)
    except InputError:
        _refuse_newer(path)
        old = None
    diff = Diff(old or new, new)
    if old == new:
        return Verdict("same", "", diff)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileError(f"{path.parent}: cannot make the folder: {error.strerror}") from None
    save_outline(new, path)
    return Verdict("written", _totals(diff), diff)


def _excess(label: str, change: Change, tolerance: Fraction) -> list[str]:
    if change.delta <= change.before * tolerance:
        return []
    return [
        f"{label} rose from {change.before} to {change.after}, past the tolerance of "
        f"{float(tolerance * 100):g}%"
    ]


def judge(plan: object, path: Path, heap_share: Fraction, barrier_share: Fraction) -> Verdict:
    new = _checked_outline(plan)
    if not path.exists():
        return Verdict("failed", "there is no baseline yet", Diff(new, new))
    diff = Diff(load_outline(path), new)
    limits = (
        ("heap bytes", diff.heap_bytes, heap_share),
        ("barriers", diff.barriers, barrier_share),
    )
    if faults := [fault for limit in limits for fault in _excess(*limit)]:
        return Verdict("failed", f"{'; '.join(faults)}\n\n{diff}", diff)
    if any(-change.delta > change.before * tolerance for _, change, tolerance in limits):
        return Verdict("improved", _totals(diff), diff)
    return Verdict("same", "", diff)
