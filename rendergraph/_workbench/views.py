"""The methods that show and export graphs, plans and comparisons."""


class GraphViews:
    """A base class of ``Graph``."""


class PlanViews:
    """A base class of ``Plan``."""


class ComparisonViews:
    """A base class of ``Comparison``."""
