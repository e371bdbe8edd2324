"""Slow work, such as compiling, in a thread of its own, so that the window stays responsive."""

import sys
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from threading import Thread
from time import monotonic
from typing import Any, NamedTuple

# A frame releases the GIL hundreds of times, and waits each time.
_SWITCH_SECONDS = 0.0005
_QUIET_SECONDS = 0.15
_CHANGE = "your change"


class _Chore(NamedTuple):
    work: Callable[[], Any] | None
    then: Callable[[Any], None]
    name: str
    holds_the_stage: bool = False


class BackgroundTasks:
    """One at a time, and in order."""

    def __init__(self) -> None:
        self._waiting: deque[_Chore] = deque()
        self._outcome: Future[Any] | None = None
        self._started, self._is_compiling = 0.0, False

    def __bool__(self) -> bool:
        return bool(self._waiting)

    def add(
        self, work: Callable[[], Any] | None, then: Callable[[Any], None], name: str = _CHANGE
    ) -> None:
        """The status calls it by its `name`."""
        self._waiting.append(_Chore(work, then, name))
        self.attend()

    def add_alone(self, work: Callable[[], None]) -> None:
        """For work that changes the stage, which nothing else may touch meanwhile."""
        self._waiting.append(_Chore(work, lambda _: None, _CHANGE, holds_the_stage=True))
        self.attend()

    @property
    def hold_the_stage(self) -> bool:
        return bool(self._waiting and self._waiting[0].holds_the_stage)

    def attend(self) -> None:
        """Call this often, from the window's thread. It re-raises any error of a task."""
        while self._waiting:
            (work, then, *_), outcome = self._waiting[0], self._outcome
            if work and not outcome:
                self._outcome = Future()
                self._started = monotonic()
                self._is_compiling = False
                Thread(target=self._do, args=(work, self._outcome), daemon=True).start()
            if work and not (outcome and outcome.done()):
                return
            self._waiting.popleft()
            self._outcome = None
            then(outcome and outcome.result())

    def status(self) -> str:
        seconds = monotonic() - self._started
        if not self._outcome or seconds < _QUIET_SECONDS:
            return ""
        name = self._waiting[-1].name  # what the user is waiting for
        if self._is_compiling:
            return f"Compiling the code for {name}: {seconds:.0f} s"
        return f"Loading {name}" + "." * (1 + int(3 * seconds) % 3)

    def _do(self, work: Callable[[], Any], outcome: Future[Any]) -> None:
        usual = sys.getswitchinterval()
        sys.setswitchinterval(_SWITCH_SECONDS)
        try:
            from bml_od.compiled.jit import on_compiling

            with on_compiling(lambda: setattr(self, "_is_compiling", True)):
                done = work()
        except BaseException as error:
            outcome.set_exception(error)
        else:
            outcome.set_result(done)
        finally:
            sys.setswitchinterval(usual)
