"""A scene of mixed buffers and textures, each with contents that can be checked later."""

import numpy as np

# Format, dtype, texels on a block's side, and numbers in a block.
FORMATS = [
    ("rgba8", "u1", 1, 4),
    ("bc7", "u1", 4, 16),
    ("bc1", "u1", 4, 8),
    ("r32u", "u4", 1, 1),
    ("rg16u", "u2", 1, 2),
]


class Scene:
    """Two fifths are textures of up to 2048 texels a side; the rest, buffers of up to 4 MiB."""

    def __init__(self, allocator, seed, *, filled):
        self.allocator, self.filled = allocator, filled
        self.rng = np.random.default_rng(seed)
        self.noise = self.rng.integers(0, 256, 17 << 20, np.uint8) if filled else None
        self.contents = {}  # allocation -> what each mip holds

    def _noise(self, size):
        start = 4 * int(self.rng.integers(1 << 18))
        return self.noise[start : start + size]

    def _buffer(self):
        size = int(2 ** self.rng.uniform(8, 22))
        if not self.filled:
            return self.allocator.buffer(size), []
        data = self._noise(size)
        return self.allocator.buffer(data), [data]

    def _texture(self):
        name, dtype, block, numbers = FORMATS[self.rng.integers(len(FORMATS))]
        width = 32 << int(self.rng.choice(7, p=[0.1, 0.15, 0.2, 0.25, 0.2, 0.08, 0.02]))
        height, mips = width >> int(self.rng.integers(2)), int(self.rng.integers(1, 4))
        texture, levels = self.allocator.texture(width, height, name, mips=mips), []
        for mip in range(mips if self.filled else 0):
            shape = ((height >> mip) // block, (width >> mip) // block, numbers)
            size = int(np.prod(shape)) * np.dtype(dtype).itemsize
            levels.append(self._noise(size).view(dtype).reshape(shape))
            texture.write(levels[-1], mip=mip)
        return texture, levels

    def add(self, count):
        for _ in range(count):
            made, levels = self._texture() if self.rng.random() < 0.4 else self._buffer()
            self.contents[made] = levels

    def remove(self, count):
        live = list(self.contents)
        for index in self.rng.choice(len(live), count, replace=False):
            live[index].free()
            del self.contents[live[index]]

    def churn(self):
        """Replaces a quarter twice, then frees half."""
        count = len(self.contents)
        for _ in range(2):
            self.remove(count // 4)
            self.add(count // 4)
        self.remove(count // 2)

    def damaged(self):
        return [
            allocation.name
            for allocation, levels in self.contents.items()
            for mip, level in enumerate(levels)
            if not np.array_equal(allocation.read(mip=mip).ravel(), level.ravel())
        ]
