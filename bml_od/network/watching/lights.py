"""What the signals show to each lane that leads to one."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bml_od.network.kernel.state import Streets

RED, GREEN, SOME_TURNS = range(3)


class LaneLights:
    def __init__(self, streets: Streets) -> None:
        self.streets, links = streets, streets.links
        lit = np.flatnonzero((links["greens"] > 0) & (links["exits"] > 0))
        lanes = [(link, lane) for link in lit.tolist() for lane in range(links["lanes"][link])]
        self.link, self.lane = np.array(lanes, np.intp).reshape(-1, 2).T
        self._turns = np.array([self._turns_from(*lane) for lane in lanes], np.int64)

    def _turns_from(self, link: int, lane: int) -> int:
        """A lane with no turn of its own shows those of the whole link."""
        first, count = self.streets.links[["turns", "exits"]][link].tolist()
        lanes = self.streets.turns["lanes"][first : first + count].tolist()
        return int(
            sum((each >> lane & 1) << turn for turn, each in enumerate(lanes)) or (1 << count) - 1
        )

    def under(self, green_turns: NDArray[Any]) -> NDArray[Any]:
        """RED, GREEN or SOME_TURNS for each `link` and `lane`, given those of every link."""
        green = green_turns[self.link] & self._turns
        return np.select([green == self._turns, green == 0], [GREEN, RED], SOME_TURNS)
