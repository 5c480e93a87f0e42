import numpy as np
import pytest

import rendergraph as rg


def test_the_timeline_shows_waste_and_fragmentation():
    result = rg.replay([0, 0, 0, 0, 2], [1, 9, 1, 9, 9], [10, 10, 30, 10, 35])
    assert result.offsets.tolist() == [0, 10, 20, 50, 60]
    assert (result.peak, result.lower_bound, result.failed) == (95, 60, 0)
    assert result.timeline["time"].tolist() == [0, 1, 2, 9]
    holed = result.timeline[1]
    assert (holed["used_bytes"], holed["top"], holed["holes"]) == (20, 60, 2)
    assert (holed["waste"], holed["fragmentation"]) == (40 / 60, 10 / 40)


def test_bytes_freed_at_a_time_serve_what_starts_then():
    assert rg.replay([5, 0], [9, 5], [8, 8]).peak == 8


def test_what_does_not_fit_is_counted_and_the_rest_goes_on():
    result = rg.replay([0, 1, 2], [5, 5, 5], [60, 60, 40], capacity=100)
    assert (result.offsets.tolist(), result.failed) == ([0, -1, 60], 1)


def test_empty_traces_and_items_need_no_room():
    assert rg.replay([], [], []).peak == 0
    assert rg.replay([0, 3], [4, 3], [0, 9]).offsets.tolist() == [0, 0]


def test_unlike_tilings_keep_to_their_own_pages():
    result = rg.replay([0, 0], [1, 1], [1500, 16], linear=[False, True], granularity=1024)
    assert result.offsets.tolist() == [0, 2048]


@pytest.mark.parametrize("algorithm", ["tlsf", "best-fit", "worst-fit", "buddy", "linear", "ring"])
def test_no_two_live_items_overlap_and_sampling_keeps_the_true_peak(algorithm):
    rng = np.random.default_rng(3)
    lower = rng.integers(0, 1000, 500)
    upper, size = lower + rng.integers(1, 100, 500), rng.integers(1, 5000, 500)
    alignment = 1 << rng.integers(0, 8, 500)
    result = rg.replay(lower, upper, size, algorithm, alignment=alignment, samples=7)
    start, end = result.offsets, result.offsets + size
    together = (lower[:, None] < upper) & (lower < upper[:, None])
    assert (together & (start[:, None] < end) & (start < end[:, None])).sum() == 500
    assert not (start % alignment).any() and len(result.timeline) == 7
    assert (
        result.peak
        >= end.max()
        >= result.lower_bound
        == rg.pack(lower, upper, size, "none").lower_bound
    )


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (([3], [2], [1]), {}, "row 0: lower is 3"),
        (([0], [2], [-1]), {}, "row 0: size"),
        (([0, 1], [2], [1, 1]), {}, "missing from upper"),
        (([0, 0], [2, 2], [1, 1]), {"alignment": [1, 3]}, "item 1: the alignment"),
        (([0, 0], [2, 2], [2**62, 2**62]), {}, "item 0: the size"),
    ],
)
def test_a_bad_row_is_named(arguments, options, message):
    with pytest.raises(rg.InputError, match=message):
        rg.replay(*arguments, **options)
