"""What a plan assumes of a device's memory."""

from typing import Any

from .._arguments import choice
from .._native import ffi


def native_profile(profile: object) -> tuple[Any, str]:
    """An ``rg_profile *`` that keeps alive all it points to, and the profile's name."""
    name = choice(profile, "profile", {"generic": "generic"})
    return ffi.new("rg_profile *"), name
