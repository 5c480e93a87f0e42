"""Sweeps in other processes."""

import multiprocessing
import os
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import pytest
from support.shared import ROOT

import rendergraph as rg
from rendergraph import workloads
from rendergraph._workbench.sweeping import pools

pytestmark = pytest.mark.other_tools

# As in a notebook: functions of a __main__ that no worker can import, and no guard around it.
SCRIPT = """
import os
import rendergraph as rg
from rendergraph._workbench.sweeping import pools

pools._START_SECONDS = pools._SECONDS_A_PASS = pools._LOCAL_JOB_SECONDS = 0
home = os.getpid()

def key(problem):
    return -problem.size

def tells_where(problem):
    raise ValueError(os.getpid() == home)

graphs = [rg.workloads.random_graph(10, seed=seed) for seed in range(6)]
rows = rg.sweep(graphs, [rg.sort_by(key), tells_where, "size-first"], workers=2)
print(rows["heap_bytes"][::3].tolist() == rows["heap_bytes"][2::3].tolist(), rows["error"][-2])
"""


def measured(sweep):
    return sweep.table[[name for name in sweep.table.dtype.names if name != "seconds"]].tolist()


def axes():
    sign = -1
    return (
        [workloads.deferred(), *(partial(workloads.random_graph, 10, seed=s) for s in range(8))],
        ["pool", "optimal", rg.sort_by(lambda problem: sign * problem.size), lambda _: [1 / 0]],
        ["memory", rg.order_by(lambda each: each.name)],
        ["generic", "apple-m1-moltenvk"],
    )


def holding_a_lock():
    lock = threading.Lock()
    return rg.sort_by(lambda problem: problem.size * (not lock.locked()))


@pytest.fixture
def eager(monkeypatch):
    """Moves to other processes after the first case."""
    for name in ("_START_SECONDS", "_SECONDS_A_PASS", "_LOCAL_JOB_SECONDS"):
        monkeypatch.setattr(pools, name, 0)


def test_a_process_pool_gives_the_same_rows_and_fails_only_what_cannot_be_sent():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        assert measured(rg.sweep(*axes(), executor=executor)) == measured(
            rg.sweep(*axes(), workers=1)
        )
        rows = rg.sweep(axes()[0], [holding_a_lock(), "auto"], executor=executor)
    assert set(rows["error"][1::2]) == {""}
    assert all("cannot be sent to a worker: TypeError" in error for error in rows["error"][::2])


def test_a_dask_cluster_gives_the_same_rows(tmp_path):
    distributed = pytest.importorskip("distributed")
    expected = measured(rg.sweep(*axes(), workers=1))
    loopback = {"dashboard_address": "127.0.0.1:0", "host": "127.0.0.1", "scheduler_port": 0}
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            worker_dashboard_address="127.0.0.1:0",
            local_directory=str(tmp_path),
            **loopback,
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert measured(rg.sweep(*axes(), executor=client)) == expected
        assert measured(rg.sweep(*axes(), executor=client.get_executor())) == expected
        (row,) = rg.sweep(lambda: rg.Graph(str(os.getpid())), "none", executor=client)
        assert int(row["graph"]) in client.run(os.getpid).values()


def test_functions_of_an_unguarded_script_move_to_other_processes(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    result = subprocess.run(
        [sys.executable, tmp_path / "script.py"],
        env={**os.environ, "PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
        check=False,
    )
    assert result.stderr == ""
    assert (
        result.stdout == "True CallbackError: the strategy tells_where raised ValueError(False)\n"
    )


def test_a_case_that_kills_its_worker_fails_alone_and_what_cannot_move_stays(eager):
    home = os.getpid()

    def deadly(graph):
        if graph.name == "random 2" and os.getpid() != home:
            os._exit(1)
        return list(graph.passes)

    graphs = [workloads.random_graph(5, seed=seed) for seed in range(4)]
    rows = rg.sweep(graphs, ["auto", holding_a_lock()], deadly, workers=2)
    assert rows.complete
    ((graph, strategy, error),) = rows.failures[["graph", "strategy", "error"]].tolist()
    assert (graph, strategy) == ("random 2", "auto")
    assert error.startswith("the worker was lost")
