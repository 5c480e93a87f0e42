"""The pytest plugin of rendergraph: plans against stored baselines.

Every pytest run in the environment loads this module. So it lies outside the package, which it
imports, with NumPy, only when a test uses the fixture.
"""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from rendergraph import Diff, Plan

__all__ = ["PlanBaseline"]

_UPDATE = "--rendergraph-update"
_HEADINGS = {
    "written": "rendergraph baselines written",
    "improved": f"rendergraph plans that beat their baselines; keep the gain with {_UPDATE}",
}


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.getgroup("rendergraph").addoption(
        _UPDATE, action="store_true", help="store each plan given to plan_baseline as its baseline"
    )
    parser.addini(
        "rendergraph_tolerance",
        "how far heap bytes and barriers may rise above a baseline, such as 2%",
        default="0%",
    )
    parser.addini(
        "rendergraph_baselines",
        "the folder of baselines, relative to each test file",
        default="baselines",
    )


class PlanBaseline:
    """What the fixture ``plan_baseline`` gives."""

    def __init__(self, request: pytest.FixtureRequest) -> None:
        self._config, self._test = request.config, request.node
        self._paths: set[Path] = set()

    def _path(self, name: object) -> Path:
        from rendergraph import InputError
        from rendergraph._workbench.baselines import file_name

        # Not the node's id, to which pytest-xdist may add a group.
        classes = [node.name for node in self._test.listchain() if isinstance(node, pytest.Class)]
        test = ".".join([*classes, self._test.name])
        module: Path = self._test.path
        folder: str = self._config.getini("rendergraph_baselines")
        if Path(folder).is_absolute():
            raise InputError("rendergraph_baselines must be relative to each test file")
        name = None if name is None else str(name)
        path = module.parent / folder / module.stem / file_name(test, name)
        if path in self._paths:
            raise InputError("this test has used that baseline; give each plan a name= of its own")
        self._paths.add(path)
        return path

    def __call__(
        self,
        plan: "Plan",
        name: object = None,
        *,
        tolerance: float | str | None = None,
        barrier_tolerance: float | str | None = None,
    ) -> "Diff":
        """Fails the test if the plan has more heap bytes or barriers than its baseline allows.

        A tolerance is a share, such as ``0.02``, or ``"2%"``. ``tolerance`` covers barriers too,
        unless they have their own. ``name`` tells apart several plans of one test.
        """
        __tracebackhide__ = True
        from rendergraph import FileError
        from rendergraph._workbench import baselines

        if tolerance is None:
            setting = self._config.getini("rendergraph_tolerance")
            heap_share = baselines.share(setting, "rendergraph_tolerance")
        else:
            heap_share = baselines.share(tolerance, "tolerance")
        barrier_share = heap_share
        if barrier_tolerance is not None:
            barrier_share = baselines.share(barrier_tolerance, "barrier_tolerance")
        path = self._path(name)
        shown = Path(os.path.normpath(path))
        if shown.is_relative_to(self._config.invocation_params.dir):
            shown = shown.relative_to(self._config.invocation_params.dir)
        try:
            if self._config.getoption(_UPDATE):
                verdict = baselines.update(plan, path)
            else:
                verdict = baselines.judge(plan, path, heap_share, barrier_share)
        except FileError as error:
            raise pytest.fail.Exception(str(error), pytrace=False) from None
        if verdict.outcome == "failed":
            remedy = f"Baseline: {shown}\nTo accept this plan, run pytest with {_UPDATE}."
            pytest.fail(f"{verdict.message}\n\n{remedy}")
        if verdict.outcome in _HEADINGS:
            # Properties travel with the report, also from the workers of pytest-xdist.
            note = f"rendergraph_{verdict.outcome}", f"{shown}: {verdict.message}"
            self._test.user_properties.append(note)
        return verdict.diff


@pytest.fixture
def plan_baseline(request: pytest.FixtureRequest) -> PlanBaseline:
    """Compares a plan's heap bytes and barrier count with a stored baseline."""
    return PlanBaseline(request)


def pytest_terminal_summary(terminalreporter: Any) -> None:
    notes = {
        (key, value)
        for reports in terminalreporter.stats.values()
        for report in reports
        for key, value in getattr(report, "user_properties", ())
        if str(key).startswith("rendergraph_") and isinstance(value, str)
    }
    for outcome, heading in _HEADINGS.items():
        if lines := sorted(value for key, value in notes if key == f"rendergraph_{outcome}"):
            terminalreporter.section(heading)
            for line in lines:
                terminalreporter.line(line)
