"""The workbench's names in ``rendergraph``."""

from .difference import Diff, diff
from .order_by import order_by
from .sweeping import Sweep, sweep

__all__ = ["Diff", "Sweep", "diff", "order_by", "sweep"]
