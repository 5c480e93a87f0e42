import _thread
import signal
import threading

import numpy as np
import pytest
from support.packings import brimful, conflicts, constrained, tiling
from support.shared import shared, unavailable

import rendergraph as rg

HARD = brimful(200, 1)


def optimum_by_cp_sat(problem):
    try:
        from ortools.sat.python import cp_model
    except ImportError:
        unavailable("OR-Tools is not installed")
    model = cp_model.CpModel()
    top = int(
        problem.pinned.max() + (problem.size + problem.alignment + 2 * problem.granularity).sum()
    )
    peak, offsets = model.new_int_var(0, top, ""), []
    for size, alignment, pin in zip(problem.size, problem.alignment, problem.pinned, strict=True):
        offsets.append(model.new_int_var(0, top, "") * int(alignment))
        model.add(offsets[-1] + int(size) <= peak)
        if pin >= 0:
            model.add(offsets[-1] == int(pin))
    for a, b, (a_begin, a_end), (b_begin, b_end), page in conflicts(problem):
        a_below, border = model.new_bool_var(""), model.new_int_var(0, top, "") * page
        model.add(offsets[a] + a_end <= border).only_enforce_if(a_below)
        model.add(border <= offsets[b] + b_begin).only_enforce_if(a_below)
        model.add(offsets[b] + b_end <= border).only_enforce_if(~a_below)
        model.add(border <= offsets[a] + a_begin).only_enforce_if(~a_below)
    model.minimize(peak)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    assert solver.solve(model) == cp_model.OPTIMAL
    return solver.value(peak)


@pytest.mark.parametrize(
    "features",
    [
        ["alignment"],
        ["granularity", "pinned"],
        ["alignment", "granularity", "pinned"],
        ["alignment", "granularity", "pinned", "gaps"],
        ["alignment", "clocks"],
    ],
)
@pytest.mark.other_tools
def test_it_agrees_with_cp_sat(features):
    above_bound = 0
    for seed in range(12):
        problem = constrained(10, seed, *features, longest=4)
        packing = rg.pack(**problem, strategy="optimal", work_limit=5_000_000)
        assert packing.optimal
        assert packing.peak == optimum_by_cp_sat(packing.problem)
        above_bound += packing.peak > packing.lower_bound
    assert above_bound


def test_it_puts_a_cut_up_rectangle_together_again():
    for seed in range(20):
        packing = rg.pack(**tiling(20, seed), strategy="optimal", work_limit=5_000_000)
        packing.verify()
        assert (packing.peak, packing.optimal) == (100, True)


def test_a_capacity_fits_or_cannot_or_is_left_open():
    padded = {"lower": [0] * 3, "upper": [1] * 3, "size": [3, 3, 1], "alignment": [4, 4, 2]}
    assert rg.pack(**padded, strategy="optimal", capacity=9).fits is True
    tight = rg.pack(**padded, strategy="optimal", capacity=8)
    assert (tight.fits, tight.lower_bound, tight.proven_bound) == (False, 7, 9)
    assert rg.pack(**HARD, strategy="optimal", capacity=1010, work_limit=1000).fits is None
    assert rg.pack(**HARD, strategy="optimal", capacity=999).fits is False
    assert rg.pack(**HARD, strategy="size-first").fits is None


@pytest.mark.parametrize("limit", [{"time_limit": 0}, {"time_limit": 0.05}, {"work_limit": 1}])
def test_at_its_limit_it_holds_a_valid_layout_and_claims_nothing(limit):
    packing = rg.pack(**HARD, strategy="optimal", **limit)
    packing.verify()
    assert not packing.optimal
    assert packing.peak <= rg.pack(**HARD, strategy="size-first").peak


@pytest.mark.parametrize("problem", [HARD, tiling(30, 3, 200)])
def test_a_work_limit_gives_one_result_on_any_number_of_threads(problem):
    def offsets(**options):
        return rg.pack(
            **problem, strategy="optimal", work_limit=100_000, **options
        ).offsets.tolist()

    assert offsets(threads=1) == offsets(threads=2) == offsets(threads=7) == offsets()


def test_the_seed_steers_optimal_but_not_auto():
    def offsets(strategy, seed):
        return rg.pack(**HARD, strategy=strategy, work_limit=200_000, seed=seed).offsets.tolist()

    assert offsets("optimal", 1) != offsets("optimal", 2)
    assert offsets("auto", 1) == offsets("auto", 2)


def test_a_valid_hint_is_a_start_and_an_invalid_one_is_ignored():
    good = rg.pack(**HARD, strategy="optimal", work_limit=200_000)
    assert rg.pack(**HARD, hint=good.offsets).peak <= good.peak < rg.pack(**HARD).peak
    rg.pack(**HARD, hint=good.offsets * 0).verify()


def test_progress_only_improves_and_false_stops_the_search():
    reports = []

    def watch(progress):
        reports.append(progress)
        return len(reports) < 4

    packing = rg.pack(**HARD, strategy="optimal", time_limit=1000, progress=watch)
    assert len(reports) == 4
    assert packing.peak <= reports[3].peak <= reports[1].peak <= reports[0].peak
    assert reports[3].work > reports[0].work


def test_an_error_in_the_progress_callback_comes_back():
    with pytest.raises(rg.CallbackError) as caught:
        rg.pack(**HARD, strategy="optimal", time_limit=1000, progress=lambda _: 1 / 0)
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


def test_the_bar_is_drawn_and_then_wiped(capsys):
    rg.pack(**HARD, strategy="optimal", time_limit=0.7, threads=1, progress=True)
    *_, last_bar, _, wiped, _ = capsys.readouterr().err.split("\r")
    assert "above the bound" in last_bar
    assert wiped.isspace()


def crowded(count):
    """Even one greedy pass over 400,000 of these takes minutes."""
    dice, lower = np.random.default_rng(0), np.arange(count)
    upper = lower + dice.integers(1, count, count)
    return {"lower": lower, "upper": upper, "size": dice.integers(1, 9999, count)}


def test_the_time_limit_also_cuts_short_the_first_layout():
    packing = rg.pack(**crowded(400_000), strategy="optimal", time_limit=0)
    packing.verify()
    assert packing.peak == rg.pack(**crowded(400_000), strategy="first-fit").peak


@pytest.mark.parametrize(
    ("strategy", "large"),
    [("optimal", False), ("optimal", True), ("auto", True), ("best-fit", True)],
)
def test_ctrl_c_from_another_thread_stops_it_and_the_handler_is_restored(strategy, large):
    problem = crowded(400_000) if large else HARD
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        threading.Timer(0.2, _thread.interrupt_main).start()
        with pytest.raises(KeyboardInterrupt):
            rg.pack(**problem, strategy=strategy, time_limit=1000)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize("name", "ABCDEFGHIK")
def test_minimallocs_hard_instances_meet_their_bound_in_any_disguise(name):
    packing = rg.pack_file(shared(f"packing/minimalloc/{name}.1048576.csv"), "optimal")
    lower, upper, size = packing.problem[:3]
    order = np.random.default_rng(0).permutation(len(size))
    mirrored = rg.pack(-upper[order], -lower[order], size[order], "optimal")
    for result in (packing, mirrored):
        result.verify()
        assert result.peak == result.lower_bound


def test_instance_j_fits_its_capacity():
    path = shared("packing/minimalloc/J.1048576.csv")
    assert rg.pack_file(path, "optimal", capacity=1 << 20).fits


def test_auto_gains_on_size_first_where_the_bound_is_out_of_reach():
    def excess(strategy):
        return sum(
            rg.pack(**brimful(200, seed), strategy=strategy).peak - 1000 for seed in range(8)
        )

    assert 0 < excess("auto") < 0.7 * excess("size-first")


@pytest.mark.parametrize("folder", ["idealloc", "omnimalloc"])
def test_auto_is_optimal_on_compilers_traces_and_on_greedy_traps(folder):
    for path in shared(f"packing/{folder}").glob("*.csv"):
        packing = rg.pack_file(path)
        packing.verify()
        assert packing.optimal, path.name
