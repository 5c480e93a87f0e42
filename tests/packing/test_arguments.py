import pickle

import numpy as np
import pytest
from support.packings import chain

import rendergraph as rg

GOOD = {"lower": [0, 1], "upper": [2, 3], "size": [4, 4]}


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"upper": [2, 1]}, rg.InputError, r"row 1: lower \(1\) must be below upper"),
        ({"size": [4, -1]}, rg.InputError, "row 1: size .* negative"),
        ({"size": [2**62, 2**62]}, rg.LimitError, "row 1: .* past 63 bits"),
        ({"size": [4, 2**63]}, rg.LimitError, "row 1: size must be at most"),
        ({"size": np.array([4, 2**63], np.uint64)}, rg.LimitError, "row 1: size"),
        ({"size": [4, 2.5]}, rg.InputError, "row 1: size must be a whole number"),
        ({"size": np.array([4, np.nan])}, rg.InputError, "row 1: size .* nan"),
        ({"upper": [2, float("inf")]}, rg.InputError, "row 1: upper"),
        ({"size": [4, "4"]}, rg.InputError, "row 1: size"),
        ({"size": [4, None]}, rg.InputError, "row 1: size"),
        ({"size": np.ma.array([4, 4], mask=[0, 1])}, rg.InputError, "row 1: size"),
        ({"size": [4]}, rg.InputError, "row 1 is missing from size"),
        ({"size": [[4], [4]]}, rg.InputError, "one-dimensional"),
        ({"size": 4}, rg.InputError, "one-dimensional"),
        ({"alignment": [1, 0]}, rg.InputError, "row 1: alignment"),
        ({"linear": [0, 2]}, rg.InputError, "row 1: linear"),
        ({"pinned": [0, 2]}, rg.ConstraintError, "row 0 .* row 1 .* overlap"),
        ({"pinned": [0, -2]}, rg.InputError, "row 1: the pinned offset"),
        ({"pinned": {1: 2}, "alignment": 4}, rg.ConstraintError, "row 1: .* alignment"),
        ({"pinned": {1: 2**63 - 2}}, rg.LimitError, "row 1: .* 63 bits"),
        ({"pinned": [0, 4], "linear": [0, 1], "granularity": 8}, rg.ConstraintError, "page"),
        ({"max_block_size": 3}, rg.LimitError, "row 0: .* maximum block size"),
        ({"gaps": [(1, 0, 2)]}, rg.InputError, "row 1: the gap"),
        ({"gaps": [(1, 1, 2, 0, 5)]}, rg.InputError, "row 1: a gap holds"),
        ({"gaps": [(1, 1, 3), (1, 2, 3)]}, rg.InputError, "row 1: .* overlaps"),
        ({"gaps": [(2, 1, 2)]}, rg.InputError, "row 2, which does not exist"),
        ({"gaps": 5}, rg.InputError, "gaps must be a list"),
        ({"begins": [[0], [0]]}, rg.InputError, "ends must have"),
        ({"strategy": "bestfit"}, rg.InputError, "did you mean 'best-fit'"),
        ({"time_limit": float("nan")}, rg.InputError, "time_limit"),
        ({"threads": -1}, rg.InputError, "threads"),
        ({"progress": "yes"}, rg.InputError, "progress"),
    ],
)
def test_bad_input_is_named(change, error, message):
    with pytest.raises(error, match=message):
        rg.pack(**GOOD | change)


def test_any_array_of_whole_numbers_will_do():
    size = np.array([4.0, 0, 4.0], ">f4")[::2]
    assert rg.pack(range(2), np.array([2, 3], np.uint8), size).peak == 8
    assert rg.pack([0, 0], [1, 1], [2**60 + 1, 2.0]).peak == 2**60 + 3


def test_times_and_sizes_may_fill_63_bits():
    packing = rg.pack([-(2**63), 0], [1, 2**63 - 1], [2**62, 2**62 - 1], "optimal")
    assert (packing.peak, packing.optimal) == (2**63 - 1, True)


def test_a_packing_is_read_only_and_can_be_pickled():
    packing = rg.pack(**GOOD)
    assert not packing.offsets.flags.writeable
    assert not packing.problem.size.flags.writeable
    copy = pickle.loads(pickle.dumps(packing))
    copy.verify()
    assert str(copy) == "2 items in 8 bytes by auto, optimal"


def side_by_side(problem):
    return np.cumsum(problem.size) - problem.size


def test_a_function_is_a_strategy():
    packing = rg.pack([0, 1], [1, 2], [4, 4], side_by_side)
    assert (packing.peak, packing.lower_bound, packing.optimal) == (8, 4, False)
    assert packing.strategy == "side_by_side"


@pytest.mark.parametrize(
    ("strategy", "error", "message"),
    [
        (lambda problem: [0, 2], rg.VerificationError, "row 0 .* row 1 .* overlap"),
        (lambda problem: [0, -4], rg.VerificationError, "row 1: .* negative"),
        (lambda problem: [0], rg.InputError, "missing from offsets"),
        (lambda problem: 1 / 0, rg.CallbackError, "ZeroDivisionError"),
        (rg.sort_by(lambda problem: [0, np.nan]), rg.InputError, "row 1: the sort key is NaN"),
    ],
)
def test_a_faulty_function_is_caught(strategy, error, message):
    with pytest.raises(error, match=message):
        rg.pack(**GOOD, strategy=strategy)


@pytest.mark.parametrize(("hole", "name"), [("lowest", "size-first"), ("tightest", "best-fit")])
def test_sorting_by_falling_size_gives_the_built_in_strategies(hole, name):
    problem = chain(300, 1)
    own = rg.pack(**problem, strategy=rg.sort_by(lambda p: -p.size / 3, hole))
    assert np.array_equal(own.offsets, rg.pack(**problem, strategy=name).offsets)


def test_later_sort_keys_break_ties():
    strategy = rg.sort_by(lambda problem: ([1, 1, 0], problem.size))
    assert rg.pack([0] * 3, [1] * 3, [2, 1, 4], strategy).offsets.tolist() == [5, 4, 0]


def test_own_strategies_compile_graphs_too():
    graph = rg.Graph()
    small, large = graph.texture("small", 64, 64, "r8"), graph.texture("large", 512, 512, "r8")
    graph.add_pass("draw", side_effect=True).write(large)
    graph.add_pass("shrink", side_effect=True).read(large).write(small)
    by_size = graph.compile(rg.sort_by(lambda problem: -problem.size))
    assert by_size.heap_bytes == graph.compile("size-first").heap_bytes
    with pytest.raises(rg.VerificationError, match="texture '.*' .* overlap"):
        graph.compile(lambda problem: problem.size * 0)
