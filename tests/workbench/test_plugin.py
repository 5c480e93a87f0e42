"""The pytest plugin, as another project uses it."""

import json
import os
import subprocess
import sys
import tomllib

import pytest
from support.shared import ROOT

from rendergraph._workbench.baselines import file_name

UPDATE = "--rendergraph-update"
TEST = """
import pytest
import rendergraph as rg

def frame(size=25600, late_read=False, overlays=0):
    g = rg.Graph()
    a, b, c = g.buffer("a", size), g.buffer("b", 25600), g.buffer("c", 25600)
    g.add_pass("one", "compute").write(a)
    g.add_pass("two", "compute").read(a).write(b)
    last = g.add_pass("three", "compute", side_effect=True).read(b).write(c)
    if late_read:
        last.read(a)
    for index in range(overlays):
        g.add_pass(f"overlay {index}", "compute", side_effect=True).modify(c)
    return g.compile()
"""


@pytest.fixture
def run(pytester, monkeypatch):
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def run(body, *arguments, runner=pytester.runpytest_inprocess):
        if "def " not in body:
            body = f"def test_frame(plan_baseline):\n    {body}"
        pytester.makepyfile(test_memory=f"{TEST}\n{body}")
        return runner("-p", "pytest_rendergraph", "-p", "no:cacheprovider", *arguments)

    return run


@pytest.fixture
def baseline(pytester, run):
    run("plan_baseline(frame())", UPDATE).assert_outcomes(passed=1)
    return pytester.path / "baselines" / "test_memory" / "test_frame.json"


def test_a_missing_baseline_fails_and_is_not_made(pytester, run):
    result = run("plan_baseline(frame())")
    result.assert_outcomes(failed=1)
    result.stdout.fnmatch_lines(["*no baseline yet*", f"*run pytest with {UPDATE}*"])
    assert not (pytester.path / "baselines").exists()


def test_an_update_stores_the_plan_and_touches_nothing_unchanged(run, baseline):
    assert json.loads(baseline.read_text())["heap_bytes"] == 51200
    inode = baseline.stat().st_ino
    run("assert not plan_baseline(frame())").assert_outcomes(passed=1)
    assert "baselines written" not in run("plan_baseline(frame())", UPDATE).stdout.str()
    assert baseline.stat().st_ino == inode
    result = run("plan_baseline(frame(51200))", UPDATE)
    result.stdout.fnmatch_lines(["*baselines written*", "*heap bytes 51200 -> 76800*"])
    assert list(baseline.parent.iterdir()) == [baseline]
    run("plan_baseline(frame(51200))").assert_outcomes(passed=1)


@pytest.mark.parametrize(
    ("change", "lines"),
    [
        ("51200", ["*heap bytes rose from 51200 to 76800*", "*a *grew *25.0 KiB -> 50.0 KiB*"]),
        ("late_read=True", ["*a *lives longer*one .. two*->*one .. three*"]),
        ("overlays=1", ["*barriers rose from*", "*c *more barriers*"]),
    ],
)
def test_a_regression_fails_with_its_cause(run, baseline, change, lines):
    before = baseline.read_bytes()
    result = run(f"plan_baseline(frame({change}))")
    result.assert_outcomes(failed=1)
    result.stdout.fnmatch_lines(lines)
    assert baseline.read_bytes() == before


@pytest.mark.parametrize(
    ("call", "setting", "outcome"),
    [
        ("frame(25600 + 1536), tolerance=0.03", "0%", "passed"),
        ("frame(25600 + 1792), tolerance='3%'", "50%", "failed"),
        ("frame(25600 + 1536)", "3 %", "passed"),
        ("frame(25600 + 1536)", "0.029", "failed"),
        ("frame(overlays=1), tolerance=0.5", "0", "passed"),
        ("frame(overlays=1), tolerance=0.5, barrier_tolerance=0", "0", "failed"),
        ("frame(), tolerance=5", "0", "failed"),
        ("frame(), tolerance=float('nan')", "0", "failed"),
        ("frame()", "lots", "failed"),
    ],
)
def test_tolerances(run, baseline, call, setting, outcome):
    result = run(f"plan_baseline({call})", "-o", f"rendergraph_tolerance={setting}")
    result.assert_outcomes(**{outcome: 1})


def test_a_gain_passes_and_is_reported(run, baseline):
    run("plan_baseline(frame(51200))", UPDATE)
    result = run("plan_baseline(frame())")
    result.assert_outcomes(passed=1)
    result.stdout.fnmatch_lines(["*beat their baselines*", "*heap bytes 76800 -> 51200*"])


def test_an_update_mends_a_damaged_baseline_but_spares_a_newer_one(run, baseline):
    good = baseline.read_text()
    baseline.write_text("<<<<<<< HEAD\n" + good)
    run("plan_baseline(frame())").stdout.fnmatch_lines(["*test_frame.json, line 1*not valid JSON*"])
    run("plan_baseline(frame())", UPDATE).assert_outcomes(passed=1)
    assert baseline.read_text() == good
    baseline.write_text(newer := good.replace('"version": 1', '"version": 2'))
    run("plan_baseline(frame())", UPDATE).stdout.fnmatch_lines(["*version 2*upgrade rendergraph*"])
    assert baseline.read_text() == newer


def test_two_plans_of_one_test_need_names(pytester, run):
    result = run("plan_baseline(frame()); plan_baseline(frame(512))", UPDATE)
    result.stdout.fnmatch_lines(["*give each plan a name=*"])
    body = "plan_baseline(frame(), 720); plan_baseline(frame(512), 'low')"
    run(body, UPDATE, "-o", "rendergraph_baselines=budgets").assert_outcomes(passed=1)
    names = {path.name for path in (pytester.path / "budgets" / "test_memory").iterdir()}
    assert names == {"test_frame@720.json", "test_frame@low.json"}


def test_file_names_are_portable_and_never_shared():
    tests = ["t[a/b]", "t[a:b]", "t[a_b]", "t[A_b]", "t[../x]", "t[影]", "t[光]", "t@a", "t" * 300]
    names = [file_name(test, None) for test in [*tests, "t" * 301]]
    names += [file_name("t", name) for name in ("a", "", "../a", "\0")]
    assert len({name.lower() for name in names}) == len(names)
    assert all(len(name) < 100 and name.isascii() for name in names)
    assert not set("".join(names)) & set('/\\:*?"<>|\0')


@pytest.mark.other_tools
def test_xdist_workers_write_side_by_side_and_report_home(pytester, run):
    body = """
class TestSizes:
    @pytest.mark.parametrize("size", range(1, 13))
    def test_frame(self, plan_baseline, size):
        plan_baseline(frame(size << 16))
"""
    result = run(body, UPDATE, "-p", "xdist", "-n", "2", runner=pytester.runpytest_subprocess)
    assert result.stdout.str().count("heap bytes") == 12
    assert len(list((pytester.path / "baselines" / "test_memory").iterdir())) == 12
    run(body).assert_outcomes(passed=12)


def test_the_entry_point_loads_neither_numpy_nor_the_package():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    ((name, module),) = project["entry-points"]["pytest11"].items()
    assert name == module
    code = f"import sys, {module}; sys.exit('numpy' in sys.modules or 'rendergraph' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT, env=os.environ).returncode == 0
