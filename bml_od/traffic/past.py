"""Copies of a run that is being watched. Runs are exact, so any later step can be replayed."""

from typing import Generic, NamedTuple, Protocol, Self, TypeVar

_MOST_COPIES, _MOST_CELLS = 64, 2_500_000
_LEAST_PAUSE, _CELLS_COPIED_PER_STEP = 25, 2000


class _Copyable(Protocol):
    @property
    def time(self) -> int: ...

    def copy(self) -> Self: ...


Moment = TypeVar("Moment", bound=_Copyable)


class _Copy(NamedTuple, Generic[Moment]):
    moment: Moment
    follows_a_change: bool
    """If so, no replay from an earlier copy can pass it."""


class Past(Generic[Moment]):
    """The older the copies, the further apart they are."""

    def __init__(self, cells: int) -> None:
        """`cells` is the size of one copy."""
        self._pause = max(_LEAST_PAUSE, cells // _CELLS_COPIED_PER_STEP)
        self._room = min(_MOST_CELLS // cells, _MOST_COPIES)
        self._copies: list[_Copy[Moment]] = []
        self._pinned: dict[int, Moment] = {}

    def keep(self, now: Moment, follows_a_change: bool = True) -> None:
        """Needed after each change from outside, of which a replay could not know."""
        copies = self._copies
        while copies and copies[-1].moment.time >= now.time:
            dropped = copies.pop()
            follows_a_change |= dropped.follows_a_change and dropped.moment.time == now.time
        self._pinned = {time: kept for time, kept in self._pinned.items() if time < now.time}
        if self._room:
            copies.append(_Copy(now.copy(), follows_a_change))
        if len(copies) > self._room:
            spare = (at for at in range(1, len(copies) - 1) if not copies[at].follows_a_change)
            del copies[min(spare, key=self._gap_without, default=0)]

    def _gap_without(self, at: int) -> float:
        """As a share of its age."""
        before, after, now = (self._copies[each].moment.time for each in (at - 1, at + 1, -1))
        return (after - before) / (now - before)

    def keep_if_due(self, now: Moment) -> None:
        if not self._copies or now.time - self._copies[-1].moment.time >= self._pause:
            self.keep(now, follows_a_change=False)

    def pin(self, time: int) -> None:
        """This one step stays within reach, however many changes follow."""
        if found := self.before(time):
            self._pinned = {time: found}

    def before(self, time: int) -> Moment | None:
        """The latest copy from that step or earlier. It must not be advanced."""
        found = [moment for moment, _ in self._copies if moment.time <= time][-1:]
        found += [self._pinned[time]] if time in self._pinned else []
        return max(found, key=lambda moment: moment.time, default=None)
