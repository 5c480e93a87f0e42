"""The methods that say what a pass does."""


class Programmable:
    """The base class of ``Pass``."""
