"""Each algorithm against a plain model that tries every gap."""

import copy
import random
from concurrent.futures import ThreadPoolExecutor

import pytest

import rendergraph as rg

ALGORITHMS = ["tlsf", "best-fit", "worst-fit", "buddy", "linear", "ring"]


def up(value, unit):
    return -(-value // unit) * unit


class Model:
    def __init__(self, capacity, granularity):
        self.capacity, self.page = capacity, granularity
        self.live = {}  # allocation -> (linear, the bytes that it blocks)

    def fits(self, size, alignment, linear):
        """(gap's size, gap's start, lowest legal offset) for each gap that can take it."""
        taken = sorted((a.offset, a.offset + n, kind) for a, (kind, n) in self.live.items())
        edges = [(0, 0, linear), *taken, (self.capacity, self.capacity, linear)]
        for (_, start, below), (end, _, above) in zip(edges, edges[1:], strict=False):  # noqa: RUF007
            offset = up(start if below == linear else up(start, self.page), alignment)
            if offset + size <= (end if above == linear else end // self.page * self.page):
                yield end - start, start, offset

    def top(self):
        return max((a.offset + n for a, (_, n) in self.live.items()), default=0)


def allowed_offsets(algorithm, model, size, alignment, linear):
    fits = sorted(model.fits(size, alignment, linear))
    if algorithm == "best-fit":
        fits = fits[:1]
    elif algorithm == "worst-fit":
        fits = fits[-1:]
    elif algorithm == "linear":
        fits = [fit for fit in fits if fit[1] == model.top()]
    return {offset for _, _, offset in fits}


@pytest.mark.parametrize("granularity", [1, 64])
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_placements_and_refusals_agree_with_the_model(algorithm, granularity):
    for seed in range(4):
        rng = random.Random(seed)
        capacity = rng.randrange(3000, 9000)
        ranges = rg.Suballocator(capacity, algorithm, granularity=granularity)
        model, refusals = Model(capacity, granularity), 0
        for _ in range(600):
            if model.live and rng.random() < 0.45:
                gone = rng.choice(list(model.live))
                ranges.free(gone)
                del model.live[gone]
            else:
                size, alignment = int(2 ** rng.uniform(0, 10.5)), 1 << rng.randrange(9)
                linear, blocked = rng.random() < 0.6, size
                unit = alignment
                if algorithm == "buddy":
                    least = max(size, alignment, 1 if linear else granularity)
                    unit = blocked = 1 << (least - 1).bit_length()
                allowed = allowed_offsets(algorithm, model, blocked, unit, linear)
                try:
                    made = ranges.allocate(size, alignment, linear=linear)
                except rg.BudgetError:
                    refusals += 1
                    assert not allowed or algorithm == "ring"
                else:
                    if algorithm == "buddy":  # any block of a gap, not only its lowest
                        assert allowed and made.offset % unit == 0
                        assert made.offset + blocked <= capacity
                        assert all(
                            made.offset + blocked <= a.offset or a.offset + n <= made.offset
                            for a, (_, n) in model.live.items()
                        )
                    else:
                        assert made.offset in allowed
                    model.live[made] = linear, blocked
            ranges.validate()
            assert ranges.allocations.tolist() == sorted(a[:2] for a in model.live)
            assert ranges.occupancy["top"] == model.top()
        assert refusals > 0
        for allocation in model.live:
            ranges.free(allocation)
        assert ranges.allocate(2048).offset == 0


def test_a_ring_wraps_round_and_stops_at_its_oldest_allocation():
    ring = rg.Suballocator(100, "ring")
    a, b, c = (ring.allocate(30) for _ in range(3))
    ring.free(a)
    assert ring.allocate(20).offset == 0
    with pytest.raises(rg.BudgetError):
        ring.allocate(20)
    ring.free(b)
    assert ring.allocate(20).offset == 20
    ring.free(c)
    assert ring.allocate(60).offset == 40


def test_a_ring_serves_a_queue_for_ever():
    rng, ring, queue = random.Random(1), rg.Suballocator(1100, "ring"), []
    for _ in range(3000):
        queue.append(ring.allocate(rng.randint(1, 100)))
        if len(queue) == 10:
            ring.free(queue.pop(0))
    assert ring.occupancy["allocations"] == 9


def test_tlsf_reuses_a_hole_of_exactly_the_size():
    ranges = rg.Suballocator(1 << 30)
    first, _ = ranges.allocate(1_000_003), ranges.allocate(1)
    ranges.free(first)
    assert ranges.allocate(1_000_003).offset == 0


def test_buddy_splits_the_smallest_block_that_serves():
    buddy = rg.Suballocator(1024, "buddy")
    large, _ = buddy.allocate(512), buddy.allocate(64)
    buddy.free(large)
    assert [buddy.allocate(size).offset for size in (50, 100, 300)] == [576, 640, 0]


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_granularity_does_not_change_where_10000_buffers_go(algorithm):
    def offsets(granularity):
        rng = random.Random(20)
        lower = list(range(10_000))
        upper = [time + rng.randint(1, 5000) for time in lower]
        size = [rng.randint(16, 600) for _ in lower]
        return rg.replay(
            lower, upper, size, algorithm, alignment=16, granularity=granularity
        ).offsets

    assert (offsets(1) == offsets(4096)).all()


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_stale_or_foreign_allocation_cannot_be_freed(algorithm):
    ranges = rg.Suballocator(64, algorithm)
    first = ranges.allocate(8)
    ranges.free(first)
    second = ranges.allocate(8)
    for wrong in (first, rg.Suballocator(64, algorithm).allocate(8)):
        with pytest.raises(rg.InputError, match="not live"):
            ranges.free(wrong)
    ranges.reset()
    with pytest.raises(rg.InputError, match="not live"):
        ranges.free(second)
    assert ranges.allocate(64).offset == 0


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_largest_sizes_do_not_overflow(algorithm):
    ranges = rg.Suballocator(2**60, algorithm, granularity=2**60)
    ranges.allocate(1)
    with pytest.raises(rg.BudgetError):
        ranges.allocate(2**60, 2**60, linear=False)
    with pytest.raises(rg.LimitError):
        ranges.allocate(2**60 + 1)


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: rg.Suballocator(0), "capacity must be at least 1"),
        (lambda: rg.Suballocator(64, "tslf"), "did you mean 'tlsf'"),
        (lambda: rg.Suballocator(64, granularity=3), "power of two"),
        (lambda: rg.Suballocator(64).allocate(4, 12), "power of two"),
        (lambda: rg.Suballocator(64).allocate(1.5), "whole number"),
        (lambda: rg.Suballocator(64).free(0), "what allocate returned"),
        (lambda: copy.copy(rg.Suballocator(64)), "cannot be copied"),
    ],
)
def test_bad_arguments_are_named(action, message):
    with pytest.raises(rg.InputError, match=message):
        action()


def test_threads_may_share_one():
    ranges = rg.Suballocator(1 << 24)

    def work(size):
        for _ in range(10):
            for made in [ranges.allocate(size) for _ in range(100)]:
                ranges.free(made)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, [3, 50, 700, 9000]))
    ranges.validate()
    assert ranges.occupancy["top"] == 0
