import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from functools import partial

import numpy as np
import pytest
from support.shared import ROOT

import rendergraph as rg
from rendergraph import workloads
from rendergraph._workbench.sweeping.fingerprint import fingerprint

SCRIPT = """
import os
from functools import partial
import rendergraph as rg

def build(seed):
    print(seed, flush=True)
    if str(seed) == os.environ["DIE_AT"]:
        os._exit(9)
    return rg.workloads.random_graph(5, seed=seed)

graphs = [partial(build, seed) for seed in range(4)]
rows = rg.sweep(graphs, "auto", workers=1, checkpoint="rows.sqlite")
print(rows.complete, rows["graph"][0])
"""


def defined(source, **scope):
    exec(source, scope)
    return scope["f"]


def test_rows_outlive_a_killed_process(tmp_path):
    def run(die_at):
        environment = {**os.environ, "PYTHONPATH": str(ROOT), "DIE_AT": die_at}
        command = [sys.executable, "-c", SCRIPT]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True)
        return done.stdout.decode().splitlines()

    assert run("3") == ["0", "1", "2", "3"]
    built = run("never")
    assert "0" not in built
    assert built[-2:] == ["3", "True random 0"]


def test_only_new_or_changed_cases_run_again(tmp_path):
    sweep = partial(rg.sweep, checkpoint=tmp_path / "rows.sqlite")
    graph = workloads.deferred()
    first = sweep(graph, ["none", "auto"])
    again = sweep({"renamed": workloads.deferred()}, ["pool", "auto"])
    assert again[1].tolist()[1:] == first[1].tolist()[1:]
    assert again["heap_bytes"][0] == graph.compile("pool").heap_bytes
    assert sweep(graph, "none", budget=1)["error"][0].startswith("BudgetError")
    graph.resize(640, 360)
    assert sweep(graph, "auto")["heap_bytes"][0] == graph.compile().heap_bytes


def test_a_changed_file_runs_again_and_a_failure_is_not_kept(tmp_path):
    path = tmp_path / "frame.json"
    sweep = partial(rg.sweep, path, "auto", checkpoint=tmp_path / "rows.sqlite")
    assert len(sweep().failures) == len(sweep().failures) == 1
    for graph in (workloads.forward(), workloads.deferred()):
        graph.save(path)
        assert sweep()["heap_bytes"][0] == graph.compile().heap_bytes


@pytest.mark.parametrize(
    "make",
    [
        lambda n: defined(f"f = lambda p: p.size * {n}"),
        lambda n: defined(f"f = lambda p: p.{['size', 'lower'][n]}"),
        lambda n: defined("f = lambda p: [WEIGHT for _ in p]", WEIGHT=n),
        lambda n: defined(f"def helper(): return helper() + {n}\nf = lambda p: helper()"),
        lambda n: lambda p: n,
        lambda n: lambda p, weight=n: weight,
        lambda n: partial(max, np.arange(5000) * (np.arange(5000) != 2500 * n)),
        lambda n: partial(workloads.random_graph, seed=n),
        lambda n: rg.sort_by(lambda p: n),
        lambda n: rg.sort_by(len, ["lowest", "tightest"][n]),
        lambda n: rg.order_by(lambda each: n),
        lambda n: rg.Profile(rg.Profile.presets()[n]),
    ],
)
def test_a_fingerprint_follows_meaning_not_identity(make):
    assert fingerprint(make(0)) == fingerprint(make(0)) != fingerprint(make(1))


def test_other_files_are_refused_and_left_as_they_are(tmp_path):
    sweep = partial(rg.sweep, rg.Graph(), "none")
    text, foreign, newer = (tmp_path / name for name in ("notes.txt", "other.db", "newer.db"))
    text.write_text("my notes " * 100)
    short = tmp_path / "short.txt"
    short.write_text("x")
    sweep(checkpoint=newer)
    for path, statement in ((foreign, "CREATE TABLE t (x)"), (newer, "PRAGMA user_version = 2")):
        with closing(sqlite3.connect(path)) as database:
            database.execute(statement)
    for path, message in (
        (text, "not a database"),
        (short, "not a database"),
        (foreign, "no sweep checkpoint"),
        (newer, "version 2, but this release reads up to version 1"),
    ):
        before = path.read_bytes()
        with pytest.raises(rg.FileError, match=message):
            sweep(checkpoint=path)
        assert path.read_bytes() == before
    with pytest.raises(rg.FileError, match="cannot use it"):
        sweep(checkpoint=tmp_path / "absent" / "rows.db")
