import _thread
import csv
import io
import json
import pickle
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import product

import numpy as np
import pytest

import rendergraph as rg
from rendergraph import workloads
from rendergraph._workbench.sweeping import job, pools

largest_first = rg.sort_by(lambda problem: -problem.size)


def graphs(count, passes=12):
    return [workloads.random_graph(passes, seed=seed) for seed in range(count)]


def measured(sweep):
    return sweep.table[[name for name in sweep.table.dtype.names if name != "seconds"]].tolist()


def unreadable():
    graph = rg.Graph("unreadable")
    graph.add_pass("p", side_effect=True).read(graph.texture("t", 8, 8))
    return graph


@pytest.mark.parametrize("workers", [1, 2, 7])
@pytest.mark.parametrize("job_seconds", [0, 0.05])
def test_each_row_is_what_compile_gives(workers, job_seconds, monkeypatch):
    monkeypatch.setattr(pools, "_LOCAL_JOB_SECONDS", job_seconds)
    monkeypatch.setattr(pools, "_START_SECONDS", 1e9)
    axes = (
        [*graphs(9), workloads.forward(async_compute=True)],
        ["pool", largest_first, "auto", "optimal"],
        ["declared", "memory", rg.order_by(lambda each: each.name)],
        ["generic", "arm-mali-g72"],
    )
    sweep = rg.sweep(*axes, workers=workers, split_subresources=True, work_limit=1000, threads=1)
    expected = []
    for graph, *case in product(*axes):
        plan = graph.compile(*case, split_subresources=True, work_limit=1000, threads=1)
        labels = (graph.name, plan.strategy, plan.schedule, plan.profile)
        totals = (plan.heap_bytes, plan.lower_bound, plan.unaliased_bytes, plan.optimal)
        expected.append(
            (*labels, len(plan.order), len(plan.layout), *totals, len(plan.barriers), "")
        )
    assert measured(sweep) == expected
    assert sweep.complete
    assert (sweep["seconds"] > 0).all()


def test_uses_may_be_declared_in_any_order():
    graph = rg.Graph()
    first, second = graph.add_pass("a"), graph.add_pass("b", side_effect=True, after="a")
    second.read(graph.texture("t", 8, 8))
    first.write("t")
    assert rg.sweep(graph, "auto")["heap_bytes"].tolist() == [65536]


def test_graphs_come_as_objects_files_or_functions(tmp_path):
    graph = workloads.deferred()
    graph.save(tmp_path / "saved.json")
    sources = [graph, tmp_path / "saved.json", str(tmp_path / "saved.json"), workloads.deferred]
    sweep = rg.sweep(iter(sources), "Size_First")
    assert sweep["graph"].tolist() == ["deferred", "saved", "saved (2)", "deferred (2)"]
    assert set(sweep["heap_bytes"]) == {graph.compile("size-first").heap_bytes}
    assert set(sweep["strategy"]) == {"size-first"}


def test_a_function_builds_its_graph_once_for_all_cases(monkeypatch):
    monkeypatch.setattr(pools, "_LOCAL_JOB_SECONDS", 60)
    calls = []
    sweep = rg.sweep(lambda: calls.append(1) or workloads.deferred(), workers=1)
    assert (len(sweep), len(calls)) == (6, 1)


def test_labels_are_given_or_made_distinct():
    a, b = rg.Graph("a"), rg.Graph("a (2)")
    assert rg.sweep([a, a, b], "none")["graph"].tolist() == ["a", "a (3)", "a (2)"]
    graph = graphs(1)[0]
    sweep = rg.sweep({720: graph}, {"mine": largest_first}, {"listed": graph.passes.values()})
    assert measured(sweep)[0][:4] == ("720", "mine", "listed", "generic")
    assert sweep["error"][0] == ""


def test_a_failed_case_is_a_row_with_its_error(tmp_path):
    def leaves(problem):
        raise SystemExit(3)

    dangling = rg.Graph("dangling")
    dangling.add_pass("p", after="q")
    sources = [unreadable(), dangling, tmp_path / "absent.json", lambda: 7, *graphs(1)]
    sweep = rg.sweep(sources, ["auto", leaves])
    kinds = [error.partition(":")[0] for error in sweep["error"]]
    assert kinds[:8:2] == kinds[1:8:2] == ["NoWriterError", "GraphError", "FileError", "InputError"]
    assert kinds[8:] == ["", "SystemExit"]
    assert sweep.complete
    assert set(sweep.failures["heap_bytes"]) == {-1}
    assert sweep.summary()[["cases", "failed"]].tolist() == [(5, 4), (5, 5)]
    assert "failed: unreadable, auto, declared, generic: NoWriterError: pass 'p'" in repr(sweep)


def test_a_failure_in_c_leaves_its_neighbours_alone():
    graph = workloads.post_chain()
    sweep = rg.sweep(graph, ["auto", "none", "best-fit"], budget=100 << 20)
    assert [error[:11] for error in sweep["error"]] == ["", "BudgetError", ""]
    assert sweep["heap_bytes"][2] == graph.compile("best-fit").heap_bytes


def test_resume_tries_failed_cases_again(tmp_path):
    sweep = rg.sweep([tmp_path / "late.json", *graphs(1)], "auto")
    seconds = sweep["seconds"][1]
    workloads.deferred().save(tmp_path / "late.json")
    assert sweep.resume()["error"].tolist() == ["", ""]
    assert sweep["seconds"][1] == seconds


def test_an_interrupted_sweep_keeps_its_rows_and_resumes(capsys):
    calls = []

    def interrupted_once(problem):
        calls.append(1)
        if len(calls) == 8:
            raise KeyboardInterrupt
        return largest_first(problem)

    arguments = (graphs(20), ["pool", interrupted_once])
    sweep = rg.sweep(*arguments, workers=1)
    assert (len(sweep), sweep.complete) == (27, False)
    assert "keeps 27 of 40 cases" in capsys.readouterr().err
    assert "27 of 40 cases" in repr(sweep)
    with pytest.raises(rg.InputError, match="resume the original"):
        pickle.loads(pickle.dumps(sweep)).resume()
    assert sweep.resume(workers=1).complete
    assert len(calls) == 21
    assert measured(sweep) == measured(rg.sweep(*arguments, workers=1))


def test_ctrl_c_ends_exact_searches_and_drops_their_rows(monkeypatch):
    hard = workloads.hard_packing(300).graph()
    options = job.native_options
    once = threading.Lock()

    def interrupting_options(case, given, progress):
        def interrupt(report):
            if report.lower_bound == 256 << 20 and once.acquire(blocking=False):
                _thread.interrupt_main()
                while progress(report):
                    time.sleep(0.01)
            return progress(report)

        return options(case, given, interrupt)

    monkeypatch.setattr(job, "native_options", interrupting_options)
    sweep = rg.sweep([*graphs(3), hard], "optimal", workers=1, time_limit=3600)
    assert sweep["graph"].tolist() == ["random 0", "random 1", "random 2"]
    for thread in threading.enumerate():
        if thread.name.startswith("rendergraph-sweep"):
            thread.join(60)
            assert not thread.is_alive()


def test_an_executor_that_is_shut_down_gives_rows_that_resume_can_mend():
    with ThreadPoolExecutor(2) as executor:
        good = rg.sweep(graphs(5), ["auto", largest_first], executor=executor)
    sweep = rg.sweep(graphs(5), ["auto", largest_first], executor=executor)
    assert all(error.startswith("the executor refused") for error in sweep["error"])
    assert measured(sweep.resume()) == measured(good)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"graphs": []}, "at least one graph"),
        ({"graphs": [3]}, "each graph must be a Graph"),
        ({"strategies": []}, "at least one strategy"),
        ({"strategies": ["bestfit"]}, "did you mean 'best-fit'"),
        ({"schedules": ["p0", "p1"]}, "unless a function or a list of passes"),
        ({"profiles": ["rtx4090"]}, "did you mean 'nvidia-rtx4090'"),
        ({"strategy": "auto"}, "takes strategies="),
        ({"timelimit": 1}, "did you mean 'time_limit'"),
        ({"time_limit": -1}, "time_limit"),
        ({"budget": "lots"}, "budget"),
        ({"workers": 0}, "workers must be at least 1"),
        ({"executor": ThreadPoolExecutor}, "executor must be"),
        ({"progress": "yes"}, "progress must be true or false"),
    ],
)
def test_a_mistake_in_the_call_raises_before_any_work(options, message):
    def never():
        pytest.fail("the sweep started")

    with pytest.raises(rg.InputError, match=message):
        rg.sweep(**{"graphs": never, **options})


@pytest.mark.other_tools
def test_the_bar_counts_cases_and_stays_out_of_logs(capsys):
    rg.sweep(graphs(3))
    assert capsys.readouterr().err == ""
    rg.sweep(graphs(3), progress=True)
    assert "18/18" in capsys.readouterr().err


def test_the_summary_averages_over_graphs():
    sweep = rg.sweep([*graphs(4), rg.Graph("empty")], ["none", "auto"])
    rows = sweep[sweep["strategy"] == "none"][:4]
    ratios = [*(rows["heap_bytes"] / rows["lower_bound"]), 1]
    summary = sweep.summary()[0]
    assert summary["mean_ratio"] == pytest.approx(np.mean(ratios))
    assert summary["worst_ratio"] == max(ratios)
    with pytest.raises(rg.InputError, match="did you mean 'heap_bytes'"):
        sweep["heapbytes"]


def test_exports_keep_names_as_text_and_failures_empty(tmp_path):
    name = '=1+"影"\x1b[31m</script>'
    sweep = rg.sweep({name: graphs(1)[0], name * 2: unreadable()}, {name: "auto"})
    good, bad = csv.DictReader(io.StringIO(sweep.to_csv()))
    assert (good["graph"], bad["heap_bytes"]) == ("'" + name, "")
    assert int(good["heap_bytes"]) == sweep["heap_bytes"][0]
    assert "\x1b" not in repr(sweep)
    assert "</script>" not in sweep._repr_html_()
    sweep.export(tmp_path / "rows.csv")
    assert (tmp_path / "rows.csv").read_text("utf-8-sig") == sweep.to_csv()
    sweep.export(tmp_path / "rows.json")
    good, bad = json.loads((tmp_path / "rows.json").read_text())
    assert (good["graph"], good["passes"], bad["seconds"]) == (name, 12, None)
    with pytest.raises(rg.InputError, match="csv"):
        sweep.export(tmp_path / "rows.xlsx")


@pytest.mark.other_tools
def test_pandas_leaves_failed_cases_out_of_means():
    sweep = rg.sweep([partial(workloads.random_graph, 12), unreadable], "auto")
    frame = sweep.to_pandas()
    assert frame["heap_bytes"].mean() == sweep["heap_bytes"][0]
    assert frame["optimal"].isna().tolist() == [False, True]
