import itertools

import numpy as np
import pytest
from support.packings import chain, collide, conflicts, constrained, rows

import rendergraph as rg

STRATEGIES = ["none", "pool", "first-fit", "size-first", "best-fit", "auto", "optimal"]
FEATURES = ["alignment", "granularity", "pinned", "gaps", "blocks", "clocks"]
MIXES = [(), *((feature,) for feature in FEATURES), FEATURES[:5], (*FEATURES[:3], *FEATURES[4:])]


def peaks(problem, *strategies):
    return [rg.pack(**problem, strategy=strategy).peak for strategy in strategies]


def test_small_items_share_a_large_one_only_in_a_heap():
    problem = rows((0, 2, 4), (0, 2, 6), (2, 4, 10))
    assert peaks(problem, "first-fit", "size-first") == [20, 10]


def test_a_deferred_frame_shrinks_from_80_to_48():
    frame = rows((0, 2, 8), (0, 3, 16), (0, 3, 8), (1, 4, 16), (2, 5, 8), (3, 5, 16), (3, 6, 8))
    assert peaks(frame, "none", "first-fit") == [80, 48]


def test_a_pool_shares_the_first_and_third_of_three_only():
    packing = rg.pack([0, 1, 2], [2, 3, 4], [5, 5, 5], "pool")
    assert packing.offsets.tolist() == [0, 5, 0]


def test_first_fit_keeps_to_slots_of_its_kind_and_alignment():
    problem = rows((0, 1, 8), (1, 2, 8))
    assert peaks(problem, "first-fit") == [8]
    assert peaks(problem | {"linear": [True, False]}, "first-fit") == [16]
    assert peaks(problem | {"alignment": [2, 8]}, "first-fit") == [16]
    assert peaks(problem | {"alignment": [8, 2]}, "first-fit") == [8]


def test_best_fit_takes_the_tighter_hole_and_size_first_the_lower():
    problem = rows((0, 1, 5), (0, 1, 5), (0, 1, 3)) | {"pinned": {0: 10, 1: 19}}
    assert rg.pack(**problem, strategy="size-first").offsets[2] == 0
    assert rg.pack(**problem, strategy="best-fit").offsets[2] == 15


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_buffer_keeps_off_an_images_page(strategy):
    problem = rows((0, 1, 1500), (0, 1, 64)) | {"alignment": [1, 16], "granularity": 1024}
    mixed = rg.pack(**problem, strategy=strategy, linear=[False, True], pinned={0: 0})
    assert mixed.offsets[1] == 2048
    assert rg.pack(**problem, strategy=strategy, linear=[True, True]).peak <= 1504 + 64


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_hole_is_checked_against_its_upper_neighbour_too(strategy):
    problem = rows((0, 1, 1024), (0, 1, 512), (0, 1, 256))
    constraints = {"alignment": [1, 1, 256], "linear": [1, 1, 0], "pinned": [0, 1536, None]}
    assert rg.pack(**problem, **constraints, granularity=1024, strategy=strategy).offsets[2] == 2048


@pytest.mark.parametrize("strategy", STRATEGIES[:-1])
def test_granularity_changes_nothing_among_buffers_alone(strategy):
    problem = constrained(10_000, 1, largest=300) | {"linear": [True] * 10_000}
    fine, coarse = (rg.pack(**problem, strategy=strategy, granularity=page) for page in (1, 4096))
    assert np.array_equal(fine.offsets, coarse.offsets)


def lowest_offsets_by_trial(problem):
    count = len(problem.size)
    involving = {row: [] for row in range(count)}
    for conflict in conflicts(problem):
        involving[conflict[0]].append(conflict)
        involving[conflict[1]].append(conflict)
    offsets = {row: int(pin) for row, pin in enumerate(problem.pinned) if pin >= 0}
    for row in sorted(range(count), key=lambda row: (-problem.size[row], problem.lower[row])):
        if row not in offsets:
            placed = [c for c in involving[row] if c[0] in offsets or c[1] in offsets]
            offsets[row] = 0
            while any(collide(conflict, offsets) for conflict in placed):
                offsets[row] += int(problem.alignment[row])
    return [offsets[row] for row in range(count)]


@pytest.mark.parametrize("features", [mix for mix in MIXES if "blocks" not in mix] + [FEATURES[:4]])
@pytest.mark.parametrize(("count", "longest"), [(12, 6), (90, 12), (90, 70)])
def test_size_first_follows_its_rule(features, count, longest):
    for seed in range(3):
        problem = constrained(count, seed, *features, longest=longest)
        packing = rg.pack(**problem, strategy="size-first")
        assert packing.offsets.tolist() == lowest_offsets_by_trial(packing.problem)


def general_offsets(problem, strategy):
    """Clocks that add nothing force the general placer."""
    idle = np.zeros((len(problem["size"]), 1))
    return rg.pack(**problem, begins=idle, ends=idle, strategy=strategy).offsets


@pytest.mark.parametrize("strategy", ["size-first", "best-fit"])
@pytest.mark.parametrize("longest", [5, 60, 250, 3000])
def test_the_quick_placers_agree_with_the_general_one(strategy, longest):
    """Sizes past 32 bits turn the vectors off."""
    problem = constrained(3000, 4, longest=longest, largest=1000)
    expected = rg.pack(**problem, strategy=strategy).offsets
    scaled = problem | {"size": np.array(problem["size"]) * (2**33 + 1)}
    assert np.array_equal(rg.pack(**scaled, strategy=strategy).offsets, expected * (2**33 + 1))
    assert np.array_equal(general_offsets(problem, strategy), expected)


@pytest.mark.parametrize("strategy", ["size-first", "best-fit"])
@pytest.mark.parametrize("alignments", [1 << np.arange(13), (1, 3, 12, 96, 640), (64, 1 << 40)])
@pytest.mark.parametrize("shortest", [1, 3000])
def test_holes_left_by_padding_are_found_in_a_crowd(strategy, alignments, shortest):
    dice, lower = np.random.default_rng(5), np.arange(3000)
    problem = {
        "lower": lower,
        "upper": lower + dice.integers(shortest, 6000, 3000),
        "size": dice.integers(0, 3000, 3000),
        "alignment": dice.choice(alignments, 3000),
    }
    offsets = rg.pack(**problem, strategy=strategy).offsets
    assert np.array_equal(offsets, general_offsets(problem, strategy))


@pytest.mark.parametrize("strategy", ["size-first", "best-fit"])
@pytest.mark.parametrize(
    ("count", "longest", "features"),
    [
        (20_000, 9, ()),
        (20_000, 9, ("alignment", "granularity", "pinned")),
        (2500, 2500, ("alignment", "pinned")),
    ],
)
def test_large_and_crowded_problems_keep_to_the_rule(strategy, count, longest, features):
    """Clocks that add nothing force the general placer, and the plain order of placing."""
    problem = constrained(count, 1, *features, longest=longest, largest=300)
    idle = {"begins": np.zeros((count, 1)), "ends": np.zeros((count, 1))}
    for lives_on in (False, True):
        problem["upper"][7] += count * lives_on
        expected = rg.pack(**problem, **idle, strategy=strategy).offsets
        assert np.array_equal(rg.pack(**problem, strategy=strategy).offsets, expected)


@pytest.mark.parametrize("features", MIXES)
def test_every_strategy_is_safe_and_auto_beats_the_simpler_ones(features):
    for seed, count in itertools.product(range(4), (5, 25, 80)):
        problem = constrained(count, seed, *features)
        packings = [rg.pack(**problem, strategy=name, work_limit=5000) for name in STRATEGIES]
        pairs = conflicts(packings[0].problem)
        for packing in packings:
            packing.verify()
            together = [c for c in pairs if packing.blocks[c[0]] == packing.blocks[c[1]]]
            assert not any(collide(conflict, packing.offsets) for conflict in together)
            assert packing.lower_bound <= packing.proven_bound <= packing.peak
        ranks = [(packing.blocks.any(), packing.peak) for packing in packings]
        assert ranks[5] <= min(ranks[:5])


def test_the_checker_agrees_with_the_plain_model_on_damaged_layouts():
    dice, verdicts = np.random.default_rng(0), []
    for seed, features in itertools.product(
        range(60), (["granularity", "gaps"], ["granularity", "clocks"])
    ):
        packing = rg.pack(**constrained(12, seed, *features), strategy="size-first")
        packing.offsets = packing.offsets.copy()
        packing.offsets[dice.integers(12)] = dice.integers(packing.peak + 8)
        verdicts.append(any(collide(c, packing.offsets) for c in conflicts(packing.problem)))
        if verdicts[-1]:
            with pytest.raises(rg.VerificationError, match="alive together"):
                packing.verify()
        else:
            packing.verify()
    assert 20 < sum(verdicts) < 100


@pytest.mark.parametrize("strategy", STRATEGIES[3:])
def test_a_gap_lends_its_bytes(strategy):
    problem = rows((0, 9, 10), (3, 6, 6)) | {"strategy": strategy}
    assert rg.pack(**problem, gaps=[(0, 3, 6)]).peak == 10
    assert rg.pack(**problem, gaps=[(0, 3, 6, 0, 4)]).offsets.tolist() == [0, 4]
    assert rg.pack(**problem, gaps=[(0, 3, 5)]).peak == 16


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_what_outgrows_a_block_goes_to_another(strategy):
    packing = rg.pack([0] * 3, [1] * 3, [6, 6, 4], strategy, max_block_size=10)
    assert (packing.peak, packing.blocks.max()) == (16, 1)
    assert np.all(packing.offsets + packing.problem.size <= 10)


@pytest.mark.parametrize("strategy", STRATEGIES[1:])
@pytest.mark.parametrize("interleaved", [False, True])
def test_chains_on_two_queues_alias_within_but_not_across(strategy, interleaved):
    step, queue = np.tile(np.arange(200), 2), np.repeat([0, 1], 200)
    lower = 2 * step + queue if interleaved else step + 201 * queue
    own = np.eye(2, dtype=int)[queue]
    clocks = {"begins": own * step[:, None], "ends": own * (step[:, None] + 2)}
    packing = rg.pack(lower, lower + 2 + interleaved, [8] * 400, strategy, **clocks)
    packing.verify()
    assert packing.peak == 32
    assert packing.optimal or strategy not in ("auto", "optimal")


@pytest.mark.parametrize("passes", [100, 1000])
def test_auto_meets_the_bound_on_chains(passes):
    packings = [rg.pack(**chain(passes, seed)) for seed in range(100)]
    ratios = [packing.peak / packing.lower_bound for packing in packings]
    assert np.median(ratios) == 1
    assert max(ratios) <= 1.03


@pytest.mark.parametrize("strategy", STRATEGIES[:-1])
def test_many_items_alive_at_once_are_stacked_without_waste(strategy):
    size = np.random.default_rng(0).integers(1, 10**6, 100_000)
    assert rg.pack(size * 0, size * 0 + 1, size, strategy).peak == size.sum()


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_empty_problems_and_items_take_nothing(strategy):
    assert rg.pack([], [], [], strategy).peak == 0
    assert rg.pack([0, 0], [1, 1], [0, 3], strategy, alignment=8).peak == 3


def test_auto_improves_a_large_problem_whose_bound_padding_puts_out_of_reach():
    dice, lower = np.random.default_rng(0), np.arange(3000)
    columns = lower, lower + dice.integers(1, 20, 3000), dice.integers(1, 1 << 16, 3000)
    packing = rg.pack(*columns, linear=lower % 2 == 0, granularity=4096)
    packing.verify()
    assert packing.peak < 1.06 * packing.lower_bound
