"""The methods that show and export things. Their work is imported only when it is asked for."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any, cast

from .._arguments import choice
from .._textfile import FilePath

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .._graph import Comparison, Graph, Plan


def draw(function: str, subject: object, options: dict[str, Any]) -> Any:
    return getattr(import_module("..plot", __package__), function)(subject, **options)


class GraphViews:
    """A base class of ``Graph``."""

    def plot(self, **options: Any) -> Any:
        """The pass graph, as a ``graphviz.Source``. See :func:`rendergraph.plot.graph`."""
        return draw("graph", self, options)

    def to_dot(self, *, reduced: bool | None = None, horizontal: bool = False) -> str:
        """The pass graph in DOT. It needs no extra."""
        return cast("Graph", self).compile().to_dot(reduced=reduced, horizontal=horizontal)

    def to_json(self) -> str:
        """The text of a graph file."""
        from .exports import json_text

        return json_text(cast("Graph", self).to_dict())

    def to_html(self, **options: Any) -> str:
        """The page of ``rendergraph report``. ``options`` go to ``compile``."""
        from .page import graph_page

        return graph_page(cast("Graph", self), **options)

    def export(self, path: FilePath) -> None:
        """Writes a ``.dot``, ``.gv``, ``.json`` or ``.html`` file."""
        from .exports import export

        dot = self.to_dot
        export(path, {".dot": dot, ".gv": dot, ".json": self.to_json, ".html": self.to_html})

    def __str__(self) -> str:
        from .summaries import graph_text

        return graph_text(cast("Graph", self))

    def _repr_html_(self) -> str:
        from .summaries import graph_html

        return graph_html(cast("Graph", self))


class PlanViews:
    """A base class of ``Plan``."""

    def plot(self, kind: str = "heap", **options: Any) -> Any:
        """Draws the ``heap``, ``lifetimes``, ``live_bytes`` or ``graph``.

        ``options`` go to the function of that name in :mod:`rendergraph.plot`.
        """
        kinds = {name: name for name in ("heap", "lifetimes", "live_bytes", "graph")}
        return draw(choice(kind, "kind", kinds), self, options)

    def to_pandas(self, table: str = "resources") -> Any:
        """A frame of ``resources``, ``passes``, ``culled``, ``barriers``, ``heaps``, ``waits`` or
        ``edges``, with names in place of indices."""
        from .plan_tables import plan_table
        from .tables import to_pandas

        return to_pandas(plan_table(cast("Plan", self), table))

    def to_csv(self, table: str = "resources") -> str:
        """A table of :meth:`to_pandas`, in which a spreadsheet takes no name for a formula."""
        from .plan_tables import plan_table
        from .tables import csv_text

        return csv_text(plan_table(cast("Plan", self), table))

    def to_dot(self, *, reduced: bool | None = None, horizontal: bool = False) -> str:
        """The pass graph in DOT. ``reduced`` leaves out the arrows that others imply, as is the
        default for all but small graphs."""
        from .dot import dot_text

        return dot_text(cast("Plan", self), reduced, horizontal)

    def to_json(self) -> str:
        """``to_dict`` as text."""
        from .exports import json_text

        return json_text(cast("Plan", self).to_dict())

    def to_trace(self) -> str:
        """Passes, barriers, waits, lifetimes and live bytes as a JSON trace for Perfetto."""
        from .trace import trace_text

        return trace_text(cast("Plan", self))

    def to_html(self) -> str:
        """The page of ``rendergraph report``, for this plan alone."""
        from .page import page

        plan = cast("Plan", self)
        return page({plan.strategy: plan})

    def export(self, path: FilePath, table: str = "resources") -> None:
        """Writes a ``.dot``, ``.gv``, ``.trace.json``, ``.json``, ``.csv`` or ``.html`` file."""
        from .exports import export

        makers: dict[str, Callable[[], str]] = {
            ".dot": self.to_dot,
            ".gv": self.to_dot,
            ".trace.json": self.to_trace,
            ".json": self.to_json,
            ".csv": partial(self.to_csv, table),
            ".html": self.to_html,
        }
        export(path, makers)

    def _repr_html_(self) -> str:
        from .summaries import plan_html

        return plan_html(cast("Plan", self))


class ComparisonViews:
    """A base class of ``Comparison``."""

    def plot(self, kind: str = "side_by_side", **options: Any) -> "Figure":
        """Draws the heap maps ``side_by_side``, or their ``totals`` as bars.

        ``options`` go to the function of that name in :mod:`rendergraph.plot`.
        """
        kinds = {name: name for name in ("side_by_side", "totals")}
        return cast("Figure", draw(choice(kind, "kind", kinds), self, options))

    def to_pandas(self) -> Any:
        """``table`` as a frame."""
        from .tables import to_pandas

        return to_pandas(cast("Comparison", self).table)

    def to_csv(self) -> str:
        """``table`` as CSV, in which a spreadsheet takes no name for a formula."""
        from .tables import csv_text

        return csv_text(cast("Comparison", self).table)

    def to_json(self) -> str:
        """Each plan's ``to_dict`` by its name, as text."""
        from .exports import json_text

        return json_text({name: plan.to_dict() for name, plan in cast("Comparison", self).items()})

    def to_html(self) -> str:
        """The page of ``rendergraph report``, with a switch between these plans."""
        from .page import page

        return page(cast("Comparison", self))

    def export(self, path: FilePath) -> None:
        """Writes a ``.csv``, ``.json`` or ``.html`` file."""
        from .exports import export

        export(path, {".csv": self.to_csv, ".json": self.to_json, ".html": self.to_html})

    def _repr_html_(self) -> str:
        from .summaries import comparison_html

        return comparison_html(cast("Comparison", self))


class PackingViews:
    """A base class of ``Packing``."""

    def plot(self, **options: Any) -> "Figure":
        """The heap map. See :func:`rendergraph.plot.heap`."""
        return cast("Figure", draw("heap", self, options))

    def to_pandas(self: Any) -> Any:
        """A frame with a row for each item: id, lower, upper, size, alignment, block, offset."""
        from .tables import to_pandas

        given = {key: getattr(self.problem, key) for key in ("lower", "upper", "size", "alignment")}
        placed = {"block": self.blocks.astype("i8"), "offset": self.offsets}
        return to_pandas({"id": list(self.ids), **given, **placed})

    def _repr_html_(self) -> str:
        from .summaries import captioned_html

        return captioned_html(str(self), "heap", self, len(cast(Any, self).offsets))


class BlockViews:
    """A base class of ``Allocator`` and ``Suballocator``."""

    def plot(self, **options: Any) -> "Figure":
        """Which bytes of each block are taken. See :func:`rendergraph.plot.blocks`."""
        return cast("Figure", draw("blocks", self, options))
