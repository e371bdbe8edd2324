"""Copies of a run that is being watched. Runs are exact, so any step since one can be had again."""

from collections import deque

from bml_od.lattice.engine import Engine

_MOST_COPIES, _MOST_CELLS = 64, 2_500_000
_LEAST_PAUSE, _CELLS_COPIED_PER_STEP = 25, 2000


class Past:
    def __init__(self, engine: Engine) -> None:
        cells = engine.traffic.cells.size
        self._pause = max(_LEAST_PAUSE, cells // _CELLS_COPIED_PER_STEP)
        self._copies: deque[Engine] = deque(maxlen=min(_MOST_CELLS // cells, _MOST_COPIES))
        self.keep(engine)

    def keep(self, engine: Engine) -> None:
        """Needed after each change from outside, of which a replay could not know."""
        self.forget_from(engine.time)
        if self._copies.maxlen:
            self._copies.append(engine.copy(with_controller=False))

    def keep_if_due(self, engine: Engine) -> None:
        if not self._copies or engine.time - self._copies[-1].time >= self._pause:
            self.keep(engine)

    def before(self, time: int) -> Engine | None:
        """The latest copy from that step or earlier. It must not be advanced."""
        return next((copy for copy in reversed(self._copies) if copy.time <= time), None)

    def forget_from(self, time: int) -> None:
        while self._copies and self._copies[-1].time >= time:
            self._copies.pop()
