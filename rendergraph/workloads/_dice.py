"""Random choices that a seed fixes for good."""

import random

from .._arguments import whole


class Dice:
    """Built on ``random.random`` alone: only its sequence is kept across Python releases."""

    def __init__(self, seed: int) -> None:
        self.seed = whole(seed, "seed", 0, 2**64 - 1)
        self._random = random.Random(self.seed).random

    def below(self, limit: int) -> int:
        return int(self._random() * limit)

    def chance(self, probability: float) -> bool:
        return self._random() < probability

    def distinct(self, count: int, limit: int) -> list[int]:
        """``count`` different numbers below ``limit``, rising, by Floyd's sampling."""
        chosen: set[int] = set()
        for top in range(limit - count, limit):
            number = self.below(top + 1)
            chosen.add(top if number in chosen else number)
        return sorted(chosen)

    def shuffled(self, count: int) -> list[int]:
        return sorted(range(count), key=lambda _: self._random())
