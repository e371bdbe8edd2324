"""What the signals show to each lane that leads to one."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bml_od.network.kernel.state import Streets

RED, GREEN, SOME_TURNS = range(3)


class Lights:
    def __init__(self, streets: Streets) -> None:
        self.streets, links, junctions = streets, streets.links, streets.junctions
        lit = np.flatnonzero((junctions["cycle"][links["junction"]] > 0) & (links["exits"] > 0))
        lanes = [(link, lane) for link in lit.tolist() for lane in range(links["lanes"][link])]
        self.link, self.lane = np.array(lanes, np.intp).reshape(-1, 2).T
        self._turns = np.array([self._turns_from(*lane) for lane in lanes], np.int64)
        self._signals = junctions[links["junction"][self.link]]
        # The phases of all signals lie on one line, each signal after the cycles of the others.
        signals = np.sort(junctions[junctions["cycle"] > 0], order="phases")
        begins = np.cumsum(signals["cycle"]) - signals["cycle"]
        counts = np.diff(signals["phases"], append=len(streets.phase_ends))
        self._ends = streets.phase_ends + np.repeat(begins, counts)
        self._begins = begins[np.searchsorted(signals["phases"], self._signals["phases"])]

    def _turns_from(self, link: int, lane: int) -> int:
        """A lane with no turn of its own shows those of the whole link."""
        first, count = self.streets.links[["turns", "exits"]][link].tolist()
        lanes = self.streets.turns["lanes"][first : first + count].tolist()
        return int(
            sum((each >> lane & 1) << turn for turn, each in enumerate(lanes)) or (1 << count) - 1
        )

    def at(self, time: int) -> NDArray[Any]:
        """RED, GREEN or SOME_TURNS in this step, for each `link` and `lane`."""
        signals, streets = self._signals, self.streets
        within = self._begins + (time - signals["offset"]) % signals["cycle"]
        phase = np.searchsorted(self._ends, within, "right") - signals["phases"]
        green = streets.greens[streets.links["greens"][self.link] + phase] & self._turns
        return np.select([green == self._turns, green == 0], [GREEN, RED], SOME_TURNS)
