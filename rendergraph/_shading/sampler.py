"""How textures are filtered."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

from .._arguments import choice, real, shown
from .._errors import InputError
from .vocabulary import ADDRESS_MODES, BORDERS, COMPARISONS, FILTERS


@dataclass(frozen=True)
class Sampler:
    """How a shader samples a texture.

    ``filter`` is ``linear`` or ``nearest``; left out, it is linear where the device can filter the
    format. ``address`` is ``clamp``, ``repeat``, ``mirror`` or ``border``, and ``border`` is
    ``transparent``, ``black`` or ``white``. ``compare`` is for shadow samplers, which otherwise use
    ``less_equal``. ``anisotropy`` is cut to what the device has.
    """

    filter: str | None = None
    address: str = "clamp"
    _: KW_ONLY
    mip_filter: str | None = None
    border: str = "transparent"
    compare: str | None = None
    anisotropy: float = 1

    def __post_init__(self) -> None:
        self._native(shadow=False, integer=False)

    def _native(self, *, shadow: bool, integer: bool) -> dict[str, Any]:
        """The fields of an ``rg_sampler_state``."""
        if real(self.anisotropy, "anisotropy") < 1:
            raise InputError(f"anisotropy must be at least 1, not {shown(self.anisotropy)}")
        filter_ = "linear" if self.filter is None else self.filter
        mip_filter = filter_ if self.mip_filter is None else self.mip_filter
        compare = "less_equal" if self.compare is None else self.compare
        return {
            "filter": choice(filter_, "a sampler's filter", FILTERS),
            "mipmap_mode": choice(mip_filter, "a sampler's mip_filter", FILTERS),
            "address_mode": choice(self.address, "a sampler's address", ADDRESS_MODES),
            "border_color": choice(self.border, "a sampler's border", BORDERS) + integer,
            "compare": shadow or self.compare is not None,
            "compare_op": choice(compare, "a sampler's compare", COMPARISONS),
            "anisotropy": min(float(self.anisotropy), 1024),
        }


def as_sampler(value: object) -> Sampler:
    """A filter or an address mode alone stands for a sampler."""
    if isinstance(value, Sampler):
        return value
    words = {word: Sampler(filter=word) for word in FILTERS}
    words |= {word: Sampler(address=word) for word in ADDRESS_MODES}
    return choice(value, "a sampler that is not an rg.Sampler", words)
