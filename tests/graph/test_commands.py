import json
import subprocess
import sys

import pytest
from support.command_line import rendergraph
from support.shared import ROOT

import rendergraph as rg

FRAME = ROOT / "tests/graph/version_1.json"


def test_plan_prints_the_report():
    result = rendergraph("plan", FRAME, "--strategy", "first-fit", "--barriers")
    expected = rg.load(FRAME).compile("first-fit").report(barriers=True)
    assert (result.returncode, result.stdout, result.stderr) == (0, expected + "\n", "")


def test_plan_as_json_has_the_promised_members():
    printed = json.loads(rendergraph("plan", FRAME, "--json", "--schedule", "memory").stdout)
    assert printed == rg.load(FRAME).compile(schedule="memory").to_dict()
    totals = {"heap_bytes", "lower_bound", "unaliased_bytes", "optimal"}
    assert set(printed) >= {"order", "culled", "barriers", "heaps", "resources", *totals}
    columns = {"name", "first", "last", "size", "alignment", "heap", "offset"}
    assert set(printed["resources"][0]) >= columns
    assert sum(heap["size"] for heap in printed["heaps"]) == printed["heap_bytes"]


def test_plan_explains_a_resource():
    assert "'bins' takes 1.0 MiB" in rendergraph("plan", FRAME, "--explain", "bins").stdout


def test_compare_has_a_row_per_strategy():
    rows = rendergraph("compare", FRAME).stdout.splitlines()[-7:]
    assert [row.split()[0] for row in rows] == list(rg.compare(rg.load(FRAME)))


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (("plan", "nothing.json"), 2, "nothing.json: cannot read"),
        (("plan", FRAME, "--strategy", "fastest"), 2, "strategy must be one of"),
        (("plan", FRAME, "--order", "shade"), 2, "leaves out pass"),
        (("compare", FRAME, "--profile", "nvidia-rtx9"), 2, "nvidia-rtx9"),
        (("plan", FRAME, "--budget", "1MiB"), 1, "budget"),
    ],
)
def test_a_failure_is_one_message_and_a_status(arguments, status, message):
    result = rendergraph(*arguments)
    assert (result.returncode, result.stdout) == (status, "")
    assert result.stderr.startswith("rendergraph: ")
    assert message in result.stderr


def test_a_warning_is_one_line_and_output_survives_an_ascii_terminal(tmp_path):
    (tmp_path / "frame.json").write_bytes(FRAME.read_text("utf-8").encode("cp1252"))
    result = rendergraph("plan", tmp_path / "frame.json", PYTHONIOENCODING="ascii")
    assert (result.returncode, result.stderr.count("\n")) == (0, 1)
    assert "Windows-1252" in result.stderr
    assert result.stdout.startswith("caf\\xe9: ")


def test_planning_loads_neither_a_plotting_library_nor_the_device_side():
    script = (
        f"import rendergraph as rg, sys; rg.load({str(FRAME)!r}).compile(); print(*sys.modules)"
    )
    modules = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).split()
    assert "rendergraph._graph" in modules
    assert not {"matplotlib", "graphviz", "pandas", "rendergraph._gpu"} & set(modules)


def test_every_public_name_resolves():
    assert {"Graph", "Device", "Allocator", "pack", "workloads"} <= set(dir(rg))
    assert all(getattr(rg, name) for name in dir(rg))
    assert not hasattr(rg, "Devise")
