"""Graphs, plans and their files."""

from .comparison import Comparison, compare
from .files import load
from .graph import Graph
from .passes import Pass, Use
from .plan import Plan
from .resource import Resource

__all__ = ["Comparison", "Graph", "Pass", "Plan", "Resource", "Use", "compare", "load"]
