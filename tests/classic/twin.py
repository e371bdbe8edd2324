"""The rules of docs/classic.md in plain numpy."""

import numpy as np

from tests.lattice.twin_city import stream


class Twin:
    def __init__(self, cells, turns=None):
        """`turns(half)` says, for each cell, whether its car wants the other kind's way."""
        self.kinds, self.turns, self.time = [cells == 1, cells == 2], turns, 0

    @property
    def cells(self):
        return self.kinds[0] + 2 * self.kinds[1]

    def run(self, steps):
        """Returns the moves."""
        moves = 0
        for half in range(2 * self.time, 2 * (self.time + steps)):
            own, other, axis = self.kinds[half % 2], self.kinds[1 - half % 2], 1 - half % 2
            is_free = ~np.roll(own | other, -1, axis)
            going = [(own, own & is_free)]
            if self.turns:
                turns = self.turns(half)
                going = [(own, own & is_free & ~turns), (other, other & is_free & turns)]
            for cars, movers in going:
                cars ^= movers | np.roll(movers, 1, axis)
                moves += np.count_nonzero(movers)
        self.time += steps
        return moves


def draws_of(scenario, shape):
    """A cell's number has 53 binary digits. Each is one bit of a hash that 32 cells share."""

    def turns(half):
        number = np.zeros(shape)
        for digit in range(53):
            high, low = map(np.uint32, divmod(stream(scenario.seed, half, digit), 2**32))
            z = words * np.uint32(0x9E3779B9) + low
            z = (z ^ z >> 16) * np.uint32(0x85EBCA6B) + high
            z = (z ^ z >> 13) * np.uint32(0xC2B2AE35)
            number += ((z ^ z >> 16) >> bits & 1) / 2 ** (digit + 1)
        return number < scenario.turning

    (y, x), columns = np.indices(shape), -(-shape[1] // 32)
    bits, column = np.divmod(x + -shape[1] % columns, columns)
    words = (y * columns + column).astype(np.uint32)
    return turns if scenario.turning else None
