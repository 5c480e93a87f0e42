"""The report: one HTML file that needs no network, and no extra to be written."""

import json
from base64 import b64encode
from collections.abc import Mapping
from hashlib import sha256
from html import escape
from importlib.resources import files
from string import Template
from typing import Any

from ..._errors import BudgetError, ConstraintError
from ..._graph import Graph, Plan, compare
from ..._packing.strategies import STRATEGIES
from ..._terminal import printable
from .contents import contents

_SCRIPTS = ("common.js", "heap_map.js", "pass_graph.js", "report.js")


def _asset(name: str) -> str:
    return files(__name__).joinpath(name).read_text(encoding="utf-8")


def page(
    plans: Mapping[str, Plan], shown: str | None = None, refusals: Mapping[str, str] | None = None
) -> str:
    """``refusals`` say why a strategy has no plan. The page opens on ``shown``, or the smallest."""
    if shown is None:
        shown = min(plans, key=lambda label: plans[label].heap_bytes)
    script = "\n".join(map(_asset, _SCRIPTS))
    data = json.dumps(contents(plans, shown, refusals or {}), separators=(",", ":"))
    return Template(_asset("report.html")).substitute(
        title=escape(printable(plans[shown].name)),
        style=_asset("report.css"),
        data=data.replace("<", "\\u003c"),  # so that no name can end the element
        script=script,
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
    )


def graph_page(graph: Graph, strategy: Any = "auto", **options: Any) -> str:
    """Verified plans by every strategy that can make one. ``strategy`` must, and is shown first."""
    ((shown, chosen),) = compare(graph, [strategy], **options).items()
    plans, refusals = {}, {}
    for name in dict.fromkeys([*STRATEGIES, shown]):
        try:
            plans[name] = chosen if name == shown else compare(graph, [name], **options)[name]
        except (BudgetError, ConstraintError) as error:
            refusals[name] = str(error)
    for plan in plans.values():
        plan.verify()
    return page(plans, shown, refusals)
