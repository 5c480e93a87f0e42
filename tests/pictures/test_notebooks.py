"""Runs each notebook, and then checks what its prose says of its results."""

import json
import os
import re
from textwrap import dedent

import pytest
from support.shared import ROOT

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
MOST_BYTES = 400 << 10

CLAIMS = {
    "01-first-graph": """
        assert plan.culled == ["debug view"] and plan.heap_bytes == plan.lower_bound
        assert plan.order[plan.lifetimes["last"][0]] == "cull lights"
        assert set(barriers["kind"][barriers["pass"] == "motion blur"]) == {"hazard", "handover"}
    """,
    "02-first-fit-and-heaps": """
        def mebibytes(graph):
            return (rg.compare(graph, THREE).table["heap_bytes"] >> 20).tolist()

        assert list(deferred.table["heap_bytes"] >> 20) == [195, 192, 161]
        assert [mebibytes(graph) for graph in (formats, squatter, three_levels)] == [
            [16, 8, 8], [10, 16, 10], [14, 10, 14]
        ]
        assert (ratios["size-first"] < ratios[["pool", "first-fit"]].min(axis=1)).all()
    """,
    "03-greedy-and-optimal": """
        assert all(plan.optimal for plan in best)
        assert excess["first-fit"].mean() > 50 and excess["size-first"].mean() < 10
        assert excess["size-first"].max() > 20 and excess["auto"].max() < 2
        assert 28 < curves["size-first"][800] < 40 and curves["size-first"][10] < 10
        assert (curves["auto"] <= curves["size-first"]).all() and curves["auto"][50] == 0
        assert (curves["optimal"] == 0).all()
        assert (nine.lower_bound, nine.peak, nine.optimal) == (6, 7, True)
        assert not stopped.optimal
    """,
    "04-order-and-queues": """
        assert declared.optimal and reordered.optimal and reordered.order_optimal
        assert declared.heap_bytes - reordered.heap_bytes == 3 * (16 << 20)
        assert deferred.compile().heap_bytes == deferred.compile(schedule="memory").heap_bytes
        assert overlapped.optimal and overlapped.heap_bytes > 1.5 * overlapped.lower_bound
        assert ordered.heap_bytes == serial.heap_bytes
    """,
    "05-own-strategy": """
        assert list(scores.sort_values("mean").index[:3]) == ["auto", "lowest first", "size-first"]
        assert scores["at_the_bound"]["lowest first"] > scores["at_the_bound"]["size-first"]
        assert (rows["error"] == "").all()
        assert mean_heap["small first"] > 0.95 * mean_heap["declared"] > mean_heap["memory"]
    """,
    "06-rendering": """
        assert check.identical and check.allocated_bytes < check.unaliased_bytes
        assert not gpu.validation_messages
        assert image.std() > 20 and picture.std() > 20
        offsets = small_plan.to_pandas().set_index("resource")["offset"]
        assert offsets["combined"] == offsets["across"]
    """,
    "07-allocators": """
        tlsf, best_fit, buddy, worst_fit, foresight = table["over the bound"]
        assert max(tlsf, best_fit) < buddy < worst_fit and foresight - 1 < (tlsf - 1) / 2
        assert rg.replay(lower, lower + 100, size, "ring", capacity=256 * MiB).failed == 0
        assert after.waste < before.waste / 2 and len(after.blocks) < len(before.blocks)
    """,
}


def kinds_of_output(cell):
    """Text that is printed may come in any number of pieces."""
    return {
        kind
        for output in cell.get("outputs", ())
        for kind in output.get("data", [output.get("name")])
    }


def test_every_notebook_has_its_claims_checked():
    assert [path.stem for path in NOTEBOOKS] == list(CLAIMS)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_it_is_stored_as_run_from_top_to_bottom(path):
    text = path.read_text(encoding="utf-8")
    code = [cell for cell in json.loads(text)["cells"] if cell["cell_type"] == "code"]
    assert [cell["execution_count"] for cell in code] == list(range(1, len(code) + 1))
    assert not any(kinds_of_output(cell) & {"stderr", None} for cell in code)
    assert len(text) < MOST_BYTES
    assert not re.search(r"[\s\"'(]/(home|tmp|usr|work|Users)/", text)
    assert all((path.parent / link).exists() for link in re.findall(r"\]\(([\w./-]+)\)", text))


@pytest.mark.other_tools
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_it_runs_and_its_claims_hold(path, tmp_path):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    stored, notebook = nbformat.read(path, 4), nbformat.read(path, 4)
    notebook.cells.append(nbformat.v4.new_code_cell(dedent(CLAIMS[path.stem])))
    environment = {**os.environ, "PYTHONPATH": str(ROOT), "IPYTHONDIR": str(tmp_path)}
    environment.pop("MPLBACKEND", None)
    nbclient.NotebookClient(notebook, timeout=600).execute(cwd=str(tmp_path), env=environment)
    for before, after in zip(stored.cells, notebook.cells[:-1], strict=True):
        assert kinds_of_output(after) - {"stderr"} == kinds_of_output(before), before.source
        # A figure that is a cell's value must not be shown a second time.
        assert (
            sum("image/png" in output.get("data", ()) for output in after.get("outputs", ())) <= 1
        )
